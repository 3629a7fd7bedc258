/* exported followGestures */
// Moves the camera by mouse, wheel, touch and keyboard.

const TAP = 6; // pixels that a finger may slip
const KEY_STEP = 40; // pixels
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 2, "=": 2, "-": 0.5, Home: 0 };

// `onPoint` gets a place in the frame, the pixels of reach, and whether that place was selected.
function followGestures(element, camera, { onMove, onPoint }) {
  const fingers = new Map();
  let slipped = 0;

  function inFrame(event) {
    const { left, top, width } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top].map((pixels) => (pixels * camera.frame[0]) / width);
  }

  function grip() {
    const [one, other = one] = fingers.values();
    const middle = one.map((pixels, axis) => (pixels + other[axis]) / 2);
    return { middle, span: Math.hypot(one[0] - other[0], one[1] - other[1]) || 1 };
  }

  element.addEventListener("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    slipped = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, inFrame(event));
  });
  element.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return onPoint(inFrame(event), 8);
    const before = grip();
    fingers.set(event.pointerId, inFrame(event));
    const after = grip();
    slipped += Math.hypot(...after.middle.map((pixels, axis) => pixels - before.middle[axis]));
    camera.move(after.span / before.span, before.middle, after.middle);
    onMove();
  });
  element.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && slipped < TAP) onPoint(inFrame(event), event.pointerType === "touch" ? 20 : 8, true);
  });
  element.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  element.addEventListener("wheel", (event) => {
    if (camera.zoom === 1 && event.deltaY > 0) return; // the page scrolls on
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.move(2 ** (-pixels / 300), inFrame(event));
    onMove();
  }, { passive: false });
  element.addEventListener("keydown", (event) => {
    if (event.key === "Enter") return onPoint(camera.middle, KEY_STEP / 2, true);
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in ARROWS || event.key in ZOOMS)) return;
    event.preventDefault();
    const step = ARROWS[event.key] ?? [0, 0];
    const factor = ZOOMS[event.key] ?? (camera.zoom === 1 ? 2 : 1); // the whole map cannot move
    camera.move(factor, camera.middle, camera.middle.map((pixels, axis) => pixels + KEY_STEP * step[axis]));
    onMove();
    onPoint(camera.middle, KEY_STEP / 2);
  });
}

