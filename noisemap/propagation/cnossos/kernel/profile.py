"""The vertical cut along a path, built once and shared by every source on it."""

import math
from typing import Any

from noisemap.arrays import RecordArray
from noisemap.propagation.cnossos.kernel.crossings import NO_CEILING, cross, survey
from noisemap.propagation.cnossos.kernel.records import Ray, SiteGeometry, Work
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.site.edges import BARRIER, BUILDING, GROUND

MIN_BEND = 1e-4  # a smaller drop in slope is rounding, not an edge
SPARE_VERTICES = 4


@inline
def begin(work: Work, receiver: Any) -> None:
    """Start a profile with the receiver as vertex 0."""
    first = work.profile[0]
    first.u = first.area = first.moment = first.g_integral = first.slope = 0.0
    first.z, first.ground_z, first.roof_z, first.g = receiver.z, receiver.ground_z, receiver.roof_z, receiver.g
    first.roofs, first.tins, first.earthworks = receiver.roofs, receiver.tins, receiver.earthworks
    first.edge = first.earlier = first.hull = 0
    first.wall = -1
    work.state[0].decks = 0


@inline
def integrals_to(vertex: Any, u: float) -> tuple[float, float, float]:
    """Return area, moment and g_integral at u, which lies before the next vertex. A roof is hard, raised ground."""
    run_m, roofed = u - vertex.u, vertex.roofs > 0
    z, rise = (vertex.roof_z, 0.0) if roofed else (vertex.ground_z, vertex.slope * run_m)
    area = run_m * (z + 0.5 * rise)
    moment = vertex.u * area + run_m * run_m * (0.5 * z + rise / 3)
    return vertex.area + area, vertex.moment + moment, vertex.g_integral + (0.0 if roofed else vertex.g * run_m)


@inline
def ground_at(vertex: Any, u: float) -> float:
    return vertex.ground_z + vertex.slope * (u - vertex.u)


@inline
def follow(last: Any, new: Any, u: float) -> None:
    """Make `new` the vertex at u after `last`, with nothing changed."""
    area, moment, g_integral = integrals_to(last, u)
    ground_z = ground_at(last, u)
    new.slope, new.roof_z, new.g, new.roofs = last.slope, last.roof_z, last.g, last.roofs
    new.tins, new.earthworks, new.edge = last.tins, last.earthworks, last.edge
    new.u, new.area, new.moment, new.g_integral, new.ground_z, new.wall = u, area, moment, g_integral, ground_z, -1


@inline
def tangent(profile: RecordArray, at: int, u: float, z: float) -> int:
    """Return the vertex that a taut line from (u, z) to the receiver touches first, of edge `at` and those before."""
    while at > 0:
        here, before = profile[at], profile[profile[at].hull]
        if (here.z - before.z) * (u - before.u) > (z - before.z) * (here.u - before.u):
            break
        at = here.hull
    return at


@inline
def make_edge(profile: RecordArray, at: int, z: float) -> None:
    """Let a vertex diffract. Earlier vertices keep their links, so the hull of every prefix stays readable."""
    vertex = profile[at]
    vertex.z, vertex.earlier = z, vertex.edge
    vertex.hull = tangent(profile, vertex.edge, vertex.u, z)
    vertex.edge = at


@inline
def vertex_before(profile: RecordArray, count: int, u: float) -> int:
    low = 0
    while count > 1:
        half = count >> 1
        low = low + half if profile[low + half].u < u else low
        count -= half
    return low


@inline
def _turn_ground(profile: RecordArray, at: int, ground: RecordArray, ahead: int, bends: int) -> None:
    """Aim the ground at its next bend."""
    vertex = profile[at]
    vertex.slope = (ground[ahead].z - vertex.ground_z) / (ground[ahead].u - vertex.u) if ahead < bends else 0.0


@inline
def _pass_bend(profile: RecordArray, at: int, ground: RecordArray, bend: int, bends: int) -> None:
    vertex = profile[at]
    follow(profile[at - 1], vertex, ground[bend].u)
    vertex.earthworks = (ground[bend].vertex + 8) >> 4
    vertex.ground_z, vertex.tins = ground[bend].z, ground[bend].vertex - 16 * vertex.earthworks
    _turn_ground(profile, at, ground, bend + 1, bends)
    if vertex.slope < profile[at - 1].slope - MIN_BEND and vertex.roofs <= 0:
        make_edge(profile, at, vertex.ground_z)


@inline
def _pass_wall(profile: RecordArray, at: int, hit: Any) -> None:
    vertex, kind = profile[at], hit.kind
    follow(profile[at - 1], vertex, hit.u)
    if kind == GROUND:
        vertex.g += hit.sign * hit.z
        return
    # Footprints never overlap, so sums track the roof in whatever order two touching walls come.
    roofs = hit.sign * (kind == BUILDING)
    vertex.roofs += roofs
    vertex.roof_z += roofs * hit.z
    vertex.wall = hit.edge if roofs >= 0 else -1
    make_edge(profile, at, hit.z)


@kernel
def lay(geometry: SiteGeometry, work: Work, ray: Ray, end_m: float, count: int, crossed: int) -> int:
    """Extend the first `count` vertices along a ray, whose crossings are in `hits`. Return the new count."""
    profile, ground, state, walls = work.profile, work.ground, work.state[0], work.hits
    if ray.start_m > 0:
        follow(profile[count - 1], profile[count], ray.start_m)
        count += 1
    bends = survey(geometry, work, ray, end_m, profile[count - 1]) if geometry.settings[0].relief else 0
    if count + bends + 2 * (crossed + state.decks) + SPARE_VERTICES >= len(profile):
        state.overflow = 1
        return 1
    _turn_ground(profile, count - 1, ground, 0, bends)
    bend = 0
    for at in range(crossed + 1):
        u = walls[at].u if at < crossed else end_m
        while bend < bends and ground[bend].u < u:
            _pass_bend(profile, count, ground, bend, bends)
            count, bend = count + 1, bend + 1
        if at < crossed:
            kind = walls[at].kind
            if kind <= BARRIER or kind == GROUND:
                _pass_wall(profile, count, walls[at])
                count += 1
            else:
                work.decks[state.decks] = walls[at]
                state.decks += 1
    return count


@inline
def trace(geometry: SiteGeometry, work: Work, ray: Ray, end_m: float, count: int) -> int:
    """Extend the first `count` vertices along a ray. Return the new count."""
    crossed, _ = cross(geometry.walls, geometry.edges, ray, end_m, NO_CEILING, work.hits, work)
    return lay(geometry, work, ray, end_m, count, crossed)


@inline
def towards(x: float, y: float, to_x: float, to_y: float, start_m: float) -> tuple[Ray, float]:
    """Return the leg from one place to another that begins at u = start_m, and the u of its end."""
    length_m = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    dx, dy = ((to_x - x) / length_m, (to_y - y) / length_m) if length_m > 0 else (1.0, 0.0)
    return Ray(x - start_m * dx, y - start_m * dy, dx, dy, start_m), start_m + length_m
