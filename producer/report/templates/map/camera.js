/* exported Camera */
// Which part of the map is in view. Map units run from its top left corner; pixels from the frame's.

const MOST_ZOOM = 64;
const FILLED = 0.96; // of the frame, by the whole map

class Camera {
  constructor(size) {
    this.size = size;
    this.zoom = 1;
    this.centre = size.map((units) => units / 2);
    this.frame = [1, 1];
  }

  // Gives the frame the map's own shape, within these sizes in pixels.
  fit(most, least) {
    const scale = Math.min(...most.map((pixels, axis) => pixels / this.size[axis]));
    this.frame = this.size.map((units, axis) => Math.max(units * scale, Math.min(least[axis], most[axis])));
  }

  // Pixels to a map unit.
  get scale() {
    return FILLED * this.zoom * Math.min(...this.frame.map((pixels, axis) => pixels / this.size[axis]));
  }

  get middle() {
    return this.frame.map((pixels) => pixels / 2);
  }

  toPixels(point) {
    return point.map((units, axis) => (units - this.centre[axis]) * this.scale + this.frame[axis] / 2);
  }

  toUnits(point) {
    return point.map((pixels, axis) => (pixels - this.frame[axis] / 2) / this.scale + this.centre[axis]);
  }

  // Zooms by a factor, and brings what was at one pixel to another.
  move(factor, from = this.middle, to = from) {
    const held = this.toUnits(from);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    this.lookAt(held.map((units, axis) => units - (to[axis] - this.frame[axis] / 2) / this.scale));
  }

  // Fills the frame with a box: left, top, right and bottom.
  show(box) {
    const spans = [0, 1].map((axis) => (box[2 + axis] - box[axis]) * 1.15);
    const scale = Math.min(...spans.map((units, axis) => this.frame[axis] / units));
    this.move(scale / this.scale);
    this.lookAt([0, 1].map((axis) => (box[axis] + box[2 + axis]) / 2));
  }

  lookAt(point) {
    this.centre = point.map((units, axis) => (
      this.zoom === 1 ? this.size[axis] / 2 : Math.min(Math.max(units, 0), this.size[axis])
    ));
  }
}

