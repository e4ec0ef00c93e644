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
    diffraction_loss,
    diffraction_scale,
    ground_beside_edge,
    ground_gain,
    mean_plane,
    path_difference_m,
    sag_m,
    wavelength_m,
)
from noisemap.propagation.cnossos.kernel.profile import tangent
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import Vec, minimum, splat, total, where
from noisemap.site.edges import DECK_DEPTH_M, DECK_SIDE, SAME_DECK_M


class Path(NamedTuple):
    """The source's end of a path. The receiver is the profile's vertex 0."""

    u: float
    z: float
    distance_m: float
    area: float
    moment: float
    g_integral: float
    gs: float
    edge: int  # the last vertex that can diffract


class PathObstacles(NamedTuple):
    """What a path meets besides its profile."""

    wall_u: float  # the top of the wall that reflects it; negative for none
    wall_z: float
    nearer_u: float  # and of a second one, nearer to the receiver
    nearer_z: float
    decks: int  # how many of the ray's deck crossings lie on it
    own_deck_z: float  # the deck that is itself the source, or infinity
    soffit_z: float  # of a deck over the receiver, or infinity


class PathAttenuation(NamedTuple):
    homogeneous: Vec  # the factor of all that is not divergence or air, in each kind of weather
    favourable: Vec
    edges: int  # these three are for straight rays
    path_difference_m: float
    rise: float  # sine of the elevation at which the sound leaves


@inline
def at(point: Any) -> tuple[float, float]:
    return point.u, point.z


@inline
def _convex_hull(profile: RecordArray, path: Path, hull_points: RecordArray) -> int:
    """Put source, blocking edges and receiver in `hull_points`. Return the number of edges."""
    hull_points[0].u, hull_points[0].z = path.u, path.z
    count, vertex = 1, tangent(profile, path.edge, path.u, path.z)
    while True:
        hull_points[count].u, hull_points[count].z, hull_points[count].vertex = (
            profile[vertex].u,
            profile[vertex].z,
            vertex,
        )
        if vertex == 0:
            return count - 1
        count, vertex = count + 1, profile[vertex].hull


@inline
def _bend(hull_points: RecordArray, edges: int, curvature: float) -> int:
    """Keep the edges that also block a curved ray: they are among those that block a straight one."""
    kept, span_m = 1, hull_points[0].u
    for point in range(1, edges + 2):
        u, z = (
            hull_points[point].u,
            hull_points[point].z - sag_m(hull_points[point].u, span_m - hull_points[point].u, curvature),
        )
        while kept > 1:
            a, b = hull_points[kept - 2], hull_points[kept - 1]
            za, zb = a.z - sag_m(a.u, span_m - a.u, curvature), b.z - sag_m(b.u, span_m - b.u, curvature)
            if (zb - za) * (a.u - u) > (z - za) * (a.u - b.u):
                break
            kept -= 1
        hull_points[kept].u, hull_points[kept].z, hull_points[kept].vertex = (
            u,
            hull_points[point].z,
            hull_points[point].vertex,
        )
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
    plane = mean_plane(path.area, path.moment, path.g_integral, path.u, (receiver_z, path.z), 1)
    gain = ground_gain(plane, path.gs, favourable)
    return gain * gain


@inline
def _side_planes(profile: RecordArray, path: Path, near: Any, far: Any) -> tuple[Plane, Plane]:
    """Return the mean planes from the receiver to the nearest edge, and from the farthest edge to the source."""
    area = path.area - far.area
    moment = path.moment - far.moment - far.u * area
    return (
        mean_plane(near.area, near.moment, near.g_integral, near.u, (profile[0].z, near.z), 0),
        mean_plane(area, moment, path.g_integral - far.g_integral, path.u - far.u, (far.z, path.z), 1),
    )


@inline
def _images(receiver_z: float, path: Path, planes: tuple[Plane, Plane]) -> Any:
    return (planes[0].image_u, receiver_z + planes[0].image_z), (path.u + planes[1].image_u, path.z + planes[1].image_z)


@inline
def _diffracted(differences_m: Any, between_m: float, planes: tuple[Plane, Plane], gs: float, favourable: bool) -> Vec:
    """Return 10^(−Adif/10) from δ(S, R), δ(S, R′) and δ(S′, R)."""
    direct_m, receiver_m, source_m = differences_m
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


class PathDifferences(NamedTuple):
    """δ(S, R), δ(S, R′), δ(S′, R) and e under straight rays, and the sums of cubed chords that bending adds to them."""

    straight_m: tuple[float, float, float, float]
    cubes: tuple[float, float, float, float]


@inline
def _path_differences(hull_points: RecordArray, edges: int, path: Path, planes: tuple[Plane, Plane]) -> PathDifferences:
    source, far, near, receiver = (
        at(hull_points[0]),
        at(hull_points[1]),
        at(hull_points[edges]),
        at(hull_points[edges + 1]),
    )
    receiver_image, source_image = _images(receiver[1], path, planes)
    e = e3 = 0.0
    for point in range(1, edges):
        leg = chord_m(at(hull_points[point]), at(hull_points[point + 1]))
        e, e3 = e + leg, e3 + leg**3
    r, s, d = chord_m(receiver, near), chord_m(far, source), path.distance_m
    ri, dr = chord_m(receiver_image, near), chord_m(receiver_image, source)
    si, ds = chord_m(far, source_image), chord_m(receiver, source_image)
    return PathDifferences(
        (r + e + s - d, ri + e + s - dr, r + e + si - ds, e),
        (r**3 + e3 + s**3 - d**3, ri**3 + e3 + s**3 - dr**3, r**3 + e3 + si**3 - ds**3, e3),
    )


@inline
def _blocked(differences: PathDifferences, planes: tuple[Plane, Plane], gs: float, curvature: float) -> Vec:
    straight, cubes, scale = differences.straight_m, differences.cubes, bulge(curvature)
    curved_m = straight[0] + scale * cubes[0], straight[1] + scale * cubes[1], straight[2] + scale * cubes[2]
    return _diffracted(curved_m, straight[3] + scale * cubes[3], planes, gs, curvature > 0)


@kernel
def _free(profile: RecordArray, path: Path, curvature: float) -> Vec:
    """A free ray diffracts only in the bands that meet the Rayleigh criterion."""
    plain = whole_ground(profile[0].z, path, curvature > 0)
    vertex = _nearest_miss(profile, path, curvature)
    if vertex == 0:
        return plain
    receiver, edge, source = at(profile[0]), at(profile[vertex]), at(path)
    direct_m = path_difference_m(receiver, edge, source, curvature)
    planes = _side_planes(profile, path, profile[vertex], profile[vertex])
    receiver_image, source_image = _images(receiver[1], path, planes)
    both_m = path_difference_m(receiver_image, edge, source_image, curvature)
    diffracts = (wavelength_m() > -20 * direct_m) & (wavelength_m() < 4 * (direct_m + both_m))
    if -20 * direct_m >= 4 * (direct_m + both_m):
        return plain
    differences_m = (
        direct_m,
        path_difference_m(receiver_image, edge, source, curvature),
        path_difference_m(receiver, edge, source_image, curvature),
    )
    return where(diffracts, _diffracted(differences_m, 0.0, planes, path.gs, curvature > 0), plain)


@inline
def _leg_at(hull_points: RecordArray, u: float) -> Any:
    """Return the ends of the hull's leg over u, the receiver's side first."""
    point = 1
    while hull_points[point].u > u:
        point += 1
    return at(hull_points[point]), at(hull_points[point - 1])


@kernel
def _retrodiffraction(hull_points: RecordArray, wall_u: float, wall_z: float, curvature: float) -> Vec:
    """Return what is left of a reflection near the wall's top: nothing if the ray passes over it (2.5.8)."""
    a, b = _leg_at(hull_points, wall_u)
    from_m, to_m = wall_u - a[0], b[0] - wall_u
    if a[1] + (b[1] - a[1]) * from_m / (from_m + to_m) + sag_m(from_m, to_m, curvature) >= wall_z:
        return splat(0.0)
    return 1 / diffraction_loss(diffraction_scale(0.0), -path_difference_m(a, (wall_u, wall_z), b, curvature))


@kernel
def _past_decks(
    hull_points: RecordArray, decks: RecordArray, edges: RecordArray, obstacles: PathObstacles, curvature: float
) -> Vec:
    """Return what gets past the decks that float in the path: the sound diffracted over each, and under it.

    CNOSSOS-EU has no floating obstacle. This is its pure diffraction, applied to the path without the deck.
    """
    factor, scale = splat(1.0), diffraction_scale(0.0)
    over_m, under_m = (math.inf if obstacles.soffit_z < math.inf else -math.inf), -math.inf
    for crossing in range(obstacles.decks):
        hit, edge = decks[crossing], edges[decks[crossing].edge]
        if abs(edge.deck_z - obstacles.own_deck_z) < SAME_DECK_M:
            over_m = -math.inf
            continue
        a, b = _leg_at(hull_points, hit.u)
        over_m = max(over_m, path_difference_m(a, (hit.u, hit.z), b, curvature))
        under_m = max(under_m, -path_difference_m(a, (hit.u, edge.deck_z - DECK_DEPTH_M), b, curvature))
        if (edge.kind == DECK_SIDE and hit.sign < 0) or crossing == obstacles.decks - 1:  # the deck's far side
            if min(over_m, under_m) > NO_DIFFRACTION_M:
                over, under = diffraction_loss(scale, min(over_m, 1e3)), diffraction_loss(scale, under_m)
                factor *= minimum(1 / minimum(over, DIFFRACTION_CAP) + 1 / minimum(under, DIFFRACTION_CAP), 1.0)
            over_m = under_m = -math.inf
    return factor


@inline
def _extras(hull_points: RecordArray, obstacles: PathObstacles, decks: Any, curvature: float) -> Vec:
    factor = splat(1.0)
    if obstacles.wall_u >= 0:
        factor = _retrodiffraction(hull_points, obstacles.wall_u, obstacles.wall_z, curvature)
        if obstacles.nearer_u >= 0:
            factor *= _retrodiffraction(hull_points, obstacles.nearer_u, obstacles.nearer_z, curvature)
    return factor * _past_decks(hull_points, decks[0], decks[1], obstacles, curvature) if obstacles.decks else factor


@inline
def propagate(
    profile: RecordArray,
    hull_points: RecordArray,
    path: Path,
    obstacles: PathObstacles,
    decks: Any,
) -> PathAttenuation:
    """Return the path's factors. `decks` is the ray's deck crossings and the table of edges."""
    edges = _convex_hull(profile, path, hull_points)
    rise = (hull_points[1].z - path.z) / max(chord_m(at(hull_points[0]), at(hull_points[1])), 1e-6)
    curvature = curvature_of(path.distance_m)
    homogeneous = _extras(hull_points, obstacles, decks, 0.0)
    if obstacles.wall_u >= 0 and total(homogeneous) == 0:  # over the wall, and a curved ray is higher still
        return PathAttenuation(homogeneous, homogeneous, edges, 0.0, rise)
    if edges == 0:
        favourable = _extras(hull_points, obstacles, decks, curvature)
        return PathAttenuation(
            homogeneous * _free(profile, path, 0.0), favourable * _free(profile, path, curvature), 0, 0.0, rise
        )
    planes = _side_planes(profile, path, profile[hull_points[edges].vertex], profile[hull_points[1].vertex])
    differences = _path_differences(hull_points, edges, path, planes)
    homogeneous *= _blocked(differences, planes, path.gs, 0.0)
    kept = _bend(hull_points, edges, curvature)
    favourable = _extras(hull_points, obstacles, decks, curvature)
    if kept == edges:
        favourable *= _blocked(differences, planes, path.gs, curvature)
    elif kept:
        planes = _side_planes(profile, path, profile[hull_points[kept].vertex], profile[hull_points[1].vertex])
        favourable *= _blocked(_path_differences(hull_points, kept, path, planes), planes, path.gs, curvature)
    else:
        favourable *= _free(profile, path, curvature)
    return PathAttenuation(homogeneous, favourable, edges, differences.straight_m[0], rise)
