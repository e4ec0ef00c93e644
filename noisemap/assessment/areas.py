"""Limits that depend on the area type of a place, and on the roads near it."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio import Affine, features

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.assessment.standards import Criterion, Roadside, Standard
from noisemap.compute.grid import Grid, Window
from noisemap.inputs.layers import fill_default
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

NO_TYPE = -1
LANE_M, TWIN_M = 3.25, 40.0
SIDE_STREETS = ("minor", "residential", "service")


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
    """A standard's `areas`, laid over one scene. A gap in the data gives the stricter limit, unless `lenient`."""

    def __init__(self, scene: Scene, standard: Standard, findings: Findings, *, lenient: bool = False) -> None:
        self._rules, self._types, self._lenient = standard.areas, standard.area_types, lenient
        zones = scene.layers.get("zones", gpd.GeoDataFrame({"area_type": [], "origin": []}, geometry=[]))
        zones = zones[zones.area_type.isin(self._types)]
        _report_overlaps(zones, findings)
        self._zones = [Regions(zones.geometry[zones.area_type == name].to_numpy()) for name in self._types]
        self._elsewhere = NO_TYPE
        if zones.empty and (usual := standard.default_area_type) in self._types:
            self._elsewhere = len(self._types) - 1 if lenient else self._types.index(usual)
            message = Message("assessment.default_area_type", standard=standard.name, area_type=usual)
            findings.note("warning", "default_area_type", message)
        sides = list(dict.fromkeys(rule.roadside for rule in self._rules if rule.roadside))
        self._roads = roads = _roads(
            scene, findings if sides or standard.roadside_evaluation_m else Findings(), lenient
        )
        self.roads_of = {
            side: roads[(roads.lanes >= side.min_lanes) & (roads.trunk | (not side.trunk))] for side in sides
        }
        self._strips = {side: _strip(own, side.within_m) for side, own in self.roads_of.items()}

    def rules_at(self, shapes: RecordArray, faced: Mapping[Roadside, BoolArray] | None = None) -> IntArray:
        """Return the rule of each footprint or point, or −1. Its zone is that of its middle, its road the nearest.

        `faced` can deny a place the limit of a kind of roadside.
        """
        strips = {side: strip.touch(shapes) & (faced or {}).get(side, True) for side, strip in self._strips.items()}
        return self._rule(self.area_type(shapes), strips)

    def limit_db(self, rules: IntArray, criterion: Criterion) -> FloatArray:
        return criterion.threshold_db([*(rule.limit_db[criterion.name] for rule in self._rules), np.nan])[rules]

    def on_grid(self, grid: Grid, window: Window, criterion: Criterion) -> FloatArray:
        covers = [zone.cover(grid, window) for zone in self._zones]
        strips = {side: strip.cover(grid, window) for side, strip in self._strips.items()}
        rules = self._rule(np.select(covers, range(len(covers)), self._elsewhere), strips)
        return self.limit_db(rules, criterion).astype(np.float32)

    def area_type(self, shapes: RecordArray) -> IntArray:
        parts, owner = shapely.get_parts(shapes, return_index=True)
        largest = np.lexsort((-shapely.area(parts), owner))[np.unique(owner, return_index=True)[1]]
        middles = shapely.centroid(parts[largest])
        return np.select([zone.touch(middles) for zone in self._zones], range(len(self._zones)), self._elsewhere)

    def roadsides(self, shapes: RecordArray, within_m: float) -> pd.DataFrame:
        """Return the `section` and whether it is the `trunk_strip`, for the shapes that the areal evaluation counts.

        They are those with a roadside limit, and those in no zone that may have one. One lane counts in area C alone.
        """
        roads, rules, area_type = self._roads, self.rules_at(shapes), self.area_type(shapes)
        wide = roads[(roads.lanes >= 2) | roads.trunk]
        in_c = np.isin(area_type, [at for at, name in enumerate(self._types) if name == "C"])
        near = _strip(wide, within_m).touch(shapes) | (in_c & _strip(roads, within_m).touch(shapes))
        found = [pd.DataFrame({"section": [], "trunk_strip": []})]
        for rule in np.unique(rules[near]):
            side, own = self._rules[rule].roadside if rule >= 0 else None, np.flatnonzero(near & (rules == rule))
            if side is None and self.roads_of:
                own = own[area_type[own] == NO_TYPE]
            sides = [each for each in self.roads_of if side and each.trunk == side.trunk]
            candidates = [(self.roads_of[each], each.within_m) for each in sides if each == side or each.trunk]
            nearest = []
            for beside, reach_m in candidates or [(wide if self.roads_of else roads, np.inf)]:
                tree = shapely.STRtree(_widened(beside, 0))
                (place, road), away_m = tree.query_nearest(shapes[own], return_distance=True)
                rows = {"place": own[place], "away_m": away_m, "section": beside.section.to_numpy()[road]}
                nearest.append(pd.DataFrame(rows).assign(beyond=away_m > reach_m))
            sections = pd.concat(nearest).sort_values(["beyond", "away_m", "section"]).groupby("place").section.first()
            found.append(pd.DataFrame({"section": sections, "trunk_strip": bool(side and side.trunk)}))
        return pd.concat(found).astype({"section": object, "trunk_strip": bool}).sort_index()

    def _rule(self, area_type: IntArray, strips: dict[Any, BoolArray]) -> IntArray:
        fits = []
        for rule in self._rules:
            types = self._types if self._lenient and rule.roadside and rule.roadside.trunk else rule.area_types
            fits.append(
                np.isin(area_type, [self._types.index(name) for name in types]) & strips.get(rule.roadside, True)
            )
        return np.select(fits, range(len(fits)), -1)


def _strip(roads: gpd.GeoDataFrame, within_m: float) -> Regions:
    return Regions(_widened(roads, within_m))


def _widened(roads: gpd.GeoDataFrame, by_m: float) -> RecordArray:
    half_m = np.maximum(roads.width_m.to_numpy(float) / 2 + by_m, 0.01)
    return np.asarray(shapely.buffer(roads.geometry.to_numpy(), half_m))


def _roads(scene: Scene, findings: Findings, lenient: bool) -> gpd.GeoDataFrame:
    """Return the sounding roads with lanes, a width and a section."""
    if "road" not in scene.layers:
        return gpd.GeoDataFrame({"lanes": [], "width_m": [], "section": [], "trunk": np.zeros(0, bool)}, geometry=[])
    roads = scene.audible("road").copy()
    # Where the data marks some roads as trunk, an empty cell means no, unless the road's class speaks against that.
    unmarked = roads.trunk.isna() & ~roads.road_class.isin(SIDE_STREETS) & (roads.lanes != 1)
    unmarked &= (roads.road_class != "") | (not (roads.trunk > 0).any())
    roads["trunk"] = (roads.trunk > 0) | (lenient & unmarked)
    roads["section"] = roads.section.where(roads.section != "", roads["name"]).replace("", "unnamed")
    lanes = pd.Series(np.where(roads.trunk, 4.0, 2.0), roads.index) if lenient else 1.0
    if lenient:  # each carriageway may give only its own lanes
        roads["lanes"] *= np.where((roads.share_pct < 100) | _has_twin(roads), 2, 1)
    fill_default(roads, "lanes", lanes, findings, what="road", shown=Message("assessment.default_lanes"))
    shown = Message("assessment.default_width", lane_m=LANE_M)
    fill_default(roads, "width_m", roads.lanes * LANE_M, findings, what="road", shown=shown)
    return roads


def _has_twin(roads: gpd.GeoDataFrame) -> BoolArray:
    """Tell which roads have another of their name beside their middle."""
    lines, names = roads.geometry.to_numpy(), roads["name"].to_numpy()
    ahead, behind = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, at, normalized=True)) for at in (0.51, 0.49)
    )
    aside = (ahead - behind)[:, ::-1] * (1, -1) / np.maximum(np.hypot(*(ahead - behind).T), 1e-9)[:, None]
    across = shapely.linestrings(np.stack([(ahead + behind) / 2 + side * TWIN_M * aside for side in (-1, 1)], axis=1))
    own, other = shapely.STRtree(lines).query(across, "intersects")
    return np.isin(np.arange(len(lines)), own[(own != other) & (names[own] == names[other]) & (names[own] != "")])


def _report_overlaps(zones: gpd.GeoDataFrame, findings: Findings) -> None:
    shapes, kinds = zones.geometry.to_numpy(), zones.area_type.to_numpy()
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    first, second = (each[kinds[first] != kinds[second]] for each in (first, second))
    overlapping = first[shapely.area(shapely.intersection(shapes[first], shapes[second])) > 1]
    if names := zones.origin.iloc[np.unique(overlapping)].tolist():
        message = Message("assessment.zones_overlap", count=len(names), names=some(names))
        findings.note("warning", "zones_overlap", message, names)
