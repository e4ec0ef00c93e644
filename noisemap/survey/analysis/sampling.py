"""How sure a mean level is when only some of the trains were measured."""

import numpy as np
from scipy import stats

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray

ENOUGH_SHARE = 0.2  # gave LAeq within ±1 dB on the lines that Kaku reports


def sampling_margin_db(lae_db: FloatArray, *, trains: float | None = None) -> float:
    """Return the half-width of the 95% interval of the energy mean, for a random sample out of `trains`.

    It is Student's interval with the finite-population correction, turned into decibels to first order.
    """
    count, energy = len(lae_db), to_energy(lae_db)
    if count < 2:
        return float("nan")
    unmeasured = 1.0 if trains is None else max(1 - count / trains, 0)
    relative_error = energy.std(ddof=1) / energy.mean() * np.sqrt(unmeasured / count)
    return float(10 / np.log(10) * stats.t.ppf(0.975, count - 1) * relative_error)
