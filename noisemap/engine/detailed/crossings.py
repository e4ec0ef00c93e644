"""What a ray crosses: edges, and the ground."""

import math
from typing import Any

from noisemap.arrays import FloatArray, RecordArray
from noisemap.engine.compiler import inline, kernel
from noisemap.engine.detailed.cells import corner_from, first_cell, leave_m, next_cell, packs_of, project
from noisemap.engine.detailed.records import (
    BARRIER,
    EARTHWORK_BORDER,
    EARTHWORK_LINE,
    TIN_BORDER,
    Cells,
    Land,
    Ray,
    Work,
)
from noisemap.engine.vectors import LANES, bits, lowest_bit

PACKS_PER_WORD = 7
LONGEST_BREAKLINE_GAP_M = 33.0  # no triangle or earthwork is wider than this between its edges
NO_CEILING = (math.inf, 0.0)


@kernel
def cross(
    cells: Cells,
    edges: RecordArray,
    ray: Ray,
    end_m: float,
    ceiling: tuple[float, float],
    hits: RecordArray,
    state: Any,
) -> tuple[int, float]:
    """List the edges that the ray crosses, nearest first. Return their number, and where the ray ends.

    It ends early at a wall that reaches the ceiling, the line z = ceiling[0] + ceiling[1]·u.
    """
    count, walk = 0, first_cell(cells, ray)
    while walk.enter_m < end_m:
        pack, last = packs_of(cells, walk)
        corner, first_new, exit_m = corner_from(cells, walk, ray), count, min(leave_m(walk), end_m)
        if count + LANES * (last - pack) >= len(hits):
            state.overflow = 1
            break
        while pack < last:
            crossed, base = 0, pack * LANES
            for shift in range(0, LANES * min(last - pack, PACKS_PER_WORD), LANES):
                side_a, side_b = project(cells, pack, corner, -ray.dy, ray.dx)
                crossed |= bits((side_a < 0) ^ (side_b < 0)) << shift
                pack += 1
            while crossed:
                row = cells.members[base + lowest_bit(crossed)]
                crossed &= crossed - 1
                u = _intersect(edges[row], row, ray, hits[count])
                count += (u >= walk.enter_m) & (u < exit_m)
        _sort(hits, first_new, count)
        if ceiling[0] < math.inf:
            for at in range(first_new, count):
                if hits[at].z > ceiling[0] + ceiling[1] * hits[at].u and edges[hits[at].edge].kind <= BARRIER:
                    return at, hits[at].u
        walk = next_cell(walk, ray)
    return count, end_m


@inline
def _intersect(edge: Any, row: int, ray: Ray, hit: Any) -> float:
    ax, ay, ex, ey = edge.ax - ray.x, edge.ay - ray.y, edge.bx - edge.ax, edge.by - edge.ay
    turn = ex * ray.dy - ey * ray.dx
    share = min(max((ay * ray.dx - ax * ray.dy) / (turn + 1e-30), 0.0), 1.0)
    u = (ax + share * ex) * ray.dx + (ay + share * ey) * ray.dy
    hit.u, hit.z, hit.edge, hit.sign = u, edge.za + share * (edge.zb - edge.za), row, 1 if turn > 0 else -1
    return u


@inline
def _sort(hits: RecordArray, start: int, stop: int) -> None:
    for at in range(start + 1, stop):
        u, z, edge, sign = hits[at].u, hits[at].z, hits[at].edge, hits[at].sign
        while at > start and hits[at - 1].u > u:
            hits[at] = hits[at - 1]
            at -= 1
        hits[at].u, hits[at].z, hits[at].edge, hits[at].sign = u, z, edge, sign


@inline
def lattice_z(lattice: FloatArray, settings: Any, x: float, y: float) -> float:
    column, row = math.floor(x), math.floor(y)
    east, north = x - column, y - row
    column = min(max(column - settings.first_column, 0), lattice.shape[1] - 2)
    row = min(max(row - settings.first_row, 0), lattice.shape[0] - 2)
    below = lattice[row, column] + east * (lattice[row, column + 1] - lattice[row, column])
    above = lattice[row + 1, column] + east * (lattice[row + 1, column + 1] - lattice[row + 1, column])
    return below + north * (above - below)


@inline
def survey(land: Land, work: Work, ray: Ray, end_m: float, start: Any) -> int:
    """List the ground's bends after the ray's start, to one past `end_m`. `start` is the profile's vertex there.

    Each point's `vertex` holds the TIN and earthwork depths after it, as tins + 16·earthworks.
    """
    settings, ground, hits = land.settings[0], work.ground, work.breaks
    step_m, count, crossed = settings.cell_m, 0, 0
    if len(land.breaklines.members):
        beyond_m = end_m + max(LONGEST_BREAKLINE_GAP_M, step_m)
        crossed, _ = cross(land.breaklines, land.edges, ray, beyond_m, NO_CEILING, hits, work.state[0])
    if crossed + (end_m - ray.start_m) / step_m + 4 >= len(ground):
        work.state[0].overflow = 1
        return 0
    x, y = ray.x / step_m, ray.y / step_m
    tins, earthworks, last_m, at, sample = start.tins, start.earthworks, ray.start_m, 0, int(ray.start_m / step_m) + 1
    while last_m < end_m:
        if at < crossed and hits[at].u <= sample * step_m:
            u, z, kind = hits[at].u, hits[at].z, land.edges[hits[at].edge].kind
            tins += hits[at].sign * (kind == TIN_BORDER)
            earthworks += hits[at].sign * (kind == EARTHWORK_BORDER)
            at += 1
            counts = kind >= EARTHWORK_LINE or earthworks <= 0
        else:
            u, z, counts = sample * step_m, 0.0, tins <= 0 and earthworks <= 0
            if counts:
                z = (
                    lattice_z(land.lattice, settings, x + sample * ray.dx, y + sample * ray.dy)
                    if len(land.lattice)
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
