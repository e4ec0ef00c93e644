// Between latitude and longitude, the page (fractions of the Mercator square) and the grid (columns and rows).

const [WEST, NORTH, EAST, SOUTH] = manifest.warp.box;

function toPage(latlng) {
  const point = L.CRS.EPSG3857.latLngToPoint(L.latLng(latlng), 0);
  return [point.x / 256, point.y / 256];
}

const toLatLng = ([x, y]) => L.CRS.EPSG3857.pointToLatLng(L.point(x * 256, y * 256), 0);
const inBox = ([x, y]) => x >= WEST && x <= EAST && y >= NORTH && y <= SOUTH;
const BOUNDS = L.latLngBounds(toLatLng([WEST, SOUTH]), toLatLng([EAST, NORTH]));

/** Valid within the box only. */
function toGrid([x, y]) {
  const u = (2 * (x - WEST)) / (EAST - WEST) - 1;
  const v = (2 * (y - NORTH)) / (SOUTH - NORTH) - 1;
  const place = [0, 0];
  for (const [i, j, column, row] of manifest.warp.terms) {
    place[0] += column * u ** i * v ** j;
    place[1] += row * u ** i * v ** j;
  }
  return place;
}

/** Invert toGrid near a known place, by Newton's method. */
function fromGrid([column, row], [x, y]) {
  const step = 1e-8;
  for (let round = 0; round < 2; round++) {
    const [here, east, south] = [[x, y], [x + step, y], [x, y + step]].map(toGrid);
    const [a, b, c, d] = [east[0] - here[0], south[0] - here[0], east[1] - here[1], south[1] - here[1]];
    const scale = step / (a * d - b * c);
    x += (d * (column - here[0]) - b * (row - here[1])) * scale;
    y += (a * (row - here[1]) - c * (column - here[0])) * scale;
  }
  return [x, y];
}

const CELLS_PER_PAGE = (() => {
  const [x, y] = [(WEST + EAST) / 2, (NORTH + SOUTH) / 2];
  const [here, east] = [toGrid([x, y]), toGrid([x + 1e-8, y])];
  return Math.hypot(east[0] - here[0], east[1] - here[1]) / 1e-8;
})();
