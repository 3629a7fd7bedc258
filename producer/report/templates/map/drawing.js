/* exported add, drawLabels, drawScale */
// What is drawn over the map in pixels: the districts' names and the scale bar.

const LETTER = 6.5; // pixels, of a district's label

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Names each district that has the room. Those of a higher rank come first, and need no room.
function drawLabels(parent, camera, districts, rank) {
  const taken = [];
  for (const each of districts.toSorted((one, other) => rank(other) - rank(one))) {
    const [x, y] = camera.toPixels(each.middle);
    const half = (LETTER * each.name.length) / 2;
    const isInView = x >= 0 && x <= camera.frame[0] && y >= 0 && y <= camera.frame[1];
    const fits = rank(each) || (each.box[2] - each.box[0]) * camera.scale > 1.3 * half;
    const inside = Math.max(Math.min(x, camera.frame[0] - half), half);
    const isInTheWay = taken.some(([x2, y2, half2]) => Math.abs(inside - x2) < half + half2 && Math.abs(y - y2) < 14);
    if (!isInView || !fits || isInTheWay) continue;
    taken.push([inside, y, half]);
    add(parent, "text", { x: inside, y, class: "label" }, each.name);
  }
}

function drawScale(parent, camera, metresToAUnit) {
  const [width, height] = camera.frame;
  const most = ((width / camera.scale) * metresToAUnit) / 4;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map((factor) => factor * power).find((length) => length <= most);
  add(parent, "path", { d: `M10 ${height - 14}v5h${(metres / metresToAUnit) * camera.scale}v-5`, class: "scale" });
  add(parent, "text", { x: 14, y: height - 15 }, metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`);
}

