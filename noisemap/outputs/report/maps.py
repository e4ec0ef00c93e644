"""The report's maps: levels, changes from the base, and each standard's impact."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib import colors

from noisemap.acoustics.indicators import LEQ24H
from noisemap.arrays import Bounds
from noisemap.assessment.difference import MAX_CHANGE_DB
from noisemap.assessment.results import AssessmentResult, key_of
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Standard
from noisemap.assessment.verdicts import FAILS
from noisemap.inputs.project import BASE
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.outputs.figures import BARRIER, INK, style
from noisemap.outputs.palette import BANDS, COLOURS, DIFFERENCE_BANDS, EDGES_DB, VERDICT_COLOURS, ZONE_COLOURS
from noisemap.outputs.report.canvas import BUILDING, ROAD, Canvas, thinned
from noisemap.outputs.report.words import Words
from noisemap.propagation.model import TOTAL

FAILING_HOME = "#5c0a10"
UNCERTAIN, UNCERTAIN_EDGE = "#fbf0c4", "#a8891c"


class Key(NamedTuple):
    """An entry of a legend. `look` is a CSS class: area, zone, hatched, line or dot."""

    look: str
    colour: str
    label: str


@dataclass(frozen=True)
class Map:
    picture: dict[str, Any]
    caption: str
    scale: list[Key]  # the bands in dB
    keys: list[Key]


def maps(scenarios: Mapping[str, ScenarioResult], words: Words) -> list[Map]:
    with style():
        found = list(_impact_maps(scenarios, words))
        found += [_level_map(each, words) for each in scenarios.values() if each.energy]
        found += [_change_map(each, words) for each in scenarios.values() if each.differences]
    return found


def _bounds(computed: ScenarioResult) -> Bounds:
    if computed.energy:
        return computed.energy.grid.bounds()
    layers = computed.scene.layers
    names = ["area"] if "area" in layers else [name for name in SOURCE_LAYERS if name in layers]
    west, south, east, north = pd.concat([layers[name].geometry for name in names]).total_bounds
    return west - 50, south - 50, east + 50, north + 50


def _town_keys(computed: ScenarioResult, say: Words, building: str = "#ffffff") -> list[Key]:
    keys = {
        "rail": Key("line", INK, say("key_rail")),
        "road": Key("line", ROAD, say("key_road")),
        "barriers": Key("line", BARRIER, say("key_barrier")),
        "buildings": Key("area", building, say("key_building")),
    }
    return [key for layer, key in keys.items() if layer in computed.scene.layers]


def _level_map(computed: ScenarioResult, say: Words) -> Map:
    assert computed.energy is not None
    scene, canvas = computed.scene, Canvas(computed.scene, _bounds(computed))
    canvas.bands(*thinned(computed.energy.level(TOTAL, LEQ24H)), EDGES_DB, COLOURS)
    canvas.town("white")
    caption = say("level_map", scenarios=say.scenario(scene.name), height=f"{scene.settings.grid.height_m:g}")
    scale = [Key("area", band.colour, band.label) for band in BANDS]
    return Map(canvas.finish(say("north")), caption, scale, _town_keys(computed, say))


def _change_map(computed: ScenarioResult, say: Words) -> Map:
    canvas = Canvas(computed.scene, _bounds(computed))
    change_db, bounds = thinned(computed.differences["total_leq24h"])
    lost, *bands, gained = DIFFERENCE_BANDS
    sized_db = np.where(np.isfinite(change_db), np.clip(change_db, -20, 20), np.nan)
    canvas.bands(sized_db, bounds, [band.from_db for band in bands[1:]], [band.colour for band in bands])
    keys = []
    for band, sign in ((lost, -1), (gained, 1)):
        if (marked := np.isfinite(change_db) & (sign * change_db > MAX_CHANGE_DB)).any():
            canvas.bands(np.where(marked, 1.0, np.nan), bounds, [0], [band.colour] * 2)
            keys.append(Key("area", band.colour, say.term(band.label).capitalize()))
    canvas.town(BUILDING)
    caption = say("change_map", scenario=say.scenario(computed.scene.name), base=say.scenario(BASE))
    scale = [Key("area", band.colour, band.label) for band in bands]
    return Map(canvas.finish(say("north")), caption, scale, keys + _town_keys(computed, say, BUILDING))


def _impact_maps(scenarios: Mapping[str, ScenarioResult], say: Words) -> Iterator[Map]:
    """Yield a map for each standard, kind of source and scenario with anything to show.

    Scenarios with one outcome share a map, and only the first standard gets the whole width.
    """
    assessed = {name: each.assessment for name, each in scenarios.items() if each.assessment}
    shown: set[str] = set()
    for standard in next((each.standards for each in assessed.values()), ()):
        for sources in dict.fromkeys(criterion.sources for criterion in standard.criteria):
            criteria = [criterion for criterion in standard.criteria if criterion.sources == sources]
            alike: dict[str, list[str]] = {}
            for name, each in assessed.items():
                found = each.verdicts[standard.name]
                if found.criteria and criteria[0].name in found.criteria:
                    outcome = [found.criteria.get(criterion.name) for criterion in criteria], found.points
                    alike.setdefault(repr(outcome), []).append(name)
            for names in alike.values():
                part, half = standard.model_copy(update={"criteria": criteria}), bool(shown - {standard.name})
                if drawn := _impact_map(scenarios[names[0]], names, part, say, half=half):
                    shown.add(standard.name)
                    yield drawn


def _impact_map(
    computed: ScenarioResult, names: list[str], standard: Standard, say: Words, *, half: bool
) -> Map | None:
    assert computed.assessment is not None
    canvas = Canvas(computed.scene, _bounds(computed), half=half)
    keys = _draw_zones(canvas, computed.assessment, standard, say)
    keys += _draw_verdicts(canvas, computed.assessment, standard, say)
    if not keys:
        return None
    canvas.town()
    caption = say(
        "zone_map" if computed.energy and not canvas.half else "verdict_map",
        scenarios=say.joined([say.scenario(name) for name in names]),
        standard=standard.title[say.language],
        height=f"{computed.scene.settings.grid.height_m:g}",
    )
    return Map(
        canvas.finish(say("north")), caption, [], keys + ([] if canvas.half else _town_keys(computed, say, BUILDING))
    )


def _of(frame: gpd.GeoDataFrame | None, standard: Standard) -> gpd.GeoDataFrame:
    if frame is None:
        return gpd.GeoDataFrame()
    frame = frame[frame.standard == standard.name]
    return frame[frame.criterion.isin([each.name for each in standard.criteria])] if "criterion" in frame else frame


def _tint(colour: str) -> tuple[float, ...]:
    """The largest zone is opaque, so that it keeps the colour of its key. The others are hatched over it."""
    return tuple(0.45 * np.array(colors.to_rgb(colour)) + 0.55)


def _draw_zones(canvas: Canvas, assessed: AssessmentResult, standard: Standard, say: Words) -> list[Key]:
    keys: list[Key] = []
    criteria = {criterion.name: criterion for criterion in standard.criteria}
    bands = _of(assessed.zone_bands, standard)
    for band in bands.itertuples():
        canvas.shapes([band.geometry], facecolor=UNCERTAIN, zorder=0.5)
        canvas.shapes([band.geometry], edgecolor=UNCERTAIN_EDGE, linewidth=0.25, zorder=1.2)
    for zone in sorted(_of(assessed.zones, standard).itertuples(), key=lambda zone: -zone.area_ha):
        colour = ZONE_COLOURS[list(criteria).index(zone.criterion) % len(ZONE_COLOURS)]
        if keys:
            canvas.shapes([zone.geometry], edgecolor=colour, hatch="//////", linewidth=0, zorder=1.1)
        else:
            canvas.shapes([zone.geometry], facecolor=_tint(colour), zorder=1)
        canvas.shapes([zone.geometry], edgecolor=colour, linewidth=0.5, zorder=1.4)
        limit = "" if np.isnan(zone.limit_db) else f" > {zone.limit_db:g} dB"
        keys.append(
            Key("zone hatched" if keys else "zone", colour, criteria[zone.criterion].title[say.language] + limit)
        )
    if len(bands):
        keys.append(Key("area", UNCERTAIN, say("zone_band", db=f"{bands.uncertainty_db.max():g}")))
    return keys


def _draw_verdicts(canvas: Canvas, assessed: AssessmentResult, standard: Standard, say: Words) -> list[Key]:
    keys, homes, points = [], assessed.buildings, _of(assessed.guideline_points, standard)
    if homes is not None:
        verdicts = homes.filter([f"{key_of(standard, criterion)}_verdict" for criterion in standard.criteria])
        # A criterion that names its places gives no other building a verdict.
        counted = (homes.dwellings > 0) | all(criterion.uses for criterion in standard.criteria)
        if (failing := (verdicts == FAILS).any(axis=1) & counted).any():
            canvas.shapes(homes.geometry[failing], facecolor=FAILING_HOME, zorder=2.5)
            keys.append(Key("area", FAILING_HOME, say("home_above")))
    size = min(max(0.7 * 72 * canvas.scene.settings.assessment.point_spacing_m / canvas.inch_m, 1.2), 3.6)
    for verdict, colour in VERDICT_COLOURS.items():
        if len(points) and len(own := points[points.verdict == verdict]):
            look: Any = {"color": colour, "markersize": size, "markeredgecolor": "white", "markeredgewidth": size / 12}
            failed = verdict == FAILS
            canvas.axes.plot(own.geometry.x, own.geometry.y, "s" if failed else "o", zorder=4 + failed, **look)
            keys.append(Key("square" if failed else "dot", colour, say("point_verdict", verdict=say.term(verdict))))
    return keys
