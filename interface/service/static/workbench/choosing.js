// Turns each change of a rule into a request for a plan, and goes to that plan. Back undoes it.

import { refresh } from "../live.js";
import { call, ended, say, send } from "../requests.js";

const OPPOSITE = { include: "exclude", exclude: "include" };
const SLIDING_MS = 150; // that the slider must rest, since each press of a key changes it
const main = document.getElementById("main");
const byId = (id) => document.getElementById(id);
const page = () => main.querySelector(".choose");
let wanted = null; // the request as the user has it, while that is ahead of the page
let editing = null; // the control that has been typed in or dragged, and not yet sent
let place = {}; // that is selected on the map
let sliding;

// Applies a change to the request. Changes that come while one is sent go together in the next.
// `control` is where it was typed, which keeps its text if the change is refused.
async function change(apply, control = null) {
  const [isSending, focused] = [wanted !== null, document.activeElement];
  wanted = structuredClone(wanted ?? JSON.parse(page().dataset.request));
  apply(wanted.rules, wanted);
  if (isSending) return;
  try {
    for (let sent = null; sent !== wanted;) {
      sent = wanted;
      const plan = await send("POST", page().dataset.plans, sent);
      if (plan.id !== page().dataset.plan) history.pushState(null, "", `?plan=${plan.id}`);
      say("");
      if (editing?.ariaInvalid) editing = null;
      if (control?.id === "vehicle") control.value = "";
      await refresh();
    }
  } catch (error) {
    refuse(control, error.message.replace(/^\w+: /, ""));
  }
  wanted = null;
  settle();
  if (!focused.isConnected && document.activeElement === document.body) byId("search").focus();
}

function refuse(control, cause) {
  editing = control;
  if (control) control.ariaInvalid = "true";
  say(`The rules stay as they were: ${ended(cause)}`, true);
}

function setRule(control) {
  if (!control.checkValidity()) return refuse(control, control.validationMessage.replace(/\.$/, ""));
  editing = null;
  const { rule, group, end, parts = 1 } = control.dataset;
  const text = control.value.trim();
  const value = text === "" ? null : control.type === "text" ? text : +(control.valueAsNumber / parts).toPrecision(12);
  change((rules) => {
    rules[rule] = group === undefined ? value : { ...rules[rule], [group]: { ...rules[rule]?.[group], [end]: value } };
  }, control);
}

function take(rules, rule, entry) {
  rules[rule] = (rules[rule] ?? []).filter((each) => each !== entry);
}

function put(rules, rule, entry) {
  if (rule in OPPOSITE) take(rules, OPPOSITE[rule], entry);
  rules[rule] = [...(rules[rule] ?? []), entry];
}

// Gives the controls the values of the plan that is shown, but for one that is being edited.
function settle() {
  if (!page() || wanted) return;
  if (!new URLSearchParams(location.search).has("plan")) history.replaceState(null, "", `?plan=${page().dataset.plan}${location.hash}`);
  for (const control of page().querySelectorAll("[data-rule]")) {
    if (control !== editing && control.value !== control.defaultValue) Object.assign(control, { value: control.defaultValue, ariaInvalid: null });
  }
  for (const option of byId("time-limit").options) option.selected = option.defaultSelected;
  const rules = byId("more-rules");
  if (!rules.isSettled) Object.assign(rules, { isSettled: true, open: matchMedia("(min-width: 900px)").matches });
  offerPlace();
}

function offerPlace() {
  if (!page()?.hasAttribute("data-may-plan")) return;
  const button = byId("require") ?? byId("pointing").appendChild(Object.assign(document.createElement("button"), { id: "require" }));
  button.hidden = place.cell === undefined;
  if (button.hidden) return;
  const entry = place.period === null ? place.cell : `${place.cell}@${place.period}`;
  const isRequired = JSON.parse(page().dataset.request).rules.require?.includes(entry);
  button.removeAttribute(isRequired ? "data-put" : "data-take");
  Object.assign(button.dataset, { entry, [isRequired ? "take" : "put"]: "require" });
  button.textContent = `${isRequired ? "No longer require" : "Require"} the selected ${place.noun}${place.period === null ? "" : " in this period"}`;
}

main.addEventListener("input", ({ target }) => {
  target.ariaInvalid = null;
  if (target.dataset.rule) editing = target;
  if (target.id === "budget-slider") byId("budget").value = target.value;
});

main.addEventListener("change", ({ target }) => {
  if (target.id === "time-limit") {
    const seconds = +target.value;
    change((_, request) => Object.assign(request, { time_limit: seconds }));
  } else if (target.id === "budget-slider") {
    clearTimeout(sliding);
    sliding = setTimeout(() => setRule(target), SLIDING_MS);
  } else if (target.dataset.rule) {
    setRule(target);
  }
});

main.addEventListener("click", (event) => {
  const slider = event.target.closest("#curve") && byId("budget-slider");
  if (slider && !slider.matches(":disabled")) {
    const { left, width } = main.querySelector("#curve .plot").getBoundingClientRect();
    slider.value = ((event.clientX - left) / width) * slider.max;
    return setRule(slider);
  }
  const { put: to, take: from, entry, rules } = event.target.closest(".choose button")?.dataset ?? {};
  if (rules) change((_, request) => Object.assign(request, { rules: JSON.parse(rules) }));
  if (from) change((own) => take(own, from, entry));
  if (!to) return;
  const id = entry ?? byId("vehicle").value.trim();
  if (!id) return byId("vehicle").focus();
  // A banned vehicle's row will go, so the focus moves to its list.
  if (to === "exclude" && entry) event.target.closest(".scroll").focus({ preventScroll: true });
  change((own) => put(own, to, id), entry ? null : byId("vehicle"));
});

// The ids to suggest are many, so they are fetched only when they are wanted.
main.addEventListener("focusin", async ({ target }) => {
  if (target.id !== "vehicle" || target.list.options.length) return;
  const ids = await call("GET", page().dataset.ids).catch(() => []);
  target.list.replaceChildren(...ids.map((id) => new Option(id, id)));
});

main.addEventListener("selected", ({ detail }) => {
  place = detail;
  offerPlace();
});
addEventListener("popstate", () => page() && refresh());
document.addEventListener("refreshed", settle);
settle();
