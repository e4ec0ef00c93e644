"""Receivers in front of each façade and floor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.propagation.model import Points
from noisemap.site.blocks import Blocks
from noisemap.site.edges import STANDOFF_M
from noisemap.site.relief import Relief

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


def facade_points(
    blocks: Blocks, relief: Relief, storeys: pd.DataFrame, wanted: BoolArray, spacing_m: float
) -> Facades:
    """Return points on the `wanted` buildings. `storeys` has their height_m and the floors to compute.

    A wall that stands against another building has points only above that one's roof. Floors are level. Where the
    ground is above the ground floor, the lowest point rises with it, and takes the place of the floors that it hides.
    """
    chosen = np.flatnonzero(wanted[blocks.building])
    xy, block = _around(blocks.shapes[chosen], spacing_m)
    block = chosen[block]
    building, ground_z, neighbour_z = blocks.building[block], relief.elevation_m(xy), blocks.roof_over(xy)
    height_m, floors = storeys.height_m.to_numpy(float), storeys.floors.to_numpy(int)

    counts = floors[building]
    place = np.repeat(np.arange(len(xy)), counts)
    floor = np.arange(len(place)) - np.repeat(np.cumsum(counts) - counts, counts)
    floor_m = (height_m / floors)[building[place]]
    z = blocks.floor_z[block[place]] + floor * floor_m + ABOVE_FLOOR_M
    lowest_z = ground_z[place] + ABOVE_FLOOR_M
    hidden = (z + floor_m <= lowest_z) & (floor < counts[place] - 1)
    z = np.minimum(np.maximum(z, lowest_z), blocks.roof_z[block[place]] - STANDOFF_M)
    free = (z > neighbour_z[place]) & (z > ground_z[place]) & ~hidden
    points = Points.at(xy[place[free]], (z - ground_z[place])[free], STANDOFF_M)
    return Facades(points, building[place[free]], floor[free] + 1, len(storeys))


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
