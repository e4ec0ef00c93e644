"""One beam from the receiver: the line sources in it, and in its reflections."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import NO_REFLECTOR, accumulate
from noisemap.propagation.cnossos.kernel.attenuation import path_difference_m
from noisemap.propagation.cnossos.kernel.crossings import cross
from noisemap.propagation.cnossos.kernel.pieces import gather
from noisemap.propagation.cnossos.kernel.profile import begin, lay, trace
from noisemap.propagation.cnossos.kernel.records import Ray, SiteGeometry, Sources, Work
from noisemap.propagation.cnossos.kernel.reflections import STAND_OFF_M, cut_back, reflects, turn
from noisemap.propagation.cnossos.kernel.roulette import ROULETTE_SHARE, roulette, weigh
from noisemap.propagation.jit.compiler import inline, kernel

DRAW_STEP = 0.7548777  # spreads the walls' draws evenly
SCREEN_PER_M = 12.0  # 40/λ at 100 Hz; A-weighted traffic noise loses more than this


@kernel
def cast(geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, beam: Any, reflected: bool) -> None:
    """Add the beam's direct or reflected energy to `work.bands`."""
    range_m = geometry.settings[0].range_m
    ray, flare = Ray(receiver.x, receiver.y, math.cos(beam.angle), math.sin(beam.angle), 0.0), math.tan(beam.width / 2)
    begin(work, receiver)
    beam.blocker = -1
    if reflected:
        _reflect(geometry, sources, work, receiver, beam, ray, flare)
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


@inline
def _reflect(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, beam: Any, ray: Ray, flare: float
) -> None:
    """Follow the beam off each wall, the farthest first, because each leg overwrites the profile past its wall."""
    profile, range_m = work.profile, geometry.settings[0].range_m
    intact = trace(geometry, work, ray, range_m, 1)
    decks = int(work.state[0].decks)
    for wall in range(intact - 1, 0, -1):
        vertex = profile[wall]
        if wall >= intact or vertex.wall < 0 or not reflects(vertex, geometry.edges[vertex.wall], receiver):
            continue
        leg, reflector = turn(geometry, work, ray, wall)
        # The ray that grazes the wall's top is a ceiling: past anything that reaches it, paths clear the wall.
        before = profile[vertex.hull]
        slope = (vertex.z - before.z) / max(vertex.u - before.u, STAND_OFF_M)
        ceiling = vertex.z - slope * vertex.u, slope
        end_m = range_m
        if slope < 0 and not geometry.settings[0].relief:
            end_m = min(range_m, -ceiling[0] / slope)
        pieces = gather(sources, work, leg, flare, end_m, range_m)
        weigh(sources, work, pieces, receiver)
        draw = (beam.draw + wall * DRAW_STEP) % 1
        pieces, farthest_m = roulette(sources, work, pieces, beam, _screen(profile, vertex), math.inf, draw)
        if pieces == 0:
            continue
        crossed, end_m = cross(geometry.walls, geometry.edges, leg, farthest_m + 1e-9, ceiling, work.hits, work)
        pieces, farthest_m = _nearer(work, pieces, end_m)
        if pieces:
            while crossed and work.hits[crossed - 1].u > farthest_m:
                crossed -= 1
            intact = cut_back(work, wall, reflector.u, decks)
            decks = int(work.state[0].decks)
            laid = lay(geometry, work, leg, farthest_m, intact, crossed)
            accumulate(geometry, sources, work, leg, laid, pieces, reflector, receiver)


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
def _nearer(work: Work, pieces: int, end_m: float) -> tuple[int, float]:
    """Keep the pieces short of `end_m`. Return their number, and the u of the farthest."""
    kept, farthest_m = 0, 0.0
    for index in range(pieces):
        if work.pieces[index].u < end_m:
            work.pieces[kept], farthest_m = work.pieces[index], max(farthest_m, work.pieces[index].u)
            kept += 1
    return kept, farthest_m
