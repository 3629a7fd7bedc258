/* exported Layers, MARKED, SHADES, UNDRIVEN, stateOf */
/* global add, drawTiles */
// Paints the map. Its layers lie on a sheet, which is only shifted while the map moves, and is
// painted afresh once that has settled.

const [SHADES, FIRST_STATE] = [8, "A".charCodeAt(0)];
const [UNDRIVEN, MARKED] = ["#C5CBD1", "#B0237A"];
const CROWDED = 2000; // streets, from which they are drawn thinner
const FEW_DOTS = 60000; // characters of the traces' path, below which its dots are drawn larger
const SETTLE_MS = 200;

// Returns a shape's shade, plus SHADES if it is required and twice that if also missed. It is
// negative where the shape does not count in this view.
const stateOf = (view, shape) => view.states.charCodeAt(shape) - FIRST_STATE;

class Layers {
  constructor(element, camera, ground, tiles) {
    Object.assign(this, { element, camera, ground, tiles: ground.isOnEarth && tiles });
    this.points = new Set(ground.points);
    this.areStreets = ground.undriven !== null;
    this.isUnderlaid = !this.areStreets && Boolean(this.tiles || ground.traces);
    this.sheet = element.appendChild(Object.assign(document.createElement("div"), { className: "sheet" }));
    this.worlds = [0, 1, 2].map(() => add(add(this.sheet, "svg"), "g"));
    const [below, cells, above] = this.worlds;
    const overlay = add(element, "svg");
    this.cells = cells;
    this.background = add(below, "g");
    [this.routes, this.borders] = [add(above, "g"), add(above, "g")];
    this.picked = add(overlay, "g", { id: "world" });
    this.signs = add(overlay, "g");
    if (this.areStreets) {
      const look = { stroke: UNDRIVEN, class: "streets undriven" };
      add(below, "path", { d: ground.undriven, ...look });
      add(below, "path", { d: this.pathOf(() => true, false), ...look });
    } else if (ground.traces && !this.tiles) {
      add(below, "path", { d: ground.traces, class: "traces" });
    }
  }

  // Joins the outlines of the shapes that pass a test: either the points, or all others.
  pathOf(test, areDots) {
    return this.ground.paths.filter((_, shape) => test(shape) && this.points.has(shape) === areDots).join("");
  }

  // Paints the cells as they are in a view, and returns whether each of its shades is in use.
  paintCells(view) {
    const [outlines, dots] = [view.legend.map(() => []), view.legend.map(() => [])];
    this.ground.paths.forEach((path, shape) => {
      const state = stateOf(view, shape);
      if (state >= 0) (this.points.has(shape) ? dots : outlines)[state % SHADES].push(path);
    });
    this.cells.replaceChildren();
    view.legend.forEach(([colour], i) => {
      const look = this.areStreets ? { stroke: colour, class: "streets" } : { fill: colour, class: "cells" };
      add(this.cells, "path", { d: outlines[i].join(""), ...look });
    });
    view.legend.forEach(([stroke], i) => add(this.cells, "path", { d: dots[i].join(""), stroke, class: "points" }));
    return view.legend.map((_, i) => outlines[i].length + dots[i].length > 0);
  }

  // `visited` has a bit for each shape, in base 64.
  paintRoute(visited) {
    this.routes.replaceChildren();
    if (!visited) return;
    const bits = atob(visited);
    const isVisited = (shape) => (bits.charCodeAt(shape >> 3) >> (shape & 7)) & 1;
    add(this.routes, "path", { d: this.pathOf(isVisited, false), class: this.areStreets ? "mark route" : "mark route areas" });
    add(this.routes, "path", { d: this.pathOf(isVisited, true), class: "mark route dots" });
  }

  paintBorders(worst, chosen) {
    this.borders.replaceChildren();
    for (const { name, path } of this.ground.districts) {
      add(this.borders, "path", { d: path, class: name === worst ? "district worst" : "district" });
    }
    if (chosen) add(this.borders, "path", { d: chosen.path, class: "mark chosen" });
  }

  paintPicked(shapes) {
    this.picked.replaceChildren();
    for (const shape of new Set(shapes.filter((each) => each >= 0))) {
      add(this.picked, "path", { d: this.ground.paths[shape], class: this.points.has(shape) ? "mark picked dots" : "mark picked" });
    }
  }

  // Shifts the sheet to where the camera now looks.
  follow() {
    const { camera, painted } = this;
    const factor = camera.scale / painted.scale;
    const [x, y] = camera.toPixels([0, 0]).map((pixels, axis) => (100 * (pixels - factor * painted.corner[axis])) / camera.frame[axis]);
    this.sheet.style.transform = `translate(${x}%, ${y}%) scale(${factor})`;
    this.picked.setAttribute("transform", this.transform);
    this.settleSoon();
  }

  // While the periods keep changing, many streets are drawn in hairlines, which is much quicker.
  hurry() {
    this.cells.classList.toggle("changing", this.ground.paths.length > CROWDED);
    this.settleSoon();
  }

  settleSoon() {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.settle(), SETTLE_MS);
  }

  settle() {
    const { camera, element, ground } = this;
    clearTimeout(this.settling);
    this.painted = { scale: camera.scale, corner: camera.toPixels([0, 0]) };
    this.sheet.style.transform = "";
    this.cells.classList.remove("changing");
    for (const svg of element.querySelectorAll("svg")) svg.setAttribute("viewBox", `0 0 ${camera.frame.join(" ")}`);
    for (const world of [...this.worlds, this.picked]) world.setAttribute("transform", this.transform);
    const roominess = Math.sqrt((camera.zoom * CROWDED) / (ground.paths.length + CROWDED)) * Math.min(camera.frame[0] / 560, 1);
    element.style.setProperty("--street", `${Math.min(4, 0.5 + 2.5 * roominess)}px`);
    element.style.setProperty("--dot", `${Math.min(3, Math.sqrt(camera.zoom) * (ground.traces.length < FEW_DOTS ? 2.4 : 1.2))}px`);
    if (this.tiles) drawTiles(this.background, camera, ground, this.tiles);
  }

  get transform() {
    return `translate(${this.camera.toPixels([0, 0]).join(" ")}) scale(${this.camera.scale})`;
  }
}

