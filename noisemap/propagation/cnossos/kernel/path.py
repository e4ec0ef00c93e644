"""One path in the vertical plane: its edges, and what the ground and they do to it in both kinds of weather."""

import math
from typing import Any, NamedTuple

from noisemap.arrays import RecordArray
from noisemap.propagation.cnossos.kernel.attenuation import (
    DIFFRACTION_CAP,
    NO_DIFFRACTION_M,
    Plane,
    bulge,
    chord_m,
    curvature_of,
    detour_m,
    diffraction_loss,
    diffraction_scale,
    ground_beside_edge,
    ground_gain,
    mean_plane,
    sag_m,
    wavelength_m,
)
from noisemap.propagation.cnossos.kernel.profile import tangent
from noisemap.propagation.cnossos.kernel.records import DECK_SIDE
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import Vec, minimum, splat, total, where

DECK_DEPTH_M = 1.5  # assumed, from the running surface to the soffit
SAME_DECK_M = 2.0  # surfaces closer in height than this are one deck


class Path(NamedTuple):
    """The source's end of a path. The receiver is the profile's vertex 0."""

    u: float
    z: float
    distance_m: float
    area: float
    moment: float
    soft: float
    gs: float
    edge: int  # the last vertex that can diffract


class Passed(NamedTuple):
    """What a path meets besides its profile."""

    wall_u: float  # the top of the wall that reflects it; negative for none
    wall_z: float
    decks: int  # how many of the ray's deck crossings lie on it
    own_deck_z: float  # the deck that is itself the source, or infinity
    soffit_z: float  # of a deck over the receiver, or infinity


class Heard(NamedTuple):
    factor: Vec  # of all that is not divergence or air, over both kinds of weather
    edges: int  # these three are for straight rays
    detour_m: float
    rise: float  # sine of the elevation at which the sound leaves


@inline
def at(point: Any) -> tuple[float, float]:
    return point.u, point.z


@inline
def _pull_taut(profile: RecordArray, path: Path, string: RecordArray) -> int:
    """Put source, blocking edges and receiver in `string`. Return the number of edges."""
    string[0].u, string[0].z = path.u, path.z
    count, vertex = 1, tangent(profile, path.edge, path.u, path.z)
    while True:
        string[count].u, string[count].z, string[count].vertex = profile[vertex].u, profile[vertex].z, vertex
        if vertex == 0:
            return count - 1
        count, vertex = count + 1, profile[vertex].hull


@inline
def _bend(string: RecordArray, edges: int, curvature: float) -> int:
    """Keep the edges that also block a curved ray: they are among those that block a straight one."""
    kept, span_m = 1, string[0].u
    for point in range(1, edges + 2):
        u, z = string[point].u, string[point].z - sag_m(string[point].u, span_m - string[point].u, curvature)
        while kept > 1:
            a, b = string[kept - 2], string[kept - 1]
            za, zb = a.z - sag_m(a.u, span_m - a.u, curvature), b.z - sag_m(b.u, span_m - b.u, curvature)
            if (zb - za) * (a.u - u) > (z - za) * (a.u - b.u):
                break
            kept -= 1
        string[kept].u, string[kept].z, string[kept].vertex = u, string[point].z, string[point].vertex
        kept += 1
    return kept - 2


@inline
def _nearest_miss(profile: RecordArray, path: Path, curvature: float) -> int:
    """Return the edge of largest δ under a free ray, by δ's parabolic form, or 0 if none can diffract."""
    slope, cos = (path.z - profile[0].z) / path.u, path.u / path.distance_m
    best, best_m, vertex = 0, 4 * NO_DIFFRACTION_M, path.edge
    while vertex > 0:
        edge = profile[vertex]
        over_m, product = edge.z - profile[0].z - slope * edge.u, max(edge.u * (path.u - edge.u), 1e-9)
        rough_m = path.u * (over_m * abs(over_m) * cos**3 / (2 * product) - product * curvature * curvature / 8)
        best, best_m = (vertex, rough_m) if rough_m > best_m else (best, best_m)
        vertex = edge.earlier
    return best


@inline
def whole_ground(receiver_z: float, path: Path, favourable: bool) -> Vec:
    """Return 10^(−Aground/10) over the whole path."""
    plane = mean_plane(path.area, path.moment, path.soft, path.u, (receiver_z, path.z), 1)
    gain = ground_gain(plane, path.gs, favourable)
    return gain * gain


@inline
def _side_planes(profile: RecordArray, path: Path, near: Any, far: Any) -> tuple[Plane, Plane]:
    """Return the mean planes from the receiver to the nearest edge, and from the farthest edge to the source."""
    area = path.area - far.area
    moment = path.moment - far.moment - far.u * area
    return (
        mean_plane(near.area, near.moment, near.soft, near.u, (profile[0].z, near.z), 0),
        mean_plane(area, moment, path.soft - far.soft, path.u - far.u, (far.z, path.z), 1),
    )


@inline
def _images(receiver_z: float, path: Path, planes: tuple[Plane, Plane]) -> Any:
    return (planes[0].image_u, receiver_z + planes[0].image_z), (path.u + planes[1].image_u, path.z + planes[1].image_z)


@inline
def _diffracted(detours_m: Any, between_m: float, planes: tuple[Plane, Plane], gs: float, favourable: bool) -> Vec:
    """Return 10^(−Adif/10) from δ(S, R), δ(S, R′) and δ(S′, R)."""
    direct_m, receiver_m, source_m = detours_m
    # An end that lies below its mean plane takes the place of its image.
    if planes[1].outer_m < 0:
        direct_m = source_m
    if planes[0].outer_m < 0:
        direct_m = receiver_m
        source_m = receiver_m if planes[1].outer_m < 0 else source_m
    scale = diffraction_scale(between_m)
    loss = diffraction_loss(scale, direct_m)
    gain = ground_beside_edge(
        ground_gain(planes[0], planes[0].g, favourable), loss, diffraction_loss(scale, receiver_m)
    )
    gain *= ground_beside_edge(ground_gain(planes[1], gs, favourable), loss, diffraction_loss(scale, source_m))
    return gain * gain / minimum(loss, DIFFRACTION_CAP)


class Detours(NamedTuple):
    """δ(S, R), δ(S, R′), δ(S′, R) and e under straight rays, and the sums of cubed chords that bending adds to them."""

    straight_m: tuple[float, float, float, float]
    cubes: tuple[float, float, float, float]


@inline
def _detours(string: RecordArray, edges: int, path: Path, planes: tuple[Plane, Plane]) -> Detours:
    source, far, near, receiver = at(string[0]), at(string[1]), at(string[edges]), at(string[edges + 1])
    receiver_image, source_image = _images(receiver[1], path, planes)
    e = e3 = 0.0
    for point in range(1, edges):
        leg = chord_m(at(string[point]), at(string[point + 1]))
        e, e3 = e + leg, e3 + leg**3
    r, s, d = chord_m(receiver, near), chord_m(far, source), path.distance_m
    ri, dr = chord_m(receiver_image, near), chord_m(receiver_image, source)
    si, ds = chord_m(far, source_image), chord_m(receiver, source_image)
    return Detours(
        (r + e + s - d, ri + e + s - dr, r + e + si - ds, e),
        (r**3 + e3 + s**3 - d**3, ri**3 + e3 + s**3 - dr**3, r**3 + e3 + si**3 - ds**3, e3),
    )


@inline
def _blocked(detours: Detours, planes: tuple[Plane, Plane], gs: float, curvature: float) -> Vec:
    straight, cubes, scale = detours.straight_m, detours.cubes, bulge(curvature)
    bent_m = straight[0] + scale * cubes[0], straight[1] + scale * cubes[1], straight[2] + scale * cubes[2]
    return _diffracted(bent_m, straight[3] + scale * cubes[3], planes, gs, curvature > 0)


@kernel
def _free(profile: RecordArray, path: Path, curvature: float) -> Vec:
    """A free ray diffracts only in the bands that meet the Rayleigh criterion."""
    plain = whole_ground(profile[0].z, path, curvature > 0)
    vertex = _nearest_miss(profile, path, curvature)
    if vertex == 0:
        return plain
    receiver, edge, source = at(profile[0]), at(profile[vertex]), at(path)
    direct_m = detour_m(receiver, edge, source, curvature)
    planes = _side_planes(profile, path, profile[vertex], profile[vertex])
    receiver_image, source_image = _images(receiver[1], path, planes)
    both_m = detour_m(receiver_image, edge, source_image, curvature)
    diffracts = (wavelength_m() > -20 * direct_m) & (wavelength_m() < 4 * (direct_m + both_m))
    if -20 * direct_m >= 4 * (direct_m + both_m):
        return plain
    detours_m = (
        direct_m,
        detour_m(receiver_image, edge, source, curvature),
        detour_m(receiver, edge, source_image, curvature),
    )
    return where(diffracts, _diffracted(detours_m, 0.0, planes, path.gs, curvature > 0), plain)


@inline
def _leg_at(string: RecordArray, u: float) -> Any:
    """Return the ends of the string's leg over u, the receiver's side first."""
    point = 1
    while string[point].u > u:
        point += 1
    return at(string[point]), at(string[point - 1])


@kernel
def _retrodiffraction(string: RecordArray, passed: Passed, curvature: float) -> Vec:
    """Return what is left of a reflection near the wall's top: nothing if the ray passes over it (2.5.8)."""
    a, b = _leg_at(string, passed.wall_u)
    from_m, to_m = passed.wall_u - a[0], b[0] - passed.wall_u
    if a[1] + (b[1] - a[1]) * from_m / (from_m + to_m) + sag_m(from_m, to_m, curvature) >= passed.wall_z:
        return splat(0.0)
    return 1 / diffraction_loss(diffraction_scale(0.0), -detour_m(a, (passed.wall_u, passed.wall_z), b, curvature))


@kernel
def _past_decks(string: RecordArray, decks: RecordArray, edges: RecordArray, passed: Passed, curvature: float) -> Vec:
    """Return what gets past the decks that float in the path: the sound diffracted over each, and under it.

    CNOSSOS-EU has no floating obstacle. This is its pure diffraction, applied to the path without the deck.
    """
    factor, scale = splat(1.0), diffraction_scale(0.0)
    over_m, under_m = (math.inf if passed.soffit_z < math.inf else -math.inf), -math.inf
    for crossing in range(passed.decks):
        hit, edge = decks[crossing], edges[decks[crossing].edge]
        if abs(edge.deck_z - passed.own_deck_z) < SAME_DECK_M:
            over_m = -math.inf
            continue
        a, b = _leg_at(string, hit.u)
        over_m = max(over_m, detour_m(a, (hit.u, hit.z), b, curvature))
        under_m = max(under_m, -detour_m(a, (hit.u, edge.deck_z - DECK_DEPTH_M), b, curvature))
        if (edge.kind == DECK_SIDE and hit.sign < 0) or crossing == passed.decks - 1:  # the deck's far side
            if min(over_m, under_m) > NO_DIFFRACTION_M:
                over, under = diffraction_loss(scale, min(over_m, 1e3)), diffraction_loss(scale, under_m)
                factor *= minimum(1 / minimum(over, DIFFRACTION_CAP) + 1 / minimum(under, DIFFRACTION_CAP), 1.0)
            over_m = under_m = -math.inf
    return factor


@inline
def _extras(string: RecordArray, passed: Passed, decks: Any, curvature: float) -> Vec:
    factor = _retrodiffraction(string, passed, curvature) if passed.wall_u >= 0 else splat(1.0)
    return factor * _past_decks(string, decks[0], decks[1], passed, curvature) if passed.decks else factor


@inline
def propagate(
    profile: RecordArray, string: RecordArray, path: Path, passed: Passed, decks: Any, favourable_share: float
) -> Heard:
    """Return the path's long-term factor. `decks` is the ray's deck crossings and the table of edges."""
    edges = _pull_taut(profile, path, string)
    rise = (string[1].z - path.z) / max(chord_m(at(string[0]), at(string[1])), 1e-6)
    curvature, favourable = curvature_of(path.distance_m), favourable_share
    still = (1 - favourable) * _extras(string, passed, decks, 0.0)
    if passed.wall_u >= 0 and favourable < 1 and total(still) == 0:  # over the wall, and a curved ray is higher still
        return Heard(still, edges, 0.0, rise)
    if edges == 0:
        bent = favourable * _extras(string, passed, decks, curvature)
        return Heard(still * _free(profile, path, 0.0) + bent * _free(profile, path, curvature), 0, 0.0, rise)
    planes = _side_planes(profile, path, profile[string[edges].vertex], profile[string[1].vertex])
    detours = _detours(string, edges, path, planes)
    still *= _blocked(detours, planes, path.gs, 0.0)
    kept = _bend(string, edges, curvature)
    bent = favourable * _extras(string, passed, decks, curvature)
    if kept == edges:
        bent *= _blocked(detours, planes, path.gs, curvature)
    elif kept:
        planes = _side_planes(profile, path, profile[string[kept].vertex], profile[string[1].vertex])
        bent *= _blocked(_detours(string, kept, path, planes), planes, path.gs, curvature)
    else:
        bent *= _free(profile, path, curvature)
    return Heard(still + bent, edges, detours.straight_m[0], rise)
