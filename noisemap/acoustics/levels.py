"""Decibel arithmetic. "Energy" is 10^(L/10) throughout."""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S


def to_energy(level_db: ArrayLike) -> FloatArray:
    """Return 10^(L/10)."""
    return np.asarray(10 ** (np.asarray(level_db, dtype=float) / 10))


def to_db(energy: ArrayLike) -> FloatArray:
    """Return 10 lg(energy), which is minus infinity for silence."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(energy))


def to_db_or_nan(energy: ArrayLike) -> FloatArray:
    """Return 10 lg(energy), and NaN for silence: outputs hold no number where there is no source."""
    return np.where(np.asarray(energy) > 0, to_db(energy), np.nan)


def energy_sum(levels_db: ArrayLike, axis: int | None = None) -> FloatArray:
    """Return the level of independent sounds heard together."""
    return to_db(to_energy(levels_db).sum(axis=axis))


def equivalent_level(lae_db: ArrayLike, *, events: ArrayLike, period_s: float) -> FloatArray:
    """Return LAeq over a period holding `events` pass-bys of exposure level `lae_db`.

    Imaizumi et al. print 49.6 for 10 lg 86400, which is 49.37.
    """
    return to_db(to_energy(lae_db) * np.asarray(events) / period_s)
