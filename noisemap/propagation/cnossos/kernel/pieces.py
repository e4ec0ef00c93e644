"""Cutting line sources at a beam's borders, so that every metre of them is in exactly one beam."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.cells import PASSED_ROW, first_cell, pick, picked_member, project, queue_packs
from noisemap.propagation.cnossos.kernel.records import Ray, Sources, Work
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import bits

MAX_SHARE = 0.25  # of its distance, for a piece that is heard as one point
MIN_LENGTH_M = 0.25
CELLS_AT_ONCE = 8


@kernel
def gather(sources: Sources, work: Work, ray: Ray, flare: float, end_m: float, range_m: float) -> int:
    """List the pieces in a beam of half-width flare·u. Return their number."""
    cells, queue, state = sources.cells, work.queue, work.state[0]
    start_m, stop_m = (1 - MAX_SHARE / 2) * ray.start_m, (1 + MAX_SHARE / 2) * end_m  # where pieces can lie
    state.ray += 1
    count, walk = 0, first_cell(cells, ray)
    while walk.enter_m < end_m:
        walk, packs = queue_packs(cells, ray, walk, end_m, CELLS_AT_ONCE, work)
        for at in range(packs):
            left_a, left_b = project(cells, queue, at, flare * ray.dx + ray.dy, flare * ray.dy - ray.dx)
            right_a, right_b = project(cells, queue, at, flare * ray.dx - ray.dy, flare * ray.dy + ray.dx)
            along_a, along_b = project(cells, queue, at, ray.dx, ray.dy)
            inside = ((left_a > -1e-3) | (left_b > -1e-3)) & ((right_a > -1e-3) | (right_b > -1e-3))
            inside = inside & ((along_a > start_m) | (along_b > start_m)) & ((along_a < stop_m) | (along_b < stop_m))
            queue[PASSED_ROW, at] = bits(inside)
        fresh = 0
        for candidate in range(pick(queue, packs)):
            row = work.unsorted[fresh].edge = picked_member(cells, queue, candidate)[0]
            fresh += work.seen[row] != state.ray
            work.seen[row] = state.ray
        for candidate in range(fresh):
            count = _cut(sources.segments[work.unsorted[candidate].edge], ray, flare, end_m, range_m, work, count)
    return count


@inline
def _keep(low: float, high: float, at_a: float, at_b: float) -> tuple[float, float]:
    """Narrow a span of shares of a segment to where a linear function is positive."""
    zero = at_a / (at_a - at_b + 1e-30)
    return (low, min(high, zero)) if at_a - at_b + 1e-30 > 0 else (max(low, zero), high)


@inline
def _cut(segment: Any, ray: Ray, flare: float, end_m: float, range_m: float, work: Work, count: int) -> int:
    ax, ay, ex, ey = segment.ax - ray.x, segment.ay - ray.y, segment.bx - segment.ax, segment.by - segment.ay
    along, side = ax * ray.dx + ay * ray.dy, ay * ray.dx - ax * ray.dy
    run, drift = ex * ray.dx + ey * ray.dy, ey * ray.dx - ex * ray.dy
    low, high = _keep(0.0, 1.0, flare * along - side, flare * (along + run) - side - drift)
    low, high = _keep(low, high, flare * along + side, flare * (along + run) + side + drift)
    low, high = _keep(low, high, range_m - along, range_m - along - run)
    if high <= low:
        return count
    length_m = math.sqrt(ex * ex + ey * ey)
    across_m = (along * drift - side * run) / length_m
    # A line that crosses the beam is heard from where it meets the ray: a true point of it, with true screening.
    crosses = 2 * flare * abs(run) <= MAX_SHARE * abs(drift)
    if run < 0 and not crosses:  # go outward
        along, side, run, drift, low, high = along + run, side + drift, -run, -drift, 1 - high, 1 - low
        za, zb = segment.zb, segment.za
    else:
        za, zb = segment.za, segment.zb
    while low < high:
        if count == len(work.pieces):
            work.state[0].overflow = 1
            break
        near = along + low * run
        step = high if crosses else min(high, low + max(MAX_SHARE * near, MIN_LENGTH_M) / length_m)
        share = -side / drift if crosses else (low + step) / 2
        piece = work.pieces[count]
        piece.u, piece.length_m, piece.across_m = (
            min(along + share * run, range_m - 1e-6),
            (step - low) * length_m,
            across_m,
        )
        piece.near_m2 = near * near + (side + low * drift) ** 2
        piece.far_m2 = (along + step * run) ** 2 + (side + step * drift) ** 2
        piece.deck_z, piece.emitter = za + min(max(share, 0.0), 1.0) * (zb - za), segment.emitter
        count += (piece.u > ray.start_m) & (piece.u < end_m)
        low = step
    return count
