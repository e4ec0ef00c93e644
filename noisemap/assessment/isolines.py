"""Lines and areas of equal level, traced block by block and joined."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import contourpy
import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.compute.grid import Grid, GridValues, Window

Trace = tuple[RecordArray, ...]  # points and their offsets, or nothing: far smaller than the shapes that they make

FILL_CELLS = 32  # how far into a building a contour is carried
TRACE_CELLS = 256
SHEET_CELLS = 1024
DECIMALS = 6  # two blocks find the same point on their border only to within rounding
NOTHING = np.empty(0, object)


def isolines(surface: GridValues, levels: Sequence[float]) -> list[shapely.MultiLineString]:
    """Return the line of each level."""
    return joined_lines([tracer.lines(levels) for tracer in _tracers(surface)], len(levels))


def isobands(surface: GridValues, edges: Sequence[float]) -> list[shapely.MultiPolygon]:
    """Return the area between each two neighbouring edges. The outer edges may be infinite."""
    return joined_bands([tracer.bands(edges) for tracer in _tracers(surface)], len(edges) - 1)


def sheets(surface: GridValues) -> list[GridValues]:
    """Cut a surface into squares whose contours fit in memory and meet at their borders. There is at least one."""
    found = defaultdict(list)
    for block in surface.blocks(TRACE_CELLS):
        found[block.row // SHEET_CELLS, block.column // SHEET_CELLS].append(block)
    return [replace(surface, tiles=tuple(blocks)) for _, blocks in sorted(found.items())] or [surface]


def nodes_of(block: Window) -> Window:
    """Return one more row and column than a block has, so that neighbours share their border nodes."""
    return Window(block.row, block.column, block.rows + 1, block.columns + 1)


def surroundings(block: Window) -> Window:
    """Return the cells that a block's contours depend on."""
    return nodes_of(block).grown(FILL_CELLS)


def through_buildings(values: FloatArray, inside: BoolArray) -> FloatArray:
    """Return the nodes' values from those of the surroundings, with the nearest outdoor value inside buildings.

    Otherwise a dense town's contours would be crumbs.
    """
    nodes = (slice(FILL_CELLS, -FILL_CELLS),) * 2
    if inside.all() or not inside[nodes].any():
        return values[nodes]
    distance, nearest = distance_transform_edt(inside, return_indices=True)
    filled: FloatArray = values[nearest[0][nodes], nearest[1][nodes]]
    filled[distance[nodes] >= FILL_CELLS] = np.nan
    return filled


class Tracer:
    """The contours of one block, from the values at its nodes."""

    def __init__(self, grid: Grid, block: Window, values: FloatArray) -> None:
        finite = np.isfinite(values)
        rows, columns = (np.flatnonzero(finite.any(axis=axis)) for axis in (1, 0))
        self._lowest, self._highest = np.inf, -np.inf
        if len(rows) < 2 or len(columns) < 2:
            return
        down, across = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        self._lowest, self._highest = float(values[finite].min()), float(values[finite].max())
        x, y = grid.axes(nodes_of(block))
        self._generator: Any = contourpy.contour_generator(
            x[across],
            y[down][::-1],
            values[down, across][::-1],
            line_type="ChunkCombinedOffset",
            fill_type="ChunkCombinedOffsetOffset",
        )

    def lines(self, levels: Sequence[float]) -> list[Trace]:
        return [
            _trace(self._generator.lines(level)) if self._lowest <= level <= self._highest else () for level in levels
        ]

    def bands(self, edges: Sequence[float]) -> list[Trace]:
        # contourpy counts a value on an edge as below it; the bands count it as above.
        limits = np.clip(edges, -1e6, 1e6) - 1e-7
        return [
            _trace(self._generator.filled(low, high)) if low <= self._highest and high >= self._lowest else ()
            for low, high in pairwise(limits)
        ]


def joined_lines(blocks: Sequence[list[Trace]], count: int) -> list[shapely.MultiLineString]:
    """Join what `Tracer.lines` gave for each block."""
    pieces = (np.concatenate([NOTHING, *(_lines(block[index]) for block in blocks)]) for index in range(count))
    merged = (shapely.get_parts(shapely.line_merge(shapely.multilinestrings(each))) for each in pieces)
    return [shapely.multilinestrings(each) if len(each) else shapely.MultiLineString() for each in merged]


def joined_bands(blocks: Sequence[list[Trace]], count: int) -> list[shapely.MultiPolygon]:
    """Join what `Tracer.bands` gave for each block."""
    parts = (_dissolved([_polygons(block[index]) for block in blocks]) for index in range(count))
    return [shapely.multipolygons(each) if len(each) else shapely.MultiPolygon() for each in parts]


def _trace(chunks: Sequence[list[Any]]) -> Trace:
    points, *offsets = (only for (only,) in chunks)
    return () if points is None else (np.round(points, DECIMALS), *(each.astype(int) for each in offsets))


def _lines(trace: Trace) -> RecordArray:
    if not trace:
        return NOTHING
    lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, trace[0], trace[1:])
    return np.asarray(lines[shapely.length(lines) > 0])


def _polygons(trace: Trace) -> RecordArray:
    if not trace:
        return NOTHING
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, trace[0], trace[1:])
    broken = ~shapely.is_valid(polygons)
    mended = shapely.get_parts(shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False))
    return np.concatenate([polygons[~broken], mended[~shapely.is_empty(mended)]])


def _dissolved(blocks: list[RecordArray]) -> RecordArray:
    """Dissolve the borders between blocks. Only polygons that touch another block's need the work."""
    polygons = np.concatenate([NOTHING, *blocks])
    block = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    first, second = shapely.STRtree(polygons).query(polygons)
    touching = np.isin(np.arange(len(polygons)), first[block[first] != block[second]])
    if not touching.any():
        return polygons
    return np.concatenate([polygons[~touching], shapely.get_parts(_union(polygons[touching]))])


def _union(polygons: RecordArray) -> shapely.Geometry:
    """The quick union needs borders that match point for point, as they do unless a polygon had to be mended."""
    with suppress(shapely.errors.GEOSException):
        if (union := shapely.coverage_union_all(polygons)).is_valid:
            return union
    return shapely.union_all(polygons)


def _tracers(surface: GridValues) -> Iterator[Tracer]:
    for block in surface.blocks(TRACE_CELLS):
        values = surface.read(surroundings(block))
        yield Tracer(surface.grid, block, through_buildings(values, np.isnan(values)))
