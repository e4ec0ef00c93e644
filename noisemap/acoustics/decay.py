"""The decay law, LAE(r) = LAE(r₀) − k·log₂(r/r₀) beside a long straight line (Imaizumi et al.).

Bends and ends follow from spreading the law along the line: each metre gives D(θ)/dⁿ, where
D = floor + (1 − floor)·cos²θ, θ is measured from the line's normal, and d is the horizontal distance.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import beta, betainc

from noisemap.arrays import FloatArray

DOUBLING_DB = 10 * math.log10(2)
RAIL_DIRECTIVITY_FLOOR = 0.01  # without it, the level beyond a line's end would be minus infinity
MEASURED_RANGE_M = (12.5, 50.0)


@dataclass(frozen=True)
class DecayLaw:
    decay_db: float
    flat_within_m: float
    directivity_floor: float

    @property
    def exponent(self) -> float:
        return 1 + self.decay_db / DOUBLING_DB

    def beside_line(self, distance_m: ArrayLike) -> FloatArray:
        """Return ∫ D/dⁿ along an endless straight line, held level within `flat_within_m`."""
        return self._tails(np.maximum(distance_m, self.flat_within_m), 1.0)

    def core_density(self, half_chord: FloatArray) -> FloatArray:
        """Return what replaces D/dⁿ on the part of a line that is within `flat_within_m` of the receiver.

        `half_chord` is half that part's length over `flat_within_m`. The value tops the rest of the line up to
        the level at `flat_within_m`, so the level is flat there and nothing changes farther out.
        """
        chord = np.clip(half_chord, 1e-4, 1 - 1e-9)
        cos2 = 1 - chord**2
        missing = self.beside_line(self.flat_within_m) - self._tails(self.flat_within_m * np.sqrt(cos2), cos2)
        return np.asarray(missing / (2 * chord * self.flat_within_m))

    def _tails(self, distance_m: FloatArray, cos2: ArrayLike) -> FloatArray:
        """Return ∫ D/dⁿ over both ends of a line, where cos²θ is below `cos2`: incomplete beta functions."""
        n, floor = self.exponent, self.directivity_floor
        plain, dipole = (beta(a, 0.5) * betainc(a, 0.5, cos2) for a in ((n - 1) / 2, (n + 1) / 2))
        return np.asarray(distance_m ** (1 - n) * (floor * plain + (1 - floor) * dipole))
