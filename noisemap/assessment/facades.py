"""Receivers in front of each façade and floor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.propagation.model import Points
from noisemap.site.blocks import Blocks
from noisemap.site.buildings import FLOOR_M
from noisemap.site.edges import STANDOFF_M, nearest_on, outlines
from noisemap.site.relief import Relief

ABOVE_FLOOR_M = 1.2
SHORT_WALL_M = 2.0
MAX_FLOORS = 1000
ANNEX_II_SPACING_M, ANNEX_II_SHORT_M = 5.0, 2.5
ROUNDING_M = 0.005


class Shares(NamedTuple):
    """The parts of buildings that count at one point each. Every building has at least one."""

    building: IntArray
    point: IntArray  # −1 where it has none
    share: FloatArray  # of its dwellings and people

    def pick(self, values: FloatArray | IntArray) -> FloatArray:
        """Return each part's value, or NaN."""
        return np.asarray(np.append(values, np.float32(np.nan))[self.point])


@dataclass(frozen=True)
class Facades:
    """`building` is each point's position among all `buildings` of the layer, in rising order."""

    points: Points
    building: IntArray
    floor: IntArray  # the ground floor is 1
    buildings: int

    def of(self, chosen: IntArray) -> "Facades":
        """Return the points of some buildings, which must be in order and are numbered afresh."""
        own = np.flatnonzero(np.isin(self.building, chosen))
        return Facades(self.points[own], np.searchsorted(chosen, self.building[own]), self.floor[own], len(chosen))

    def shares(self, level_db: FloatArray, rule: str = "most_exposed", flats: BoolArray | None = None) -> Shares:
        """Share each building among its points. Any but the `flats` count whole, at their loudest point.

        `by_floor` takes the loudest point of each floor. `louder_half` is Annex II, 2.8, of Directive 2002/49/EC.
        """
        point = np.flatnonzero(~np.isnan(level_db))
        divided = np.zeros(len(point), bool) if flats is None else flats[self.building[point]]
        group = self.building[point] * MAX_FLOORS + self.floor[point] * divided * (rule == "by_floor")
        order = np.lexsort((-level_db[point], group))
        _, first, size = np.unique(group[order], return_index=True, return_counts=True)
        count = np.where(divided[order][first] & (rule == "louder_half"), np.maximum(size // 2, 1), 1)
        point = point[order][np.arange(len(point)) < np.repeat(first + count, size)]
        without = np.setdiff1d(np.arange(self.buildings), self.building[point])
        building, point = np.r_[self.building[point], without], np.r_[point, np.full(len(without), -1)]
        order = np.argsort(building, kind="stable")
        return Shares(building[order], point[order], 1 / np.bincount(building)[building[order]])


def facade_points(
    blocks: Blocks, relief: Relief, storeys: pd.DataFrame, wanted: BoolArray, spacing_m: float, *, lowest: bool = False
) -> Facades:
    """Return points on the `wanted` buildings. `storeys` has their height_m and floors.

    A wall that stands against another building has points only above that one's roof. Floors are level. Where the
    ground is above the ground floor, the lowest point rises with it, and takes the place of the floors that it hides.
    `lowest` keeps the lowest point of each place, as floor 1.
    """
    chosen = np.flatnonzero(wanted[blocks.building])
    xy, block = _around(blocks.shapes[chosen], spacing_m)
    block = chosen[block]
    building, ground_z, neighbour_z = blocks.building[block], relief.elevation_m(xy), blocks.roof_over(xy)
    height_m, floors = storeys.height_m.to_numpy(float), storeys.floors.to_numpy(int)

    counts = floors[building]
    place = np.repeat(np.arange(len(xy)), counts)
    floor = _ranks(counts)
    floor_m = (height_m / floors)[building[place]]
    z = blocks.floor_z[block[place]] + floor * floor_m + ABOVE_FLOOR_M
    lowest_z = ground_z[place] + ABOVE_FLOOR_M
    hidden = (z + floor_m <= lowest_z) & (floor < counts[place] - 1)
    z = np.minimum(np.maximum(z, lowest_z), blocks.roof_z[block[place]] - STANDOFF_M)
    free = (z > neighbour_z[place]) & (z > ground_z[place]) & ~hidden
    if lowest:
        free[free], floor = np.diff(place[free], prepend=-1) > 0, np.zeros_like(floor)
    points = Points.at(xy[place[free]], (z - ground_z[place])[free], STANDOFF_M)
    return Facades(points, building[place[free]], floor[free] + 1, len(storeys))


def points_at_height(
    blocks: Blocks, relief: Relief, wanted: BoolArray, height_m: float, spacing_m: float | None
) -> Facades:
    """Return points at one height above the ground. Without a spacing they are laid out as Annex II says.

    Where a lower building covers that height but leaves more than a floor open, as a podium does, they stand above it.
    """
    # The steps into which a building on a slope is cut are no walls of their own.
    chosen = np.flatnonzero(wanted)
    first, after = (np.searchsorted(blocks.building, chosen, side) for side in ("left", "right"))
    shapes = blocks.shapes[first]
    for at in np.flatnonzero(after - first > 1):
        parts = shapely.buffer(blocks.shapes[first[at] : after[at]], ROUNDING_M, join_style="mitre")
        shapes[at] = shapely.union_all(parts).buffer(-ROUNDING_M, join_style="mitre")
    xy, owner = _around(shapes, spacing_m) if spacing_m else _as_in_annex_ii(shapes)
    ground_z, neighbour_z = relief.elevation_m(xy), blocks.roof_over(xy)
    own_z = pd.Series(blocks.roof_z).groupby(blocks.building).min().to_numpy()[chosen[owner]]
    covered = ground_z + height_m <= neighbour_z
    free = ~covered | (own_z - neighbour_z > FLOOR_M + ROUNDING_M)
    points = Points.at(xy[free], np.where(covered, neighbour_z + ABOVE_FLOOR_M - ground_z, height_m)[free], STANDOFF_M)
    return Facades(points, chosen[owner[free]], np.ones(len(points), int), len(wanted))


def out_of_doors(points: Points, blocks: Blocks) -> Points:
    """Return the nearest places in front of the buildings that hold these points."""
    places = near = shapely.points(points.xy)
    for reach_m in (STANDOFF_M, 2 * STANDOFF_M, 2 * STANDOFF_M):  # the building, and those that are joined to it
        near = blocks.shapes[np.unique(blocks.tree.query(near, "dwithin", reach_m)[1])]
    start, end, _ = outlines(shapely.get_parts(shapely.union_all(shapely.buffer(near, STANDOFF_M, quad_segs=2))))
    if not len(start):
        return points
    wall = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1))).nearest(places)
    share = nearest_on(start[wall], end[wall], points.xy)[0]
    return Points.at(start[wall] + share[:, None] * (end - start)[wall], points.height_m, STANDOFF_M)


def _as_in_annex_ii(shapes: RecordArray) -> tuple[FloatArray, IntArray]:
    """Directive 2002/49/EC, Annex II, 2.8: a point in the middle of the fewest equal parts of at most 5 m.

    Adjoining walls under 2.5 m count as one line if they total over 5 m. No footprint goes without a point.
    """
    start, end, owner, ring = _walls(shapes)
    length_m = np.hypot(*(end - start).T)
    short, ring_starts = length_m < ANNEX_II_SHORT_M - ROUNDING_M, np.diff(ring, prepend=-1) > 0
    line = np.cumsum(ring_starts | ~short | ~np.roll(short, 1)) - 1
    # A run of short walls can pass the ring's first vertex.
    first, last = np.flatnonzero(ring_starts), np.flatnonzero(np.roll(ring_starts, -1))
    joined, closing = np.arange(len(line)), short[first] & short[last]
    joined[line[first[closing]]] = line[last[closing]]
    order = np.lexsort((joined[line] != line, joined[line]))
    start, end, owner, length_m, short = start[order], end[order], owner[order], length_m[order], short[order]
    _, lead = np.unique(joined[line][order], return_index=True)
    line_m, before_m = np.add.reduceat(length_m, lead), np.cumsum(length_m) - length_m
    counts = np.ceil((line_m - ROUNDING_M) / ANNEX_II_SPACING_M).astype(int)
    counts[short[lead] & (counts < 2)] = 0
    longest = pd.Series(line_m).groupby(owner[lead]).idxmax().to_numpy(int)
    counts[longest] = np.maximum(counts[longest], 1)
    on = np.repeat(np.arange(len(counts)), counts)
    along_m = before_m[lead[on]] + line_m[on] * (_ranks(counts) + 0.5) / counts[on]
    wall = np.searchsorted(before_m, along_m, side="right") - 1
    return _outside(start[wall], end[wall], (along_m - before_m[wall]) / length_m[wall]), owner[wall]


def _ranks(counts: IntArray) -> IntArray:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _outside(start: FloatArray, end: FloatArray, share: FloatArray) -> FloatArray:
    along = end - start
    return np.asarray(
        start + along * share[:, None] + along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None] * STANDOFF_M
    )


def _around(shapes: RecordArray, spacing_m: float) -> tuple[FloatArray, IntArray]:
    """Return places just outside each wall, at most `spacing_m` apart, and their footprints."""
    start, end, owner, _ = _walls(shapes)
    length_m = np.hypot(*(end - start).T)
    counts = np.ceil((length_m - ROUNDING_M) / spacing_m).astype(int)
    # The short walls of a curved or stepped front share a point every half spacing, and no footprint goes without.
    short_m = np.where(length_m < SHORT_WALL_M, length_m, 0)
    run_m = pd.Series(short_m).groupby(owner).cumsum().to_numpy() / (spacing_m / 2) + 0.5
    shared = np.floor(run_m) > np.floor(run_m - short_m / (spacing_m / 2))
    shared[pd.Series(length_m).groupby(owner).idxmax().to_numpy(int)] = True
    counts = np.where(length_m < SHORT_WALL_M, shared, counts)

    wall = np.repeat(np.arange(len(counts)), counts)
    return _outside(start[wall], end[wall], (_ranks(counts) + 0.5) / counts[wall]), owner[wall]


def _walls(shapes: RecordArray) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """Return the walls, courtyards included, with the outdoors on their right, and their footprints and rings."""
    polygons, footprint = shapely.get_parts(shapely.simplify(shapes, STANDOFF_M / 4), return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    joined = (ring[1:] == ring[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return xy[:-1][joined], xy[1:][joined], footprint[polygon[ring[1:][joined]]], ring[1:][joined]
