"""Fitting a change of level, and a decay rate, to measured levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import BoolArray, FloatArray, IntArray

MAX_CHANGE_DB = 30.0
DISTINCT_SLOPE = 0.2  # dB per dB of decay; less than this between points, and they are equally far from the line


@dataclass(frozen=True)
class Fit:
    """`decay_db` is None where it was not fitted. The errors are standard errors, or NaN without spare points."""

    change_db: float
    decay_db: float | None
    change_error_db: float
    decay_error_db: float


@dataclass(frozen=True, eq=False)
class FitProblem:
    """Each measurement is `fixed` energy from other lines, plus that of the fitted ones.

    `own_db` has one row per rate in `decays_db`, or a single row if there are none. `place` numbers the points.
    """

    measured_db: FloatArray
    fixed: FloatArray
    own_db: FloatArray
    decays_db: FloatArray | None
    place: IntArray

    @cached_property
    def _spline(self) -> Any:
        return CubicSpline(self.decays_db, self.own_db)

    def predict(self, change_db: float, decay_db: float | None = None) -> FloatArray:
        own_db = self.own_db[0] if decay_db is None else self._spline(decay_db)
        return to_db(self.fixed + to_energy(own_db + change_db))

    def determined(self, among: BoolArray) -> bool:
        """Whether these measurements can tell the parameters apart."""
        if self.decays_db is None or not among.any():
            return bool(among.any())
        slopes = self._spline(np.median(self.decays_db), 1)
        by_place = [slopes[among & (self.place == place)].mean() for place in np.unique(self.place[among])]
        return bool(np.ptp(by_place) > DISTINCT_SLOPE)

    def fit(self, among: BoolArray) -> Fit:
        """Least squares in decibels. Each point weighs the same, however many levels it has."""
        weights = np.bincount(self.place)[self.place] ** -0.5
        bounds = [(-MAX_CHANGE_DB, MAX_CHANGE_DB)]
        bounds += [] if self.decays_db is None else [(self.decays_db[0], self.decays_db[-1])]
        found = least_squares(
            lambda x: (weights * (self.predict(*x) - self.measured_db))[among],
            np.mean(bounds, axis=1) + 0.1,  # the solver's first step is in proportion to its start
            bounds=np.transpose(bounds),
        )
        spare = len(np.unique(self.place[among])) - len(bounds)
        variance = 2 * found.cost / spare if spare > 0 else np.nan
        errors = [*np.sqrt(variance * np.diag(np.linalg.pinv(found.jac.T @ found.jac))), np.nan]
        return Fit(float(found.x[0]), None if self.decays_db is None else float(found.x[1]), *errors[:2])

    def left_out(self) -> FloatArray:
        """Return each level as predicted by a fit to the other points, or NaN where those are too few."""
        predicted_db = np.full(len(self.place), np.nan)
        for place in np.unique(self.place):
            if self.determined(others := self.place != place):
                fit = self.fit(others)
                predicted_db[~others] = self.predict(fit.change_db, fit.decay_db)[~others]
        return predicted_db
