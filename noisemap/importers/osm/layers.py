"""From OpenStreetMap's shapes to layers."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.importers.osm import tags
from noisemap.importers.osm.elements import Extract, Shape
from noisemap.importers.osm.sharing import share_carriageways, share_tracks
from noisemap.inputs.crs import DEGREES
from noisemap.inputs.layers.guesses import guess
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, either, term

CREDIT = "© OpenStreetMap contributors, ODbL"
READERS = {
    "rail": tags.track,
    "road": tags.road,
    "buildings": tags.building,
    "barriers": tags.barrier,
    "ground": tags.ground,
}
LAYER_NAMES = tuple(READERS)
POLYGONS = {"buildings": "buildings", "ground": "ground covers"}
LEVEL_M = 6.0  # assumed, between two decks that cross
BARRIER_M = 3.0
MIN_BUILDINGS = 50  # to show the extent of a file that does not state it
USE_HEIGHTS_M = {"outbuilding": 3.0}
TRUNK_CLASSES = ("motorway", "trunk", "primary", "secondary")  # in Japan: expressways, national and prefectural roads


def read_osm(paths: Sequence[Path], area: Area | None, wanted: Collection[str], findings: Findings) -> Imported:
    collector = _Collector(wanted, area)
    with common.source_files(
        paths, lambda name: name.suffix.lower() in (".pbf", ".osm", ".json"), Message("osm.file")
    ) as files:
        extracts = [Extract(file) for file in files]
        for extract in extracts:
            for shape in extract.shapes():
                collector.add(shape)
    layers = {name: frame for name in wanted if not (frame := collector.frame(name, area)).empty}
    if not layers:
        hint = Message("osm.ways_lack_nodes") if collector.cut_short else ""
        raise common.nothing_found(paths[0].name, either(map(term, wanted)), area, hint)
    crs = next(iter(layers.values())).estimate_utm_crs()
    layers = {name: FINISH[name](frame.to_crs(crs), findings) for name, frame in layers.items()}
    common.report_left_out(collector.left_out, findings)
    if collector.cut_short:
        message = Message("osm.cut_short", count=collector.cut_short)
        findings.note("warning", "lines_cut", message)
    boxes = [shapely.box(*extract.bounds) for extract in extracts if extract.bounds]
    covered = gpd.GeoSeries([shapely.union_all(boxes)], crs=DEGREES) if len(boxes) == len(extracts) else None
    if covered is None and len(layers.get("buildings", ())) >= MIN_BUILDINGS:
        # Every building reaches into the box that was asked for, and some reach far out of it.
        edges = layers["buildings"].to_crs(DEGREES).bounds
        box = shapely.box(edges.maxx.min(), edges.maxy.min(), edges.minx.max(), edges.miny.max())
        covered = gpd.GeoSeries([box], crs=DEGREES)
    return Imported(CREDIT, layers, covered)


class _Collector:
    def __init__(self, wanted: Collection[str], area: Area | None) -> None:
        self.rows: dict[str, dict[str, tags.Fields]] = {name: {} for name in wanted}  # by id, as files may overlap
        self.left_out: Counter[str] = Counter()
        self.cut_short = 0
        self.box = np.reshape(area.reach(DEGREES).bounds, (2, 2)) if area else None

    def add(self, shape: Shape) -> None:
        if not shape.paths or (self.box is not None and not self._near(np.vstack(shape.paths))):
            return
        for name, rows in self.rows.items():
            if name not in POLYGONS and shape.id.startswith("relation"):
                continue
            try:
                if (fields := READERS[name](shape.tags)) is None:
                    continue
                geometry = _polygon(shape, POLYGONS[name]) if name in POLYGONS else self._lines(shape)
            except tags.LeftOut as reason:
                self.left_out[reason.args[0]] += 1
                continue
            if shape.id not in rows or geometry.length > rows[shape.id]["geometry"].length:
                rows[shape.id] = fields | {"osm_id": shape.id, "geometry": geometry}

    def _near(self, xy: np.ndarray) -> bool:
        assert self.box is not None
        return bool((np.fmax.reduce(xy) >= self.box[0]).all() and (np.fmin.reduce(xy) <= self.box[1]).all())

    def _lines(self, shape: Shape) -> shapely.Geometry:
        """Return a way without the stretches whose nodes are missing: a straight line there would be invented."""
        (xy,) = shape.paths
        gaps = np.flatnonzero(np.isnan(xy[:, 0]))
        runs = [run[np.isfinite(run[:, 0])] for run in np.split(xy, gaps)]
        runs = [run for run in runs if len(run) > 1 and np.ptp(run, axis=0).any()]
        self.cut_short += len(gaps) > 0
        if not runs:
            raise tags.LeftOut(Message("osm.without_two_nodes"))
        return shapely.linestrings(runs[0]) if len(runs) == 1 else shapely.MultiLineString(runs)

    def frame(self, name: str, area: Area | None) -> gpd.GeoDataFrame:
        if not self.rows[name]:
            return gpd.GeoDataFrame(geometry=[])
        frame = gpd.GeoDataFrame(list(self.rows.pop(name).values()), crs=DEGREES)
        if name in POLYGONS:
            frame = common.valid_polygons(frame, POLYGONS[name], self.left_out)
        return common.clipped(frame, area, whole=name == "buildings")


def _polygon(shape: Shape, noun: str) -> shapely.Geometry:
    if any(np.isnan(xy).any() for xy in shape.paths):
        raise tags.LeftOut(Message("osm.nodes_lacking", noun=term(noun)))
    first = shape.paths[0]
    if len(shape.paths) == 1 and len(first) > 3 and (first[0] == first[-1]).all():
        return shapely.polygons(first)
    # Rings may touch along an edge, which is then no part of the outline.
    edges = Counter(tuple(sorted(edge)) for xy in shape.paths for edge in pairwise(map(tuple, xy.tolist())))
    outline = shapely.MultiLineString([edge for edge, count in edges.items() if count % 2 and edge[0] != edge[1]])
    if outline.is_empty or not outline.boundary.is_empty:
        raise tags.LeftOut(Message("osm.not_closed", noun=term(noun)))
    return shapely.build_area(shapely.node(outline))


def _guess_heights(lines: gpd.GeoDataFrame, layer: str, findings: Findings) -> None:
    stacked = lines.structure.isin(["viaduct", "steel_bridge"]) & (lines.osm_layer > 1)
    guess(lines, "height_m", (1 + LEVEL_M * lines.osm_layer).where(stacked))
    if lines.speed_kmh.notna().any():
        findings.note("assumption", "speed_limits", Message("osm.speed_limits"))
    common.guess_by_class(lines, layer)


def _rail(rail: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    _guess_heights(rail, "rail", findings)
    return share_tracks(rail).drop(columns="osm_layer")


def _road(road: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    _guess_heights(road, "road", findings)
    share_carriageways(road)
    if alone := int(((road.oneway != 0) & road.share_pct.isna() & (road.road_class != "link")).sum()):
        message = Message("osm.lone_one_way", count=alone)
        findings.note("assumption", "one_way", message)
    wide = road.lanes * np.where(road.share_pct == 50, 2, 1) >= 4
    guess(road, "trunk", np.where(road.road_class.isin(TRUNK_CLASSES) | wide, 1.0, np.nan))
    if rough := int(road.rough.sum()):
        message = Message("osm.stone_paving", count=rough)
        findings.note("warning", "stone_paving", message)
    return road.drop(columns=["osm_layer", "oneway", "roundabout", "rough"])


def _buildings(buildings: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    guess(buildings, "height_m", buildings.use.map(USE_HEIGHTS_M).astype(float).where(buildings.floors.isna()))
    common.guess_building_heights(buildings)
    return buildings


def _barriers(barriers: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    guess(barriers, "height_m", BARRIER_M)
    return barriers


def _ground(ground: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    """Where covers overlap, as a pond in a park, the smaller counts."""
    guess(ground, "g", ground.cover.map(tags.GROUND_FACTORS))
    ground = ground.iloc[np.argsort(ground.area.to_numpy(), kind="stable")].reset_index(drop=True)
    whole = shapely.make_valid(ground.geometry.to_numpy(), method="structure", keep_collapsed=False)
    larger, smaller = shapely.STRtree(whole).query(whole, predicate="intersects")
    shapes = whole.copy()
    for index, inside in pd.Series(smaller).groupby(larger):
        shapes[index] = whole[index].difference(shapely.union_all(whole[inside[inside < index]]))
    return ground.set_geometry(shapes, crs=ground.crs)[shapely.area(shapes) > 0.1]


FINISH = {"rail": _rail, "road": _road, "buildings": _buildings, "barriers": _barriers, "ground": _ground}
