// The map's layers: two sides for the swipe, each with its levels and its features, over an optional online map.

/** Canvas tiles that are painted over in place, so that a slider never makes the map blink. */
const PaintedLayer = L.GridLayer.extend({
  initialize(options) {
    L.setOptions(this, { maxZoom: map.getMaxZoom(), updateWhenZooming: false, keepBuffer: 1, ...options });
    this.options.noWrap = true; // a map on the date line has tiles beyond it
    this.canvases = new Map();
    this.on("tileunload", ({ tile }) => this.canvases.delete(tile));
  },

  createTile(coords, done) {
    const canvas = el("canvas", { width: this.options.pixels, height: this.options.pixels });
    this.canvases.set(canvas, coords);
    this.paint(canvas).then(() => done(null, canvas));
    return canvas;
  },

  paint(canvas) {
    const { subject } = this;
    const prepared = this.prepare(this.canvases.get(canvas), canvas.width);
    const wanted = () => subject === this.subject && this.canvases.has(canvas);
    return track(prepared.then((draw) => wanted() && draw(canvas.getContext("2d"))));
  },

  /** `subject` lists all that the picture depends on. */
  show(subject, prepare) {
    if (JSON.stringify(subject) !== this.subject) {
      Object.assign(this, { subject: JSON.stringify(subject), prepare });
      for (const canvas of this.canvases.keys()) this.paint(canvas);
    }
    this.addTo(map);
  },
});

function makeSide(pane) {
  map.createPane(pane).style.zIndex = 300;
  const levels = new PaintedLayer({ pane, bounds: BOUNDS, zIndex: 1, pixels: devicePixelRatio > 1 ? 512 : 256, className: "levels" });
  const features = new PaintedLayer({ pane, zIndex: 2, pixels: 512 });
  return {
    pane: map.getPane(pane),
    show(shown, before) {
      const id = (each) => each && [each.scenario.name, ...SLIDERS.map((name) => each.traffic[name])];
      const { metric, source, zone, band, measured, background } = state;
      levels.show([id(shown), id(before), metric, source], (at, size) => prepareLevels(at, size, shown, before));
      features.show([shown.scenario.name, zone, band, measured, background], (at, size) => prepareFeatures(at, size, shown.scenario));
    },
    hide: () => [levels, features].forEach((layer) => layer.remove()),
  };
}

const sides = { before: makeSide("before"), after: makeSide("after") };
map.createPane("names").style.zIndex = 350;
map.getPane("names").setAttribute("aria-hidden", "true");
let background = null;

function showLayers() {
  const { before, after } = cases();
  sides.after.show(after, shownMode() === "change" ? before : null);
  if (shownMode() === "swipe") sides.before.show(before, null);
  else sides.before.hide();
  $("swipe-before").textContent = before ? caseLabel(before) : "";
  $("swipe-after").textContent = caseLabel(after);
  placeSwipe();
  showBackground();
}

function showBackground() {
  if (background?.options.name === state.background) return;
  background?.remove();
  const online = manifest.online[state.background];
  const options = { name: state.background, maxNativeZoom: online?.maxZoom, maxZoom: map.getMaxZoom() };
  background = online && L.tileLayer(online.url, options).addTo(map);
  $("stage").classList.toggle("online", Boolean(online));
}

function placeSwipe() {
  const swiping = shownMode() === "swipe";
  const split = map.containerPointToLayerPoint([(map.getSize().x * state.swipe) / 100, 0]);
  const [top, bottom, far] = [split.y - 1e4, split.y + 1e4, 1e4];
  const clip = (left, right) => (swiping ? `rect(${top}px, ${right}px, ${bottom}px, ${left}px)` : "");
  sides.before.pane.style.clip = clip(split.x - far, split.x);
  sides.after.pane.style.clip = clip(split.x, split.x + far);
  $("swipe").hidden = !swiping;
  $("swipe").style.left = `${state.swipe}%`;
  $("swipe-handle").setAttribute("aria-valuenow", state.swipe);
}

function bindSwipe() {
  const handle = $("swipe-handle");
  const moveTo = (percent) => {
    state.swipe = Math.round(Math.max(0, Math.min(100, percent)));
    placeSwipe();
    saveSoon();
    track(showLabels());
  };
  handle.addEventListener("pointerdown", (event) => handle.setPointerCapture(event.pointerId));
  handle.addEventListener("pointermove", (event) => {
    const { left, width } = $("stage").getBoundingClientRect();
    if (handle.hasPointerCapture(event.pointerId)) moveTo((100 * (event.clientX - left)) / width);
  });
  handle.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5, Home: -100, End: 100 }[event.key];
    if (!step) return;
    event.preventDefault();
    moveTo(state.swipe + step);
  });
  map.on("move zoomend resize viewreset", placeSwipe);
}
