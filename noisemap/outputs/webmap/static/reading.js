// What a tap reads. A level is always that of one cell of the grid, never an interpolation.

const MAX_SEARCH_CELLS = 3; // how far to look for open air

/** Return all that the card tells about a place, or null outside the map. */
async function readPlace(latlng) {
  const page = toPage(latlng);
  const [column, row] = toGrid(page);
  if (!inBox(page) || column < 0 || row < 0 || column >= grid.columns || row >= grid.rows) return null;
  const { before, after } = cases();
  const tile = await featuresAt(page, map.getMaxZoom());
  const buildingIn = (each) => each && tile.shapes("buildings", each.scenario).find((b) => contains(b, tile.toTile(page)));
  const building = buildingIn(after);
  const outline = building?.rings.map((ring) => vertices(ring).map(tile.toPage));
  const spot = await chooseSpot([column, row], after.scenario.method.usesObstacles ? outline : null, before, after);
  const read = async (each) =>
    each && {
      ...each,
      building: buildingIn(each),
      db: await levelsBySource(each, spot.cell),
      peakDb: await storedAt(`peak/${each.scenario.number}`, spot.cell),
    };
  const at = spot.basis === "spot" ? page : fromGrid(spot.cell.map((index) => index + 0.5), page);
  const measured = tile.shapes("measured", after.scenario).some((strip) => contains(strip, tile.toTile(page)));
  const place = { ...spot, at, outline, building, before: await read(before), after: await read(after) };
  place.beyond = tile.shapes("beyond", after.scenario).some((outside) => contains(outside, tile.toTile(page)));
  place.extrapolated = after.scenario.measuredM && !measured && place.after.db.rail > -Infinity;
  const limits = await Promise.all(after.scenario.checks.map((check) => readLimit(check, place)));
  place.limits = limits.filter(Boolean);
  return place;
}

async function levelsBySource({ scenario, traffic }, cell) {
  const read = async (source) => [source, await levelAt(scenario, weigh(traffic, sourcesIn(source)), cell)];
  return Object.fromEntries(await Promise.all(CHOICES.source.map(read)));
}

/** In the open, the cell under the tap. For a building, the loudest cell beside it; before and after share that cell. */
async function chooseSpot(place, outline, before, after) {
  const rings = outline?.map((ring) => ring.map(toGrid));
  const own = { basis: "spot", cell: place.map(Math.floor) };
  const open = await openCells(windowAround(rings?.flat() ?? [place], MAX_SEARCH_CELLS), before, after);
  if (!rings && open.some(({ cell }) => cell.join() === own.cell.join())) return own;
  const distanceTo = rings ? (point) => distanceToWalls(point, rings) : (point) => L.point(point).distanceTo(L.point(place));
  for (const each of open) each.distance = distanceTo(each.cell.map((index) => index + 0.5));
  const nearest = highest(open, (each) => -each.distance);
  if (!nearest || nearest.distance > MAX_SEARCH_CELLS) return { ...own, basis: "enclosed" };
  if (!rings) return { basis: "nearest", cell: nearest.cell, distanceM: nearest.distance * grid.spacingM };
  const reach = Math.max(1, nearest.distance);
  const beside = open.filter((each) => each.distance <= reach);
  const middle = L.bounds(rings[0]).getCenter();
  const sideOf = ({ cell }) => (Math.round(Math.atan2(cell[0] + 0.5 - middle.x, middle.y - cell[1] - 0.5) / (Math.PI / 4)) + 8) % 8;
  const loudest = highest(beside, (each) => each.afterDb);
  const most = highest(beside.filter((each) => !Number.isNaN(each.changeDb)), (each) => each.changeDb);
  const otherSide = most && most.changeDb >= Math.max(1, loudest.changeDb + 1) ? { ...most, side: sideOf(most) } : null;
  return { basis: "building", cell: loudest.cell, side: sideOf(loudest), otherSide, distanceM: reach * grid.spacingM };
}

async function openCells(cells, before, after) {
  const read = (each) => each && readLevels(each.scenario, weigh(each.traffic, sourcesIn(state.source)), cells);
  const [now, then] = await Promise.all([read(after), read(before)]);
  const described = Array.from(now.db, (afterDb, i) => ({
    cell: [cells.column + (i % cells.columns), cells.row + Math.floor(i / cells.columns)],
    afterDb,
    beforeDb: then?.db[i],
    changeDb: then && !then.inside[i] ? changeDb(afterDb, then.db[i]) : NaN,
  }));
  return described.filter((_, i) => !now.inside[i]);
}

const highest = (items, score) => items.reduce((best, item) => (best && score(best) >= score(item) ? best : item), null);

function distanceToWalls(place, rings) {
  const toWall = (from, to) => L.LineUtil.pointToSegmentDistance(L.point(place), L.point(from), L.point(to));
  return Math.min(...rings.flatMap((ring) => ring.slice(1).map((to, i) => toWall(ring[i], to))));
}

/** Return a building's stored result in a scenario, or null. */
const facadeValue = (building, scenario, column) => building?.get(`${scenario.number}/${column}`) ?? null;

/** A building has the assessment's own verdict. Elsewhere the cell's level is set against the cell's limit. */
async function readLimit(check, { building, cell, after: { scenario } }) {
  const stored = (end) => facadeValue(building, scenario, `${check.key}_${end}`);
  if (stored("verdict")) {
    const verdict = { meets: "within", fails: "above" }[stored("verdict")] ?? "unassessed";
    const causes = stored("close_call")?.split("; ").filter(Boolean) ?? [];
    return { check, verdict, causes, db: stored("db"), limitDb: stored("limit_db"), reason: stored("reason"), facade: true };
  }
  if (!check.mapped) return null;
  const name = `check/${scenario.number}/${check.key}`;
  const limitDb = await storedAt(`${name}/limit`, cell);
  const db = await (check.sources
    ? levelAt(scenario, weigh(AS_ASSESSED, check.sources, check.weights), cell)
    : storedAt(`${name}/level`, cell));
  if (!Number.isFinite(limitDb)) return { check, db, limitDb, verdict: "unassessed", reason: "no limit" };
  if (!Number.isFinite(db)) return { check, db, limitDb, verdict: "unassessed", reason: "no source in range" };
  // Stored levels are rounded, so they cannot decide a case this close.
  const close = Math.abs(db - limitDb) < 2 * grid.stepDb;
  const causes = Math.abs(db - limitDb) < check.uncertaintyDb ? ["within the uncertainty"] : [];
  return { check, db, limitDb, causes, verdict: close ? "borderline" : db > limitDb ? "above" : "within" };
}
