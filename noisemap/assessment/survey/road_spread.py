"""How much a road level fluctuates when vehicles come at random."""

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.acoustics.passby import FREE_FIELD_DB, directional_line_level, line_level
from noisemap.arrays import FloatArray, RecordArray
from noisemap.engine.segments import split

NEAREST_LANE_M = 3.0


def relative_variance(shapes: RecordArray, vehicles_per_m: FloatArray, power: FloatArray, xy: FloatArray) -> FloatArray:
    """Return the variance of the energy over its squared mean at each place, in the open.

    By Campbell's theorem, point sources of power W at density λ give a mean of λW ∫dx/d² and a variance of
    λW² ∫dx/d⁴. Beside one endless lane the ratio is 1/(2πλr).
    """
    start, end, line = split(shapes, 1000.0)
    length_m = np.hypot(*(end - start).T)
    heading = (end - start) / length_m[:, None]
    found = np.zeros(len(xy))
    for index, place in enumerate(xy):
        to_middle = (start + end) / 2 - place
        along_m = (to_middle * heading).sum(axis=1)
        r = np.maximum(np.abs(to_middle[:, 0] * heading[:, 1] - to_middle[:, 1] * heading[:, 0]), NEAREST_LANE_M)
        square = to_energy(line_level(along_m, distance_m=r, length_m=length_m) - FREE_FIELD_DB)
        fourth = to_energy(directional_line_level(along_m, distance_m=r, length_m=length_m)) * 2 * np.pi / (3 * r**2)
        if (mean := (vehicles_per_m * power)[line] @ square) > 0:
            found[index] = (vehicles_per_m * power**2)[line] @ fourth / mean**2
    return found
