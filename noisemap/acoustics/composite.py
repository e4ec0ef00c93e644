"""The distribution in time of road and rail noise heard together, after Kawakami, Aoshima and Asano."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.levels import HOUR_S, to_db, to_energy
from noisemap.acoustics.passby import Passby
from noisemap.acoustics.percentiles import NORMAL_EXCESS
from noisemap.arrays import FloatArray
from noisemap.messages.text import Message

L5_SIGMAS = 1.645
CLASS_DB = 0.05
NEIGHBOURS = 20  # trains on either side whose sound is added to a pass-by's

# Table 2: a, b, c and d by the number of lanes, fitted 7.5 to 60 m from roads in Nagoya.
L5_REGRESSION = {
    8: (7.839, 6.007, -17.445, 74.016),
    6: (8.393, 5.060, -18.964, 71.742),
    4: (-5.376, 9.394, -11.526, 114.218),
}
FITTED_DISTANCES_M = (7.5, 60.0)


@dataclass(frozen=True, eq=False)
class LevelDistribution:
    """Rising levels, and the share of the time for which each holds. Silence is minus infinity."""

    levels_db: FloatArray
    shares: FloatArray

    @classmethod
    def of(cls, levels_db: ArrayLike, shares: ArrayLike) -> "LevelDistribution":
        """Sort levels into narrow classes, each at the energy mean of its members, so that Leq is kept exactly."""
        levels, weights = np.ravel(levels_db), np.ravel(shares)
        classes = (np.maximum(levels + 200, 0) / CLASS_DB).astype(int)
        total = np.bincount(classes, weights).astype(float)
        energy = np.bincount(classes, weights * to_energy(levels))
        return cls(to_db(energy[total > 0] / total[total > 0]), total[total > 0])

    @property
    def leq_db(self) -> float:
        """The energy mean, which equals the sum of the sources' own (equation 14)."""
        return float(to_db(self.shares @ to_energy(self.levels_db)))

    def percentile_db(self, percent: float) -> float:
        """Return the level that is exceeded for this percentage of the time."""
        index = np.searchsorted(np.cumsum(self.shares), 1 - percent / 100)
        return float(self.levels_db[min(int(index), len(self.levels_db) - 1)])

    def share_above(self, level_db: ArrayLike) -> FloatArray:
        """Return the share of the time for which a level is exceeded."""
        remaining = np.append(np.cumsum(self.shares[::-1])[::-1], 0)
        return np.asarray(remaining[np.searchsorted(self.levels_db, np.asarray(level_db), side="right")])


def combine(*sources: LevelDistribution) -> LevelDistribution:
    """Return the distribution of independent sources heard together. Equations 4 to 9, with exact energy sums."""

    def both(a: LevelDistribution, b: LevelDistribution) -> LevelDistribution:
        energy = np.add.outer(to_energy(a.levels_db), to_energy(b.levels_db))
        return LevelDistribution.of(to_db(energy), np.outer(a.shares, b.shares))

    return reduce(both, sources)


def road_distribution(*, l50: float, sigma_db: float) -> LevelDistribution:
    """Return normally distributed levels. The assumption fails near signals and in light traffic."""
    z = np.arange(-5, 5 + 2 * NORMAL_EXCESS * sigma_db, 0.01)  # the energy lies higher up than the time does
    density = np.exp(-(z**2) / 2)
    return LevelDistribution.of(l50 + sigma_db * z, density / density.sum())


def road_sigma(*, l5: ArrayLike, l50: ArrayLike) -> FloatArray:
    """Return the standard deviation of normally distributed levels."""
    return np.asarray(np.subtract(l5, l50) / L5_SIGMAS)


def road_sigma_from_leq(*, l5: ArrayLike, leq: ArrayLike) -> FloatArray:
    """Return the smaller σ of the normal distributions with this L5 and Leq, or NaN if L5 − Leq is not 0 to 5.9 dB."""
    excess = np.subtract(l5, leq)
    square = L5_SIGMAS**2 - 4 * NORMAL_EXCESS * excess
    root = np.sqrt(np.where((square >= 0) & (excess >= 0), square, np.nan))
    return np.asarray((L5_SIGMAS - root) / (2 * NORMAL_EXCESS))


def road_sigma_from_variance(relative_variance: ArrayLike) -> FloatArray:
    """Return σ of the normal levels whose energy has this variance over its squared mean."""
    return np.asarray(10 / np.log(10) * np.sqrt(np.log1p(relative_variance)))


def road_l5(*, vehicles_hourly: ArrayLike, heavy_share: ArrayLike, distance_m: ArrayLike, lanes: int) -> FloatArray:
    """Return L5 at a distance from the edge of a road of 4, 6 or 8 lanes. Equation 3 and Table 2.

    `heavy_share` is a fraction. The paper does not say so, but percentages give implausible levels.
    """
    if lanes not in L5_REGRESSION:
        raise ValueError(Message("formula.lanes", lanes=lanes))
    a, b, c, d = L5_REGRESSION[lanes]
    return np.asarray(a * np.log10(vehicles_hourly) + b * np.log10(heavy_share) + c * np.log10(distance_m) + d)


def step_distribution(levels_db: ArrayLike, shares: ArrayLike) -> LevelDistribution:
    """Return trains as levels that hold for shares of the time, and silence for the rest. The paper's Figure 13."""
    rest = 1 - float(np.sum(shares))
    if rest < -1e-9:
        raise ValueError(Message("formula.trains_fill_the_time"))
    return LevelDistribution.of(np.append(levels_db, -np.inf), np.append(shares, max(rest, 0)))


def rail_distribution(passby: Passby, *, trains_hourly: float) -> LevelDistribution:
    """Return the levels beside a track on which such trains run at even intervals."""
    if trains_hourly == 0:
        return step_distribution([], [])
    headway_s = HOUR_S / trains_hourly
    # Even steps while the train passes, and growing ones as it recedes.
    near_s = min(passby.passing_s / 2 + 3 * passby.rise_s, headway_s / 2)
    edges_s = np.union1d(np.linspace(0, near_s, 400), np.geomspace(near_s, headway_s / 2, 400))
    time_s = (edges_s[1:] + edges_s[:-1]) / 2
    others_s = headway_s * np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    energy = to_energy(passby.level_db(np.add.outer(time_s, others_s))).sum(axis=1)
    return LevelDistribution.of(to_db(energy), np.diff(edges_s) / edges_s[-1])


def median_with_trains(*, l50: ArrayLike, sigma_db: ArrayLike, rail_share: ArrayLike) -> FloatArray:
    """Return the composite L50 where trains are well above the road for a share of the time. Equation 10."""
    share = np.asarray(rail_share)
    return np.asarray(np.asarray(l50) + 0.5 * np.asarray(sigma_db) * np.sqrt(2 * np.pi) * share / (1 - share))
