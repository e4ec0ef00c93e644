"""The page: a folium map, with Leaflet, the styles, the scripts and as many tiles as fit all written into it."""

import re
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path

import folium
import jinja2

from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.messages.text import LANGUAGES, templates
from noisemap.outputs.webmap import content
from noisemap.outputs.webmap.page_tiles import PageTiles, TooLargeError

STATIC = files(__package__) / "static"
LEAFLET = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
# In this order they share one scope.
SCRIPTS = (
    *("state", "words", "tiles", "warp", "energies", "features", "paint_levels", "paint_features", "labels"),
    *("layers", "reading", "card", "limits", "legend", "controls", "search", "main"),
)
STYLES = ("layout", "controls", "card")
NOTEBOOK_MB = 30
CLOSEST_ZOOM = 20
TOO_LARGE = "<p>This map is too large for a notebook. Run with <code>out=</code>, and open map.html in that folder.</p>"


def write_map(scenarios: Mapping[str, ScenarioResult], folder: Path) -> None:
    """Write map.html, and beside it the folder map_tiles if the page would grow too large."""
    budget_mb = next(iter(scenarios.values())).scene.settings.map.single_file_mb
    page = _page(scenarios, PageTiles(budget_mb * 1e6, folder))
    with (folder / "map.html").open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def render_map(scenarios: Mapping[str, ScenarioResult]) -> str:
    """Return the map as one page, for a notebook."""
    try:
        return "".join(_page(scenarios, PageTiles(NOTEBOOK_MB * 1e6, None)))
    except TooLargeError:
        return TOO_LARGE


def _page(scenarios: Mapping[str, ScenarioResult], page_tiles: PageTiles) -> Iterator[str]:
    template = jinja2.Template(_static("page.html"), autoescape=True)
    leaflet_js, leaflet_css = ((LEAFLET / f"leaflet.{end}").read_text(encoding="utf-8") for end in ("js", "css"))
    # Users' text reaches the page only through this one escaping template: folium would render it twice.
    parts = {
        "manifest": content.build(scenarios, page_tiles),
        "words": {language: templates(language, "map") for language in LANGUAGES},
        "leaflet": re.sub(r"//# sourceMappingURL=.*", "", leaflet_js),
        "styles": leaflet_css + "".join(_static(f"{name}.css") for name in STYLES),
        "scripts": "\n".join(_static(f"{name}.js") for name in SCRIPTS),
        **_folium_map(),
    }
    page_tiles.spend(len(template.render(parts, tiles={}).encode()))
    yield from template.generate(parts, tiles=page_tiles.inline)


def _folium_map() -> dict[str, str]:
    """Return folium's element and script. Its head is left out: that links to CDNs, and forbids zooming the text."""
    options = {"zoom_snap": 0.125, "attribution_control": False, "fade_animation": False, "box_zoom": False}
    leaflet = folium.Map(tiles=None, zoom_control=False, **options)  # type: ignore[arg-type]
    leaflet.options["max_zoom"] = CLOSEST_ZOOM
    figure = leaflet.get_root()
    assert isinstance(figure, folium.Figure)
    figure.render()
    parts = {"map_name": leaflet.get_name(), "map_html": figure.html.render(), "map_script": figure.script.render()}
    # The name is random, and equal results must give equal pages.
    return {key: text.replace(leaflet.get_name(), "map_noise") for key, text in parts.items()}


def _static(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
