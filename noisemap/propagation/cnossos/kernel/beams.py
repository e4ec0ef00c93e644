"""One beam from the receiver: the line sources in it, and in its reflections."""

import math
from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import NO_MIRROR, hear
from noisemap.propagation.cnossos.kernel.attenuation import detour_m
from noisemap.propagation.cnossos.kernel.crossings import cross
from noisemap.propagation.cnossos.kernel.pieces import gather
from noisemap.propagation.cnossos.kernel.profile import begin, lay, trace
from noisemap.propagation.cnossos.kernel.records import Land, Ray, Sources, Work
from noisemap.propagation.cnossos.kernel.reflections import STAND_OFF_M, cut_back, reflects, turn
from noisemap.propagation.cnossos.kernel.roulette import SURE_SHARE, thin, weigh
from noisemap.propagation.jit.compiler import inline, kernel

DICE_STEP = 0.7548777  # spreads the walls' dice evenly
SCREEN_PER_M = 12.0  # 40/λ at 100 Hz; A-weighted traffic noise loses more than this


@kernel
def cast(land: Land, sources: Sources, work: Work, receiver: Any, beam: Any, reflected: bool) -> None:
    """Add the beam's direct or reflected energy to `work.bands`."""
    range_m = land.settings[0].range_m
    ray, flare = Ray(receiver.x, receiver.y, math.cos(beam.angle), math.sin(beam.angle), 0.0), math.tan(beam.width / 2)
    begin(work, receiver)
    beam.blocker = -1
    if reflected:
        _reflect(land, sources, work, receiver, beam, ray, flare)
        return
    pieces = gather(sources, work, ray, flare, range_m, range_m)
    if pieces == 0:
        return
    sure = SURE_SHARE * weigh(sources, work, pieces, receiver)
    for index in range(pieces):
        beam.open[sources.emitters[work.pieces[index].emitter].source] += work.pieces[index].weight
    pieces, farthest_m = thin(sources, work, pieces, beam, 1.0, sure, beam.dice)
    count = trace(land, work, ray, farthest_m, 1)
    hear(land, sources, work, ray, count, pieces, NO_MIRROR, receiver)
    for vertex in range(1, count):
        if work.profile[vertex].wall >= 0 and work.profile[vertex].z > receiver.z:
            beam.blocker = land.edges[work.profile[vertex].wall].owner
            break


@inline
def _reflect(land: Land, sources: Sources, work: Work, receiver: Any, beam: Any, ray: Ray, flare: float) -> None:
    """Follow the beam off each wall, the farthest first, because each leg overwrites the profile past its wall."""
    profile, range_m = work.profile, land.settings[0].range_m
    intact = trace(land, work, ray, range_m, 1)
    decks = int(work.state[0].decks)
    for wall in range(intact - 1, 0, -1):
        vertex = profile[wall]
        if wall >= intact or vertex.wall < 0 or not reflects(vertex, land.edges[vertex.wall], receiver):
            continue
        leg, mirror = turn(land, work, ray, wall)
        # The ray that grazes the wall's top is a ceiling: past anything that reaches it, paths clear the wall.
        before = profile[vertex.hull]
        slope = (vertex.z - before.z) / max(vertex.u - before.u, STAND_OFF_M)
        ceiling = vertex.z - slope * vertex.u, slope
        end_m = range_m
        if slope < 0 and not land.settings[0].relief:
            end_m = min(range_m, -ceiling[0] / slope)
        pieces = gather(sources, work, leg, flare, end_m, range_m)
        weigh(sources, work, pieces, receiver)
        dice = (beam.dice + wall * DICE_STEP) % 1
        pieces, farthest_m = thin(sources, work, pieces, beam, _screen(profile, vertex), math.inf, dice)
        if pieces == 0:
            continue
        crossed, end_m = cross(land.walls, land.edges, leg, farthest_m + 1e-9, ceiling, work.hits, work)
        pieces, farthest_m = _nearer(work, pieces, end_m)
        if pieces:
            while crossed and work.hits[crossed - 1].u > farthest_m:
                crossed -= 1
            intact = cut_back(work, wall, mirror.u, decks)
            decks = int(work.state[0].decks)
            laid = lay(land, work, leg, farthest_m, intact, crossed)
            hear(land, sources, work, leg, laid, pieces, mirror, receiver)


@inline
def _screen(profile: Any, wall: Any) -> float:
    """Return about the most that gets from a wall's top to the receiver."""
    if wall.hull == 0:
        return 1.0
    edge = profile[wall.hull]
    while edge.hull:
        edge = profile[edge.hull]
    return 1 / (1 + SCREEN_PER_M * max(detour_m((0.0, profile[0].z), (edge.u, edge.z), (wall.u, wall.z), 0.0), 0.0))


@inline
def _nearer(work: Work, pieces: int, end_m: float) -> tuple[int, float]:
    """Keep the pieces short of `end_m`. Return their number, and the u of the farthest."""
    kept, farthest_m = 0, 0.0
    for index in range(pieces):
        if work.pieces[index].u < end_m:
            work.pieces[kept], farthest_m = work.pieces[index], max(farthest_m, work.pieces[index].u)
            kept += 1
    return kept, farthest_m
