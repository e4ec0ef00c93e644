"""Russian roulette: skipping faint pieces without losing their energy.

In a town, most paths together carry about 1% of the sound. A piece that would be faint even with nothing in its way
is heard in only a share of the beams, and counts for that much more there. The sum stays unbiased.
"""

from typing import Any

from noisemap.propagation.cnossos.kernel.accumulate import spreading
from noisemap.propagation.cnossos.kernel.attenuation import DIVERGENCE
from noisemap.propagation.cnossos.kernel.records import ON_GROUND, Sources, Work
from noisemap.propagation.jit.compiler import inline

ROULETTE_SHARE = 0.25  # of a direct beam's unscreened energy: a lone line, or a few, are always kept


@inline
def weigh(sources: Sources, work: Work, pieces: int, receiver: Any) -> float:
    """Set each piece's `weight` to its energy with nothing in the way, and return their sum."""
    summed = 0.0
    for index in range(pieces):
        piece = work.pieces[index]
        emitter = sources.emitters[piece.emitter]
        z = (receiver.ground_z if emitter.mount == ON_GROUND else piece.deck_z) + emitter.height_m
        spread, directivity = spreading(piece, emitter, (z - receiver.z) ** 2, piece.u)
        piece.weight = emitter.strength * DIVERGENCE * spread * directivity
        summed += piece.weight
    return summed


@inline
def roulette(
    sources: Sources, work: Work, pieces: int, beam: Any, screen: float, threshold: float, draw: float
) -> tuple[int, float]:
    """Keep the weighed pieces whose chance beats `draw`. Return their number, and the u of the farthest.

    `screen` is the most that can get through, and a piece with the energy `threshold` is always kept.
    """
    kept, farthest_m = 0, 0.0
    for index in range(pieces):
        piece = work.pieces[index]
        per_energy = max(screen * beam.per_faint[sources.emitters[piece.emitter].source], 1 / threshold)
        chance = min(piece.weight * per_energy, 1.0)
        if chance > draw:
            piece.weight, farthest_m = 1 / chance, max(farthest_m, piece.u)
            work.pieces[kept] = piece
            kept += 1
    return kept, farthest_m
