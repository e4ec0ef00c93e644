"""One beam from the receiver: the line sources in it, and in its reflections."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import NO_REFLECTOR, Reflector, accumulate
from noisemap.propagation.cnossos.kernel.attenuation import path_difference_m
from noisemap.propagation.cnossos.kernel.crossings import NO_CEILING, cross
from noisemap.propagation.cnossos.kernel.pieces import gather
from noisemap.propagation.cnossos.kernel.profile import begin, lay, trace
from noisemap.propagation.cnossos.kernel.records import Ray, SiteGeometry, Sources, Work
from noisemap.propagation.cnossos.kernel.reflections import STAND_OFF_M, cut_back, reflects, turn
from noisemap.propagation.cnossos.kernel.roulette import ROULETTE_SHARE, roulette, weigh
from noisemap.propagation.jit.compiler import inline, kernel

DRAW_STEP = 0.7548777  # spreads the walls' draws evenly
HIDDEN_SHARE = 0.1  # a wall from whose top less gets through is followed to a second one in a share of the beams
SCREEN_PER_M = 12.0  # 40/λ at 100 Hz; A-weighted traffic noise loses more than this


@kernel
def cast(geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, beam: Any, order: int) -> None:
    """Add the beam's energy with `order` reflections to `work.bands`."""
    range_m = geometry.settings[0].range_m
    ray, flare = Ray(receiver.x, receiver.y, math.cos(beam.angle), math.sin(beam.angle), 0.0), math.tan(beam.width / 2)
    begin(work, receiver)
    beam.blocker = -1
    if order:
        count = trace(geometry, work, ray, geometry.settings[0].reflected_m, 1)
        if order == 1:
            _reflect(geometry, sources, work, receiver, beam, ray, (0, count), NO_REFLECTOR, NO_CEILING, 1.0)
        else:
            _reflect_twice(geometry, sources, work, receiver, beam, ray, count)
        return
    pieces = gather(sources, work, ray, flare, range_m, range_m)
    if pieces == 0:
        return
    threshold = ROULETTE_SHARE * weigh(sources, work, pieces, receiver)
    for index in range(pieces):
        beam.unscreened[sources.emitters[work.pieces[index].emitter].source] += work.pieces[index].weight
    pieces, farthest_m = roulette(sources, work, pieces, beam, 1.0, threshold, beam.draw)
    count = trace(geometry, work, ray, farthest_m, 1)
    accumulate(geometry, sources, work, ray, count, pieces, NO_REFLECTOR, receiver)
    for vertex in range(1, count):
        if work.profile[vertex].wall >= 0 and work.profile[vertex].z > receiver.z:
            beam.blocker = geometry.edges[work.profile[vertex].wall].owner
            break


@kernel
def _reflect(
    geometry: SiteGeometry,
    sources: Sources,
    work: Work,
    receiver: Any,
    beam: Any,
    ray: Ray,
    vertices: tuple[int, int],
    nearer: Reflector,
    earlier_ceiling: tuple[float, float],
    weight: float,
) -> None:
    """Follow the beam off each wall between two vertices. It counts `weight` times.

    The farthest wall comes first, because each leg overwrites the profile past its wall.
    """
    profile, range_m, flare = work.profile, geometry.settings[0].reflected_m, math.tan(beam.width / 2)
    intact, decks = vertices[1], int(work.state[0].decks)
    for wall in range(intact - 1, vertices[0], -1):
        vertex = profile[wall]
        if wall >= intact or vertex.wall < 0 or not reflects(vertex, geometry.edges[vertex.wall], receiver, ray):
            continue
        leg, reflector = turn(geometry, work, ray, wall, nearer)
        higher = vertex.z > earlier_ceiling[0] + earlier_ceiling[1] * vertex.u
        ceiling = earlier_ceiling if higher else _ceiling(profile, vertex)
        end_m = _end_m(geometry.settings[0], ceiling)
        pieces = gather(sources, work, leg, flare, end_m, range_m)
        weigh(sources, work, pieces, receiver)
        draw = (beam.draw + wall * DRAW_STEP) % 1
        pieces, farthest_m = roulette(sources, work, pieces, beam, _screen(profile, vertex) * weight, math.inf, draw)
        if pieces == 0:
            continue
        crossed, end_m = cross(geometry.walls, geometry.edges, leg, farthest_m + 1e-9, ceiling, work.hits, work)
        pieces, farthest_m = _nearer(work, pieces, end_m, weight)
        if pieces:
            while crossed and work.hits[crossed - 1].u > farthest_m:
                crossed -= 1
            intact = cut_back(work, wall, reflector.u, decks)
            decks = int(work.state[0].decks)
            laid = lay(geometry, work, leg, farthest_m, intact, crossed)
            accumulate(geometry, sources, work, leg, laid, pieces, reflector, receiver)


@inline
def _reflect_twice(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, beam: Any, ray: Ray, intact: int
) -> None:
    """Lay the leg off each wall as far as it stays under that wall's ceiling, and reflect the beam again along it."""
    profile, decks = work.profile, int(work.state[0].decks)
    for wall in range(intact - 1, 0, -1):
        vertex = profile[wall]
        if wall >= intact or vertex.wall < 0 or not reflects(vertex, geometry.edges[vertex.wall], receiver, ray):
            continue
        chance = min(_screen(profile, vertex) / HIDDEN_SHARE, 1.0)
        if chance <= (7 * beam.draw + wall * DRAW_STEP) % 1:
            continue
        (leg, reflector), ceiling = turn(geometry, work, ray, wall, NO_REFLECTOR), _ceiling(profile, vertex)
        end_m = _end_m(geometry.settings[0], ceiling)
        crossed, stop_m = cross(geometry.walls, geometry.edges, leg, end_m, ceiling, work.hits, work)
        crossed += stop_m < end_m  # the wall that ends the leg reflects it too
        if crossed:
            intact = cut_back(work, wall, reflector.u, decks)
            decks = int(work.state[0].decks)
            laid = lay(geometry, work, leg, work.hits[crossed - 1].u, intact, crossed)
            _reflect(geometry, sources, work, receiver, beam, leg, (intact, laid), reflector, ceiling, 1 / chance)


@inline
def _ceiling(profile: Any, wall: Any) -> tuple[float, float]:
    """Return the ray that grazes a wall's top. Past anything that reaches it, paths clear the wall."""
    before = profile[wall.hull]
    slope = (wall.z - before.z) / max(wall.u - before.u, STAND_OFF_M)
    return wall.z - slope * wall.u, slope


@inline
def _end_m(settings: Any, ceiling: tuple[float, float]) -> float:
    if ceiling[1] < 0 and not settings.relief:
        return min(settings.reflected_m, -ceiling[0] / ceiling[1])
    return settings.reflected_m


@inline
def _screen(profile: Any, wall: Any) -> float:
    """Return about the most that gets from a wall's top to the receiver."""
    if wall.hull == 0:
        return 1.0
    edge = profile[wall.hull]
    while edge.hull:
        edge = profile[edge.hull]
    return 1 / (
        1 + SCREEN_PER_M * max(path_difference_m((0.0, profile[0].z), (edge.u, edge.z), (wall.u, wall.z), 0.0), 0.0)
    )


@inline
def _nearer(work: Work, pieces: int, end_m: float, weight: float) -> tuple[int, float]:
    """Keep the pieces short of `end_m`, `weight` times. Return their number, and the u of the farthest."""
    kept, farthest_m = 0, 0.0
    for index in range(pieces):
        if work.pieces[index].u < end_m:
            work.pieces[kept], farthest_m = work.pieces[index], max(farthest_m, work.pieces[index].u)
            work.pieces[kept].weight *= weight
            kept += 1
    return kept, farthest_m
