"""Point sources: the direct path, its reflections, and the paths round the sides of obstacles."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import NO_REFLECTOR, accumulate, source_z
from noisemap.propagation.cnossos.kernel.attenuation import chord_m
from noisemap.propagation.cnossos.kernel.lateral import go_round
from noisemap.propagation.cnossos.kernel.profile import begin, towards, trace
from noisemap.propagation.cnossos.kernel.records import SiteGeometry, Sources, Work
from noisemap.propagation.cnossos.kernel.reflections import cut_back, reflects, turn
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.site.edges import BARRIER, BUILDING

PAIRED_WITHIN_M = 100.0
PAST_WALL_M = 0.05  # a turn is made just short of its wall, so the next one can lie a little farther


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
    if not settings.reflections:
        return
    # Two reflections use the walls near either end, as there are too many pairs. `corners` lists those by the source.
    listed, ends = 0, (receiver.x, receiver.y, point.ax, point.ay)
    for row in range(len(geometry.edges)):
        if _faces(geometry.edges[row], point.ax, point.ay):
            _reflect(geometry, sources, work, receiver, point, -1, row)
            if settings.reflections > 1 and _near_an_end(geometry.edges[row], ends):
                if listed == len(work.corners):
                    work.state[0].overflow = 1
                    return
                work.corners[listed, 0], listed = row, listed + 1
    for row in range(len(geometry.edges) if listed else 0):
        if _faces(geometry.edges[row], receiver.x, receiver.y) and _near_an_end(geometry.edges[row], ends):
            for at in range(listed):
                _reflect(geometry, sources, work, receiver, point, row, int(work.corners[at, 0]))


@inline
def _side(edge: Any, x: float, y: float) -> float:
    return (edge.bx - edge.ax) * (y - edge.ay) - (edge.by - edge.ay) * (x - edge.ax)


@inline
def _faces(edge: Any, x: float, y: float) -> bool:
    return edge.kind == BARRIER or (edge.kind == BUILDING and _side(edge, x, y) < 0)


@inline
def _near_an_end(edge: Any, ends: tuple[float, float, float, float]) -> bool:
    x, y = (edge.ax + edge.bx) / 2, (edge.ay + edge.by) / 2
    reach_m = PAIRED_WITHIN_M + math.sqrt((edge.ax - x) ** 2 + (edge.ay - y) ** 2)
    return min((x - ends[0]) ** 2 + (y - ends[1]) ** 2, (x - ends[2]) ** 2 + (y - ends[3]) ** 2) < reach_m**2


@inline
def _bounce(edge: Any, a: tuple[float, float], b: tuple[float, float]) -> tuple[bool, tuple[float, float]]:
    """Return whether a wall mirrors one place to another, and where on its line."""
    ex, ey, side_a, side_b = edge.bx - edge.ax, edge.by - edge.ay, _side(edge, a[0], a[1]), _side(edge, b[0], b[1])
    if side_a * side_b <= 0:
        return False, a
    weight = side_a / (side_a + side_b)
    x, y = a[0] + weight * (b[0] - a[0]) - edge.ax, a[1] + weight * (b[1] - a[1]) - edge.ay
    share = (x * ex + y * ey) / (ex * ex + ey * ey)
    return 0 <= share < 1, (edge.ax + share * ex, edge.ay + share * ey)


@inline
def _image(edge: Any, x: float, y: float) -> tuple[float, float]:
    ex, ey = edge.bx - edge.ax, edge.by - edge.ay
    twice = 2 * _side(edge, x, y) / (ex * ex + ey * ey)
    return x + twice * ey, y - twice * ex


@inline
def _reflect(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, point: Any, first: int, last: int
) -> None:
    """Add the path by way of the wall `last`, and of `first` on the receiver's side of it unless that is −1."""
    found, start = first != last, (receiver.x, receiver.y)
    if found and first >= 0:
        found, start = _bounce(geometry.edges[first], start, _image(geometry.edges[last], point.ax, point.ay))
    if found:
        found, end = _bounce(geometry.edges[last], start, (point.ax, point.ay))
        if found:
            _follow(geometry, sources, work, receiver, point, (first, last), (start if first >= 0 else end, end))


@kernel
def _follow(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, point: Any, rows: tuple[int, int], places: Any
) -> None:
    ray, wall_m = towards(receiver.x, receiver.y, places[0][0], places[0][1], 0.0)
    between_m = chord_m(places[0], places[1])
    end_m = wall_m + between_m + chord_m(places[1], (point.ax, point.ay))
    if end_m > geometry.settings[0].horizon_m:
        return
    begin(work, receiver)
    count, reflector = 1, NO_REFLECTOR
    for row in rows:
        if row < 0:
            continue
        wall = trace(geometry, work, ray, wall_m + PAST_WALL_M, count) - 1
        while wall >= count and work.profile[wall].wall != row:
            wall -= 1
        if wall < count or not reflects(work.profile[wall], geometry.edges[row], receiver, ray):
            return
        ray, reflector = turn(geometry, work, ray, wall, reflector)
        count, wall_m = cut_back(work, wall, reflector.u, int(work.state[0].decks)), wall_m + between_m
    _set_piece(work, point, end_m)
    accumulate(geometry, sources, work, ray, trace(geometry, work, ray, end_m, count), 1, reflector, receiver)
