// Draws one view of the map. plan_map.py says what the data holds.
const data = JSON.parse(document.getElementById("data").textContent);
const [map, period, slider, share, legend] =
  ["map", "period", "slider", "share", "legend"].map((id) => document.getElementById(id));

// Orange against blues of falling lightness: distinct in every kind of colour blindness.
const [ORANGE, PALEST, PALE, BLUE, DARK] = ["#E69F00", "#DCEBF5", "#BFDDF0", "#56A0D3", "#08457E"];
const byShare = (labels) => [0, 50, 99, 100].map((upTo, i) => (
  { colour: [ORANGE, PALE, BLUE, DARK][i], label: labels[i], holds: (share) => share <= upTo }
));
const FILLS = data.views[0].lacks
  ? [
    { colour: ORANGE, label: "no pass", holds: (share) => share === 0 },
    { colour: PALEST, label: "3 or more passes short", holds: (_, lacks) => lacks > 2 },
    { colour: "#9CCBE8", label: "2 short", holds: (_, lacks) => lacks === 2 },
    { colour: "#3F8FC9", label: "1 short", holds: (_, lacks) => lacks === 1 },
    { colour: DARK, label: "all its passes", holds: () => true },
  ]
  : byShare(data.chances
    ? ["no chance", "a chance up to half", "over half", "all but certain"]
    : ["missed", "covered up to half", "over half", "fully covered"]);
const MARGIN = { left: 64, right: 12, top: 8, bottom: 40 };

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => span / step <= count);
}

function drawAxis(axis, frame) {
  const [low, high] = [frame.low[axis], frame.high[axis]];
  const step = roundStep(high - low, 6);
  for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
    const part = (tick * step - low) / (high - low);
    const at = axis === 0
      ? { x: MARGIN.left + part * frame.width, y: MARGIN.top + frame.height + 16, "text-anchor": "middle" }
      : { x: MARGIN.left - 5, y: MARGIN.top + (1 - part) * frame.height + 4, "text-anchor": "end" };
    add(map, "text", at, +(tick * step).toPrecision(9));
  }
  const transform = axis === 0
    ? `translate(${MARGIN.left + frame.width / 2} ${MARGIN.top + frame.height + 34})`
    : `translate(12 ${MARGIN.top + frame.height / 2}) rotate(-90)`;
  add(map, "text", { transform, "text-anchor": "middle" }, data.labels[axis]);
}

function drawScaleBar(frame) {
  const metres = roundStep((frame.width / frame.scale) * data.metres, 6);
  const [x, y] = [MARGIN.left + 10, MARGIN.top + frame.height - 10];
  add(map, "path", { d: `M${x} ${y}h${(metres / data.metres) * frame.scale}`, stroke: "#222", "stroke-width": 3 });
  add(map, "text", { x, y: y - 6 }, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`);
}

// The plotting area, and the values at its edges once the map is centred in it.
function frameFor(box) {
  const width = box.width - MARGIN.left - MARGIN.right;
  const height = box.height - MARGIN.top - MARGIN.bottom;
  const scale = 0.96 * Math.min(width / data.size[0], height / data.size[1]);
  const slack = [width, height].map((length, axis) => (length / scale - data.size[axis]) / 2);
  const spare = slack.map((units, axis) => (units / data.size[axis]) * (data.high[axis] - data.low[axis]));
  const low = data.low.map((value, axis) => value - spare[axis]);
  return { width, height, scale, slack, low, high: data.high.map((value, axis) => value + spare[axis]) };
}

function draw(index) {
  const view = data.views[index];
  const frame = frameFor(map.getBoundingClientRect());
  period.value = slider.value = index;
  share.textContent = `${(100 * view.share).toFixed(1)}% of the weight covered`;
  map.replaceChildren();
  add(map, "rect", { x: MARGIN.left, y: MARGIN.top, width: frame.width, height: frame.height, fill: "#fafafa", stroke: "#ccc" });
  const [left, top] = [MARGIN.left, MARGIN.top].map((edge, axis) => edge + frame.slack[axis] * frame.scale);
  const cells = add(map, "g", { transform: `translate(${left} ${top}) scale(${frame.scale})` });
  const outlines = FILLS.map(() => []);
  view.shape.forEach((shape, i) => {
    outlines[FILLS.findIndex((fill) => fill.holds(view.state[i] % 1000, view.lacks?.[i]))].push(data.paths[shape]);
  });
  FILLS.forEach((fill, i) => add(cells, "path", { d: outlines[i].join(""), fill: fill.colour, class: "cells" }));
  const entries = FILLS.filter((_, i) => outlines[i].length || i % (FILLS.length - 1) === 0).map((fill) => ["■", fill.colour, fill.label]);

  const marks = new Map();
  view.shape.forEach((shape, i) => {
    if (view.state[i] < 1000) return;
    const [sign, label] = view.state[i] < 2000 ? ["◆", "required, covered"] : ["✖", "required, missed"];
    const [x, y] = [left, top].map((edge, axis) => edge + data.centres[shape][axis] * frame.scale);
    add(add(map, "text", { x, y, class: "required" }, sign), "title", {}, `cell ${data.names[shape]}: ${label}`);
    marks.set(sign, [sign, "#000", label]);
  });
  legend.replaceChildren(...[...entries, ...marks.values()].map(([sign, colour, label]) => {
    const [item, symbol] = [document.createElement("li"), document.createElement("span")];
    symbol.textContent = sign;
    symbol.style.color = colour;
    item.append(symbol, ` ${label}`);
    return item;
  }));
  [0, 1].forEach((axis) => drawAxis(axis, frame));
  if (data.metres) drawScaleBar(frame);
}

period.append(...data.views.map((view, index) => new Option(view.label, index)));
slider.max = data.views.length - 1;
for (const control of [period, slider]) control.addEventListener("input", () => draw(+control.value));
addEventListener("resize", () => draw(+period.value));
draw(0);
