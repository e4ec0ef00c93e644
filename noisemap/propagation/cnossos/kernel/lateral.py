"""Diffraction round the vertical edges of the obstacles that block a point source (CNOSSOS-EU 2.5.7)."""

import math
from typing import Any

from noisemap.arrays import FloatArray
from noisemap.propagation.cnossos.kernel.accumulate import add, path_to, record, sector_of, spreading
from noisemap.propagation.cnossos.kernel.attenuation import (
    chord_m,
    curvature_of,
    diffraction_loss,
    diffraction_scale,
    sag_m,
)
from noisemap.propagation.cnossos.kernel.crossings import NO_CEILING, cross
from noisemap.propagation.cnossos.kernel.path import Path, PathAttenuation, whole_ground
from noisemap.propagation.cnossos.kernel.profile import begin, lay, towards
from noisemap.propagation.cnossos.kernel.records import LATERAL, Ray, SiteGeometry, Sources, Work
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.site.edges import BARRIER

CLEARANCE_M = 0.003  # so that a path along a façade does not cross it


@kernel
def go_round(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, ray: Ray, source: tuple[float, float]
) -> None:
    """Add the left and right paths. The direct ray's profile is in `work`, and the source's piece is the first."""
    slope = (source[1] - receiver.z) / source[0]
    distance_m = chord_m((0.0, receiver.z), source)
    for favourable in range(2):
        curvature = curvature_of(distance_m) if favourable else 0.0
        pierced = _pierced(geometry, work, receiver, ray, source, curvature)
        if pierced == 0:
            return  # a curved ray is free wherever a straight one is
        for side in (-1.0, 1.0):
            corners = _wrap(work.corners, _cut(geometry, work, receiver, ray, slope, side, pierced), source[0])
            if corners > 2:
                _follow(geometry, sources, work, receiver, ray, source, side, corners, pierced, favourable == 1)


@inline
def _pierced(geometry: SiteGeometry, work: Work, receiver: Any, ray: Ray, source: Any, curvature: float) -> int:
    """Put a wall of each obstacle that the direct ray pierces in `hull_points`. None counts behind terrain."""
    begin(work, receiver)
    crossed, _ = cross(geometry.walls, geometry.edges, ray, source[0], NO_CEILING, work.hits, work)
    slope, count = (source[1] - receiver.z) / source[0], 0
    for vertex in work.profile[1 : lay(geometry, work, ray, source[0], 1, crossed)]:
        if (
            vertex.roofs <= 0
            and vertex.ground_z - sag_m(vertex.u, source[0] - vertex.u, curvature) > receiver.z + slope * vertex.u
        ):
            return 0
    for hit in work.hits[:crossed]:
        edge = geometry.edges[hit.edge]
        blocks = hit.z - sag_m(hit.u, source[0] - hit.u, curvature) > receiver.z + slope * hit.u
        if blocks and edge.kind <= BARRIER and not _listed(geometry, work, count, edge.owner):
            work.hull_points[count].vertex = hit.edge
            count += 1
    return count


@inline
def _listed(geometry: SiteGeometry, work: Work, count: int, owner: int) -> bool:
    found = False
    for index in range(count):
        found |= geometry.edges[work.hull_points[index].vertex].owner == owner
    return found


@inline
def _cut(geometry: SiteGeometry, work: Work, receiver: Any, ray: Ray, slope: float, side: float, pierced: int) -> int:
    """Put the corners of the obstacles' cuts with the lateral plane in `corners`, as (along, aside), from row 1.

    Return the next free row, or 0 if an obstacle runs out of range on this side.
    """
    edges, corners, count = geometry.edges, work.corners, 1
    for index in range(pierced):
        row, owner = work.hull_points[index].vertex, edges[work.hull_points[index].vertex].owner
        while row > 0 and edges[row - 1].owner == owner:
            row -= 1
        while row < len(edges) and edges[row].owner == owner:
            edge, row = edges[row], row + 1
            ax, ay, bx, by = edge.ax - ray.x, edge.ay - ray.y, edge.bx - ray.x, edge.by - ray.y
            along = ax * ray.dx + ay * ray.dy, bx * ray.dx + by * ray.dy
            aside = side * (ay * ray.dx - ax * ray.dy), side * (by * ray.dx - bx * ray.dy)
            above = edge.za - receiver.z - slope * along[0], edge.zb - receiver.z - slope * along[1]
            for end in range(2 if max(above) > 0 else 0):
                share = float(end) if above[end] > 0 else above[0] / (above[0] - above[1])
                t, s = along[0] + share * (along[1] - along[0]), aside[0] + share * (aside[1] - aside[0])
                if count + 2 >= len(corners):
                    work.state[0].overflow = 1
                    return 0
                if s > -1e-3:
                    if t * t + s * s > geometry.settings[0].range_m ** 2:
                        return 0
                    corners[count, 0], corners[count, 1], count = t, max(s, 1e-3), count + 1
    return count


@inline
def _wrap(corners: FloatArray, count: int, span_m: float) -> int:
    """Reorder the corners into the convex path from the receiver to the source. Return its number of points."""
    if count < 2:
        return 0
    corners[0, 0], corners[0, 1], corners[count, 0], corners[count, 1] = 0.0, 0.0, span_m, 0.0
    for at in range(count):
        t, s, best = corners[at, 0], corners[at, 1], count
        for other in range(at + 1, count):
            bt, bs, ot, os = corners[best, 0] - t, corners[best, 1] - s, corners[other, 0] - t, corners[other, 1] - s
            turn = bt * os - bs * ot
            if turn > 1e-7 or (turn > -1e-7 and bt * ot + bs * os > bt * bt + bs * bs):
                best = other
        for axis in range(2):
            corners[at + 1, axis], corners[best, axis] = corners[best, axis], corners[at + 1, axis]
        if best == count:
            return at + 2
    return 0


@inline
def _place(corners: FloatArray, at: int, count: int, ray: Ray, side: float) -> tuple[float, float]:
    """Return a point of the path in the CRS. A corner is moved just outside the obstacle."""
    t, s = corners[at, 0], corners[at, 1]
    for leg in range(at - 1, at + 1 if 0 < at < count - 1 else at - 1):
        dt, ds = corners[leg + 1, 0] - corners[leg, 0], corners[leg + 1, 1] - corners[leg, 1]
        scale = CLEARANCE_M / max(math.sqrt(dt * dt + ds * ds), 1e-9)
        sign = 1.0 if leg < at else -1.0
        t, s = t + scale * (sign * dt - ds), s + scale * (sign * ds + dt)
    return ray.x + t * ray.dx - side * s * ray.dy, ray.y + t * ray.dy + side * s * ray.dx


@kernel
def _follow(
    geometry: SiteGeometry,
    sources: Sources,
    work: Work,
    receiver: Any,
    ray: Ray,
    source: tuple[float, float],
    side: float,
    corners: int,
    pierced: int,
    favourable: bool,
) -> None:
    slope, points = (source[1] - receiver.z) / source[0], work.corners
    begin(work, receiver)
    count, u, travel_m, between_m = 1, 0.0, 0.0, 0.0
    for at in range(corners - 1):
        (x, y), (to_x, to_y) = _place(points, at, corners, ray, side), _place(points, at + 1, corners, ray, side)
        leg, u = towards(x, y, to_x, to_y, u)
        crossed, _ = cross(geometry.walls, geometry.edges, leg, u, NO_CEILING, work.hits, work)
        for hit in work.hits[:crossed]:  # an end that the obstacle encloses, as in a courtyard, has no way round
            t = (leg.x + hit.u * leg.dx - ray.x) * ray.dx + (leg.y + hit.u * leg.dy - ray.y) * ray.dy
            if hit.z > receiver.z + slope * t + 0.1 and _listed(
                geometry, work, pierced, geometry.edges[hit.edge].owner
            ):
                return
        count = lay(geometry, work, leg, u, count, crossed)
        dt, ds = points[at + 1, 0] - points[at, 0], points[at + 1, 1] - points[at, 1]
        length_m = math.sqrt(dt * dt * (1 + slope * slope) + ds * ds)
        travel_m, between_m = travel_m + length_m, between_m + (length_m if 0 < at < corners - 2 else 0.0)
    piece, distance_m = work.pieces[0], chord_m((0.0, receiver.z), source)
    path = path_to(work.profile[count - 1], receiver.z, u, source[1], sources.emitters[piece.emitter].gs)
    loss = diffraction_loss(diffraction_scale(between_m), travel_m - distance_m)
    factor = whole_ground(receiver.z, path, favourable) / loss
    homogeneous = factor * (0.0 if favourable else 1.0)
    attenuation = PathAttenuation(homogeneous, factor - homogeneous, corners - 2, travel_m - distance_m, 0.0)
    spread = spreading(piece, sources.emitters[piece.emitter], 0.0, distance_m)
    x, y = _place(points, corners - 1, corners, ray, side)
    sector = sector_of(geometry.settings[0], receiver, (x, y))
    add(geometry, sources, work, piece.emitter, attenuation, spread[0], travel_m, sector)
    if len(work.log):
        path = Path(u, path.z, distance_m, path.area, path.moment, path.g_integral, path.gs, path.edge)
        record(geometry.settings[0], work, piece, (x, y, sector), path, attenuation, spread, LATERAL)
