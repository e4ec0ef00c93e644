// The limits that apply at a tapped place.

function limitList({ limits, after }) {
  if (!limits.length) return allChecks.length ? el("p", { class: "fine" }, say("noLimits")) : null;
  const standards = [...new Set(limits.map(({ check }) => check.standard.name))];
  return el(
    "div",
    { id: "limits" },
    el("h3", {}, say("limits", { name: scenarioLabel(after.scenario) })),
    el("p", { class: "fine" }, sentences([
      say(limits.some((limit) => limit.facade) ? "limitsAtFacade" : "limitsAtSpot"),
      after.whatIf && say("limitsAssessed"),
    ])),
    standards.map((name) => standardBlock(limits.filter(({ check }) => check.standard.name === name))),
  );
}

function standardBlock(limits) {
  const { standard } = limits[0].check;
  const covering = limits.filter(({ reason }) => reason !== "not a place that it covers");
  return [
    el("h4", {}, local(standard.title)),
    el("ul", {}, (covering.length ? covering : limits.slice(0, 1)).map(limitRow)),
    standard.positions !== "dwellings" && !standard.homes_decide && el("p", { class: "fine" }, say("judgedElsewhere")),
  ];
}

function limitRow({ check, verdict, db, limitDb, reason, causes }) {
  const values = { covers: say(`covers_${check.covers}`), level: decibels(db), limit: decibels(limitDb).replace(/\.0$/, "") };
  const detail = verdict === "unassessed" ? sayOr(`reason_${reason}`, reason) : say("againstLimit", values);
  const doubt = causes?.length && say("closeCall", { causes: causes.map((cause) => say(`cause_${cause}`)).join(say("comma")) });
  return el(
    "li",
    { "data-key": check.key },
    el("span", {}, local(check.title), el("small", {}, detail), doubt && el("small", { class: "close-call" }, doubt)),
    el("b", { class: `verdict ${verdict}` }, say(verdict)),
  );
}
