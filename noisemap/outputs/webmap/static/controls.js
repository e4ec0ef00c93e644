// The buttons, lists and sliders. They are built once, so that the keyboard's focus stays where it is.

const PILLS = {
  scenario: (name) => scenarioLabel(scenarioNamed(name)),
  mode: (name) => say(`mode_${name}`),
  metric: (name) => say(`short_${name}`),
  source: (name) => say(`source_${name}`),
};
const LISTS = {
  against: PILLS.scenario,
  zone: (key) => (key ? local(allChecks.find((check) => check.key === key).title) : say("none")),
  background: (name) => say(`background_${name}`),
};
const TICKS = ["band", "measured"];
const ROOM_FOR_KEY_PX = 560;
const tabs = [...document.querySelectorAll("[role=tab]")];
const isNarrow = () => getComputedStyle($("fold")).display !== "none";

function buildControls() {
  for (const key of Object.keys(PILLS)) {
    const pill = (value) => el("label", {}, el("input", { type: "radio", name: key, value }), el("span"));
    fillWith($(key), CHOICES[key].map(pill));
  }
  for (const key of Object.keys(LISTS)) fillWith($(key), CHOICES[key].map((value) => el("option", { value })));
  groupZones();
  for (const key of [...Object.keys(PILLS), ...Object.keys(LISTS)]) {
    $(key).addEventListener("change", (event) => update({ [key]: event.target.value }));
  }
  for (const name of SLIDERS) $(name).oninput = () => update({ [name]: $(name).valueAsNumber });
  $("reset").onclick = $("unofficial-reset").onclick = () => update(AS_ASSESSED);
  for (const key of TICKS) $(key).onchange = () => update({ [key]: $(key).checked ? "1" : "" });
  $("language").onclick = () => update({ lang: $("language").lang });
  $("share").onclick = share;
  $("key-toggle").onclick = () => showKey($("key").hidden);
  showKey(!isNarrow() && innerHeight >= ROOM_FOR_KEY_PX);
  hideUnused();
  bindTabs();
}

function groupZones() {
  const groups = new Map();
  for (const { key, standard } of allChecks) {
    if (!groups.has(standard.name)) groups.set(standard.name, $("zone").appendChild(el("optgroup", { "data-key": key })));
    groups.get(standard.name).append($("zone").querySelector(`option[value="${key}"]`));
  }
}

function hideUnused() {
  const used = {
    scenario: scenarios.length > 1,
    share: !inNotebook,
    "source-field": manifest.sources.length > 1,
    "against-field": scenarios.length > 2 || (scenarios.length > 1 && SLIDERS.some(hasSlider)),
    "zone-field": CHOICES.zone.length > 1,
    "background-field": CHOICES.background.length > 1,
    "tab-whatif": SLIDERS.some(hasSlider),
    ...Object.fromEntries(SLIDERS.map((name) => [`${name}-field`, hasSlider(name)])),
  };
  for (const [id, shown] of Object.entries(used)) $(id).hidden = !shown;
}

function showControls() {
  const { before, after } = cases();
  const chosen = { ...state, mode: shownMode(), against: before?.scenario.name ?? scenarios[0].name };
  for (const [key, label] of Object.entries(PILLS)) {
    for (const input of $(key).querySelectorAll("input")) {
      input.checked = input.value === chosen[key];
      input.nextSibling.textContent = label(input.value);
    }
  }
  for (const [key, label] of Object.entries(LISTS)) {
    for (const option of $(key).options) option.textContent = label(option.value);
    $(key).value = chosen[key];
  }
  for (const group of $("zone").querySelectorAll("optgroup")) {
    group.label = local(allChecks.find((check) => check.key === group.dataset.key).standard.title);
  }
  for (const option of $("against").options) option.disabled = option.value === state.scenario && !after.whatIf;
  $("against").disabled = after.scenario.number === 0;
  $("mode").hidden = !before;
  $("metric-help").textContent = `${metricLabel(state.metric)}${say("colon")}${say(`help_${state.metric}`)}`;
  const [from, to] = after.scenario.measuredM ?? [];
  $("measured-field").hidden = !from;
  $("measured-label").textContent = say("showMeasured", { from, to });
  $("band-field").hidden = !shownCheck()?.zone;
  $("band-label").textContent = say("showBand");
  for (const key of TICKS) $(key).checked = Boolean(state[key]);
  showSliders(after);
}

function showSliders({ scenario, whatIf }) {
  const [from, to] = manifest.hours.leq_night;
  for (const name of SLIDERS) {
    const trains = scenario.trains[name];
    const counts = { from: Math.round(trains), to: Math.round((trains * state[name]) / 100) };
    $(name).value = state[name];
    $(name).disabled = name !== "road" && !trains;
    $(name).setAttribute("aria-valuetext", `${state[name]}%`);
    $(`${name}-label`).textContent = say(`slider_${name}`, name === "day" ? { from: to, to: from } : { from, to });
    $(`${name}-value`).textContent = `${state[name]}%`;
    $(`${name}-count`).textContent = $(name).disabled ? say("noTrains") : trains ? say("busiest", counts) : "";
  }
  $("whatif-help").textContent = say("whatIfHelp", { name: scenarioLabel(scenario) });
  $("unofficial").hidden = !whatIf;
  $("stage").classList.toggle("what-if", whatIf);
}

function showKey(open) {
  $("key").hidden = !open;
  $("key-toggle").setAttribute("aria-expanded", open);
}

function bindTabs() {
  const usable = tabs.filter((tab) => !tab.hidden);
  usable.forEach((tab, index) => {
    tab.onclick = () => openTab(tab);
    tab.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      const next = usable.at((index + step) % usable.length);
      openTab(next);
      next.focus();
    };
  });
  $("fold").onclick = () => fold(!$("panel").classList.contains("folded"));
  openTab(tabs[0]);
}

function openTab(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  fold(false);
}

function fold(folded) {
  $("panel").classList.toggle("folded", folded);
  $("fold").setAttribute("aria-expanded", !folded);
}

async function share() {
  writeLink();
  try {
    await navigator.clipboard.writeText(location.href);
    $("toast").textContent = say(location.protocol === "file:" ? "copiedFile" : "copied");
  } catch {
    $("toast").textContent = say("copyYourself");
  }
  setTimeout(() => ($("toast").textContent = ""), 5000);
}
