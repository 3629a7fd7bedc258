// Carries out a page's buttons, and keeps it up to date.

import { keepFresh, refresh } from "./live.js";
import { call, ended, root, say } from "./requests.js";

const main = document.getElementById("main");

function isConfirmed(question, verb) {
  const dialog = document.getElementById("question");
  document.getElementById("question-text").textContent = question;
  document.getElementById("question-yes").textContent = verb;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

async function act(control, query = "") {
  const { post, ask, done, then } = control.dataset;
  const url = post ?? control.dataset.delete;
  if (ask && !(await isConfirmed(ask, control.textContent))) return;
  try {
    await call(post ? "POST" : "DELETE", url + query);
    if (then) return location.assign(then);
    say(done);
  } catch (error) {
    say(`That was not done: ${ended(error.message)}`, true);
  }
  await refresh();
  if (!control.isConnected) document.getElementById("outcome").focus();
}

// A link to a file is followed only while the store answers, so that no error replaces the page.
async function follow(link) {
  const health = await fetch(`${root}healthz`).catch(() => null);
  const away = health ? "store" : "service";
  if (!health?.ok) return say(`That cannot be fetched while the ${away} is down. Try again later.`, true);
  say("");
  const plain = Object.assign(document.createElement("a"), { href: link.href });
  if (link.hasAttribute("download")) plain.download = "";
  plain.click();
}

main.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-post], button[data-delete]");
  const link = event.target.closest("a[data-checked]");
  if (button) act(button);
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    follow(link);
  }
});

main.addEventListener("submit", (event) => {
  if (event.target.dataset.post) {
    event.preventDefault();
    act(event.target, `?${new URLSearchParams(new FormData(event.target))}`);
  }
});

if (main.hasAttribute("data-live")) keepFresh();
