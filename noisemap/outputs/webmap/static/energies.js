// The stored energies (rasters.py), and the levels that are sums of them.

const PERIODS = manifest.atNight.length;
const PLANE = grid.cells ** 2;
const codeToDb = (code) => (code ? grid.lowestDb + (code - 1) * grid.stepDb : -Infinity);
const ENERGY = Float64Array.from({ length: 2 ** 16 }, (_, code) => 10 ** (codeToDb(code) / 10));
const SHARE = Float64Array.from({ length: 2 ** 16 }, (_, code) => (code ? 10 ** ((-(code - 1) * grid.stepDb) / 10) : 0));
const toDb = (energy) => 10 * Math.log10(energy);

function decodePlanes(bytes) {
  const planes = new Uint16Array(bytes.length / 2);
  for (let i = 0, value = 0; i < planes.length; i++) {
    const zigzag = bytes[i] | (bytes[i + planes.length] << 8);
    planes[i] = value = (value + ((zigzag >>> 1) ^ -(zigzag & 1))) & 0xffff;
  }
  return planes;
}

const sourcesIn = (source) => (source === "total" ? manifest.sources : [source]);

/** Return the weight of each source and period. Energy is proportional to traffic, so a what-if is one more factor. */
function weigh(traffic, sources, periodWeights = manifest.metrics[state.metric]) {
  const percent = (source, night) => ({ rail: night ? traffic.night : traffic.day, road: traffic.road })[source] ?? 100;
  const weight = (source, period) => (periodWeights[period] * percent(source, manifest.atNight[period])) / 100;
  return Float64Array.from(
    manifest.sources.flatMap((source) => periodWeights.map((_, p) => (sources.includes(source) ? weight(source, p) : 0))),
  );
}

function cellEnergy(planes, cell, weights) {
  let sum = 0;
  for (let first = 0, at = PLANE + cell; first < weights.length; first += PERIODS, at += (PERIODS + 1) * PLANE) {
    if (!planes[at]) continue;
    let share = 0;
    for (let p = 0; p < PERIODS; p++) share += weights[first + p] * SHARE[planes[at + (p + 1) * PLANE]];
    sum += share * ENERGY[planes[at]];
  }
  return sum;
}

/** Return the cells around some places, as [column, row], cut to the grid at that overview. */
function windowAround(places, margin, overview = 0) {
  const span = (axis, cells) => {
    const values = places.map((place) => place[axis]);
    const first = Math.max(0, Math.floor(Math.min(...values)) - margin);
    const end = Math.min(Math.ceil(cells / grid.shrink ** overview), Math.floor(Math.max(...values)) + margin + 1);
    return [first, Math.max(0, end - first)];
  };
  const [[column, columns], [row, rows]] = [span(0, grid.columns), span(1, grid.rows)];
  return { column, row, columns, rows, overview };
}

/** Return a window's levels, with minus infinity for silence, and which of its cells are inside buildings. */
async function readLevels(scenario, weights, { row, column, rows, columns, overview }) {
  const db = new Float32Array(rows * columns).fill(-Infinity);
  const inside = new Uint8Array(rows * columns);
  const size = grid.cells;
  const copy = async (top, left) => {
    const planes = await loadTile(`energy/${scenario.number}/${overview}/${top / size}/${left / size}`, decodePlanes);
    if (!planes) return;
    for (let r = Math.max(row, top); r < Math.min(row + rows, top + size); r++) {
      for (let c = Math.max(column, left); c < Math.min(column + columns, left + size); c++) {
        const cell = (r - top) * size + c - left;
        const index = (r - row) * columns + c - column;
        db[index] = toDb(cellEnergy(planes, cell, weights));
        inside[index] = planes[cell];
      }
    }
  };
  const copies = [];
  for (let top = row - (row % size); top < row + rows; top += size) {
    for (let left = column - (column % size); left < column + columns; left += size) copies.push(copy(top, left));
  }
  await Promise.all(copies);
  return { db, inside };
}

/** Return one cell's level, which is NaN inside a building. */
async function levelAt(scenario, weights, [column, row]) {
  const { db, inside } = await readLevels(scenario, weights, { row, column, rows: 1, columns: 1, overview: 0 });
  return inside[0] ? NaN : db[0];
}

/** Return one cell of a stored plane of decibels, or minus infinity where it has none. */
async function storedAt(name, [column, row]) {
  const size = grid.cells;
  const plane = await loadTile(`${name}/0/${Math.floor(row / size)}/${Math.floor(column / size)}`, decodePlanes);
  return codeToDb(plane?.[(row % size) * size + (column % size)]);
}
