"""Embankments and cuttings as target surfaces: a level top, and slopes that run until they meet the terrain."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.inputs.alignments.chains import chains, single_lines
from noisemap.inputs.terrain import Terrain
from noisemap.site.edges import left_normals, nearest_on
from noisemap.site.segments import split
from noisemap.site.surfaces import STATION_M

STEEPEST = 0.02  # the run for each metre of a retaining wall's rise
MAX_RISE_M, MAX_RUN_M = 60.0, 90.0  # of a slope, which ends at a wall if the ground is steeper than it
RISE_STEP_M = 0.5
SHALLOW_M = 1.0
MARGIN_M = 0.1  # the least from a top to its toe
# From a segment's start round its back, then from its end round its front, in turns from its left.
FAN = np.radians([0, 45, 90, 135, 180, 180, 225, 270, 315, 360])


def makes_earthwork(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A line at grade with designed elevations is a shallow one."""
    return lines[lines.has_z & ~lines.structure.isin(DECKS)]


def _joined(lines: gpd.GeoDataFrame) -> pd.DataFrame:
    """Join the lines that are alike, without vertices that change nothing, so that a split leaves no trace."""
    keys, rows = ["width_m", "side_slope", "designed"], []
    for alike, own in lines.groupby(keys):
        for chain in chains(single_lines(own.geometry.to_numpy())[0]):
            stepped = np.flatnonzero(np.abs(_end_z(chain.parts[1:], 0) - _end_z(chain.parts[:-1], -1)) > 0.01) + 1
            rows += [(*alike, _without_idle_vertices(parts)) for parts in np.split(chain.parts, stepped)]
    return pd.DataFrame(rows, columns=[*keys, "shape_z"])


def _end_z(lines: RecordArray, end: int) -> FloatArray:
    return np.asarray(shapely.get_z(shapely.get_point(lines, end)))


def _without_idle_vertices(parts: RecordArray) -> shapely.LineString:
    xyz = shapely.get_coordinates(parts, include_z=True)
    xyz = xyz[np.append(True, np.hypot(*np.diff(xyz[:, :2], axis=0).T) > 1e-6)]
    headings = np.diff(xyz, axis=0) / np.linalg.norm(np.diff(xyz, axis=0), axis=1)[:, None]
    return shapely.LineString(xyz[np.r_[True, np.abs(np.diff(headings, axis=0)).max(axis=1) > 1e-6, True]])


class Earthworks:
    """`tops` are the formations, and `extent` is all the ground that they and their slopes would change."""

    def __init__(self, terrain: Terrain, lines: gpd.GeoDataFrame) -> None:
        self._terrain, self.lines = terrain, makes_earthwork(lines)
        joined = _joined(self.lines)
        start, end, line = split(joined.shape_z.to_numpy(), STATION_M + 0.01, include_z=True)
        # Where the terrain shows the whole of an earthwork that is known only by its height, nothing is built.
        built = np.any([np.abs(each[:, 2] - terrain.elevation_m(each[:, :2])) > 1e-6 for each in (start, end)], axis=0)
        built |= joined.designed.to_numpy(bool)[line]
        self._start, self._end, line = start[built], end[built], line[built]
        self._half_m = joined.width_m.to_numpy(float)[line] / 2
        self._run = np.maximum(joined.side_slope.to_numpy(float)[line], STEEPEST)
        self.is_empty = not len(line)
        self._toes = self._find_toes()
        self._hulls = shapely.convex_hull(shapely.multipoints(self._toes)) if len(line) else np.empty(0, object)
        self._tree = shapely.STRtree(shapely.buffer(self._hulls, 1.0, quad_segs=1))
        self.extent, self.tops = shapely.union_all(self._hulls), self._tops()

    def stopped_by(self, spared: shapely.Geometry) -> shapely.Geometry:
        """Return the extent less the spared ground and what lies behind that. The tops stay whole."""
        shapely.prepare(spared)
        hulls, tops = self._hulls.copy(), shapely.union_all(self.tops).buffer(MARGIN_M * 0.8)
        near = shapely.STRtree(shapely.get_parts(spared))
        for index in np.flatnonzero(shapely.intersects(spared, hulls)):
            own = shapely.union_all(near.geometries[near.query(hulls[index])])
            parts = shapely.get_parts(hulls[index].difference(own))
            centre = shapely.LineString([self._start[index, :2], self._end[index, :2]])
            hulls[index] = shapely.union_all(parts[shapely.dwithin(centre, parts, self._half_m[index])])
        parts = shapely.get_parts(shapely.union_all([*hulls, tops]).simplify(MARGIN_M / 5))
        return shapely.multipolygons(parts[shapely.area(parts) > 0.01])

    def _find_toes(self) -> FloatArray:
        """Return where rays from each segment's ends leave its slopes, by (segment, ray)."""
        left = left_normals(self._start[:, :2], self._end[:, :2])[:, None]
        outward = (left * np.cos(FAN)[:, None] + left[..., ::-1] * (-1, 1) * np.sin(FAN)[:, None]).reshape(-1, 2)
        origin = np.repeat(np.stack([self._start, self._end], axis=1), len(FAN) // 2, axis=1).reshape(-1, 3)
        half_m, run = (np.repeat(each, len(FAN)) for each in (self._half_m, self._run))
        rise_m, gap_m, going = np.zeros(len(run)), np.zeros(len(run)), np.arange(len(run))
        before_m = self._terrain.elevation_m(origin[:, :2])
        shallow = np.abs(before_m - origin[:, 2]) <= SHALLOW_M
        for step_m in np.arange(0, MAX_RISE_M, RISE_STEP_M):
            xy = origin[going, :2] + outward[going] * (half_m + run * step_m)[going, None]
            ground_m = self._terrain.elevation_m(xy)
            # A line that lies on the terrain leaves the walls of that terrain standing.
            steep_m = RISE_STEP_M if step_m else half_m[going]
            free = ~shallow[going] | (np.abs(ground_m - before_m[going]) <= steep_m)
            going = going[free]
            before_m[going] = ground_m[free]
            now_m = np.abs(ground_m[free] - origin[going, 2]) - step_m
            met = now_m <= 0
            overshoot = np.where(met & (step_m > 0), now_m / np.minimum(now_m - gap_m[going], -1e-9), 0)
            rise_m[going], gap_m[going] = step_m - RISE_STEP_M * overshoot, now_m
            if not len(going := going[~met & (run[going] * step_m < MAX_RUN_M)]):
                break
        toes = origin[:, :2] + outward * (half_m + np.maximum(run * rise_m, MARGIN_M))[:, None]
        return np.asarray(toes.reshape(-1, len(FAN), 2))

    def _tops(self) -> RecordArray:
        if self.is_empty:
            return np.empty(0, object)
        apart = (np.abs(self._start[1:] - self._end[:-1]).max(axis=1) > 0.01) | (np.diff(self._half_m) != 0)
        run = np.append(0, np.cumsum(apart))
        xy = np.stack([self._start[:, :2], self._end[:, :2]], axis=1).reshape(-1, 2)
        centres = shapely.linestrings(xy, indices=np.repeat(run, 2))
        return np.asarray(shapely.buffer(centres, self._half_m[np.unique(run, return_index=True)[1]], quad_segs=4))

    def ribs(self) -> RecordArray:
        """Return a line from toe to toe at each end of a segment, with a vertex at each edge of the top."""
        start, end, toes = self._start[:, :2], self._end[:, :2], self._toes
        aside = left_normals(start, end) * self._half_m[:, None]
        at_start = np.stack([toes[:, 0], start + aside, start - aside, toes[:, 4]], axis=1)
        at_end = np.stack([toes[:, 9], end + aside, end - aside, toes[:, 5]], axis=1)
        # Where two segments meet, one rib between their two serves both.
        meets = np.flatnonzero(np.abs(at_end[:-1, 1:3] - at_start[1:, 1:3]).max(axis=(1, 2)) < 1)
        at_start[meets + 1] = (at_start[meets + 1] + at_end[meets]) / 2
        return np.asarray(shapely.linestrings(np.concatenate([at_start, np.delete(at_end, meets, axis=0)])))

    def surface_m(self, xy: FloatArray) -> FloatArray:
        """Return the terrain, filled up to every slope that falls from a top and cut down to every one that rises."""
        point, piece = self._tree.query(shapely.points(xy))
        start, end = self._start[piece], self._end[piece]
        share, distance_m = nearest_on(start[:, :2], end[:, :2], xy[point])
        top_m, beyond_m = start[:, 2] + share * (end - start)[:, 2], distance_m - self._half_m[piece]
        rise_m = np.maximum(beyond_m - 0.005, 0) / self._run[piece]
        lowest_m, highest_m = np.full(len(xy), -np.inf), np.full(len(xy), np.inf)
        np.maximum.at(lowest_m, point, top_m - rise_m)
        np.minimum.at(highest_m, point, top_m + rise_m)
        surface_m = np.minimum(np.maximum(self._terrain.elevation_m(xy), lowest_m), highest_m)
        # On a top, and where the slopes of two tops disagree, the nearest line decides.
        order = np.lexsort((distance_m, rise_m > 0, point))
        best = order[np.unique(point[order], return_index=True)[1]]
        own = point[best]
        surface_m[own] = np.clip(surface_m[own], (top_m - rise_m)[best], (top_m + rise_m)[best])
        return np.asarray(surface_m)
