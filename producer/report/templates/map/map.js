/* global Camera, add, drawAxes, followGestures, shapeAt */
// Draws the map, and wires up its controls. plan_map.py and plan_routes.py say what the data holds.
// The page joins the files of this folder into one script, so that it stays a single file.

const data = JSON.parse(document.getElementById("data").textContent);
const [map, period, slider, route, district, share, legend, pointed, lacking] =
  ["map", "period", "slider", "route", "district", "share", "legend", "pointed", "lacking"]
    .map((id) => document.getElementById(id));

const [SHADES, FIRST_STATE, ABSENT] = [8, "A".charCodeAt(0), "."];
const [UNDRIVEN, MARKED] = ["#C5CBD1", "#B0237A"];
const POINTS = new Set(data.points);
const ARE_STREETS = data.undriven !== null;
const SHARES = new Map(data.shares);
const CROWDED = 2000; // streets, from which they are drawn thinner
const MARGIN = { left: 64, right: 12, top: 8, bottom: 40 };
const LETTER = 6.5; // pixels, of a district's label
const SETTLE_MS = 250;
const MOST_NAMED = 60; // streets, in a district's list

const camera = new Camera(data.size);
const framed = add(map, "g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` });
const background = add(framed, "rect", { fill: "#fafafa", stroke: "#ccc" });
const clipped = add(framed, "svg");
const axes = add(framed, "g");
const world = add(clipped, "g", { id: "world" });
const signs = add(clipped, "g");
const [ground, cells, routes, borders, picked] = [0, 1, 2, 3, 4].map(() => add(world, "g"));
let required = []; // the shapes that the view marks, each with its sign and its label
let pickedShape = -1;
let settling; // the timer that ends a hurry

const view = () => data.views[+period.value];
const stateOf = (shape) => view().states.charCodeAt(shape) - FIRST_STATE;
const asNumber = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

function withShare(name) {
  return SHARES.has(name) ? `${name}: ${(100 * SHARES.get(name)).toFixed(1)}%` : name;
}

// Draws every street in grey, once. The cells of a period lie over that.
function paintGround() {
  if (!ARE_STREETS) return;
  const driven = data.paths.filter((_, shape) => !POINTS.has(shape)).join("");
  const look = { stroke: UNDRIVEN, class: "streets undriven" };
  add(ground, "path", { d: data.undriven, ...look });
  add(ground, "path", { d: driven, ...look, id: "beneath" });
}

// Draws the cells as they are in the chosen period.
function paintCells() {
  const { legend: shades, states } = view();
  const [outlines, dots] = [shades.map(() => []), shades.map(() => [])];
  required = [];
  data.paths.forEach((path, shape) => {
    const state = states.charCodeAt(shape) - FIRST_STATE;
    if (state >= 0) (POINTS.has(shape) ? dots : outlines)[state % SHADES].push(path);
    if (state >= 2 * SHADES) required.push([shape, "✖", "required, missed"]);
    else if (state >= SHADES) required.push([shape, "◆", "required, covered"]);
  });
  cells.replaceChildren();
  document.getElementById("beneath")?.setAttribute("display", states.includes(ABSENT) ? "inline" : "none");
  shades.forEach(([colour], i) => {
    const look = ARE_STREETS ? { stroke: colour, class: "streets" } : { fill: colour, class: "cells" };
    add(cells, "path", { d: outlines[i].join(""), ...look });
  });
  shades.forEach(([stroke], i) => add(cells, "path", { d: dots[i].join(""), stroke, class: "points" }));
  share.textContent = view().caption;
  writeLegend(shades.filter((_, i) => outlines[i].length || dots[i].length || i % (shades.length - 1) === 0));
}

function writeLegend(shades) {
  const sign = POINTS.size ? "●" : ARE_STREETS ? "━" : "■";
  const entries = [
    ...(ARE_STREETS ? [["━", UNDRIVEN, "not driven, or of no weight"]] : []),
    ...shades.map(([colour, label]) => [sign, colour, label]),
    ...new Map(required.map(([, mark, label]) => [mark, [mark, "#000", label]])).values(),
    ...(route.value ? [[sign, MARKED, `${data.routes[+route.value][0]}, in any period`]] : []),
  ];
  legend.replaceChildren(...entries.map(([mark, colour, label]) => {
    const [item, symbol] = [document.createElement("li"), document.createElement("span")];
    symbol.textContent = mark;
    symbol.style.color = colour;
    item.append(symbol, ` ${label}`);
    return item;
  }));
}

function paintRoute() {
  routes.replaceChildren();
  if (!route.value) return;
  const bits = atob(data.routes[+route.value][1]);
  const pathOf = (areDots) => data.paths
    .filter((_, shape) => (bits.charCodeAt(shape >> 3) >> (shape & 7)) & 1 && POINTS.has(shape) === areDots)
    .join("");
  add(routes, "path", { d: pathOf(false), class: ARE_STREETS ? "mark route" : "mark route areas" });
  add(routes, "path", { d: pathOf(true), class: "mark route dots" });
}

function paintBorders() {
  borders.replaceChildren();
  for (const { name, path } of data.districts) {
    const look = name === data.shares[0]?.[0] ? "district worst" : "district";
    add(add(borders, "path", { d: path, class: look }), "title", {}, withShare(name));
  }
  if (district.value) add(borders, "path", { d: data.districts[+district.value].path, class: "mark chosen" });
}

// Lists the chosen district's places that have the legend's first shade, such as the missed ones.
function writeLacking() {
  lacking.textContent = "";
  if (!district.value) return;
  const { name } = data.districts[+district.value];
  const number = data.districtNames.indexOf(name);
  const shapes = [...data.paths.keys()].filter((s) => number >= 0 && data.districtOf[s] === number && stateOf(s) >= 0);
  const found = shapes.filter((shape) => stateOf(shape) % SHADES === 0);
  const names = [...new Set(found.map((shape) => data.names[shape]))].filter((each) => !/^cell \S+$/.test(each)).sort();
  const more = names.length > MOST_NAMED ? `, and ${names.length - MOST_NAMED} more` : "";
  const list = names.length ? `, ${ARE_STREETS ? "on" : "at"} ${names.slice(0, MOST_NAMED).join(", ")}${more}` : "";
  const count = `${found.length.toLocaleString("en")} of its ${shapes.length.toLocaleString("en")}`;
  lacking.textContent = `${withShare(name)}. ${view().label}, ${view().legend[0][1]}: `
    + `${count} ${ARE_STREETS ? "street segments" : "cells"}${list}.`;
}

function describe(shape) {
  const [state, figures] = [stateOf(shape), data.figures];
  const shade = state < 0 ? "does not count in this period" : view().legend[state % SHADES][1];
  const place = data.districtNames[data.districtOf[shape]];
  const sums = figures && `${asNumber(figures.covered[shape])} of the fleet's ${asNumber(figures.reachable[shape])}`;
  return `${data.names[shape]}${place ? `, in ${place}` : ""}: ${shade}.`
    + (sums ? ` Over all periods, the plan covers ${sums} ${figures.unit}.` : "");
}

function pointAt(pixels, reach) {
  const isInside = pixels.every((value, axis) => value >= 0 && value <= camera.frame[axis]);
  if (!isInside) return;
  const point = camera.toUnits(pixels);
  const shape = shapeAt(data.paths, point, reach / camera.scale);
  if (shape < 0) {
    const around = data.districts[shapeAt(data.districts.map(({ path }) => path), point, 0)];
    pointed.textContent = around ? withShare(around.name) : "The fleet reaches nothing here.";
  }
  if (shape === pickedShape) return;
  pickedShape = shape;
  picked.replaceChildren();
  if (shape < 0) return;
  add(picked, "path", { d: data.paths[shape], class: POINTS.has(shape) ? "mark picked dots" : "mark picked" });
  pointed.textContent = describe(shape);
}

// Names each district that has the room, the worst served and the chosen one first.
function drawLabels() {
  const rank = (each) => (each.name === data.shares[0]?.[0]) + 2 * (each === data.districts[district.value]);
  const taken = [];
  for (const each of data.districts.toSorted((one, other) => rank(other) - rank(one))) {
    const [x, y] = camera.toPixels(each.middle);
    const half = (LETTER * each.name.length) / 2;
    const fits = rank(each) || (each.box[2] - each.box[0]) * camera.scale > 1.3 * half;
    if (!fits || taken.some(([x2, y2, half2]) => Math.abs(x - x2) < half + half2 && Math.abs(y - y2) < 14)) continue;
    const isInView = x >= 0 && x <= camera.frame[0];
    const inside = isInView ? Math.max(Math.min(x, camera.frame[0] - half), half) : x;
    taken.push([inside, y, half]);
    add(signs, "text", { x: inside, y, class: "label" }, each.name);
  }
}

// Draws what depends on the camera. The cells themselves are only moved.
function place() {
  world.setAttribute("transform", `translate(${camera.toPixels([0, 0]).join(" ")}) scale(${camera.scale})`);
  const roominess = Math.sqrt((camera.zoom * CROWDED) / (data.paths.length + CROWDED));
  world.style.setProperty("--street", `${Math.min(4, 0.5 + 2.5 * roominess)}px`);
  map.classList.toggle("zoomed", camera.zoom > 1);
  signs.replaceChildren();
  drawLabels();
  for (const [shape, sign, label] of required) {
    const [x, y] = camera.toPixels(data.centres[shape]);
    add(add(signs, "text", { x, y, class: "required" }, sign), "title", {}, `${data.names[shape]}: ${label}`);
  }
  axes.replaceChildren();
  drawAxes(axes, camera, data);
}

// While the map keeps changing, it is drawn in hairlines, which take a fraction of the time.
function hurry() {
  if (data.paths.length < CROWDED) return;
  map.classList.add("changing");
  clearTimeout(settling);
  settling = setTimeout(() => map.classList.remove("changing"), SETTLE_MS);
}

function resize() {
  const margins = [MARGIN.left + MARGIN.right, MARGIN.top + MARGIN.bottom];
  const room = [map.parentElement.clientWidth, Math.max(420, innerHeight - 200)];
  camera.fit(room.map((pixels, axis) => pixels - margins[axis]), [280, 200]);
  const whole = camera.frame.map((pixels, axis) => pixels + margins[axis]);
  map.setAttribute("viewBox", `0 0 ${whole.join(" ")}`); // so that it shrinks onto paper
  map.setAttribute("width", whole[0]);
  for (const element of [background, clipped]) {
    element.setAttribute("width", camera.frame[0]);
    element.setAttribute("height", camera.frame[1]);
  }
  place();
}

function refresh() {
  paintCells();
  writeLacking();
  if (pickedShape >= 0) pointed.textContent = describe(pickedShape);
  place();
}

for (const [index, { label }] of data.views.entries()) period.append(new Option(label, index));
for (const [index, [label]] of (data.routes ?? []).entries()) route.append(new Option(label, index));
const byName = [...data.districts.entries()].sort(([, one], [, other]) => one.name.localeCompare(other.name));
for (const [index, { name }] of byName) district.append(new Option(name, index));
slider.max = data.views.length - 1;
for (const control of [period, slider]) {
  control.addEventListener("input", () => {
    period.value = slider.value = control.value;
    hurry();
    refresh();
  });
}
route.addEventListener("input", () => {
  paintRoute();
  refresh();
});
district.addEventListener("input", () => {
  if (district.value) camera.show(data.districts[+district.value].box);
  else camera.move(0);
  paintBorders();
  refresh();
});
for (const [id, factor] of [["closer", 2], ["further", 0.5]]) {
  document.getElementById(id).addEventListener("click", () => {
    camera.move(factor);
    place();
  });
}
followGestures(map, camera, {
  inFrame(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(framed.getScreenCTM().inverse());
    return [x, y];
  },
  onMove() {
    hurry();
    place();
  },
  onPoint: pointAt,
});
addEventListener("resize", resize);
paintGround();
paintCells();
paintBorders();
resize();
