// Names of lines and places, set where they do not collide.

const LABEL_ZOOMS = { rail: 13, road: 15, buildings: 15.5, sources: 15.5, receivers: 17.25, lane: 17.5 }; // in order of priority
const MOST_LABELS = 60;
const REPEAT_PX = 420;
const TRACKS_PX = 170; // parallel tracks often have a name each
const labelLayer = L.layerGroup().addTo(map);
let labelTurn = 0;

async function showLabels() {
  const turn = ++labelTurn;
  const candidates = await labelsInView();
  if (turn !== labelTurn) return;
  labelLayer.clearLayers();
  const placed = [];
  const screen = L.bounds([0, 0], map.getSize());
  const stage = $("stage").getBoundingClientRect();
  const covered = [...$("top").children, ...$("swipe").children, $("legend"), $("zoom")].map((element) => {
    const { left, top, right, bottom } = element.getBoundingClientRect();
    return L.bounds([left - stage.left, top - stage.top], [right - stage.left, bottom - stage.top]);
  });
  for (const label of candidates) {
    const apartPx = (other) => (other.name === label.name ? REPEAT_PX : other.kind === "rail" && label.kind === "rail" ? TRACKS_PX : 0);
    const clashes = (other) => other.box.overlaps(label.box) || other.point.distanceTo(label.point) < apartPx(other);
    if (!screen.contains(label.box) || covered.some((box) => box.overlaps(label.box)) || placed.some(clashes)) continue;
    const text = el("span", { class: label.kind, style: `rotate: ${-label.angle}deg` }, label.name);
    const icon = L.divIcon({ html: text, className: "name", iconSize: [0, 0] });
    labelLayer.addLayer(L.marker(label.latlng, { icon, interactive: false, keyboard: false, pane: "names" }));
    if (placed.push(label) === MOST_LABELS) break;
  }
}

async function labelsInView() {
  const zoom = map.getZoom();
  if (zoom < LABEL_ZOOMS.rail || !manifest.drawn.labels) return [];
  const count = 2 ** storedZoom(zoom);
  const [first, last] = [map.getBounds().getNorthWest(), map.getBounds().getSouthEast()].map(toPage);
  const loading = [];
  for (let x = Math.floor(first[0] * count); x <= last[0] * count; x++) {
    for (let y = Math.floor(first[1] * count); y <= last[1] * count; y++) {
      loading.push(featuresAt([(x + 0.5) / count, (y + 0.5) / count], zoom));
    }
  }
  const tiles = await Promise.all(loading);
  const labelsOf = ({ scenario }) =>
    tiles.flatMap((tile) =>
      tile
        .shapes("labels", scenario)
        .filter((shape) => zoom >= LABEL_ZOOMS[shape.get("kind")] && inBox(tile.toPage(shape.rings[0])))
        .map((shape) => measureLabel(shape, toLatLng(tile.toPage(shape.rings[0])))),
    );
  const { before, after } = cases();
  const split = (map.getSize().x * state.swipe) / 100;
  const labels =
    shownMode() === "swipe"
      ? [...labelsOf(before).filter(({ box }) => box.max.x < split), ...labelsOf(after).filter(({ box }) => box.min.x > split)]
      : labelsOf(after);
  const middle = map.getSize().divideBy(2);
  const rank = (label) => Object.keys(LABEL_ZOOMS).indexOf(label.kind);
  const offRing = (label) => Math.abs(label.point.distanceTo(middle) - middle.y / 2); // the middle is for the tap
  return labels.sort((a, b) => rank(a) - rank(b) || offRing(a) - offRing(b));
}

function measureLabel(shape, latlng) {
  const [name, kind, angle] = ["name", "kind", "angle"].map(shape.get);
  const length = [...name].reduce((sum, letter) => sum + (letter > "\u2e80" ? 12 : 7), 0);
  const [cos, sin] = [Math.cos, Math.sin].map((f) => Math.abs(f((angle * Math.PI) / 180)));
  const half = L.point(length * cos + 28 * sin + 6, length * sin + 28 * cos + 6).divideBy(2);
  const point = map.latLngToContainerPoint(latlng).add([kind === "receivers" ? length / 2 : 0, 0]); // beside its dot
  return { name, kind, angle, latlng, point, box: L.bounds(point.subtract(half), point.add(half)) };
}
