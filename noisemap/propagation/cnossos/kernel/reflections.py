"""Turning a ray at a wall."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import Reflector
from noisemap.propagation.cnossos.kernel.profile import vertex_before
from noisemap.propagation.cnossos.kernel.records import Ray, SiteGeometry, Work
from noisemap.propagation.jit.compiler import inline

STAND_OFF_M = 0.002  # the turn is made just short of the wall, clear of any other that touches it
MIN_WALL_HEIGHT_M = 0.5
FACADE_SLACK_M = 0.1


@inline
def reflects(vertex: Any, edge: Any, receiver: Any, ray: Ray) -> bool:
    """Say whether a wall on the profile is high enough, and is not the façade right behind the receiver."""
    if vertex.z - vertex.ground_z < MIN_WALL_HEIGHT_M or vertex.u - ray.start_m <= 2 * STAND_OFF_M:
        return False
    if receiver.facade_m == 0 or ray.start_m > 0:
        return True
    ex, ey = edge.bx - edge.ax, edge.by - edge.ay
    off_m = abs((receiver.x - edge.ax) * ey - (receiver.y - edge.ay) * ex) / math.sqrt(ex * ex + ey * ey)
    return abs(off_m - receiver.facade_m) > FACADE_SLACK_M


@inline
def turn(geometry: SiteGeometry, work: Work, ray: Ray, wall: int, nearer: Reflector) -> tuple[Ray, Reflector]:
    """Return the leg that the profile's vertex `wall` reflects."""
    vertex = work.profile[wall]
    edge, u = geometry.edges[vertex.wall], vertex.u - STAND_OFF_M
    ex, ey = edge.bx - edge.ax, edge.by - edge.ay
    twice = 2 * (ray.dx * ex + ray.dy * ey) / (ex * ex + ey * ey)
    dx, dy = twice * ex - ray.dx, twice * ey - ray.dy
    leg = Ray(ray.x + u * (ray.dx - dx), ray.y + u * (ray.dy - dy), dx, dy, u)
    owner = edge.owner + 0  # 64 bits, as in NO_REFLECTOR
    return leg, Reflector(u, vertex.z, owner, nearer.u, nearer.z, nearer.owner)


@inline
def cut_back(work: Work, wall: int, u: float, decks: int) -> int:
    """Drop all past u from a profile with `decks` deck crossings. Return the number of vertices left."""
    while decks and work.decks[decks - 1].u >= u:
        decks -= 1
    work.state[0].decks = decks
    return vertex_before(work.profile, wall, u) + 1
