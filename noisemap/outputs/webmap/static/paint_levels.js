// Painting levels and changes into the map's tiles. Each pixel looks up its own place on the grid, which is the warp.

const MOST_CELLS_PER_PIXEL = 1.5;
const channelsOf = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const bandOf = (ramp, value) => ramp.edges.filter((edge) => edge <= value).length;
const colourOf = (ramp, value) => ramp.colours[bandOf(ramp, value)];

/** Return the change, or a mark where only one of the two has a source. */
function changeDb(afterDb, beforeDb) {
  const { largestDb, markDb } = look.changes;
  if (afterDb === -Infinity && beforeDb === -Infinity) return NaN;
  const change = afterDb - beforeDb;
  return Math.abs(change) === Infinity ? Math.sign(change) * markDb : Math.max(-largestDb, Math.min(largestDb, change));
}

/** Return a function that paints one tile with the levels of a case, or with their change from `before`. */
async function prepareLevels({ x, y, z }, size, shown, before) {
  const pixels = size * 2 ** z;
  const toPixel = (value, tile) => Math.max(0, Math.min(size, Math.round(value * pixels - tile * size)));
  const frame = [toPixel(WEST, x), toPixel(NORTH, y), toPixel(EAST, x), toPixel(SOUTH, y)];
  const cellsPerPixel = CELLS_PER_PAGE / (256 * 2 ** z);
  let overview = 0;
  while (overview < grid.overviews && cellsPerPixel > MOST_CELLS_PER_PIXEL * grid.shrink ** overview) overview++;

  // An overview's cell is a copy of the one just past the middle of its block.
  const factor = grid.shrink ** overview;
  const picked = ((grid.shrink / 2) * (factor - 1)) / (grid.shrink - 1);
  const corners = [[0, 1], [2, 1], [0, 3], [2, 3]].map(([i, j]) =>
    toGrid([(x * size + frame[i]) / pixels, (y * size + frame[j]) / pixels]).map((at) => (at - 0.5 - picked) / factor),
  );
  const cells = windowAround(corners, 1, overview);
  const read = (each) => readLevels(each.scenario, weigh(each.traffic, sourcesIn(state.source)), cells);
  const [now, then] = await Promise.all([read(shown), before && read(before)]);
  const values = then ? now.db.map((db, i) => changeOutdoors(db, then.db[i], now.inside[i] || then.inside[i])) : now.db;
  if (then) noteMarks(values);
  const inWindow = corners.map(([column, row]) => [column - cells.column, row - cells.row]);
  const slope = (cellsPerPixel * 256) / size / factor;
  return (context) => {
    const image = context.createImageData(size, size);
    shade(image, frame, inWindow, values, cells, then ? look.changes : look.levels, slope);
    context.putImageData(image, 0, 0);
  };
}

/** The middle of a very large building holds no level, which is not the same as a source that has gone. */
function changeOutdoors(afterDb, beforeDb, inside) {
  return inside && !Number.isFinite(afterDb + beforeDb) ? NaN : changeDb(afterDb, beforeDb);
}

/** Interpolate between cell centres, colour by band, and soften each band's edge over one pixel. */
function shade({ data, width }, [left, top, right, bottom], corners, values, { rows, columns }, ramp, cellsPerPixel) {
  const edges = [-Infinity, ...ramp.edges, Infinity];
  const colours = ramp.colours.map(channelsOf);
  const largest = ramp.largestDb ?? 1e3;
  let band = 0;
  for (let y = top; y < bottom; y++) {
    const down = (y + 0.5 - top) / (bottom - top);
    const along = (from, to, axis) => corners[from][axis] + down * (corners[to][axis] - corners[from][axis]);
    const [column0, row0] = [along(0, 2, 0), along(0, 2, 1)];
    const columnStep = (along(1, 3, 0) - column0) / (right - left);
    const rowStep = (along(1, 3, 1) - row0) / (right - left);
    for (let x = left; x < right; x++) {
      const column = column0 + (x + 0.5 - left) * columnStep;
      const row = row0 + (x + 0.5 - left) * rowStep;
      if (column < -0.5 || row < -0.5 || column >= columns - 0.5 || row >= rows - 0.5) continue;
      const c = Math.max(0, Math.floor(column));
      const r = Math.max(0, Math.floor(row));
      const u = Math.max(0, column - c);
      const v = Math.max(0, row - r);
      const east = c + 1 < columns ? 1 : 0;
      const south = r + 1 < rows ? columns : 0;
      const i = r * columns + c;
      const nw = values[i], ne = values[i + east], sw = values[i + south], se = values[i + south + east];
      let value = v < 0.5 ? (u < 0.5 ? nw : ne) : u < 0.5 ? sw : se;
      if (!(value > -Infinity)) continue;
      let perPixel = 0;
      if (Math.max(Math.abs(nw), Math.abs(ne), Math.abs(sw), Math.abs(se)) <= largest) {
        const upper = nw + u * (ne - nw);
        const lower = sw + u * (se - sw);
        value = upper + v * (lower - upper);
        perPixel = (Math.abs(ne - nw + v * (se - sw - ne + nw)) + Math.abs(lower - upper)) * cellsPerPixel;
      }
      while (value < edges[band]) band--;
      while (value >= edges[band + 1]) band++;
      const below = value - edges[band];
      const above = edges[band + 1] - value;
      const mix = perPixel ? Math.max(0, 0.5 - Math.min(below, above) / perPixel) : 0;
      const own = colours[band];
      const other = mix ? colours[below < above ? band - 1 : band + 1] : own;
      const at = 4 * (y * width + x);
      for (let k = 0; k < 3; k++) data[at + k] = own[k] + mix * (other[k] - own[k]);
      data[at + 3] = 255;
    }
  }
}
