"""What a ray crosses: edges, and the ground."""

import math
from typing import Any

from noisemap.arrays import FloatArray, RecordArray
from noisemap.propagation.cnossos.kernel.cells import (
    ENTER_ROW,
    KEY_ROW,
    LEAVE_ROW,
    PASSED_ROW,
    RANK_ROW,
    TIES_ROW,
    first_cell,
    pick,
    picked_member,
    project,
    queue_packs,
)
from noisemap.propagation.cnossos.kernel.records import Cells, Ray, SiteGeometry, Work
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import LANES, bits, count_of, load, splat, store
from noisemap.site.edges import BARRIER, EARTHWORK_BORDER, EARTHWORK_LINE, TIN_BORDER

CELLS_AT_ONCE = 6
LAST_M = 1e9  # sorts a hit behind all that count
MAX_BREAKLINE_GAP_M = 33.0  # no triangle or earthwork is wider than this between its edges
NO_CEILING = (math.inf, 0.0)


@kernel
def cross(
    cells: Cells,
    edges: RecordArray,
    ray: Ray,
    end_m: float,
    ceiling: tuple[float, float],
    hits: RecordArray,
    work: Work,
) -> tuple[int, float]:
    """List the edges that the ray crosses, nearest first. Return their number, and where the ray ends.

    It ends early at a wall that reaches the ceiling, the line z = ceiling[0] + ceiling[1]·u.
    """
    queue, count, walk = work.queue, 0, first_cell(cells, ray)
    while walk.enter_m < end_m:
        walk, packs = queue_packs(cells, ray, walk, end_m, 1 if ceiling[0] < math.inf else CELLS_AT_ONCE, work)
        for at in range(packs):
            side_a, side_b = project(cells, queue, at, -ray.dy, ray.dx)
            queue[PASSED_ROW, at] = bits((side_a < 0) ^ (side_b < 0))
        picked, found = pick(queue, packs), 0
        if count + picked >= len(hits):
            work.state[0].overflow = 1
            break
        for candidate in range(picked):
            row, at = picked_member(cells, queue, candidate)
            u = _intersect(edges[row], row, ray, work.unsorted[candidate])
            # An edge is in every cell that it touches, and counts in the one where the ray meets it.
            here = (u >= queue[ENTER_ROW, at]) & (u < queue[LEAVE_ROW, at]) & (u < end_m)
            queue[KEY_ROW, candidate], found = u + (1 - here) * LAST_M, found + here
        _sort_into(hits, count, work.unsorted, picked, queue)
        if ceiling[0] < math.inf:
            for at in range(count, count + found):
                if hits[at].z > ceiling[0] + ceiling[1] * hits[at].u and hits[at].kind <= BARRIER:
                    return at, hits[at].u
        count += found
    return count, end_m


@inline
def _intersect(edge: Any, row: int, ray: Ray, hit: Any) -> float:
    ax, ay, ex, ey = edge.ax - ray.x, edge.ay - ray.y, edge.bx - edge.ax, edge.by - edge.ay
    turn = ex * ray.dy - ey * ray.dx
    share = min(max((ay * ray.dx - ax * ray.dy) / (turn + 1e-30), 0.0), 1.0)
    u = (ax + share * ex) * ray.dx + (ay + share * ey) * ray.dy
    hit.u, hit.z, hit.edge, hit.sign = u, edge.za + share * (edge.zb - edge.za), row, 1 if turn > 0 else -1
    hit.kind = edge.kind
    return u


@inline
def _sort_into(hits: RecordArray, start: int, unsorted: RecordArray, count: int, queue: FloatArray) -> None:
    """Place each hit by counting those that are nearer, which takes no branch that depends on the data."""
    keys, ties = KEY_ROW * queue.shape[1], TIES_ROW * queue.shape[1]
    store(queue, keys + count, splat(math.inf))
    for at in range(0, count, LANES):
        store(queue, ties + at, splat(0.0))
    for index in range(count):
        rank = 0
        for at in range(0, count, LANES):
            rank += count_of(load(queue, keys + at) < queue[KEY_ROW, index])
        queue[RANK_ROW, index] = rank
    for index in range(count):
        rank = int(queue[RANK_ROW, index])
        hits[start + rank + int(queue[TIES_ROW, rank])] = unsorted[index]
        queue[TIES_ROW, rank] += 1


@inline
def dem_z(dem_grid: FloatArray, settings: Any, x: float, y: float) -> float:
    column, row = math.floor(x), math.floor(y)
    east, north = x - column, y - row
    column = min(max(column - settings.first_column, 0), dem_grid.shape[1] - 2)
    row = min(max(row - settings.first_row, 0), dem_grid.shape[0] - 2)
    below = dem_grid[row, column] + east * (dem_grid[row, column + 1] - dem_grid[row, column])
    above = dem_grid[row + 1, column] + east * (dem_grid[row + 1, column + 1] - dem_grid[row + 1, column])
    return below + north * (above - below)


@inline
def survey(geometry: SiteGeometry, work: Work, ray: Ray, end_m: float, start: Any) -> int:
    """List the ground's bends after the ray's start, to one past `end_m`. `start` is the profile's vertex there.

    Each point's `vertex` holds the TIN and earthwork depths after it, as tins + 16·earthworks.
    """
    settings, ground, hits = geometry.settings[0], work.ground, work.breaks
    step_m, count, crossed = settings.cell_m, 0, 0
    if len(geometry.breaklines.members):
        beyond_m = end_m + max(MAX_BREAKLINE_GAP_M, step_m)
        crossed, _ = cross(geometry.breaklines, geometry.edges, ray, beyond_m, NO_CEILING, hits, work)
    if crossed + (end_m - ray.start_m) / step_m + 4 >= len(ground):
        work.state[0].overflow = 1
        return 0
    x, y = ray.x / step_m, ray.y / step_m
    tins, earthworks, last_m, at, sample = start.tins, start.earthworks, ray.start_m, 0, int(ray.start_m / step_m) + 1
    while last_m < end_m:
        if at < crossed and hits[at].u <= sample * step_m:
            u, z, kind = hits[at].u, hits[at].z, hits[at].kind
            tins += hits[at].sign * (kind == TIN_BORDER)
            earthworks += hits[at].sign * (kind == EARTHWORK_BORDER)
            at += 1
            counts = kind >= EARTHWORK_LINE or earthworks <= 0
        else:
            u, z, counts = sample * step_m, 0.0, tins <= 0 and earthworks <= 0
            if counts:
                z = (
                    dem_z(geometry.dem_grid, settings, x + sample * ray.dx, y + sample * ray.dy)
                    if len(geometry.dem_grid)
                    else 0.0
                )
            elif at == crossed and u > end_m:
                break
            sample += 1
        if counts and u > last_m + 1e-3:
            ground[count].u, ground[count].z, last_m = u, z, u
            count += 1
        if count:
            ground[count - 1].vertex = tins + 16 * earthworks
    return count
