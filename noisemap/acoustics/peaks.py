"""From the peak levels of pass-bys to exposure levels and ratings, after Imaizumi et al. and Kaku."""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.levels import energy_sum, to_db, to_energy
from noisemap.acoustics.passby import duration_ratio
from noisemap.arrays import FloatArray
from noisemap.messages.text import Message

# Imaizumi et al., Table 4-1: measured beside commuter lines in Tokyo, mostly at 60 to 80 km/h.
MEASURED_AT_M = (12.5, 25.0, 50.0)
LOUDER_HALF_EXCESS_DB = (2.5, 2.0, 2.0)  # ΔL₂
EXTRA_DURATION_S = (2.5, 3.0, 4.5)  # ΔT
PEAK_OVER_MEAN_DB = 2.5  # ΔL₁

RATED_TRAINS = 20
SHINKANSEN_LIMITS_DB = (70.0, 75.0)


def energy_mean(levels_db: ArrayLike) -> float:
    """Return the level of the mean energy."""
    return float(to_db(to_energy(levels_db).mean()))


def louder_half(peaks_db: ArrayLike) -> list[float]:
    """Return the louder half of the peaks. Of an odd number, the middle one is included."""
    return sorted(map(float, np.ravel(peaks_db)))[np.size(peaks_db) // 2 :]


def mean_peak(louder_half_db: ArrayLike, *, distance_m: ArrayLike) -> FloatArray:
    """Return the mean of all peaks, given the mean of the louder half of 20. Imaizumi et al., Table 4-1."""
    return np.asarray(np.asarray(louder_half_db) - _at_distance(LOUDER_HALF_EXCESS_DB, distance_m))


def lae_imaizumi_41(peak_db: ArrayLike, *, passing_s: ArrayLike, distance_m: ArrayLike) -> FloatArray:
    """Return LAE from a peak (slow), with a measured allowance for the rise and fall. Imaizumi et al., equation 4.1.

    Pass the mean of a louder half through `mean_peak` first.
    """
    duration_s = np.asarray(passing_s) + _at_distance(EXTRA_DURATION_S, distance_m)
    return np.asarray(np.asarray(peak_db) - PEAK_OVER_MEAN_DB + to_db(duration_s))


def lae_imaizumi_42(
    peak_db: ArrayLike, *, passing_s: ArrayLike, distance_m: ArrayLike, length_m: ArrayLike
) -> FloatArray:
    """Return LAE from a peak (slow), with the duration of a directional line. Imaizumi et al., equation 4.2."""
    duration_s = np.asarray(passing_s) * duration_ratio(np.asarray(distance_m) / np.asarray(length_m))
    return np.asarray(np.asarray(peak_db) - PEAK_OVER_MEAN_DB + to_db(duration_s))


def lae_kaku(peak_db: ArrayLike, *, passing_s: ArrayLike) -> FloatArray:
    """Return LAE from a peak (slow) and the passing time: the 1995 guideline's rule, as Kaku gives it."""
    return np.asarray(np.asarray(peak_db) + to_db(passing_s))


def lae_from_samples(levels_db: ArrayLike, *, interval_s: float) -> float:
    """Return the exposure level of a level record. Kaku, section 2(3)."""
    return float(energy_sum(levels_db) + to_db(interval_s))


def shinkansen_rating(peaks_db: ArrayLike) -> float:
    """Return the energy mean of the louder 10 of 20 consecutive peaks. Kaku, section 2(1)."""
    if np.size(peaks_db) != RATED_TRAINS:
        raise ValueError(Message("formula.shinkansen_peaks", rated_trains=RATED_TRAINS, size=np.size(peaks_db)))
    return energy_mean(louder_half(peaks_db))


def wecpnl(mean_peak_db: ArrayLike, *, day: ArrayLike, evening: ArrayLike, night: ArrayLike) -> FloatArray:
    """Return Japan's WECPNL from a day's flights in 07–19, 19–22 and 22–07. Kaku, section 2(1)."""
    weighted = np.asarray(day) + 3 * np.asarray(evening) + 10 * np.asarray(night)
    return np.asarray(np.asarray(mean_peak_db) + to_db(weighted) - 27)


def _at_distance(values: tuple[float, ...], distance_m: ArrayLike) -> FloatArray:
    """Interpolate by doublings of distance, and hold the end values outside the measured range."""
    return np.asarray(np.interp(np.log(distance_m), np.log(MEASURED_AT_M), values))
