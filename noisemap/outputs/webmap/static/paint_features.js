// Painting the project's own roads, buildings and tracks, and the impact zones, into the map's tiles.

const WIDEST_STROKE_PX = 12;
const ROAD_OPACITY = 0.62;

/** Return a function that paints one tile of a scenario's features. */
async function prepareFeatures({ x, y, z }, size, scenario) {
  const count = 2 ** z;
  const tile = await featuresAt([(x + 0.5) / count, (y + 0.5) / count], z);
  const [left, top] = tile.toTile([x / count, y / count]);
  const scale = (256 * count) / tile.count;
  const pad = (3 * WIDEST_STROKE_PX) / scale;
  const [right, bottom] = [left + 256 / scale, top + 256 / scale];
  const near = ({ box }) => box[0] < right + pad && box[2] > left - pad && box[1] < bottom + pad && box[3] > top - pad;
  const view = {
    zoom: z,
    pixelsPerMetre: (256 * count) / CELLS_PER_PAGE / grid.spacingM,
    shapes: (kind) => tile.shapes(kind, scenario).filter(near),
    path(shapes) {
      const path = new Path2D();
      for (const xy of shapes.flatMap((shape) => shape.rings)) {
        const [x0, y0] = [(xy[0] - left) * scale, (xy[1] - top) * scale];
        path.moveTo(x0, y0);
        if (xy.length === 2) path.arc(x0, y0, 3, 0, 2 * Math.PI);
        for (let i = 2; i < xy.length; i += 2) path.lineTo((xy[i] - left) * scale, (xy[i + 1] - top) * scale);
      }
      return path;
    },
  };
  return (context) => {
    context.setTransform(size / 256, 0, 0, size / 256, 0, 0);
    context.clearRect(0, 0, 256, 256);
    context.lineJoin = "round";
    const weight = Math.max(0.45, Math.min(1.5, 1 + 0.22 * (z - 17)));
    const plain = (kind, style) => strokeAll(context, [[view.path(view.shapes(kind)), style, weight]]);
    context.fillStyle = "#ffffff99";
    context.fill(view.path(view.shapes("beyond")), "evenodd");
    plain("beyond", look.measured);
    paintRoads(context, view, weight);
    paintBuildings(context, view);
    if (state.measured) strokeAll(context, [[view.path(view.shapes("measured")), look.measured, 1.3]]);
    paintZone(context, view, scenario.checks.find((check) => check.key === state.zone), weight);
    const tracks = grouped(view.shapes("rail"), ["structure"]);
    strokeAll(context, tracks.map((same) => [view.path(same), look.rail[same[0].get("structure")], weight]));
    for (const kind of ["sources", "sourcePoints"]) plain(kind, look.sources);
    plain("barriers", look.barriers);
  };
}

function grouped(shapes, columns) {
  const groups = new Map();
  for (const shape of shapes) {
    const key = columns.map(shape.get).join();
    (groups.get(key) ?? groups.set(key, []).get(key)).push(shape);
  }
  return [...groups.values()];
}

/** Stroke [path, strokes, weight] triples, all casings first, so that junctions stay open. */
function strokeAll(context, lines) {
  for (let depth = 3; depth > 0; depth--) {
    for (const [path, strokes, weight] of lines) {
      if (strokes.length < depth) continue;
      const [colour, width, dash] = strokes.at(-depth);
      context.strokeStyle = colour;
      context.lineWidth = width * weight;
      context.setLineDash(dash.map((length) => length * weight));
      context.stroke(path);
    }
  }
  context.setLineDash([]);
}

/** Roads are narrower than life and let the colours through, because the highest levels lie under them. */
function paintRoads(context, view, weight) {
  const lines = grouped(view.shapes("road"), ["structure", "width"]).map((same) => {
    const width = Math.min(WIDEST_STROKE_PX, 0.4 * same[0].get("width") * view.pixelsPerMetre);
    return [view.path(same), look.road[same[0].get("structure")], Math.max(0.8 * weight, width / 1.6)];
  });
  strokeAll(context, lines);
  context.globalCompositeOperation = "destination-in";
  context.fillStyle = `rgba(0, 0, 0, ${ROAD_OPACITY})`;
  context.fillRect(0, 0, 256, 256);
  context.globalCompositeOperation = "source-over";
}

function paintBuildings(context, view) {
  [context.fillStyle, context.strokeStyle] = look.building;
  // From afar, solid houses would hide the colours between them.
  context.globalAlpha = state.background ? 0.3 : ({ 15: 0.3, 16: 0.6 }[view.zoom] ?? 0.92);
  context.lineWidth = view.zoom > 17 ? 0.9 : 0.5;
  for (const shape of view.shapes("buildings")) {
    const path = view.path([shape]);
    context.fill(path);
    if (view.zoom > 15) context.stroke(path);
  }
  context.globalAlpha = 1;
}

function paintZone(context, view, check, weight) {
  if (!check) return;
  const own = (kind, column, value) => view.path(view.shapes(kind).filter((shape) => shape.get(column) === value));
  const zone = own("zones", "key", check.key);
  context.save();
  context.clip(zone);
  hatch(context, 256);
  context.restore();
  if (state.band) strokeAll(context, [[own("zoneBands", "key", check.key), look.zoneBand, 1]]);
  strokeAll(context, [[zone, look.zone, Math.min(1, weight)]]);
  strokeAll(context, [[own("stretches", "standard", check.standard.name), look.stretches, Math.min(1, weight)]]);
}

function hatch(context, size) {
  const lines = new Path2D();
  for (let at = 0; at <= 2 * size + 8; at += 8) {
    lines.moveTo(at + 4, -4);
    lines.lineTo(-4, at + 4);
  }
  strokeAll(context, [[lines, [[`${look.zone.at(-1)[0]}b0`, 1.1, []]], 1]]);
}
