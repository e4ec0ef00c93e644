// The stored lines, polygons and points (vectors.py). Their coordinates are fractions of their own tile.

function decodeFeatures(bytes) {
  return Object.fromEntries(Object.entries(parseJson(bytes)).map(([kind, packed]) => [kind, unpackShapes(packed)]));
}

function unpackShapes({ columns, rings, points, across, moves }) {
  let [x, y, move, ring] = [0, 0, 0, 0];
  return rings.map((count, index) => {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    const shape = { rings: [], box, get: (column) => columns[column]?.[index] ?? null };
    while (shape.rings.length < count) {
      const xy = new Float32Array(2 * points[ring++]);
      for (let i = 0; i < xy.length; i += 2) {
        xy[i] = (x += moves[move++]) / across;
        xy[i + 1] = (y += moves[move++]) / across;
        box[0] = Math.min(box[0], xy[i]);
        box[1] = Math.min(box[1], xy[i + 1]);
        box[2] = Math.max(box[2], xy[i]);
        box[3] = Math.max(box[3], xy[i + 1]);
      }
      shape.rings.push(xy);
    }
    return shape;
  });
}

const storedZoom = (zoom) => manifest.zooms.findLast((each) => each <= zoom);

/** Return the stored tile that holds a place on the page, for a view at this zoom. */
async function featuresAt([x, y], zoom) {
  const count = 2 ** storedZoom(zoom);
  const [left, top] = [Math.floor(x * count), Math.floor(y * count)];
  const kinds = await loadTile(`features/${storedZoom(zoom)}/${left}/${top}`, decodeFeatures);
  return {
    count,
    shapes: (kind, scenario) => (kinds?.[kind] ?? []).filter((shape) => shape.get("in")[scenario.number] === "1"),
    toTile: ([x, y]) => [x * count - left, y * count - top],
    toPage: ([x, y]) => [(x + left) / count, (y + top) / count],
  };
}

const vertices = (ring) => Array.from({ length: ring.length / 2 }, (_, i) => [ring[2 * i], ring[2 * i + 1]]);

function contains({ rings, box }, [x, y]) {
  if (x < box[0] || y < box[1] || x > box[2] || y > box[3]) return false;
  let inside = false;
  for (const xy of rings) {
    for (let i = 2; i < xy.length; i += 2) {
      const [x0, y0, x1, y1] = [xy[i - 2], xy[i - 1], xy[i], xy[i + 1]];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}
