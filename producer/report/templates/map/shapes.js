/* exported shapeAt */
// Finds the shape under a point. A shape is an SVG path as map_layout.py writes it.

const outlineCache = new Map();

// Returns a path's rings or its one line, each as x, y, x, y and so on, with the box about them.
function outlineOf(path) {
  if (!outlineCache.has(path)) {
    const lines = path.split("M").slice(1).map((part) => part.replace("h0", "").match(/-?\d+/g).map(Number));
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    lines.flat().forEach((value, i) => {
      box[i % 2] = Math.min(box[i % 2], value);
      box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], value);
    });
    outlineCache.set(path, { lines, box });
  }
  return outlineCache.get(path);
}

function distanceToLine(line, x, y) {
  let least = Math.hypot(x - line[0], y - line[1]);
  for (let i = 2; i < line.length; i += 2) {
    const [fromX, fromY] = [x - line[i - 2], y - line[i - 1]];
    const [stepX, stepY] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
    const part = Math.min(Math.max((fromX * stepX + fromY * stepY) / (stepX ** 2 + stepY ** 2) || 0, 0), 1);
    least = Math.min(least, Math.hypot(fromX - part * stepX, fromY - part * stepY));
  }
  return least;
}

const ruler = document.createElement("canvas").getContext("2d");

// Returns the number of the nearest point or line within `reach`, or else of the smallest area
// that holds the point, or -1.
function shapeAt(paths, [x, y], reach) {
  let [nearest, least, holder, smallest] = [-1, reach, -1, Infinity];
  paths.forEach((path, shape) => {
    if (!path) return;
    const { lines, box } = outlineOf(path);
    if (x < box[0] - reach || y < box[1] - reach || x > box[2] + reach || y > box[3] + reach) return;
    if (path.endsWith("Z")) {
      const size = (box[2] - box[0]) * (box[3] - box[1]);
      if (size < smallest && ruler.isPointInPath(new Path2D(path), x, y, "evenodd")) [holder, smallest] = [shape, size];
      return;
    }
    const distance = distanceToLine(lines[0], x, y);
    if (distance < least) [nearest, least] = [shape, distance];
  });
  return nearest >= 0 ? nearest : holder;
}

