"""The spatial index, and walking a ray through it."""

import math
from typing import Any, NamedTuple

import numpy as np

from noisemap.arrays import Bounds, FloatArray, IntArray, RecordArray
from noisemap.propagation.cnossos.kernel.records import Cells, Ray, Work
from noisemap.propagation.jit.compiler import entry, inline
from noisemap.propagation.jit.simd import LANES, Vec, constant, load, splat, store

PACK = 4 * LANES
# Cells are fixed to the CRS, so that a receiver meets the same numbers in whatever job it is computed.
# The shift keeps their borders off the round coordinates at which people draw walls.
SHIFT_M = 0.3719

# A ray is served in short, flat passes over a queue. Nested loops would mostly wait on mispredicted branches, and on
# stores whose address depends on the arithmetic before them. By pack: its number, its cell's corner from the ray's
# origin, the u at which the ray enters and leaves that cell, and which lanes passed a test. Then those lanes, and
# three rows for sorting them.
PACK_ROW, X_ROW, Y_ROW, ENTER_ROW, LEAVE_ROW, PASSED_ROW, PICKED_ROW, KEY_ROW, RANK_ROW, TIES_ROW = range(10)
QUEUE_ROWS = 10
_counting = constant(range(LANES))
_SET_LANES = np.array(
    [sorted(range(LANES), key=lambda lane: not mask >> lane & 1) for mask in range(2**LANES)], np.float32
)

_SET_COUNT = np.array([mask.bit_count() for mask in range(2**LANES)], np.uint8)


def index(rows: RecordArray, chosen: IntArray, bounds: Bounds, size_m: float, margin_m: float) -> Cells:
    """Put each chosen segment in every cell within `bounds` that lies within `margin_m` of it."""
    ends = np.array([rows[name][chosen] for name in ("ax", "ay", "bx", "by")]) - SHIFT_M
    low = np.maximum(ends.min(axis=1, initial=np.inf).reshape(2, 2).min(axis=0) - margin_m, np.subtract(bounds[:2], 1))
    high = np.minimum(ends.max(axis=1, initial=-np.inf).reshape(2, 2).max(axis=0) + margin_m, bounds[2:])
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
        for at in range(len(names)):
            ax, ay, bx, by = ends[0, at], ends[1, at], ends[2, at], ends[3, at]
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
def queue_packs(cells: Cells, ray: Ray, walk: Walk, end_m: float, most_cells: int, work: Work) -> tuple[Walk, int]:
    """Queue the packs of the next few cells. Return the walk after them, and the number of packs."""
    queue, row, count = work.queue, work.queue.shape[1], 0
    while most_cells and walk.enter_m < end_m:
        first, last = packs_of(cells, walk)
        if LANES * (count + last - first + 2) > row:
            work.state[0].overflow = 1
            return Walk(0, 0, math.inf, 0.0, 0.0, 0.0, 0.0), 0
        at, pack = count, np.int64(first)
        while True:
            store(queue, PACK_ROW * row + at, _counting() + pack)
            store(queue, X_ROW * row + at, splat(walk.column * cells.size_m + SHIFT_M - ray.x))
            store(queue, Y_ROW * row + at, splat(walk.row * cells.size_m + SHIFT_M - ray.y))
            store(queue, ENTER_ROW * row + at, splat(walk.enter_m))
            store(queue, LEAVE_ROW * row + at, splat(leave_m(walk)))
            at, pack = at + LANES, pack + LANES
            if pack >= last:
                break
        walk, count, most_cells = next_cell(walk, ray), count + last - first, most_cells - 1
    return walk, count


@inline
def project(cells: Cells, queue: FloatArray, at: int, x_weight: float, y_weight: float) -> tuple[Vec, Vec]:
    """Return x·x_weight + y·y_weight for both ends of a queued pack's segments, with x and y from the ray's origin."""
    start = int(queue[PACK_ROW, at]) * PACK
    offset = queue[X_ROW, at] * np.float32(x_weight) + queue[Y_ROW, at] * np.float32(y_weight)
    a = load(cells.packs, start) * x_weight + (load(cells.packs, start + LANES) * y_weight + offset)
    b = load(cells.packs, start + 2 * LANES) * x_weight + (load(cells.packs, start + 3 * LANES) * y_weight + offset)
    return a, b


@inline
def pick(queue: FloatArray, packs: int) -> int:
    """List the lanes that passed, and return their number."""
    picked = 0
    for at in range(packs):
        mask = int(queue[PASSED_ROW, at])
        store(queue, PICKED_ROW * queue.shape[1] + picked, load(_SET_LANES, mask * LANES) + at * LANES)
        picked += _SET_COUNT[mask]
    return picked


@inline
def picked_member(cells: Cells, queue: FloatArray, picked: int) -> tuple[int, int]:
    """Return a picked lane's segment, and its pack's place in the queue."""
    lane = int(queue[PICKED_ROW, picked])
    return cells.members[int(queue[PACK_ROW, lane >> 3]) * LANES + (lane & 7)], lane >> 3
