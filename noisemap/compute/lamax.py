"""The peak level of the loudest kind of train on its own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.acoustics.passby import peak_over_lae
from noisemap.arrays import FloatArray
from noisemap.compute.passbys import PassbyJob, Passbys
from noisemap.propagation.model import Points, Stopped, never


@dataclass(frozen=True)
class LamaxJob:
    xy: FloatArray
    passbys: PassbyJob

    def run(self, stopped: Stopped = never) -> FloatArray:
        peak = np.zeros(len(self.xy))
        if not self.passbys.paths:
            return peak
        exposures = self.passbys.exposures(stopped)
        peak[np.isnan(exposures).any(axis=0)] = np.nan
        for index in np.argsort(-np.nansum(exposures, axis=1)):
            path, exposure = self.passbys.paths[index], exposures[index]
            length_m, speed_kmh = path.length_m, path.speed_kmh
            # A peak is at most the exposure spread over the passing time, so most paths need no search.
            rival = np.flatnonzero(exposure * (speed_kmh / 3.6 / length_m).max() > peak)
            row, distance_m = path.nearest(self.xy[rival])
            over_db = peak_over_lae(distance_m=distance_m, length_m=length_m[row], speed_kmh=speed_kmh[row])
            peak[rival] = np.maximum(peak[rival], exposure[rival] * to_energy(over_db))
        return peak


@dataclass(frozen=True, eq=False)
class LamaxModel:
    """Gives 10^(LAmax/10)."""

    passbys: Passbys
    shape: ClassVar[tuple[int, ...]] = (1,)

    def job(self, points: Points) -> LamaxJob:
        return LamaxJob(points.xy, self.passbys.job(points))

    def with_range(self, max_distance_m: float) -> "LamaxModel":
        return LamaxModel(self.passbys.with_range(max_distance_m))
