/* exported showMap */
/* global Camera, Layers, MARKED, SHADES, UNDRIVEN, add, describe, districtWithShare, drawLabels, drawScale */
/* global followGestures, lackingIn, notesOn, shapeAt, stateOf, writeLegend */
// Wires the map to its controls in map.html. plan_map.py and plan_routes.py say what its data holds.

const SIGNS = { true: ["◆", "required, covered"], false: ["✖", "required, missed"] };
const STATION_SIGNS = { true: ["▲", "station"], false: ["△", "station, not in use"] };
const CLOSE_UP = 4; // the least zoom at which a chosen street is shown

// Draws the ground, and returns the functions that put a plan's colours on it and show a route.
// `onSelect` gets the shape that was clicked or tapped, or -1, and the view.
function showMap(ground, { tiles = "", onSelect = () => {} } = {}) {
  const [section, frame, map, period, slider, route, district, share, legend, pointed, lacking, notes] = [
    "map-section", "map-frame", "map", "period", "slider", "route", "district", "share", "legend", "pointed", "lacking", "map-notes",
  ].map((id) => document.getElementById(id));
  const camera = new Camera(ground.size);
  const layers = new Layers(map, camera, ground, tiles);
  const hint = pointed.textContent;
  let colours = null;
  let required = []; // the shapes that the view marks, each with whether it is covered
  let [hovered, selected] = [-1, -1];

  const view = () => colours.views[+period.value];
  const chosenDistrict = () => ground.districts[district.value];
  // A map that is of no single plan shows only the stations that exist.
  const stations = () => ground.stations.filter((station) => station.exists || colours?.stationsInUse);
  const isInUse = (station) => colours?.stationsInUse?.includes(station.name) ?? true;
  const worst = () => colours?.shares[0]?.[0];

  function colour(newer) {
    const [key, shown] = [route.value, period.value];
    colours = newer;
    period.replaceChildren(...colours.views.map((each, index) => new Option(each.label, index)));
    slider.max = colours.views.length - 1;
    period.value = slider.value = +shown < colours.views.length ? +shown : 0;
    slider.parentElement.hidden = colours.views.length === 1;
    route.replaceChildren(new Option("none", ""), ...(colours.routes ?? []).map(([each, label]) => new Option(label, each)));
    route.parentElement.hidden = route.length === 1;
    notes.textContent = notesOn(ground, colours);
    layers.paintBorders(worst(), chosenDistrict());
    showRoute(key);
  }

  // `key` is a vehicle's id, or the label of a roster's day.
  function showRoute(key) {
    const found = colours.routes?.find(([each]) => each === key);
    route.value = found ? key : "";
    layers.paintRoute(found?.[2]);
    refresh();
  }

  function refresh() {
    const shown = view();
    const isUsed = layers.paintCells(shown);
    required = [...ground.paths.keys()]
      .filter((shape) => stateOf(shown, shape) >= SHADES)
      .map((shape) => [shape, stateOf(shown, shape) < 2 * SHADES]);
    for (const [shape, when, isCovered] of colours.required ?? []) {
      if (when === null || shown.period === null || when === shown.period) required.push([shape, isCovered]);
    }
    const sign = layers.points.size ? "●" : layers.areStreets ? "━" : "■";
    const shades = shown.legend.filter((_, i) => isUsed[i] || i % (isUsed.length - 1) === 0);
    writeLegend(legend, [
      ...(layers.areStreets ? [["━", UNDRIVEN, "not driven, or of no weight"]] : []),
      ...shades.map(([shade, label]) => [sign, shade, label, "shade"]),
      ...(map.querySelector(".traces") ? [["⁙", "#000", "where the fleet drives"]] : []),
      ...[...new Set(required.map(([, isCovered]) => isCovered))].map((each) => [SIGNS[each][0], "#000", SIGNS[each][1]]),
      ...[...new Set(stations().map(isInUse))].map((each) => [STATION_SIGNS[each][0], "#000", STATION_SIGNS[each][1]]),
      ...(route.value ? [[sign, MARKED, `${route.selectedOptions[0].text}, in any period`]] : []),
    ]);
    share.textContent = shown.caption;
    slider.ariaValueText = shown.label;
    lacking.replaceChildren(...(chosenDistrict() ? lackingIn(ground, colours, shown, chosenDistrict().name, goTo) : []));
    tell();
    drawSigns();
    onSelect(selected, shown);
  }

  function tell(otherwise = hint) {
    const shape = hovered >= 0 ? hovered : selected;
    pointed.textContent = shape >= 0 ? describe(ground, colours, view(), shape) : otherwise;
    layers.paintPicked([hovered, selected]);
  }

  function pointAt(pixels, reach, selects = false) {
    if (!colours) return;
    const point = camera.toUnits(pixels);
    hovered = shapeAt(ground.paths, point, reach / camera.scale);
    if (selects) selected = hovered;
    const around = hovered < 0 && ground.districts[shapeAt(ground.districts.map(({ path }) => path), point, 0)];
    tell(around ? districtWithShare(colours, around.name) : "The fleet reaches nothing here.");
    if (selects) onSelect(selected, view());
  }

  function goTo(shape) {
    [hovered, selected] = [-1, shape];
    camera.move(Math.max(1, CLOSE_UP / camera.zoom));
    camera.lookAt(ground.centres[shape]);
    move();
    tell();
    onSelect(selected, view());
  }

  function drawSigns() {
    const { signs } = layers;
    signs.replaceChildren();
    drawLabels(signs, camera, ground.districts, (each) => (each.name === worst()) + 2 * (each === chosenDistrict()));
    for (const [shape, isCovered] of required) {
      const [x, y] = camera.toPixels(ground.centres[shape]);
      add(signs, "text", { x, y, class: "required" }, SIGNS[isCovered][0]);
    }
    for (const station of stations()) {
      const [x, y] = camera.toPixels(station.point);
      add(signs, "text", { x, y, class: "station" }, STATION_SIGNS[isInUse(station)][0]);
      if (camera.zoom >= 2) add(signs, "text", { x: x + 9, y: y + 4 }, station.name);
    }
    if (ground.metres) drawScale(signs, camera, ground.metres);
    add(signs, "path", { d: `M${camera.middle.join(" ")}m-9 0h18m-9 -9v18`, class: "sight" });
  }

  function move() {
    map.classList.toggle("zoomed", camera.zoom > 1);
    layers.follow();
    drawSigns();
  }

  function resize() {
    const room = [section.clientWidth || camera.frame[0], Math.max(420, innerHeight - 260)];
    camera.fit(room, [280, 200]);
    frame.style.setProperty("--width", `${camera.frame[0]}px`);
    frame.style.setProperty("--shape", camera.frame[0] / camera.frame[1]);
    layers.settle();
    drawSigns();
  }

  const byName = [...ground.districts.entries()].sort(([, one], [, other]) => one.name.localeCompare(other.name));
  district.append(...byName.map(([index, { name }]) => new Option(name, index)));
  district.parentElement.hidden = !byName.length;
  section.classList.toggle("underlaid", layers.isUnderlaid);
  for (const control of [period, slider]) {
    control.addEventListener("input", () => {
      period.value = slider.value = control.value;
      layers.hurry();
      refresh();
    });
  }
  route.addEventListener("input", () => showRoute(route.value));
  district.addEventListener("input", () => {
    if (chosenDistrict()) camera.show(chosenDistrict().box);
    else camera.move(0);
    layers.paintBorders(worst(), chosenDistrict());
    move();
    if (colours) refresh();
  });
  for (const [id, factor] of [["closer", 2], ["further", 0.5]]) {
    document.getElementById(id).addEventListener("click", () => {
      camera.move(factor);
      move();
    });
  }
  map.addEventListener("pointerleave", () => {
    hovered = -1;
    if (colours) tell();
  });
  followGestures(map, camera, { onMove: move, onPoint: pointAt });
  new ResizeObserver(() => requestAnimationFrame(resize)).observe(document.getElementById("map-width"));
  addEventListener("resize", resize);
  addEventListener("beforeprint", () => layers.settle());
  resize();
  return { colour, showRoute };
}
