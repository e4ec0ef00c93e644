"""Point sources: the direct path, its reflections, and the paths round the sides of obstacles."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import NO_REFLECTOR, accumulate, source_z
from noisemap.propagation.cnossos.kernel.lateral import go_round
from noisemap.propagation.cnossos.kernel.profile import begin, towards, trace
from noisemap.propagation.cnossos.kernel.records import SiteGeometry, Sources, Work
from noisemap.propagation.cnossos.kernel.reflections import cut_back, reflects, turn
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.site.edges import BARRIER, BUILDING


@inline
def _set_piece(work: Work, point: Any, u: float) -> None:
    piece = work.pieces[0]
    piece.u, piece.length_m, piece.deck_z, piece.weight, piece.emitter = u, 0.0, point.za, 1.0, point.emitter


@kernel
def accumulate_point(geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, point: Any) -> None:
    settings = geometry.settings[0]
    ray, end_m = towards(receiver.x, receiver.y, point.ax, point.ay, 0.0)
    if end_m > settings.horizon_m:
        return
    end_m = max(end_m, 1e-3)
    begin(work, receiver)
    count = trace(geometry, work, ray, end_m, 1)
    _set_piece(work, point, end_m)
    accumulate(geometry, sources, work, ray, count, 1, NO_REFLECTOR, receiver)
    if settings.lateral:
        z = source_z(work.profile[count - 1], end_m, sources.emitters[point.emitter], point.za)
        go_round(geometry, sources, work, receiver, ray, (end_m, z))
    if settings.reflections:
        for row in range(len(geometry.edges)):
            if geometry.edges[row].kind <= BARRIER:
                _reflect(geometry, sources, work, receiver, point, row)


@inline
def _reflect(geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, point: Any, row: int) -> None:
    edge = geometry.edges[row]
    ex, ey = edge.bx - edge.ax, edge.by - edge.ay
    rx, ry, sx, sy = receiver.x - edge.ax, receiver.y - edge.ay, point.ax - edge.ax, point.ay - edge.ay
    receiver_side, source_side = ex * ry - ey * rx, ex * sy - ey * sx
    if receiver_side * source_side <= 0 or (edge.kind == BUILDING and receiver_side > 0):
        return
    weight = receiver_side / (receiver_side + source_side)
    share = ((rx + weight * (sx - rx)) * ex + (ry + weight * (sy - ry)) * ey) / (ex * ex + ey * ey)
    if not 0 <= share < 1:
        return
    x, y = edge.ax + share * ex, edge.ay + share * ey
    ray, wall_m = towards(receiver.x, receiver.y, x, y, 0.0)
    end_m = wall_m + math.sqrt((point.ax - x) ** 2 + (point.ay - y) ** 2)
    if end_m > geometry.settings[0].horizon_m:
        return
    begin(work, receiver)
    wall = trace(geometry, work, ray, wall_m + 1e-4, 1) - 1
    while wall and work.profile[wall].wall != row:
        wall -= 1
    if wall and reflects(work.profile[wall], edge, receiver, ray):
        leg, reflector = turn(geometry, work, ray, wall, NO_REFLECTOR)
        count = trace(geometry, work, leg, end_m, cut_back(work, wall, reflector.u, int(work.state[0].decks)))
        _set_piece(work, point, end_m)
        accumulate(geometry, sources, work, leg, count, 1, reflector, receiver)
