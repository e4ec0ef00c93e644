// What the reader has chosen. It lives in the link, so that a view can be shared.

const $ = (id) => document.getElementById(id);
const WORDS = JSON.parse(document.getElementById("words").textContent);
const manifest = JSON.parse($("manifest").textContent);
const { scenarios, grid, look } = manifest;
scenarios.forEach((scenario, number) => (scenario.number = number));

const SLIDERS = ["day", "night", "road"];
const hasSlider = (name) => manifest.whatIf && manifest.sources.includes(name === "road" ? "road" : "rail");
const allChecks = [...new Map(scenarios.flatMap((s) => s.checks).map((check) => [check.key, check])).values()];

const CHOICES = {
  lang: Object.keys(WORDS),
  scenario: scenarios.map((scenario) => scenario.name),
  against: scenarios.map((scenario) => scenario.name),
  mode: ["level", "swipe", "change"],
  metric: ["leq24h", "leq_day", "leq_night", "ldn", "lden"].filter((name) => name in manifest.metrics),
  source: ["total", ...manifest.sources],
  zone: ["", ...allChecks.filter((check) => check.mapped).map((check) => check.key)],
  background: ["", ...Object.keys(manifest.online)],
  band: ["", "1"],
  measured: ["", "1"],
};
const RANGES = { swipe: [0, 100], ...Object.fromEntries(SLIDERS.filter(hasSlider).map((name) => [name, [0, 400]])) };
const AS_ASSESSED = { day: 100, night: 100, road: 100 };
const DEFAULTS = {
  ...Object.fromEntries(Object.entries(CHOICES).map(([key, values]) => [key, values[0]])),
  ...AS_ASSESSED,
  lang: manifest.language === "auto" ? (Object.keys(WORDS).find((each) => navigator.language.startsWith(each)) ?? "en") : manifest.language,
  scenario: (scenarios[1] ?? scenarios[0]).name,
  swipe: 50,
  at: null, // latitude and longitude of the tap
  view: null, // latitude, longitude and zoom
};
const state = { ...DEFAULTS };

/** Take the state from the link. Whatever is not valid there keeps its default. */
function readLink() {
  const given = new URLSearchParams(location.hash.slice(1));
  Object.assign(state, DEFAULTS);
  for (const [key, values] of Object.entries(CHOICES)) {
    if (values.includes(given.get(key))) state[key] = given.get(key);
  }
  for (const [key, [low, high]] of Object.entries(RANGES)) {
    const value = parseInt(given.get(key), 10);
    if (value >= low && value <= high) state[key] = key === "swipe" ? value : 5 * Math.round(value / 5);
  }
  for (const [key, count] of [["at", 2], ["view", 3]]) {
    const numbers = (given.get(key) ?? "").split(",").map(parseFloat);
    if (numbers.length === count && numbers.every(Number.isFinite)) state[key] = numbers;
  }
}

const inNotebook = location.protocol === "about:";

function writeLink() {
  if (inNotebook) return;
  const changed = Object.entries(state).filter(([key, value]) => value !== DEFAULTS[key]);
  history.replaceState(null, "", "#" + new URLSearchParams(changed).toString().replaceAll("%2C", ","));
}

const isWhatIf = () => SLIDERS.some((name) => state[name] !== 100);
const scenarioNamed = (name) => scenarios.find((scenario) => scenario.name === name);

/** A case is a scenario with percentages of its traffic. `before` is null where there is nothing to compare. */
function cases() {
  const after = { scenario: scenarioNamed(state.scenario), traffic: { ...state }, whatIf: isWhatIf() };
  const reference = after.scenario.number === 0 ? scenarios[0] : scenarioNamed(state.against);
  const other = reference === after.scenario && !after.whatIf ? scenarios[0] : reference;
  const differs = other !== after.scenario || after.whatIf;
  return { after, before: differs ? { scenario: other, traffic: AS_ASSESSED, whatIf: false } : null };
}

const shownMode = () => (cases().before ? state.mode : "level");
const shownCheck = () => scenarioNamed(state.scenario).checks.find((check) => check.key === state.zone);
