"""Heights on an endless square grid, computed a block at a time from data with gaps and an edge."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from threading import RLock
from typing import Any, Protocol

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from noisemap.arrays import FloatArray, IntArray
from noisemap.compiled import compiled
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

BLOCK = 128  # nodes a side
CACHED_BLOCKS = 1024  # 64 MB
SWEEPS = 24  # of smoothing in a gap; each carries a height one node further
HALO = SWEEPS + 1  # wide enough that a block's border has no effect on the result
COARSEST_LEVEL = 5  # each level doubles the spacing


class ElevationSource(Protocol):
    """Heights as the files give them."""

    name: str
    cell_m: float
    hull: Any  # the convex polygon around the data

    def sample_m(self, xy: FloatArray) -> FloatArray:
        """Return the height at each point, or NaN where there is none."""

    def report(self, findings: Findings) -> None:
        """Note what was found wrong in the data that have been sampled."""


class DemGrid:
    """Node (row, column) lies at (column, row) * cell_m. Its height depends on nothing but the data.

    Beyond the hull a node takes the height of the hull's nearest point, which leaves no cliff as the hull is
    convex. Gaps relax towards a membrane spanned over them, starting from the same fill at twice the spacing.
    """

    def __init__(self, surface: ElevationSource) -> None:
        self._surface = surface
        self._lock = RLock()  # threads that want the same block compute it once
        self._block = lru_cache(CACHED_BLOCKS)(self._compute_block)

    def __reduce__(self) -> tuple[type["DemGrid"], tuple[ElevationSource]]:
        return DemGrid, (self._surface,)

    def window(self, first: IntArray, last: IntArray, level: int = 0) -> FloatArray:
        """Return z[row, column] from the `first` to the `last` node, both given as (column, row)."""
        heights = np.empty((last - first + 1)[::-1], dtype=np.float32)
        for row in range(first[1] // BLOCK, last[1] // BLOCK + 1):
            for column in range(first[0] // BLOCK, last[0] // BLOCK + 1):
                corner = np.array([column, row]) * BLOCK
                start, stop = np.maximum(first, corner), np.minimum(last + 1, corner + BLOCK)
                with self._lock:
                    block = self._block(level, column, row)
                heights[_span(start - first, stop - first)] = block[_span(start - corner, stop - corner)]
        return heights

    def interpolate_m(self, xy: FloatArray, level: int = 0) -> FloatArray:
        """Return heights between the nodes, bilinearly."""
        position = xy / (self._surface.cell_m * 2**level)
        node = np.floor(position).astype(np.int64)
        heights = np.empty(len(xy))
        for members in groups(node // BLOCK):
            first = node[members].min(axis=0)
            window = self.window(first, node[members].max(axis=0) + 1, level)
            heights[members] = ndimage.map_coordinates(
                window, (position[members] - first).T[::-1], output=np.float64, order=1, mode="nearest"
            )
        return heights

    def _compute_block(self, level: int, column: int, row: int) -> FloatArray:
        steps = np.arange(-HALO, BLOCK + HALO)
        xy = np.stack(np.meshgrid(column * BLOCK + steps, row * BLOCK + steps), axis=-1)
        xy = xy * (self._surface.cell_m * 2**level)
        inner = np.zeros(xy.shape[:2], dtype=bool)
        inner[HALO:-HALO, HALO:-HALO] = True
        heights = np.empty(inner.shape)
        heights[inner] = self._sample_m(xy[inner])
        if np.isnan(heights[inner]).any():
            heights[~inner] = self._sample_m(xy[~inner])
            self._fill(heights, xy, level)
        return heights[HALO:-HALO, HALO:-HALO].astype(np.float32)

    def _sample_m(self, xy: FloatArray) -> FloatArray:
        hull = self._surface.hull
        beyond = ~shapely.intersects_xy(hull, xy)
        xy[beyond] = _nearest_on_ring(xy[beyond], shapely.get_coordinates(hull))
        return self._surface.sample_m(xy)

    def _fill(self, heights: FloatArray, xy: FloatArray, level: int) -> None:
        gap = np.isnan(heights)
        known_share = ndimage.uniform_filter((~gap).astype(float), 3)
        rim = gap & (known_share > 0.1)
        heights[rim] = ndimage.uniform_filter(np.where(gap, 0, heights), 3)[rim] / known_share[rim]
        deep = gap & ~rim
        if deep.any():
            coarsest = level == COARSEST_LEVEL
            heights[deep] = self._nearest_m(xy[deep]) if coarsest else self.interpolate_m(xy[deep], level + 1)
        for _ in range(SWEEPS):
            np.copyto(heights, ndimage.uniform_filter(heights, 3), where=gap)

    def _nearest_m(self, xy: FloatArray) -> FloatArray:
        tree, heights = self._overview
        return np.asarray(heights[tree.query(xy)[1]])

    @cached_property
    def _overview(self) -> tuple[KDTree, FloatArray]:
        """Return a thin sample of the whole terrain."""
        west, south, east, north = self._surface.hull.bounds
        for count in (128, 1024):
            xy = np.reshape(np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count)), (2, -1)).T
            heights = self._surface.sample_m(xy)
            if (known := ~np.isnan(heights)).any():
                return KDTree(xy[known]), heights[known]
        raise InputError(Message("terrain.no_heights", surface=self._surface.name))


def groups(cells: IntArray) -> Iterator[IntArray]:
    """Yield the indices of the rows that hold the same pair of integers."""
    if len(cells):
        keys = (cells[:, 0].astype(np.int64) << 32) + cells[:, 1]
        order = np.argsort(keys)
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _span(start: IntArray, stop: IntArray) -> tuple[slice, slice]:
    return slice(start[1], stop[1]), slice(start[0], stop[0])


@compiled
def _nearest_on_ring(xy: FloatArray, ring: FloatArray) -> FloatArray:
    """Do what shapely.shortest_line does, without the geometry per node that took most of a block's time."""
    nearest = np.empty_like(xy)
    for point in range(len(xy)):
        least = np.inf
        for edge in range(len(ring) - 1):
            x, y = xy[point, 0] - ring[edge, 0], xy[point, 1] - ring[edge, 1]
            dx, dy = ring[edge + 1, 0] - ring[edge, 0], ring[edge + 1, 1] - ring[edge, 1]
            share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            squared = (x - share * dx) ** 2 + (y - share * dy) ** 2
            if squared < least:
                least = squared
                nearest[point, 0], nearest[point, 1] = ring[edge, 0] + share * dx, ring[edge, 1] + share * dy
    return nearest
