"""The spatial index, and walking a ray through it."""

import math
from typing import Any, NamedTuple

import numpy as np

from noisemap.arrays import Bounds, FloatArray, IntArray, RecordArray
from noisemap.engine.compiler import entry, inline
from noisemap.engine.detailed.records import Cells, Ray
from noisemap.engine.vectors import LANES, Vec, load

PACK = 4 * LANES
# Cells are fixed to the CRS, so that a receiver meets the same numbers in whatever job it is computed.
# The shift keeps their borders off the round coordinates at which people draw walls.
SHIFT_M = 0.3719


def index(rows: RecordArray, chosen: IntArray, bounds: Bounds, size_m: float, margin_m: float) -> Cells:
    """Put each chosen segment in every cell within `bounds` that lies within `margin_m` of it."""
    ends = np.column_stack([rows[name][chosen] for name in ("ax", "ay", "bx", "by")]) - SHIFT_M
    low = np.maximum(ends.reshape(-1, 2).min(axis=0, initial=np.inf) - margin_m, np.subtract(bounds[:2], 1))
    high = np.minimum(ends.reshape(-1, 2).max(axis=0, initial=-np.inf) + margin_m, bounds[2:])
    first, shape = (0, 0), (0, 0)
    if (low <= high).all():
        first = int(low[0] // size_m), int(low[1] // size_m)
        shape = int(high[0] // size_m) - first[0] + 1, int(high[1] // size_m) - first[1] + 1
    return Cells(*_pack(ends, chosen, first, shape, size_m, margin_m), first, shape, size_m)


@entry
def _pack(
    ends: FloatArray, names: IntArray, first: Any, shape: Any, size_m: float, margin_m: float
) -> tuple[IntArray, FloatArray, IntArray]:
    counts, starts = np.zeros(shape[0] * shape[1], np.int32), np.zeros(shape[0] * shape[1] + 1, np.int32)
    packs, members = np.empty(0, np.float32), np.empty(0, np.int32)
    for filling in (False, True):
        for at in range(len(ends)):
            ax, ay, bx, by = ends[at, 0], ends[at, 1], ends[at, 2], ends[at, 3]
            reach = (size_m / 2 + margin_m) * (abs(bx - ax) + abs(by - ay))
            for row in _span(ay, by, margin_m, size_m, first[1], shape[1]):
                for column in _span(ax, bx, margin_m, size_m, first[0], shape[0]):
                    x, y = (first[0] + column) * size_m, (first[1] + row) * size_m
                    if abs((x + size_m / 2 - ax) * (by - ay) - (y + size_m / 2 - ay) * (bx - ax)) <= reach:
                        cell = row * shape[0] + column
                        if filling:
                            pack, lane = starts[cell] + counts[cell] // LANES, counts[cell] % LANES
                            members[pack * LANES + lane] = names[at]
                            for part, value in enumerate((ax - x, ay - y, bx - x, by - y)):
                                packs[pack * PACK + part * LANES + lane] = value
                        counts[cell] += 1
        if not filling:
            for cell in range(len(counts)):
                starts[cell + 1], counts[cell] = starts[cell] + (counts[cell] + LANES - 1) // LANES, 0
            # Empty lanes hold NaN, which fails every test.
            packs, members = np.full(starts[-1] * PACK, np.nan, np.float32), np.zeros(starts[-1] * LANES, np.int32)
    return starts, packs, members


@inline
def _span(a: float, b: float, margin_m: float, size_m: float, first: int, count: int) -> range:
    low, high = math.floor((min(a, b) - margin_m) / size_m), math.floor((max(a, b) + margin_m) / size_m)
    return range(max(low - first, 0), min(high - first + 1, count))


class Walk(NamedTuple):
    """A ray in one cell, which it enters at u = enter_m, and the u of the next border in x and in y."""

    column: int
    row: int
    enter_m: float
    next_x_m: float
    next_y_m: float
    per_x_m: float
    per_y_m: float


@inline
def first_cell(cells: Cells, ray: Ray) -> Walk:
    x, y = (
        (ray.x + ray.start_m * ray.dx - SHIFT_M) / cells.size_m,
        (ray.y + ray.start_m * ray.dy - SHIFT_M) / cells.size_m,
    )
    column, row = math.floor(x), math.floor(y)
    per_x_m, per_y_m = cells.size_m / max(abs(ray.dx), 1e-12), cells.size_m / max(abs(ray.dy), 1e-12)
    next_x_m = ray.start_m + per_x_m * (column + 1 - x if ray.dx >= 0 else x - column)
    next_y_m = ray.start_m + per_y_m * (row + 1 - y if ray.dy >= 0 else y - row)
    return Walk(column, row, ray.start_m, next_x_m, next_y_m, per_x_m, per_y_m)


@inline
def leave_m(walk: Walk) -> float:
    return min(walk.next_x_m, walk.next_y_m)


@inline
def next_cell(walk: Walk, ray: Ray) -> Walk:
    in_x = int(walk.next_x_m < walk.next_y_m)  # as a number, because a branch here could not be predicted
    in_y = 1 - in_x
    column, row = walk.column + in_x * (1 if ray.dx >= 0 else -1), walk.row + in_y * (1 if ray.dy >= 0 else -1)
    next_x_m, next_y_m = walk.next_x_m + in_x * walk.per_x_m, walk.next_y_m + in_y * walk.per_y_m
    return Walk(column, row, leave_m(walk), next_x_m, next_y_m, walk.per_x_m, walk.per_y_m)


@inline
def packs_of(cells: Cells, walk: Walk) -> tuple[int, int]:
    column, row = walk.column - cells.first[0], walk.row - cells.first[1]
    if not (0 <= column < cells.shape[0] and 0 <= row < cells.shape[1]):
        return 0, 0
    cell = row * cells.shape[0] + column
    return cells.starts[cell], cells.starts[cell + 1]


@inline
def corner_from(cells: Cells, walk: Walk, ray: Ray) -> tuple[float, float]:
    """Return the cell's corner as seen from the ray's origin."""
    return walk.column * cells.size_m + SHIFT_M - ray.x, walk.row * cells.size_m + SHIFT_M - ray.y


@inline
def project(cells: Cells, pack: int, corner: tuple[float, float], x_weight: float, y_weight: float) -> tuple[Vec, Vec]:
    """Return x·x_weight + y·y_weight for both ends of eight segments, with x and y from the ray's origin."""
    start, offset = pack * PACK, corner[0] * x_weight + corner[1] * y_weight
    a = load(cells.packs, start) * x_weight + (load(cells.packs, start + LANES) * y_weight + offset)
    b = load(cells.packs, start + 2 * LANES) * x_weight + (load(cells.packs, start + 3 * LANES) * y_weight + offset)
    return a, b
