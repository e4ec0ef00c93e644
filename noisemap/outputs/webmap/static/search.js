// Finding a named building, place or line. Names come from the project, so nothing is sent anywhere.

const MOST_FOUND = 6;
const HOUSE_ZOOM = 17.5;
const simplified = (text) => text.normalize("NFKC").toLowerCase();

async function bindSearch() {
  const places = await loadTile("places", parseJson);
  const names = places.map(([name]) => simplified(name));
  $("search").hidden = !places.length;
  $("search-text").oninput = () => {
    const wanted = simplified($("search-text").value).trim();
    const found = places.filter((_, i) => wanted && names[i].includes(wanted)).slice(0, MOST_FOUND);
    fillWith($("found"), found.map(foundItem), wanted && !found.length && el("li", { class: "fine" }, say("notFound")));
  };
  $("search").onsubmit = (event) => {
    event.preventDefault();
    $("found").querySelector("button")?.click();
  };
}

function foundItem([name, kind, x, y]) {
  const button = el("button", { type: "button" }, name);
  button.onclick = () => {
    const latlng = toLatLng([x, y]);
    map.setView(latlng, Math.max(HOUSE_ZOOM, map.getZoom()), { animate: false });
    if (["rail", "road", "lane"].includes(kind)) return; // the level on a line itself is nobody's home
    tap(latlng);
    $("place").focus();
  };
  return el("li", {}, button);
}
