/* exported describe, districtWithShare, lackingIn, notesOn, writeLegend */
/* global SHADES, stateOf */
// What the map says in words. `ground` and `colours` are its data, and `view` is one period of that.

const MOST_NAMED = 60; // streets, in a district's list

const asCount = (value) => value.toLocaleString("en");
const asAmount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

function districtWithShare(colours, name) {
  const found = colours.shares.find(([each]) => each === name);
  return found ? `${name}: ${(100 * found[1]).toFixed(1)}%` : name;
}

function describe(ground, colours, view, shape) {
  const [state, figures] = [stateOf(view, shape), colours.figures];
  const shade = state < 0 ? "does not count in this period" : view.legend[state % SHADES][1];
  const place = ground.districtNames[ground.districtOf[shape]];
  const sums = figures && `${asAmount(figures.covered[shape])} of the fleet's ${asAmount(figures.reachable[shape])}`;
  return `${ground.names[shape]}${place ? `, in ${place}` : ""}: ${shade}.`
    + (sums ? ` Over all periods, the plan covers ${sums} ${figures.unit}.` : "");
}

// Returns the nodes that list a district's places of the legend's first shade, such as the missed
// ones. Each name is a button, which calls `onChoose` with one of its shapes.
function lackingIn(ground, colours, view, name, onChoose) {
  const [number, areStreets] = [ground.districtNames.indexOf(name), ground.undriven !== null];
  const shapes = [...ground.paths.keys()].filter((s) => number >= 0 && ground.districtOf[s] === number && stateOf(view, s) >= 0);
  const found = shapes.filter((shape) => stateOf(view, shape) % SHADES === 0);
  const byName = new Map(found.map((shape) => [ground.names[shape], shape]));
  const names = [...byName.keys()].filter((each) => !/^cell \S+$/.test(each)).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const buttons = names.slice(0, MOST_NAMED).flatMap((each, i) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: each });
    button.addEventListener("click", () => onChoose(byName.get(each)));
    return [i ? ", " : `, ${areStreets ? "on" : "at"} `, button];
  });
  return [
    `${districtWithShare(colours, name)}${colours.shares.length && view !== colours.views[0] ? " over all periods" : ""}. ${view.label}, ${view.legend[0][1]}: `,
    `${asCount(found.length)} of its ${asCount(shapes.length)} ${areStreets ? "street segments" : "cells"}`,
    ...buttons,
    names.length > MOST_NAMED ? `, and ${names.length - MOST_NAMED} more.` : ".",
  ];
}

function middleOf({ low, high }) {
  const [east, north] = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
  const longitude = ((east + 540) % 360) - 180;
  return `${Math.abs(north).toFixed(2)}° ${north < 0 ? "S" : "N"}, ${Math.abs(longitude).toFixed(2)}° ${longitude < 0 ? "W" : "E"}`;
}

function notesOn(ground, colours) {
  return [
    ground.isOnEarth && `The map lies about ${middleOf(ground)}, with north up.`,
    ground.metres === null && "The cells stand in their order, since the scenario has no geography.",
    ground.districts.length && colours.shares.length && "The worst served district has the heavy outline.",
    colours.routesLeftOut && `The routes of ${asCount(colours.routesLeftOut)} more would make the page too large.`,
    ground.beyond && `${asCount(ground.beyond)} far-off cells lie outside the map.`,
  ].filter(Boolean).join(" ");
}

// Each entry is a sign, its colour, its label and any class.
function writeLegend(list, entries) {
  list.replaceChildren(...entries.map(([sign, colour, label, className = ""]) => {
    const [item, symbol] = [document.createElement("li"), document.createElement("span")];
    Object.assign(symbol, { textContent: sign, className, ariaHidden: "true" });
    symbol.style.color = colour;
    item.append(symbol, ` ${label}`);
    return item;
  }));
}

