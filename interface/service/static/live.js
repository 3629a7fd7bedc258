// Fetches a page again, and changes what differs. Each time, the document gets a "refreshed" event.
// A page with a stamp is sent as soon as it has changed, and any other is fetched at intervals.

import { morphChildren } from "./morph.js";

const REFRESH_MS = 4000;
const TIMEOUT_MS = 10000;
const SLOW_PAGE_MS = 120000; // a project's page may have to wait for its scenario to be loaded
const stale = document.getElementById("stale");
let latest = 0; // the number of the latest request, so that a slow answer never undoes a newer one
let waiting = null; // what aborts the request that waits for a change
let asked = null; // the latest refresh that a user's action asked for

const stamp = () => document.querySelector("[data-stamp]")?.dataset.stamp;

// Resolves once the page is up to date. No watching starts meanwhile, since that would overtake it.
export function refresh() {
  asked = load();
  return asked;
}

// Returns whether the service answered.
async function load(seen) {
  const own = ++latest;
  waiting?.abort();
  waiting = seen ? new AbortController() : null;
  try {
    const headers = { Accept: "text/html", ...(seen && { "X-Fleetcover-Seen": seen }) };
    const signals = [AbortSignal.timeout(stamp() ? SLOW_PAGE_MS : TIMEOUT_MS), ...(seen ? [waiting.signal] : [])];
    const response = await fetch(location.href, { headers, signal: AbortSignal.any(signals) });
    const text = await response.text();
    if (own !== latest) return true;
    if (response.redirected) return location.assign(response.url);
    if (response.status !== 204) show(response, new DOMParser().parseFromString(text, "text/html"));
    warn("");
    return true;
  } catch {
    if (own === latest) warn("The service does not answer, so this page is out of date.");
    return own !== latest;
  }
}

function show(response, page) {
  if (response.status === 429 || !page.getElementById("main")) throw new Error("no page");
  for (const id of response.ok ? ["top", "main", "footer"] : ["main", "footer"]) {
    morphChildren(document.getElementById(id), page.getElementById(id));
  }
  document.title = page.title;
  document.dispatchEvent(new Event("refreshed"));
}

function warn(text) {
  if (stale.textContent !== text) stale.textContent = text;
  stale.hidden = !text;
}

export async function keepFresh() {
  let wake = () => {};
  document.addEventListener("visibilitychange", () => wake());
  for (let isAnswered = true; ;) {
    const isWatching = isAnswered && stamp() && !document.hidden;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, isWatching ? 0 : REFRESH_MS);
    });
    for (let awaited = null; awaited !== asked;) {
      awaited = asked;
      await awaited;
    }
    isAnswered = document.hidden || (await load(stamp()));
  }
}
