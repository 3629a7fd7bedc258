// Keeps the page's map as its holder says: `data-ground` and `data-colours` give its data's addresses.
// The holder gets a "selected" event for each place that is selected on it.

import { showMap } from "../map.js";
import { call, say } from "../requests.js";

let shown = null; // the map's section, with the promise of its functions and the colours asked for

async function begin(holder) {
  const ground = await call("GET", holder.dataset.ground);
  if (!ground) throw new Error("no place has any weight");
  const onSelect = (shape, view) => {
    const detail = { cell: ground.cells[shape], period: view.period, noun: ground.undriven === null || ground.points.includes(shape) ? "place" : "segment" };
    holder.dispatchEvent(new CustomEvent("selected", { detail, bubbles: true }));
  };
  const map = showMap(ground, { tiles: document.getElementById("project").dataset.tiles, onSelect });
  if (ground.views) map.colour(ground); // a report's map has both in one
  return map;
}

async function update() {
  const section = document.getElementById("map-section");
  const holder = section?.closest("[data-ground]");
  if (!holder) return;
  const isNew = shown?.section !== section;
  const own = isNew ? (shown = { section, map: begin(holder) }) : shown;
  const { colours } = holder.dataset;
  if (!isNew && own.colours === colours) return;
  own.colours = colours;
  section.ariaBusy = "true";
  try {
    const [map, data] = await Promise.all([own.map, colours && call("GET", colours)]);
    if (own !== shown || own.colours !== colours || (!colours && holder.closest(".choose"))) return;
    if (data) map.colour(data);
    section.dataset.shows = colours ?? "";
    section.ariaBusy = null;
  } catch (error) {
    if (own === shown && own.colours === colours) say(`The map cannot be shown: ${error.message}.`, true);
  }
}

document.addEventListener("click", async (event) => {
  const button = event.target.closest("button[data-route]");
  if (!button) return;
  (await shown.map).showRoute(button.dataset.route);
  document.getElementById("map").scrollIntoView({ block: "nearest" });
});
document.addEventListener("refreshed", update);
update();
