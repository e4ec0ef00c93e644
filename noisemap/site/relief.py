"""The ground: the terrain, with embankments and cuttings built into it."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.site.edges import (
    EARTHWORK_BORDER,
    EARTHWORK_LINE,
    NO_EDGES,
    TIN_BORDER,
    TIN_LINE,
    left_normals,
    make_edges,
    nearest_on,
    outlines,
)
from noisemap.site.segments import split

SIDE_SLOPE = 1.5  # assumed: metres across per metre of height
STATION_M = 16.0
OUTLINE_STEP_M = 8.0
ON_TOP = 1e-3  # of the way down the slope, which takes in the outline of the top itself


class Relief:
    """`lines` are the embankments and cuttings, with height_m and width_m filled in."""

    def __init__(self, terrain: Terrain, lines: gpd.GeoDataFrame, findings: Findings) -> None:
        self.terrain = terrain
        self.is_flat = terrain.is_flat and lines.empty
        self._start, self._end, line = split(lines.geometry.to_numpy(), STATION_M)
        height_m = lines.height_m.to_numpy(float)[line]
        self._half_m, self._slope_m = (
            lines.width_m.to_numpy(float)[line] / 2,
            np.maximum(SIDE_SLOPE * abs(height_m), 0.5),
        )
        self._rises = height_m > 0
        shown_m = [self._already_shown_m(xy, height_m) for xy in (self._start, self._end)]
        self._za, self._zb = (
            terrain.elevation_m(xy) + height_m - shown
            for xy, shown in zip((self._start, self._end), shown_m, strict=True)
        )
        if names := lines.origin.iloc[np.unique(line[abs(shown_m[0]) > abs(height_m) / 2])].tolist():
            message = Message("site.earthworks_in_terrain", count=len(names))
            findings.note("assumption", "earthworks_in_terrain", message, names)
        self._lines, self._first = (
            lines.geometry.force_2d().to_numpy()[np.unique(line)],
            np.unique(line, return_index=True)[1],
        )
        toes = shapely.buffer(self._lines, (self._half_m + self._slope_m)[self._first], quad_segs=4)
        self._footprint = shapely.union_all(toes)
        shapely.prepare(self._footprint)
        reach_m = (self._half_m + self._slope_m)[:, None]
        low, high = np.minimum(self._start, self._end) - reach_m, np.maximum(self._start, self._end) + reach_m
        self._tree = shapely.STRtree(shapely.box(*low.T, *high.T))

    def _already_shown_m(self, xy: FloatArray, height_m: FloatArray) -> FloatArray:
        """Return how much of the height the terrain has: the centreline against the ground beyond both toes."""
        aside = left_normals(self._start, self._end) * (self._half_m + self._slope_m + self.terrain.cell_m / 2)[:, None]
        beside_m = (self.terrain.elevation_m(xy + aside) + self.terrain.elevation_m(xy - aside)) / 2
        return np.clip(self.terrain.elevation_m(xy) - beside_m, np.minimum(height_m, 0), np.maximum(height_m, 0))

    def elevation_m(self, xy: FloatArray) -> FloatArray:
        elevation_m = self.terrain.elevation_m(xy)
        if not len(self._start):
            return elevation_m
        point, piece = self._tree.query(shapely.points(xy))
        share, distance_m = nearest_on(self._start[piece], self._end[piece], xy[point])
        down_slope = (distance_m - self._half_m[piece]) / self._slope_m[piece]
        order = np.lexsort((down_slope, point))  # where earthworks overlap, the one whose top is nearest decides
        best = order[np.unique(point[order], return_index=True)[1]]
        point, piece = point[best], piece[best]
        share, distance_m, down_slope = share[best], distance_m[best], down_slope[best]
        formation_m = self._za[piece] + share * (self._zb[piece] - self._za[piece])
        centre = self._start[piece] + share[:, None] * (self._end[piece] - self._start[piece])
        toe = (
            centre
            + (xy[point] - centre) * ((self._half_m + self._slope_m)[piece] / np.maximum(distance_m, 1e-9))[:, None]
        )
        slope_m = formation_m + np.clip(down_slope, 0, 1) * (self.terrain.elevation_m(toe) - formation_m)
        # The slope only adds to the terrain on an embankment, and only takes from it in a cutting.
        natural_m = elevation_m[point]
        slope_m = np.where(self._rises[piece], np.maximum(slope_m, natural_m), np.minimum(slope_m, natural_m))
        elevation_m[point] = np.select([down_slope <= ON_TOP, down_slope < 1], [formation_m, slope_m], natural_m)
        return elevation_m

    def on_earthworks(self, xy: FloatArray) -> BoolArray:
        return np.asarray(shapely.intersects_xy(self._footprint, xy))

    def breaklines(self) -> RecordArray:
        return np.concatenate([_tin_edges(self.terrain.triangles), self._earthwork_edges()])

    def _earthwork_edges(self) -> RecordArray:
        if not len(self._start):
            return NO_EDGES
        tops = shapely.buffer(self._lines, self._half_m[self._first], quad_segs=4)
        parts = [
            (*outlines(np.array([self._footprint]), OUTLINE_STEP_M)[:2], EARTHWORK_BORDER),
            (*outlines(tops, OUTLINE_STEP_M)[:2], EARTHWORK_LINE),
        ]
        # Ribs across, for rays that run along the line.
        normal, toe_m = left_normals(self._start, self._end), self._half_m + 0.95 * self._slope_m
        rib = [self._start + normal * offset_m[:, None] for offset_m in (-toe_m, -self._half_m, self._half_m, toe_m)]
        parts += [(rib[index], rib[index + 1], EARTHWORK_LINE) for index in range(3)]
        return np.concatenate(
            [make_edges(a, b, self.elevation_m(a), self.elevation_m(b), kind) for a, b, kind in parts]
        )


def _tin_edges(triangles: FloatArray) -> RecordArray:
    """A side that two triangles share is one line. Any other is a border, where a ray enters or leaves the TIN."""
    start, end = triangles.reshape(-1, 3), np.roll(triangles, -1, axis=1).reshape(-1, 3)
    forward = ((start[:, 0] < end[:, 0]) | ((start[:, 0] == end[:, 0]) & (start[:, 1] < end[:, 1])))[:, None]
    sides = np.where(forward, np.hstack([start, end]), np.hstack([end, start]))
    _, first, count = np.unique(sides, axis=0, return_index=True, return_counts=True)
    return make_edges(
        start[first], end[first], start[first, 2], end[first, 2], np.where(count > 1, TIN_LINE, TIN_BORDER)
    )
