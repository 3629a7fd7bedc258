/* exported add, drawAxes */
// The ticks about the map's frame, and its scale bar. The frame's corner is at 0, 0.

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => span / step <= count);
}

function drawAxes(parent, camera, data) {
  const [width, height] = camera.frame;
  const [lows, highs] = [[0, height], [width, 0]].map((corner) => {
    const [x, y] = camera.toUnits(corner);
    const parts = [x / data.size[0], 1 - y / data.size[1]];
    return parts.map((part, axis) => data.low[axis] + part * (data.high[axis] - data.low[axis]));
  });
  for (const axis of [0, 1]) {
    const [low, high] = [lows[axis], highs[axis]];
    const step = roundStep(high - low, Math.min(Math.max(camera.frame[axis] / 70, 2), 6));
    for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
      const part = (tick * step - low) / (high - low);
      const at = axis === 0
        ? { x: part * width, y: height + 16, "text-anchor": "middle" }
        : { x: -5, y: (1 - part) * height + 4, "text-anchor": "end" };
      add(parent, "text", at, +(tick * step).toPrecision(9));
    }
    const transform = axis === 0 ? `translate(${width / 2} ${height + 34})` : `translate(-52 ${height / 2}) rotate(-90)`;
    add(parent, "text", { transform, "text-anchor": "middle" }, data.labels[axis]);
  }
  if (!data.metres) return;
  const metres = roundStep((width / camera.scale) * data.metres, 6);
  add(parent, "path", { d: `M10 ${height - 10}h${(metres / data.metres) * camera.scale}`, stroke: "#222", "stroke-width": 3 });
  add(parent, "text", { x: 10, y: height - 16 }, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`);
}

