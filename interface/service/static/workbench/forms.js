// Sends the forms that name something, and those of an import's or a tracking's options.

import { refresh } from "../live.js";
import { ended, say, send } from "../requests.js";

const main = document.getElementById("main");

// Sends a form's values, and says why if they are refused. It cannot be sent twice meanwhile.
async function submit(form, method, url, body) {
  if (form.ariaBusy === "true") return null;
  form.ariaBusy = "true";
  try {
    const answer = await send(method, url, body);
    say(form.dataset.done ?? "");
    return answer;
  } catch (error) {
    say(`That was not done: ${ended(error.message)}`, true);
    return null;
  } finally {
    form.ariaBusy = null;
  }
}

function valueOf(control) {
  const kind = control.dataset.kind ?? control.type;
  if (kind === "number") return Number(control.value);
  return kind === "flag" ? control.value === "true" : control.value;
}

async function sendOptions(form) {
  const given = [...form.elements].filter((control) => control.name && control.value !== "");
  const options = Object.fromEntries(given.map((control) => [control.name, valueOf(control)]));
  if (!(await submit(form, "POST", form.dataset.options, { options }))) return;
  await refresh();
  form.reset(); // to what the service has, which is the same
  document.getElementById("work").focus();
  scrollTo(0, 0);
}

// An answer to a question goes into its option's field, where it stays for the next time.
function answer(option, value) {
  document.getElementById(`option-${option}`).value = value;
  document.getElementById("options").requestSubmit();
}

main.addEventListener("submit", async (event) => {
  const form = event.target;
  const { send: method, to, then, options, roles, firstPlan } = form.dataset;
  if (!(method || options || roles || firstPlan)) return;
  event.preventDefault();
  const values = [...new FormData(form)];
  if (options) return sendOptions(form);
  if (roles) return answer(roles, values.filter(([, role]) => role).map(([name, role]) => `${role}=${name}`).join(","));
  const typed = firstPlan ? { rules: { budget: form.elements.budget.valueAsNumber } } : Object.fromEntries(values);
  const body = form.dataset.body ? JSON.parse(form.dataset.body) : typed;
  const made = await submit(form, method ?? "POST", to ?? firstPlan, body);
  if (!made) return;
  if (then) return location.assign(then.replace("{id}", made.id));
  await refresh();
  form.reset();
});

main.addEventListener("click", (event) => {
  const choice = event.target.closest("button[data-option]");
  if (choice) answer(choice.dataset.option, choice.dataset.value);
});

// A role belongs to one column.
main.addEventListener("change", ({ target }) => {
  for (const other of target.closest("#roles")?.querySelectorAll("select") ?? []) {
    if (other !== target && other.value === target.value) other.value = "";
  }
});

// A field that a link leads to, or that is wrongly filled, may lie in a closed part of the form.
function reveal(field) {
  const part = field?.closest("details");
  if (part) part.open = true;
  return field;
}
const revealLinked = () => /^#(option-\w+|per-day)$/.test(location.hash) && reveal(document.querySelector(location.hash))?.focus();
main.addEventListener("invalid", (event) => reveal(event.target), true);
addEventListener("hashchange", revealLinked);
revealLinked();
