"""Receivers in front of each façade and floor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.propagation.model import Points

STANDOFF_M = 0.1  # Directive 2015/996, annex II, 2.8
ABOVE_FLOOR_M = 1.2
SHORT_WALL_M = 2.0


@dataclass(frozen=True)
class Facades:
    """`building` is each point's position among all `buildings` of the layer, in rising order."""

    points: Points
    building: IntArray
    floor: IntArray  # the ground floor is 1
    buildings: int

    def most_exposed(self, level_db: FloatArray) -> IntArray:
        """Return each building's point with the highest level, or −1 where none has a level."""
        known = np.flatnonzero(~np.isnan(level_db))
        best = np.full(self.buildings, -1)
        if len(known):
            building, level_db = self.building[known], level_db[known]
            starts = np.flatnonzero(np.diff(building, prepend=-1))
            highest_db = np.repeat(np.maximum.reduceat(level_db, starts), np.diff(starts, append=len(known)))
            top = np.flatnonzero(level_db == highest_db)
            owners, first = np.unique(building[top], return_index=True)
            best[owners] = known[top[first]]
        return best


def at_most_exposed(values: FloatArray, chosen: IntArray) -> FloatArray:
    """Return the values at `most_exposed`'s points, with NaN for a building without one."""
    result = np.full((len(chosen), *values.shape[1:]), np.nan, values.dtype)
    result[chosen >= 0] = values[chosen[chosen >= 0]]
    return result


def facade_points(shapes: RecordArray, storeys: pd.DataFrame, wanted: BoolArray, spacing_m: float) -> Facades:
    """Return points on the `wanted` footprints. `storeys` has their height_m and the floors to compute.

    A wall that stands against another building has points only above that one's roof.
    """
    xy, building = _around(shapes[wanted], spacing_m)
    building = np.flatnonzero(wanted)[building]
    height_m, floors = storeys.height_m.to_numpy(float), storeys.floors.to_numpy(int)
    roof_m = np.zeros(len(xy))
    inside, point = shapely.STRtree(shapely.points(xy)).query(shapes, predicate="intersects")
    np.maximum.at(roof_m, point, height_m[inside])

    counts = floors[building]
    place = np.repeat(np.arange(len(xy)), counts)
    floor = np.arange(len(place)) - np.repeat(np.cumsum(counts) - counts, counts)
    point_m = ABOVE_FLOOR_M + floor * (height_m / floors)[building[place]]
    free = point_m > roof_m[place]
    points = Points.at(xy[place[free]], point_m[free], STANDOFF_M)
    return Facades(points, building[place[free]], floor[free] + 1, len(shapes))


def _around(shapes: RecordArray, spacing_m: float) -> tuple[FloatArray, IntArray]:
    """Return places just outside each wall, at most `spacing_m` apart, and their footprints."""
    start, end, owner = _walls(shapes)
    length_m = np.hypot(*(end - start).T)
    counts = np.ceil(length_m / spacing_m - 1e-6).astype(int)
    # The short walls of a curved or stepped front share a point every half spacing, and no footprint goes without.
    short_m = np.where(length_m < SHORT_WALL_M, length_m, 0)
    run_m = pd.Series(short_m).groupby(owner).cumsum().to_numpy() / (spacing_m / 2) + 0.5
    shared = np.floor(run_m) > np.floor(run_m - short_m / (spacing_m / 2))
    shared[pd.Series(length_m).groupby(owner).idxmax().to_numpy(int)] = True
    counts = np.where(length_m < SHORT_WALL_M, shared, counts)

    wall = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(wall)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / counts[wall]
    along = (end - start)[wall]
    outward = along[:, ::-1] * (1, -1) / length_m[wall, None]
    return start[wall] + along * share[:, None] + outward * STANDOFF_M, owner[wall]


def _walls(shapes: RecordArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return the walls, courtyards included, with the outdoors on their right."""
    polygons, footprint = shapely.get_parts(shapely.simplify(shapes, STANDOFF_M / 4), return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    joined = (ring[1:] == ring[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return xy[:-1][joined], xy[1:][joined], footprint[polygon[ring[1:][joined]]]
