"""What the page draws over the levels. A shape that scenarios share is stored once, and lists them in `in`."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import IntArray
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.inputs.alignments.chains import chains, single_lines
from noisemap.outputs.webmap.vectors import ZOOMS, Buildings, Features
from noisemap.propagation.validity import measured_range

LABEL_EVERY_M = 120.0
LANE_M = 3.0
ZONE_TOLERANCE_CELLS = 0.1


def features(scenarios: Sequence[ScenarioResult]) -> dict[str, Features]:
    def gathered(frame_of: Callable[[ScenarioResult], gpd.GeoDataFrame | None]) -> gpd.GeoDataFrame | None:
        return _shared([frame_of(computed) for computed in scenarios])

    any_rail = any("rail" in computed.scene.layers for computed in scenarios)
    kinds = {
        "rail": (gathered(lambda c: _columns(c.scene.layers.get("rail"), "structure")), 0),
        "road": (gathered(_roads), 10 if any_rail else 0),
        "barriers": (gathered(lambda c: _columns(c.scene.layers.get("barriers"))), 10),
        "sources": (gathered(lambda c: _sources(c, 1)), 0),
        "sourcePoints": (gathered(lambda c: _sources(c, 0)), 0),
        "measured": (gathered(lambda c: _columns(measured_range(c.scene))), 13),
        "beyond": (gathered(lambda c: c.beyond_data), 0),
        "zones": (gathered(lambda c: _zones(c, c.assessment and c.assessment.zones)), 0),
        "zoneBands": (gathered(lambda c: _zones(c, c.assessment and c.assessment.zone_bands)), 13),
        "stretches": (gathered(lambda c: _columns(c.assessment and c.assessment.stretches, "standard")), 0),
        "labels": (gathered(labels), 13),
    }
    return {kind: Features(frame, zoom) for kind, (frame, zoom) in kinds.items() if frame is not None}


def buildings(scenarios: Sequence[ScenarioResult]) -> Buildings:
    layers = [computed.scene.layers.get("buildings") for computed in scenarios]
    boxes = [np.empty((0, 4)) if layer is None else shapely.bounds(layer.geometry.to_numpy()) for layer in layers]
    starts = np.cumsum([0, *map(len, boxes)])

    def fetch(rows: IntArray) -> Features:
        own = [rows[(rows >= start) & (rows < end)] - start for start, end in pairwise(starts)]
        frames = [
            None if layer is None else _columns(layer.iloc[r], "name") for layer, r in zip(layers, own, strict=True)
        ]
        results = [_facades(number, scenarios[number], frame) for number, frame in enumerate(frames)]
        return Features(_shared(frames, results), ZOOMS[-1], whole=True)

    return Buildings(np.vstack(boxes), fetch)


def _columns(frame: gpd.GeoDataFrame | None, *names: str) -> gpd.GeoDataFrame | None:
    if frame is None:
        return None
    return gpd.GeoDataFrame(frame[list(names)], geometry=frame.geometry.force_2d())


def _shared(
    frames: Sequence[gpd.GeoDataFrame | None], own: Sequence[pd.DataFrame | None] | None = None
) -> gpd.GeoDataFrame | None:
    """Join the scenarios' frames, each shape once. `own` holds further columns that belong to one scenario."""
    given = {number: frame for number, frame in enumerate(frames) if frame is not None and len(frame)}
    if not given:
        return None
    rows = pd.concat(given, names=["scenario", "row"])
    keys = pd.DataFrame(rows.to_wkb()).reset_index(drop=True)
    scenario = rows.index.get_level_values("scenario").to_numpy()
    same = keys.groupby(list(keys.columns), dropna=False, sort=False).ngroup()
    twin = same.groupby([scenario, same]).cumcount()  # equal shapes within one scenario stay apart
    number = same.groupby([same, twin], sort=False).ngroup().to_numpy()
    joined = rows.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True)
    flags = np.full((len(joined), len(frames)), "0")
    flags[number, scenario] = "1"
    extras = [
        table.set_axis(number[scenario == each])
        for each, table in enumerate(own or ())
        if table is not None and each in given
    ]
    return pd.concat([joined.assign(**{"in": list(map("".join, flags))}), *extras], axis=1)


def _roads(computed: ScenarioResult) -> gpd.GeoDataFrame | None:
    roads = computed.scene.layers.get("road")
    return None if roads is None else _columns(roads.assign(width=_width_m(roads)), "structure", "width")


def _width_m(roads: gpd.GeoDataFrame) -> pd.Series:
    """For drawing only."""
    return roads.width_m.fillna(roads.lanes * LANE_M).fillna(1.5 * LANE_M).round().astype(int)


def _sources(computed: ScenarioResult, dimensions: int) -> gpd.GeoDataFrame | None:
    sources = computed.scene.layers.get("sources")
    return None if sources is None else _columns(sources[shapely.get_dimensions(sources.geometry) == dimensions])


def _zones(computed: ScenarioResult, zones: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
    if zones is None or zones.empty:
        return None
    parts = zones[["key", "geometry"]].explode(ignore_index=True)
    return parts.set_geometry(parts.simplify(ZONE_TOLERANCE_CELLS * computed.scene.settings.grid.spacing_m))


def _facades(number: int, computed: ScenarioResult, some: gpd.GeoDataFrame | None) -> pd.DataFrame | None:
    """Return a scenario's results for some buildings, in columns named "<scenario's number>/<column>"."""
    if some is None or computed.assessment is None or computed.assessment.buildings is None:
        return None
    ends = ("db", "limit_db", "verdict", "reason", "close_call")
    wanted = [*computed.quantities, *(f"{check.key}_{end}" for check in computed.assessment.checks for end in ends)]
    table = pd.DataFrame(computed.assessment.buildings.loc[some.index]).filter(wanted)
    levels = table.select_dtypes("number").astype(float)
    table[levels.columns] = levels.where(np.isfinite(levels)).round(1)
    return table.add_prefix(f"{number}/")


def labels(computed: ScenarioResult) -> gpd.GeoDataFrame | None:
    """Return the places where a name may stand, with the bearing of its line in degrees from the grid's east."""
    rows, layers = [], computed.scene.layers
    for kind in ("rail", "road"):
        for name, lines in layers[kind][layers[kind]["name"] != ""].groupby("name") if kind in layers else ():
            joined = chains(single_lines(lines.geometry.force_2d().to_numpy())[0])
            minor = kind == "road" and not (_width_m(lines) >= 2 * LANE_M).any()
            rows += [("lane" if minor else kind, name, *place) for chain in joined for place in _along(chain.shape)]
    for kind, column in (("buildings", "name"), ("sources", "name"), ("receivers", "id")):
        if kind in layers:
            named = layers[kind][(layers[kind][column] != "") & ~layers[kind][column].astype(str).str.isdigit()]
            rows += [
                (kind, *each)
                for each in zip(named[column], [0] * len(named), named.representative_point(), strict=True)
            ]
    if not rows:
        return None
    return gpd.GeoDataFrame(rows, columns=["kind", "name", "angle", "geometry"], crs=computed.scene.crs)


def _along(line: shapely.LineString) -> list[tuple[int, shapely.Point]]:
    count = max(1, round(line.length / LABEL_EVERY_M))
    along_m = (np.arange(count) + 0.5) * line.length / count
    behind, ahead = (
        shapely.get_coordinates(line.interpolate(np.clip(along_m + step_m, 0, None))) for step_m in (-20, 20)
    )
    angles = (np.degrees(np.arctan2(*(ahead - behind).T[::-1])) + 90) % 180 - 90
    return list(zip(np.rint(angles).astype(int).tolist(), line.interpolate(along_m), strict=True))
