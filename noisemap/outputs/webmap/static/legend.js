// The legend, the credits, and the page about the map.

function showLegend() {
  const { before, after } = cases();
  const changes = shownMode() === "change";
  const title = changes ? say("changeFrom", { name: caseLabel(before) }) : say("levelTitle");
  fillWith($("legend-title"), el("span", {}, title), el("small", {}, quantityLabel()));
  // The outer colours of the changes are marks, not sizes.
  const trim = (list) => (changes ? list.slice(1, -1) : list);
  const ramp = changes ? look.changes : look.levels;
  const number = (edge) => (changes ? signed(edge).replace(".0", "") : String(edge));
  fillWith(
    $("ramp"),
    el("div", { class: "colours" }, trim(ramp.colours).map((colour) => el("i", { style: `background: ${colour}` }))),
    el("div", { class: "edges" }, trim(ramp.edges).map((edge) => el("span", {}, number(edge)))),
    el("div", { class: "ends" }, el("span", {}, say("quieter")), el("span", {}, say("louder"))),
  );
  const marks = [[ramp.colours.at(-1), "markNew"], [ramp.colours[0], "markGone"]].filter(([, word]) => marksMet.has(word));
  const beyond = after.scenario.clipped && keyItem(say("beyondKey"), areaSwatch("#ffffff99", look.measured));
  fillWith($("shown"), changes && marks.map(([colour, word]) => keyItem(say(word), areaSwatch(colour))), zoneKey(after), beyond);
  fillWith($("key"), lineKey());
  showCredits();
}

const marksMet = new Set();

/** The two marks are rare, so each joins the legend only once it has been painted. */
function noteMarks(changesDb) {
  const known = marksMet.size;
  if (changesDb.includes(look.changes.markDb)) marksMet.add("markNew");
  if (changesDb.includes(-look.changes.markDb)) marksMet.add("markGone");
  if (marksMet.size > known) showLegend();
}

function keyItem(text, paint) {
  const canvas = el("canvas", { width: 56, height: 28, "aria-hidden": "true" });
  const context = canvas.getContext("2d");
  context.scale(2, 2);
  paint(context);
  return el("li", {}, canvas, el("span", {}, text));
}

const lineSwatch = (strokes, ground) => (context) => {
  if (ground) areaSwatch(ground)(context);
  strokeAll(context, [[new Path2D("M0 7H28"), strokes, 1]]);
};

const areaSwatch = (colour, strokes = []) => (context) => {
  context.fillStyle = colour;
  context.fillRect(1, 1, 26, 12);
  strokeAll(context, [[new Path2D("M1 1H27V13H1Z"), strokes, 1]]);
};

function zoneKey({ scenario, whatIf }) {
  const check = shownCheck();
  const [from, to] = scenario.measuredM ?? [];
  const strip = state.measured && from && keyItem(say("measuredKey", { from, to }), lineSwatch(look.measured));
  if (!check) return [strip, state.zone && el("li", {}, say("zoneElsewhere"))];
  const name = `${local(check.standard.title)} · ${local(check.title)}`;
  if (!check.zone) return [strip, el("li", {}, say("zoneEmpty", { name }))];
  const hatched = (context) => {
    hatch(context, 28);
    areaSwatch("transparent", look.zone)(context);
  };
  const text = say(check.limitDb === null ? "zoneKey" : "zoneKeyDb", { name, limit: check.limitDb });
  return [
    keyItem(sentences([text, whatIf && say("zoneAssessed"), check.zone.cutOff && say("zoneCutOff")]), hatched),
    state.band && keyItem(say("zoneBand", { db: check.zone.uncertaintyDb }), lineSwatch(look.zoneBand)),
    scenario.failing.includes(check.standard.name) && keyItem(say("stretch"), lineSwatch(look.stretches)),
    strip,
  ];
}

function lineKey() {
  const { drawn } = manifest;
  const lines = (kind, ground) =>
    (drawn[kind] ?? []).map((structure) => {
      const text = structure === "at_grade" ? say(`line_${kind}`) : say("onStructure", { line: say(`line_${kind}`), structure: say(structure) });
      return keyItem(text, lineSwatch(look[kind][structure], ground));
    });
  return [
    lines("rail"),
    lines("road", look.levels.colours[4]),
    drawn.barriers && keyItem(say("barrier"), lineSwatch(look.barriers)),
    (drawn.sources || drawn.sourcePoints) && keyItem(say("source_other"), lineSwatch(look.sources)),
    drawn.buildings && keyItem(say("building"), areaSwatch(look.building[0], [[look.building[1], 1, []]])),
    !state.background && keyItem(say("noLevel"), areaSwatch(getComputedStyle(map.getContainer()).backgroundColor)),
  ];
}

const madeWith = ({ method }) => say("madeWith", { version: manifest.version, method: local(method.title).toLowerCase() });

function showCredits() {
  const online = manifest.online[state.background];
  const link = online && el("a", { href: online.link, target: "_blank", rel: "noopener" }, online.credit);
  const parts = [link, ...manifest.credits, madeWith(scenarioNamed(state.scenario))].filter(Boolean);
  fillWith($("credits"), parts.map((part, i) => [i > 0 && " · ", part]));
}

function showTips() {
  const tips = { compare: scenarios.length > 1, layers: true, zones: allChecks.length, whatif: SLIDERS.some(hasSlider) };
  const tip = (name) => el("li", {}, el("b", {}, say(`tip_${name}`)), el("span", {}, say(`tip_${name}_how`)));
  fillWith($("tips"), Object.keys(tips).filter((name) => tips[name]).map(tip));
}

function showAbout() {
  const scenario = scenarioNamed(state.scenario);
  const [from, to] = scenario.measuredM ?? [];
  const standards = [...new Map(allChecks.map(({ standard }) => [standard.name, standard])).values()];
  const section = (word, ...texts) => [el("h2", {}, say(word)), texts.filter(Boolean).map((text) => el("p", {}, text))];
  fillWith(
    $("about"),
    manifest.note && el("p", { class: "aside note" }, local(manifest.note)),
    section("aboutReading", say("aboutLevels", { height: scenario.heightM }), say("aboutDecibels")),
    section(
      "aboutMethod",
      local(scenario.method.about),
      from && say("aboutExtrapolated", { from, to }),
      say("aboutGrid", { spacing: grid.spacingM, range: scenario.rangeM }),
      scenario.cutOff && say("cutOff", { range: scenario.rangeM }),
    ),
    standards.map(({ title, source, remark }) => [
      el("h2", {}, local(title)),
      remark && el("p", {}, local(remark)),
      el("p", { class: "fine" }, local(source)),
    ]),
    section("aboutCredits", ...manifest.credits, `${madeWith(scenario)} · folium · Leaflet ${L.version}`),
  );
}
