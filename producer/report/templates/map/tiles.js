/* exported drawTiles */
/* global add */
// A background from a tile server, whose address has {z}, {x} and {y}. Tiles are in Web Mercator and
// the map is not, but within one tile of a city the two differ by far less than a pixel.

const [TILE, DEEPEST] = [256, 18]; // pixels; and the zoom level that most servers have

function drawTiles(parent, camera, ground, address) {
  const { low, high, size } = ground;
  const toDegrees = ([x, y]) => [low[0] + (x / size[0]) * (high[0] - low[0]), high[1] - (y / size[1]) * (high[1] - low[1])];
  const toUnits = ([lon, lat]) => [((lon - low[0]) / (high[0] - low[0])) * size[0], ((high[1] - lat) / (high[1] - low[1])) * size[1]];
  const pixelsAround = (360 / (high[0] - low[0])) * size[0] * camera.scale;
  const zoom = Math.min(Math.max(Math.round(Math.log2(pixelsAround / TILE)), 0), DEEPEST);
  const count = 2 ** zoom;
  const tileAt = ([lon, lat]) => {
    const north = Math.asinh(Math.tan((Math.min(Math.max(lat, -85), 85) * Math.PI) / 180));
    return [lon / 360 + 0.5, 0.5 - north / (2 * Math.PI)].map((part) => Math.floor(part * count));
  };
  const cornerOf = (x, y) => toUnits([(x / count - 0.5) * 360, (Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) * 180) / Math.PI]);

  const [first, last] = [[0, 0], camera.frame].map((corner) => tileAt(toDegrees(camera.toUnits(corner))));
  const stale = new Map([...parent.children].map((image) => [image.dataset.tile, image]));
  for (let x = first[0]; x <= last[0]; x++) {
    for (let y = first[1]; y <= last[1]; y++) {
      const tile = `${zoom}/${x}/${y}`;
      if (stale.delete(tile)) continue;
      const [[left, top], [right, bottom]] = [cornerOf(x, y), cornerOf(x + 1, y + 1)];
      const href = address.replace("{z}", zoom).replace("{x}", (x + count) % count).replace("{y}", y);
      const box = { x: left, y: top, width: right - left, height: bottom - top, preserveAspectRatio: "none" };
      add(parent, "image", { href, ...box, class: "tile", "data-tile": tile }).addEventListener("error", (event) => {
        event.target.setAttribute("display", "none");
      });
    }
  }
  for (const image of stale.values()) image.remove();
}

