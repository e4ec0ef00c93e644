// The answer to a tap: the levels before and after, what the change means, and where the sound comes from.

const CHANGE_STEPS_DB = [1, 3, 5, 10];
const pin = L.layerGroup().addTo(map);
let cardTurn = 0;

async function showCard() {
  const turn = ++cardTurn;
  let place = null;
  try {
    place = state.at && (await readPlace(state.at));
  } catch (error) {
    drawCard(null, say("unread"));
    throw error;
  }
  if (turn === cardTurn) drawCard(place, say("outside"));
}

function drawCard(place, excuse) {
  $("welcome").hidden = Boolean(state.at);
  showPin(place);
  const heard = place && [place.before, place.after].some((each) => each && Number.isFinite(each.db.total));
  const sentence = !state.at ? "" : place ? meaning(place) : excuse;
  const close = el("button", { type: "button", id: "close", class: "quiet", "aria-label": say("close") }, "✕");
  close.onclick = () => {
    update({ at: null });
    $("place").focus();
  };
  const name = place?.building?.get("name") || say(place?.building ? "thisBuilding" : "thisSpot");
  const parts = [
    el("div", { class: "row" }, el("h2", {}, name, el("small", {}, quantityLabel())), close),
    heard && headline(place),
    el("p", { id: "meaning" }, sentence),
    place?.after.whatIf && el("p", { class: "caution" }, say("unofficial")),
    place?.otherSide && el("p", { id: "other-side", class: "aside" }, otherSideText(place.otherSide)),
    place && facadeLine(place),
    heard && peakLine(place),
    heard && el("p", { id: "basis", class: "fine" }, basisText(place)),
    heard && manifest.sources.length > 1 && sourceTable(place),
    place && (heard || place.building) && limitList(place),
  ];
  fillWith($("card"), state.at ? parts : []);
  const summary = heard ? levelsText(place) : "";
  $("spoken").textContent = sentences([summary, sentence]);
  $("whatif-result").hidden = !heard;
  fillWith($("whatif-result"), heard && [el("small", {}, name), summary]);
}

function showPin(place) {
  pin.clearLayers();
  if (!state.at) return;
  if (place?.outline) {
    const rings = place.outline.map((ring) => ring.map(toLatLng));
    pin.addLayer(L.polygon(rings, { color: "#0b57d0", weight: 3, fillOpacity: 0.5, interactive: false }));
  }
  const icon = L.divIcon({ className: place?.outline ? "pin small" : "pin", iconSize: place?.outline ? [12, 12] : [18, 18] });
  pin.addLayer(L.marker(place ? toLatLng(place.at) : state.at, { icon, interactive: false, keyboard: false }));
}

function levelsText({ before, after }) {
  const text = (each) => `${caseLabel(each)} ${decibels(each.db[state.source])} dB`;
  return [before, after].filter(Boolean).map(text).join(" → ");
}

const shownChange = (afterDb, beforeDb) => tenths(changeDb(afterDb, beforeDb));

function headline({ before, after }) {
  const box = (each, id) => {
    const db = each.db[state.source];
    const style = Number.isFinite(db) ? `--band: ${colourOf(look.levels, db)}` : "";
    const number = el("b", {}, el("span", { id }, decibels(db)), el("small", {}, " dB"));
    return el("div", { class: "level", style }, el("span", {}, caseLabel(each)), number);
  };
  if (!before) return el("div", { class: "levels-row" }, box(after, "after-db"));
  const change = shownChange(after.db[state.source], before.db[state.source]);
  const sized = Math.abs(change) <= look.changes.largestDb;
  const tone = change >= 1 ? "louder" : change <= -1 ? "quieter" : "";
  const arrow = el("div", { class: `change ${tone}` }, sized && el("b", { id: "change-db" }, signed(change)), el("i"));
  return el("div", { class: "levels-row" }, box(before, "before-db"), arrow, box(after, "after-db"));
}

function meaning({ before, after, basis, beyond }) {
  const db = after.db[state.source];
  const range = { range: after.scenario.rangeM };
  if (beyond) return say("beyondData");
  if (basis === "enclosed") return say("enclosed");
  if (before && Number.isNaN(before.db.total)) return say("wasBuilding", { name: caseLabel(before) });
  const change = before ? shownChange(db, before.db[state.source]) : NaN;
  if (Number.isNaN(change)) {
    if (Number.isFinite(db)) return loudestSource(after);
    return say(Number.isFinite(after.db.total) ? "sourceSilent" : "silent", range);
  }
  if (Math.abs(change) > look.changes.largestDb) return say(change > 0 ? "newlyExposed" : "noLongerExposed", range);
  const step = CHANGE_STEPS_DB.filter((edge) => Math.abs(change) >= edge).length;
  const text = say(step ? `${change > 0 ? "louder" : "quieter"}${step}` : "unchanged");
  // An average that roads hold steady can hide a large rise in the trains' sound.
  const railRise = state.source === "total" && changeDb(after.db.rail, before.db.rail) >= 3 && Math.abs(change) < 3;
  return sentences([text, railRise && after.db.rail > db - 20 && say("railRises"), onlyOneSource()]);
}

function onlyOneSource() {
  const counted = sourcesIn(state.source);
  return counted.length === 1 && say(`only_${counted[0]}`);
}

function loudestSource({ db }) {
  const source = highest(manifest.sources, (name) => db[name]);
  return sentences([onlyOneSource() || say(`mostly_${source}`), source !== "other" && say("average")]);
}

function otherSideText({ side, beforeDb, afterDb }) {
  const values = { side: say(`side${side}`), before: decibels(beforeDb), after: decibels(afterDb) };
  return say("otherSide", values);
}

function facadeLine({ before, after }) {
  const level = (each) => each && facadeValue(each.building, each.scenario, `${state.source}_${state.metric}`);
  if (level(after) === null) return null;
  return storedLine("facade", say(after.whatIf ? "facadeAssessed" : "facade"), { before, after }, level);
}

function peakLine(place) {
  const shown = state.source !== "road" && Number.isFinite(place.after.peakDb) && !place.after.whatIf;
  return shown && storedLine("peak", say("peak"), place, (each) => each.peakDb);
}

/** A level that the run stored for each scenario, and that no what-if changes. */
function storedLine(id, text, { before, after }, level) {
  const shown = [before?.scenario !== after.scenario && before, after].filter(Boolean);
  const levels = shown.map((each) => decibels(level(each))).join(" → ");
  return el("p", { id, class: "aside" }, text, " ", el("b", {}, `${levels} dB`));
}

function basisText({ basis, side, distanceM, building, extrapolated, after: { scenario } }) {
  const values = { height: scenario.heightM, side: side >= 0 && say(`side${side}`), distance: Math.ceil(distanceM) };
  const [from, to] = scenario.measuredM ?? [];
  return sentences([
    say(`basis_${basis}`, values),
    building && !scenario.method.usesObstacles && say("noScreening"),
    scenario.cutOff && say("cutOff", { range: scenario.rangeM }),
    extrapolated && say("extrapolated", { from, to }),
  ]);
}

function sourceTable({ before, after }) {
  const shown = [before, after].filter(Boolean);
  const cell = (each, source) => {
    const share = 100 * 10 ** ((each.db[source] - each.db.total) / 10);
    const known = Number.isFinite(each.db[source]);
    const bar = el("span", { class: `share ${source}`, style: `--share: ${share}%` });
    const percent = share < 0.5 ? "<1" : share > 99.5 && share < 99.999 ? ">99" : Math.round(share);
    return el(
      "td",
      { id: `${each === after ? "after" : "before"}-${source}` },
      el("b", {}, decibels(each.db[source])),
      known && [" dB", el("span", { class: "percent" }, `${percent}%`), bar],
    );
  };
  const head = el("tr", {}, el("td"), shown.map((each) => el("th", { scope: "col" }, caseLabel(each))));
  const row = (source) =>
    el("tr", {}, el("th", { scope: "row" }, say(`source_${source}`)), shown.map((each) => cell(each, source)));
  return [el("h3", {}, say("shares")), el("table", {}, el("thead", {}, head), el("tbody", {}, manifest.sources.map(row)))];
}
