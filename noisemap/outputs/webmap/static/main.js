// Wiring: a change of state redraws whatever depends on it.

const SAVE_AFTER_MS = 250; // Safari limits how often a page may rewrite its address
const rounded = (value, digits) => Number(value.toFixed(digits));
let saving = null;
let drawing = false;

function saveSoon() {
  clearTimeout(saving);
  saving = setTimeout(writeLink, SAVE_AFTER_MS);
}

/** A slider fires faster than the map can be painted, so changes wait for the next frame. */
function update(changes) {
  Object.assign(state, changes);
  saveSoon();
  if (drawing) return;
  drawing = true;
  track(new Promise(requestAnimationFrame).then(draw));
}

async function draw() {
  drawing = false;
  translate();
  showControls();
  showLegend();
  showTips();
  showAbout();
  showLayers();
  await Promise.all([showCard(), showLabels()]);
}

function tap({ lat, lng }) {
  if ($("whatif").hidden) openTab($("tab-place"));
  $("place").scrollTop = 0;
  update({ at: [rounded(lat, 7), rounded(lng, 7)] });
}

/** The room that the floating controls leave free. */
function clearance() {
  const below = $("legend").offsetHeight + $("credits").offsetHeight;
  return { paddingTopLeft: [12, $("top").offsetHeight + 12], paddingBottomRight: [12, below + 16], animate: false };
}

/** On a wide screen the legend may cover a corner, so that the map can be larger. */
function showWholeMap() {
  const room = clearance();
  const spare = map.getSize().y - room.paddingTopLeft[1] - (map.getSize().x * (SOUTH - NORTH)) / (EAST - WEST);
  if (!isNarrow()) room.paddingBottomRight[1] = Math.max(16, Math.min(room.paddingBottomRight[1], spare));
  map.fitBounds(BOUNDS, room);
}

function followLink() {
  readLink();
  const { view, at } = state; // fitting the map to its box reports a move, which overwrites the view
  translate();
  showControls();
  showLegend();
  map.invalidateSize({ animate: false });
  if (view) map.setView(view.slice(0, 2), view[2], { animate: false });
  else if (at) map.setView(at, HOUSE_ZOOM, { animate: false });
  else showWholeMap();
  update({});
}

function bindMap() {
  const container = map.getContainer();
  container.dataset.label = "map";
  container.setAttribute("role", "application");
  map.on("click", ({ latlng }) => {
    tap(latlng);
    // A finger covers several houses, so come close enough to see which one it took.
    const tooFar = isNarrow() && manifest.drawn.buildings && map.getZoom() < HOUSE_ZOOM - 0.5;
    if (tooFar && inBox(toPage(latlng))) map.setView(latlng, HOUSE_ZOOM, { animate: false });
  });
  map.on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && tap(map.getCenter()));
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter();
    state.view = [rounded(lat, 6), rounded(lng, 6), rounded(map.getZoom(), 2)];
    saveSoon();
    track(showLabels());
  });
  $("zoom-in").onclick = () => map.zoomIn();
  $("zoom-out").onclick = () => map.zoomOut();
  $("zoom-all").onclick = showWholeMap;
  $("scale").append(L.control.scale({ imperial: false }).addTo(map).getContainer());
  // Not setMinZoom, whose animation would end after the first view is set, and undo it.
  map.options.minZoom = Math.max(0, Math.floor(-Math.log2(Math.max(EAST - WEST, SOUTH - NORTH))) - 1);
  for (const type of ["keydown", "pointerdown"]) {
    addEventListener(type, () => $("stage").classList.toggle("by-keys", type === "keydown"), true);
  }
}

/** On a phone the panel takes room from the map. The tapped place must stay in sight. */
function followSize() {
  let height = $("stage").offsetHeight;
  new ResizeObserver(() => {
    const shrunk = $("stage").offsetHeight < height;
    const inSight = state.at && map.getBounds().contains(state.at);
    height = $("stage").offsetHeight;
    $("stage").classList.toggle("cramped", height < 400);
    map.invalidateSize({ animate: false });
    if (!shrunk || !inSight) return;
    const room = clearance();
    room.paddingTopLeft[1] += 24;
    room.paddingBottomRight[1] += 24;
    map.panInside(state.at, room);
  }).observe($("stage"));
}

if ("DecompressionStream" in window) {
  buildControls();
  bindMap();
  bindSwipe();
  followLink();
  followSize();
  track(bindSearch());
  addEventListener("hashchange", followLink);
} else {
  translate();
  $("problem").textContent = say("failed");
  $("problem").hidden = false;
}
