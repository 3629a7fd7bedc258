// Uploads the files that are chosen or dropped, one after another.

import { refresh } from "../live.js";
import { FROM_A_PAGE, say } from "../requests.js";

const MOST_TOLD = 5; // of the files that were refused
const main = document.getElementById("main");
const queue = []; // each with its file, and the address that takes it
let request = null; // that is under way

const panel = () => document.getElementById("uploading");

// Resolves to the status and the error of the answer. `fetch` cannot tell how far an upload has got.
function put({ file, url }) {
  return new Promise((resolve) => {
    request = new XMLHttpRequest();
    request.open("PUT", `${url}?${new URLSearchParams({ name: file.name })}`);
    for (const header of Object.entries(FROM_A_PAGE)) request.setRequestHeader(...header);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded }) => panel()?.querySelector("progress").setAttribute("value", loaded / (file.size || 1));
    request.onload = ({ target }) => resolve([target.status, target.status < 300 ? "" : target.response?.error ?? `${file.name}: the answer was ${target.status}`]);
    request.onerror = () => resolve([0, `${file.name}: it could not be read, or the service does not answer`]);
    request.onabort = () => resolve([0, "The upload was cancelled"]);
    request.send(file);
  });
}

async function upload(url, files, refusals = []) {
  const { most, tooLarge } = panel().dataset; // a browser hears a refusal only after sending all
  const isIdle = !queue.length;
  for (const file of files) queue.push({ file, url, refusal: file.size > +most && `${file.name}: ${tooLarge}` });
  if (!isIdle) return;
  const shown = panel();
  shown.hidden = false;
  say("");
  while (queue.length) {
    const [next] = queue;
    shown.querySelector("p").textContent = `Uploading ${next.file.name}${queue.length > 1 ? `, and ${queue.length - 1} more` : ""}…`;
    const [status, error] = next.refusal ? [413, next.refusal] : await put(next);
    if (status === 429) {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      continue;
    }
    queue.shift();
    if (error) refusals.push(error);
  }
  shown.hidden = true;
  const more = refusals.length > MOST_TOLD ? ` ${refusals.length - MOST_TOLD} more files were refused.` : "";
  if (refusals.length) say(`${refusals.slice(0, MOST_TOLD).join(". ")}.${more}`, true);
  await refresh();
}

main.addEventListener("change", ({ target }) => {
  const slot = target.closest("[data-drop]");
  if (!slot || !target.files) return;
  upload(slot.dataset.drop, [...target.files]);
  target.value = "";
});

main.addEventListener("click", ({ target }) => {
  if (target.closest("#uploading button")) {
    queue.length = 1;
    request?.abort();
  }
});

// A file that is dropped beside the slots must not replace the page.
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!panel() || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const slot = event.target.closest?.("[data-drop]");
    for (const each of main.querySelectorAll("[data-drop]")) each.classList.toggle("aimed-at", each === slot && kind === "dragover");
    if (kind !== "drop") return;
    if (!slot) return say("Drop the files on one of the boxes.", true);
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
    const folders = entries.filter((entry) => entry?.isDirectory).map((entry) => entry.name);
    const files = [...event.dataTransfer.files].filter((file) => !folders.includes(file.name));
    upload(slot.dataset.drop, files, folders.map((name) => `${name}: is a folder; zip it, or drop the files in it`));
  });
}

addEventListener("beforeunload", (event) => {
  if (queue.length) event.preventDefault();
});
