"""Everything that the page knows: a manifest, and the tiles that it names."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import Leq, hours
from noisemap.assessment.difference import MAX_CHANGE_DB, NEWLY_EXPOSED_DB
from noisemap.assessment.results import CriterionMap
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.zones import uncertainty_db
from noisemap.compute.grid import ScenarioEnergy
from noisemap.messages.text import LANGUAGES, translated
from noisemap.outputs import palette, symbols
from noisemap.outputs.webmap import rasters, shapes, vectors
from noisemap.outputs.webmap.page_tiles import TILE_FOLDER, PageTiles
from noisemap.outputs.webmap.warp import Warp
from noisemap.propagation.method import Method
from noisemap.propagation.validity import measured_range_m
from noisemap.site.model import Site
from noisemap.version import __version__

PEAK = "rail_lamax"
GSI = {"credit": "地理院タイル (GSI)", "link": "https://maps.gsi.go.jp/development/ichiran.html", "maxZoom": 18}
ONLINE_TILES = {
    "gsi": GSI | {"url": "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png"},
    "gsi_photo": GSI | {"url": "https://cyberjapandata.gsi.go.jp/xyz/seamlessphoto/{z}/{x}/{y}.jpg"},
    "osm": {
        "url": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        "credit": "© OpenStreetMap contributors",
        "link": "https://www.openstreetmap.org/copyright",
        "maxZoom": 19,
    },
}


def build(scenarios: Mapping[str, ScenarioResult], page_tiles: PageTiles) -> dict[str, Any]:
    """Store every tile, and return the manifest."""
    each = list(scenarios.values())
    scene, energy = each[0].scene, _energy(each[0])
    warp, kinds = Warp(energy.grid, scene.crs), shapes.features(each)
    described = [_scenario(number, computed, page_tiles) for number, computed in enumerate(each)]
    vectors.store_features(kinds, shapes.buildings(each), warp, page_tiles)
    page_tiles.put_json("places", _places(kinds.get("labels"), energy, warp))
    settings, channels = scene.settings, energy.channels
    return {
        "title": settings.title,
        "version": __version__,
        "note": settings.map.note,
        "language": settings.map.language,
        "whatIf": settings.map.what_if,
        "online": {name: ONLINE_TILES[name] for name in settings.map.online_tiles},
        "credits": list(dict.fromkeys(credit for computed in each for credit in computed.scene.credits)),
        "assumedTraffic": any(note.code == "assumed_traffic" for computed in each for note in computed.findings.notes),
        "scenarios": described,
        "sources": channels.sources,
        "metrics": {metric.name: channels.periods.weights(metric).tolist() for metric in settings.averages},
        "hours": {"leq_day": settings.periods.day, "leq_night": settings.periods.night},
        "atNight": (hours(settings.periods.night) @ channels.periods.members > 0).tolist(),
        "grid": _grid(energy),
        "warp": warp.fit(),
        "zooms": vectors.ZOOMS,
        "drawn": {kind: _structures(features) for kind, features in kinds.items()}
        | {"buildings": any("buildings" in computed.scene.layers for computed in each)},
        "look": _look(),
        "folder": TILE_FOLDER,
        "tiles": page_tiles.index,
    }


def _energy(computed: ScenarioResult) -> ScenarioEnergy:
    assert computed.energy is not None
    return computed.energy


def _grid(energy: ScenarioEnergy) -> dict[str, Any]:
    grid = energy.grid
    size = {"rows": grid.rows, "columns": grid.columns, "spacingM": grid.spacing_m}
    return size | rasters.ENCODING | {"overviews": rasters.overviews(grid)}


def _scenario(number: int, computed: ScenarioResult, page_tiles: PageTiles) -> dict[str, Any]:
    scene, assessed = computed.scene, computed.assessment
    rasters.store_energies(_energy(computed), f"energy/{number}", page_tiles)
    if PEAK in computed.peaks:
        rasters.store_values(computed.peaks[PEAK], f"peak/{number}", page_tiles)
    stretches = assessed.stretches if assessed else None
    return {
        "name": scene.name,
        "label": scene.settings.map.scenario_labels.get(scene.name),
        "method": _method(computed.method),
        "heightM": scene.settings.grid.height_m,
        "rangeM": computed.site.range_m,
        "cutOff": any(note.code == "cutoff" for note in computed.findings.notes),
        "clipped": computed.beyond_data is not None,
        "measuredM": measured_range_m(scene),
        "trains": _trains(computed.site),
        "failing": [] if stretches is None or stretches.empty else sorted(set(stretches.standard)),
        "checks": [
            _check(check, computed, f"check/{number}", page_tiles) for check in (assessed.checks if assessed else ())
        ],
    }


def _method(method: Method) -> dict[str, Any]:
    words = {"title": method.title, "about": method.plain_about or method.about}
    in_all = {key: {language: translated(text, language) for language in LANGUAGES} for key, text in words.items()}
    return in_all | {"usesObstacles": method.uses_obstacles}


def _trains(site: Site) -> dict[str, float]:
    """Return the most trains on any track by day and at night, which give the sliders' percentages a meaning."""
    traffic, night = site.scene.traffic.get("rail"), hours(site.settings.periods.night)
    hourly = np.zeros((0, 24)) if traffic is None else traffic.by_line.to_numpy(float)
    return {
        name: float(hourly[:, which].sum(axis=1).max(initial=0)) for name, which in (("day", ~night), ("night", night))
    }


def _check(check: CriterionMap, computed: ScenarioResult, prefix: str, page_tiles: PageTiles) -> dict[str, Any]:
    """A level that is a sum of the stored energies is left to the page; the others are stored."""
    assert computed.assessment is not None
    standard, criterion, channels = check.standard, check.criterion, _energy(computed).channels
    weights = None
    if check.channels and isinstance(average := criterion.indicators[0], Leq):
        weights = channels.periods.weights(average).tolist()
    elif check.level:
        rasters.store_values(check.level, f"{prefix}/{check.key}/level", page_tiles)
    if check.limit:
        rasters.store_values(check.limit, f"{prefix}/{check.key}/limit", page_tiles)
    zones = computed.assessment.zones
    zone = next(zones[zones.key == check.key].itertuples(), None) if zones is not None and len(zones) else None
    return {
        "key": check.key,
        "title": criterion.title,
        "standard": standard.model_dump(include={"name", "title", "source", "remark", "positions", "homes_decide"}),
        "covers": criterion.sources,
        "sources": check.channels if weights else None,
        "mapped": check.level is not None,
        "weights": weights,
        "uncertaintyDb": uncertainty_db(computed.scene.settings, of_a_change=criterion.limits_a_change),
        "limitDb": criterion.limit_db,
        "zone": zone and {"uncertaintyDb": float(zone.uncertainty_db), "cutOff": bool(zone.cut_off)},
    }


def _places(labels: vectors.Features | None, energy: ScenarioEnergy, warp: Warp) -> list[Any]:
    """Return what a reader can search for: every named spot on the map, and the middle of every named line."""
    if labels is None:
        return []
    frame = labels.frame[labels.frame.intersects(shapely.box(*energy.grid.bounds()))]
    frame = frame.drop_duplicates(["name", "geometry"])
    lines = frame.kind.isin(["rail", "road", "lane"])
    by_name = frame[lines].groupby("name")["name"]
    frame = pd.concat([frame[~lines], frame[lines][by_name.cumcount() == by_name.transform("size") // 2]])
    page = np.round(warp.to_page(frame.get_coordinates().to_numpy()), 10).tolist()
    return [[name, kind, *place] for name, kind, place in zip(frame["name"], frame.kind, page, strict=True)]


def _structures(features: vectors.Features) -> list[str]:
    return [name for name in symbols.RAIL_STROKES if name in set(features.frame.get("structure", ()))]


def _look() -> dict[str, Any]:
    return {
        "levels": _ramp(palette.BANDS),
        "changes": _ramp(palette.DIFFERENCE_BANDS) | {"largestDb": MAX_CHANGE_DB, "markDb": NEWLY_EXPOSED_DB},
        "rail": symbols.RAIL_STROKES,
        "road": symbols.ROAD_STROKES,
        "barriers": symbols.BARRIER_STROKES,
        "sources": symbols.SOURCE_STROKES,
        "measured": symbols.MEASURED_STROKES,
        "stretches": symbols.FAILING_STROKES,
        "zone": symbols.ZONE_STROKES,
        "zoneBand": symbols.ZONE_BAND_STROKES,
        "building": [symbols.BUILDING_FILL, symbols.BUILDING_OUTLINE],
    }


def _ramp(bands: Sequence[palette.Band | palette.DifferenceBand]) -> dict[str, Any]:
    edges_db = [band.from_db for band in bands if math.isfinite(band.from_db)]
    return {"edges": edges_db, "colours": [band.colour for band in bands]}
