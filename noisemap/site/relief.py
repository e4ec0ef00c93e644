"""The ground: the terrain, with embankments and cuttings built into it."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.site.earthworks import Earthworks
from noisemap.site.edges import (
    EARTHWORK_BORDER,
    EARTHWORK_LINE,
    NO_EDGES,
    TIN_BORDER,
    TIN_LINE,
    make_edges,
    outlines,
)
from noisemap.site.neighbours import ground_to_spare
from noisemap.site.segments import split

OUTLINE_STEP_M = 8.0
AT_VERTEX_M = 0.1
WALL_M = 0.03  # across a step in the ground


class Relief:
    """An earthwork stops at a wall where it would move the ground under a building or a line at grade."""

    def __init__(
        self, terrain: Terrain, lines: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame | None, findings: Findings
    ) -> None:
        self.terrain, self._earthworks = terrain, Earthworks(terrain, lines)
        self.is_flat = terrain.is_flat and self._earthworks.is_empty
        self.footprint = self._earthworks.extent
        if not self._earthworks.is_empty:
            spared = ground_to_spare(self._earthworks, terrain, lines, buildings, findings)
            self.footprint = self._earthworks.stopped_by(spared)
        shapely.prepare(self.footprint)

    def elevation_m(self, xy: FloatArray) -> FloatArray:
        elevation_m = self.terrain.elevation_m(xy)
        if len(built := np.flatnonzero(self.on_earthworks(xy))):
            elevation_m[built] = self._earthworks.surface_m(xy[built])
        return elevation_m

    def on_earthworks(self, xy: FloatArray) -> BoolArray:
        return np.asarray(shapely.intersects_xy(self.footprint, xy))

    def breaklines(self) -> RecordArray:
        return np.concatenate([_tin_edges(self.terrain.triangles), self._earthwork_edges()])

    def _earthwork_edges(self) -> RecordArray:
        if self._earthworks.is_empty:
            return NO_EDGES
        start, end, _ = outlines(np.array([self.footprint]), OUTLINE_STEP_M)
        border = make_edges(
            start, end, self.terrain.elevation_m(start), self.terrain.elevation_m(end), EARTHWORK_BORDER
        )
        # Just inside the border lies the other side of a retaining wall. Ribs serve rays that run along the line.
        inside, ribs = self.footprint.buffer(-WALL_M, join_style="mitre"), self._earthworks.ribs()
        shapely.prepare(inside)
        leaving = ~shapely.contains(inside, ribs)
        ribs[leaving] = shapely.intersection(ribs[leaving], inside)
        ribs = _cut_at(shapely.get_parts(ribs), self._earthworks.tops)
        walls, tops = (
            self._edges(*outlines(each, OUTLINE_STEP_M)[:2]) for each in (np.array([inside]), self._earthworks.tops)
        )
        rib_edges = self._edges(*split(ribs[shapely.get_dimensions(ribs) == 1], OUTLINE_STEP_M)[:2])
        ground_m = [self.terrain.elevation_m(np.column_stack([walls[f"{e}x"], walls[f"{e}y"]])) for e in "ab"]
        stepped = np.abs([walls["za"] - ground_m[0], walls["zb"] - ground_m[1]]).max(axis=0) > 0.15
        return np.concatenate([border, walls[stepped], tops, rib_edges])

    def _edges(self, start: FloatArray, end: FloatArray) -> RecordArray:
        return make_edges(
            start, end, self._earthworks.surface_m(start), self._earthworks.surface_m(end), EARTHWORK_LINE
        )


def _cut_at(ribs: RecordArray, tops: RecordArray) -> RecordArray:
    """Give each rib a vertex where it meets the edge of another line's top, as the ground bends there."""
    start, end, _ = outlines(tops, OUTLINE_STEP_M)
    sides = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    rib, side = sides.query(ribs, "intersects")
    crossings = shapely.intersection(ribs[rib], sides.geometries[side])
    new = shapely.distance(crossings, shapely.extract_unique_points(ribs)[rib]) > AT_VERTEX_M
    for index in np.unique(rib[new]):
        ribs[index] = shapely.snap(ribs[index], shapely.union_all(crossings[new & (rib == index)]), WALL_M / 100)
    return ribs


def _tin_edges(triangles: FloatArray) -> RecordArray:
    """A side that two triangles share is one line. Any other is a border, where a ray enters or leaves the TIN."""
    start, end = triangles.reshape(-1, 3), np.roll(triangles, -1, axis=1).reshape(-1, 3)
    forward = ((start[:, 0] < end[:, 0]) | ((start[:, 0] == end[:, 0]) & (start[:, 1] < end[:, 1])))[:, None]
    sides = np.where(forward, np.hstack([start, end]), np.hstack([end, start]))
    _, first, count = np.unique(sides, axis=0, return_index=True, return_counts=True)
    return make_edges(
        start[first], end[first], start[first, 2], end[first, 2], np.where(count > 1, TIN_LINE, TIN_BORDER)
    )
