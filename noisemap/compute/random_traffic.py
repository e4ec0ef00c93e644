"""The distribution of road levels when vehicles come at random.

Kawakami's normal distribution needs a measured spread, and fails in light traffic. Here each
stretch of road holds a Poisson number of point sources, and the stretches are combined as he combines sources.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from noisemap.acoustics import composite
from noisemap.acoustics.composite import LevelDistribution
from noisemap.acoustics.levels import to_db
from noisemap.acoustics.percentiles import NORMAL_EXCESS
from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.site.segments import split

NEAREST_LANE_M = 2.0
SEGMENT_M, NEAR_M = 200.0, 400.0
NEAR_PIECES, FAR_PIECES = 64, 2
CLASS_DB = 1.0
CROWD = 10.0  # vehicles of one loudness at a time, from which on their sum is taken as normal in level


@dataclass(frozen=True, eq=False)
class RandomTraffic:
    """Straight segments, each with its vehicles per metre and their sound power, in any unit of energy."""

    start: FloatArray
    end: FloatArray
    per_m: FloatArray
    power: FloatArray

    @classmethod
    def on(cls, shapes: RecordArray, per_m: FloatArray, power: FloatArray) -> "RandomTraffic":
        start, end, line = split(shapes[per_m > 0], SEGMENT_M)
        return cls(start, end, per_m[per_m > 0][line], power[per_m > 0][line])

    def distribution(self, xy: FloatArray, *, mean_energy: float, range_m: float) -> LevelDistribution:
        """Return the levels at a place, as they vary in the open, scaled to this mean."""
        middle_m = np.hypot(*((self.start + self.end) / 2 - xy).T)
        near, heard = middle_m < NEAR_M, middle_m < max(range_m, middle_m.min()) + SEGMENT_M
        groups = ((np.flatnonzero(near & heard), NEAR_PIECES), (np.flatnonzero(~near & heard), FAR_PIECES))
        vehicles, energy = np.concatenate([self._pieces(xy, *group) for group in groups], axis=1)
        classes = np.unique(to_db(energy / vehicles) // CLASS_DB, return_inverse=True)[1]
        vehicles, energy = np.bincount(classes, vehicles), np.bincount(classes, energy * mean_energy / energy.sum())
        crowd = vehicles > CROWD
        parts = [_few(count, mean / count) for count, mean in zip(vehicles[~crowd], energy[~crowd], strict=True)]
        if crowd.any():
            mean = energy[crowd].sum()
            sigma_db = float(composite.road_sigma_from_variance((energy**2 / vehicles)[crowd].sum() / mean**2))
            parts.append(composite.road_distribution(l50=to_db(mean) - NORMAL_EXCESS * sigma_db**2, sigma_db=sigma_db))
        return composite.combine(*parts)

    def _pieces(self, xy: FloatArray, segments: IntArray, count: int) -> FloatArray:
        """Return the mean number of vehicles on each piece, and their mean energy. Pieces grow with distance."""
        step, offset = (self.end - self.start)[segments], self.start[segments] - xy
        length_m = np.hypot(*step.T)
        first_m = (offset * step).sum(axis=1) / length_m
        side_m = np.maximum(np.abs(offset[:, 0] * step[:, 1] - offset[:, 1] * step[:, 0]) / length_m, NEAREST_LANE_M)
        edges = np.sinh(np.linspace(np.arcsinh(first_m / side_m), np.arcsinh((first_m + length_m) / side_m), count + 1))
        vehicles = self.per_m[segments] * side_m * np.diff(edges, axis=0)
        energy = vehicles * self.power[segments] / (side_m**2 * (1 + ((edges[1:] + edges[:-1]) / 2) ** 2))
        return np.array([vehicles.ravel(), energy.ravel()])


def _few(vehicles: float, energy_each: float) -> LevelDistribution:
    count = np.arange(int(vehicles + 5 * np.sqrt(vehicles)) + 4)
    shares = np.exp(count * np.log(vehicles) - vehicles - gammaln(count + 1))
    return LevelDistribution(to_db(count * energy_each), shares / shares.sum())
