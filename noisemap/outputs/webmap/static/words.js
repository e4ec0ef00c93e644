// Words in the reader's language, and elements. Text only ever enters the page as text nodes.

function say(key, values = {}) {
  return WORDS[state.lang][key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

const sayOr = (key, fallback) => (key in WORDS[state.lang] ? say(key) : fallback);
const sentences = (parts) => parts.filter(Boolean).join(say("betweenSentences"));

/** Pick from a plain string, or from words by language. */
const local = (text) => (typeof text === "string" ? text : (text?.[state.lang] ?? text?.en ?? Object.values(text ?? {})[0]));

const scenarioLabel = (scenario) => local(scenario.label) ?? (scenario.number ? scenario.name : say("base"));
const caseLabel = (each) => (each.whatIf ? say("whatIfCase", { name: scenarioLabel(each.scenario) }) : scenarioLabel(each.scenario));

function metricLabel(name) {
  const [from, to] = manifest.hours[name] ?? [];
  return say(`long_${name}`, { from, to });
}

function quantityLabel() {
  const metric = metricLabel(state.metric);
  return manifest.sources.length > 1 ? `${metric} · ${say(`source_${state.source}`)}` : metric;
}

const tenths = (db) => Math.round(db * 10) / 10;
const decibels = (db) => (Number.isFinite(db) ? tenths(db).toFixed(1).replace("-", "−") : "–");
const signed = (db) => (tenths(db) > 0 ? "+" : tenths(db) === 0 ? "±" : "") + decibels(db);

function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  fillWith(element, ...children);
  return element;
}

function fillWith(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === "0"));
}

function translate() {
  document.documentElement.lang = state.lang;
  document.title = $("title").textContent = manifest.title || say("title");
  for (const element of document.querySelectorAll("[data-word]")) element.textContent = say(element.dataset.word);
  for (const element of document.querySelectorAll("[data-label]")) {
    element.setAttribute("aria-label", say(element.dataset.label));
    if (element.tagName === "BUTTON") element.title = say(element.dataset.label);
  }
  $("search-text").placeholder = say("search");
  const languages = Object.keys(WORDS);
  const next = languages[(languages.indexOf(state.lang) + 1) % languages.length];
  $("language").lang = next;
  $("language").textContent = WORDS[next].language;
}
