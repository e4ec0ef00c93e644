"""Limits that depend on the area type of a place, and on the roads near it."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio import Affine, features

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.assessment.standards import Criterion, Standard
from noisemap.compute.grid import Grid, Window
from noisemap.inputs.layers import fill_default
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

AREA_TYPES = ("AA", "A", "B", "C")  # the strictest first, which wins where zones overlap
LANE_M = 3.25
TWO_LANES_FROM_M = 5.5


class Regions:
    """Polygons that answer for shapes, and for the cells of a grid."""

    def __init__(self, shapes: RecordArray) -> None:
        self._tree = shapely.STRtree(shapes)

    def touch(self, shapes: RecordArray) -> BoolArray:
        found = np.zeros(len(shapes), bool)
        found[shapely.STRtree(shapes).query(self._tree.geometries, predicate="intersects")[1]] = True
        return found

    def cover(self, grid: Grid, window: Window) -> BoolArray:
        west, _, _, north = bounds = grid.bounds(window)
        near = self._tree.geometries[self._tree.query(shapely.box(*bounds))]
        if not len(near):
            return np.zeros((window.rows, window.columns), bool)
        placed = Affine(grid.spacing_m, 0, west, 0, -grid.spacing_m, north)
        return np.asarray(features.rasterize(near, (window.rows, window.columns), transform=placed, dtype="uint8") > 0)


class AreaLimits:
    """A standard's `areas`, laid over one scene."""

    def __init__(self, scene: Scene, standard: Standard, findings: Findings) -> None:
        self._rules = standard.areas
        zones = scene.layers.get("zones", gpd.GeoDataFrame({"area_type": [], "origin": []}, geometry=[]))
        _report_overlaps(zones, findings)
        self._zones = [Regions(zones.geometry[zones.area_type == name].to_numpy()) for name in AREA_TYPES]
        self._roads = roads = _roads(scene, findings)
        self._strips = {
            side: _strip(roads[(roads.lanes >= side.min_lanes) & (roads.trunk | (not side.trunk))], side.within_m)
            for side in (rule.roadside for rule in self._rules)
            if side
        }

    def at(self, shapes: RecordArray, criterion: Criterion) -> FloatArray:
        """Return the limit of each footprint or point: its zone is that of its middle, its road the nearest."""
        strips = {side: strip.touch(shapes) for side, strip in self._strips.items()}
        return self._limit(self._area_type(shapes), strips, criterion)

    def on_grid(self, grid: Grid, window: Window, criterion: Criterion) -> FloatArray:
        area_type = np.select([zone.cover(grid, window) for zone in self._zones], range(len(AREA_TYPES)), -1)
        strips = {side: strip.cover(grid, window) for side, strip in self._strips.items()}
        return self._limit(area_type, strips, criterion).astype(np.float32)

    def by_a_road(self, shapes: RecordArray, within_m: float) -> BoolArray:
        """Return which shapes the areal evaluation counts. Single lanes count in area C alone."""
        roads = self._roads
        wide = _strip(roads[(roads.lanes >= 2) | roads.trunk | roads.guessed], within_m).touch(shapes)
        in_c = self._area_type(shapes) == AREA_TYPES.index("C")
        return np.asarray(wide | (in_c & _strip(roads, within_m).touch(shapes)))

    def _area_type(self, shapes: RecordArray) -> IntArray:
        middles = shapely.point_on_surface(shapes)
        return np.select([zone.touch(middles) for zone in self._zones], range(len(AREA_TYPES)), -1)

    def _limit(self, area_type: IntArray, strips: dict[Any, BoolArray], criterion: Criterion) -> FloatArray:
        fits = [
            np.isin(area_type, [AREA_TYPES.index(name) for name in rule.area_types]) & strips.get(rule.roadside, True)
            for rule in self._rules
        ]
        return np.select(fits, [rule.limit_db[criterion.name] for rule in self._rules], np.nan)


def _strip(roads: gpd.GeoDataFrame, within_m: float) -> Regions:
    return Regions(shapely.buffer(roads.geometry.to_numpy(), roads.width_m.to_numpy(float) / 2 + within_m))


def _roads(scene: Scene, findings: Findings) -> gpd.GeoDataFrame:
    """Return the sounding roads with lanes and a width. An unknown road is narrow, which gives the stricter limit."""
    if "road" not in scene.layers:
        flags = pd.Series(dtype=bool)
        return gpd.GeoDataFrame({"lanes": [], "width_m": [], "trunk": flags, "guessed": flags}, geometry=[])
    roads = scene.audible("road").copy()
    roads["trunk"] = roads.trunk > 0
    roads["guessed"] = roads.lanes.isna() & roads.width_m.isna()
    lanes = pd.Series(np.where(roads.trunk | (roads.width_m >= TWO_LANES_FROM_M), 2.0, 1.0), roads.index)
    shown = Message("assessment.default_lanes", two_lanes_from_m=TWO_LANES_FROM_M)
    fill_default(roads, "lanes", lanes, findings, what="road", shown=shown)
    shown = Message("assessment.default_width", lane_m=LANE_M)
    fill_default(roads, "width_m", roads.lanes * LANE_M, findings, what="road", shown=shown)
    return roads


def _report_overlaps(zones: gpd.GeoDataFrame, findings: Findings) -> None:
    shapes, kinds = zones.geometry.to_numpy(), zones.area_type.to_numpy()
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    first, second = (each[kinds[first] != kinds[second]] for each in (first, second))
    overlapping = first[shapely.area(shapely.intersection(shapes[first], shapes[second])) > 1]
    if names := zones.origin.iloc[np.unique(overlapping)].tolist():
        message = Message("assessment.zones_overlap", count=len(names), names=some(names))
        findings.note("warning", "zones_overlap", message, names)
