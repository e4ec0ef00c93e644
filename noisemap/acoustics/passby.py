"""The level of a passing train against time, after Imaizumi et al. and Kawakami et al.

Time is zero when the middle of the train is abreast of the receiver.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import FloatArray
from noisemap.messages.text import Message, listed

Model = Literal["directional", "line", "points"]
MODELS: tuple[Model, ...] = get_args(Model)
DIRECTIONAL_EXPOSURE = 3 / 4  # times W/r and the passing time
FREE_FIELD_DB = -11.0  # 10 lg(1/4π), as Kawakami et al. round it


def passing_time(length_m: ArrayLike, speed_kmh: ArrayLike) -> FloatArray:
    """Return the seconds that a train takes to pass a point."""
    return np.asarray(3.6 * np.asarray(length_m, dtype=float) / np.asarray(speed_kmh))


def directional_line_level(offset_m: ArrayLike, *, distance_m: ArrayLike, length_m: ArrayLike) -> FloatArray:
    """Return the level of a line source with cos²θ directivity, less its power level per metre.

    `offset_m` is how far its middle is along the track. Imaizumi et al., equations 1 to 3. Their equation 1 prints
    2(r/ℓ)² in the numerator for 2(x/ℓ)².
    """
    x, r, half = np.asarray(offset_m), np.asarray(distance_m), np.asarray(length_m) / 2
    angle = _subtended(x, r, half)
    bearings = np.arctan2(r, np.abs(x) + half) + np.arctan2(r, np.abs(x) - half)
    # ½(angle − sin(angle)·cos(bearings)), in a form that keeps its digits far along the track.
    share = (angle - np.sin(angle)) / 2 + np.sin(angle) * np.sin(bearings / 2) ** 2
    return to_db(3 * share / (2 * np.pi * r))


def line_level(offset_m: ArrayLike, *, distance_m: ArrayLike, length_m: ArrayLike) -> FloatArray:
    """Return the level of a line source without directivity, less its power level per metre.

    Kawakami et al., equation 2, whose text has lost the factor 1/r. It rose more slowly than their measured trains.
    """
    r = np.asarray(distance_m)
    return FREE_FIELD_DB + to_db(_subtended(np.asarray(offset_m), r, np.asarray(length_m) / 2) / r)


def point_row_level(offset_m: ArrayLike, *, distance_m: float, cars: int, spacing_m: float) -> FloatArray:
    """Return the level of a row of point sources, less the power level of one.

    Kawakami et al., equation 1, for guideway transit. Its text has lost the term r².
    """
    along = np.asarray(offset_m)[..., None] + spacing_m * (np.arange(cars) - (cars - 1) / 2)
    return FREE_FIELD_DB + to_db((1 / (distance_m**2 + along**2)).sum(axis=-1))


def peak_over_lae(*, distance_m: ArrayLike, length_m: ArrayLike, speed_kmh: ArrayLike) -> FloatArray:
    """Return a directional line's peak level less its exposure level. Imaizumi et al., equations 5 and 21."""
    exposure = DIRECTIONAL_EXPOSURE / np.asarray(distance_m) * passing_time(length_m, speed_kmh)
    return np.asarray(directional_line_level(0, distance_m=distance_m, length_m=length_m) - to_db(exposure))


def duration_ratio(distance_over_length: ArrayLike) -> FloatArray:
    """Return the time within 10 dB of the peak over the passing time. Imaizumi et al., equation 8 and Table 3."""
    ratio = np.asarray(distance_over_length, dtype=float)
    floor_db = directional_line_level(0, distance_m=ratio, length_m=1) - 10
    near, far = np.zeros_like(ratio), 1 + 2 * ratio
    for _ in range(40):  # bisection, on all ratios at once
        middle = (near + far) / 2
        above = directional_line_level(middle, distance_m=ratio, length_m=1) > floor_db
        near, far = np.where(above, middle, near), np.where(above, far, middle)
    return np.asarray(near + far)


def _subtended(x: FloatArray, r: FloatArray, half: FloatArray) -> FloatArray:
    """Return the angle that a line of half-length `half` fills, seen from r to its side and x along from its middle."""
    return np.asarray(np.arctan2(2 * half * r, r**2 + x**2 - half**2))


@dataclass(frozen=True, kw_only=True)
class Passby:
    """A train on a long straight track, heard at `distance_m`. `power_db` is the sound power level of one car."""

    distance_m: float
    speed_kmh: float
    cars: int
    car_length_m: float = 20.0
    power_db: float = 0.0
    model: Model = "directional"

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(Message("formula.passby_model", model=self.model, names=listed(MODELS)))
        if not all(value > 0 for value in (self.distance_m, self.speed_kmh, self.cars, self.car_length_m)):
            raise ValueError(Message("formula.passby_not_positive"))

    @property
    def passing_s(self) -> float:
        return float(passing_time(self.cars * self.car_length_m, self.speed_kmh))

    @property
    def rise_s(self) -> float:
        """The time to travel the receiver's distance, which sets how fast the level changes."""
        return float(passing_time(self.distance_m, self.speed_kmh))

    def level_db(self, time_s: ArrayLike) -> FloatArray:
        """Return the level at these times."""
        x, r = np.asarray(time_s) * self.speed_kmh / 3.6, self.distance_m
        if self.model == "points":
            return self.power_db + point_row_level(x, distance_m=r, cars=self.cars, spacing_m=self.car_length_m)
        line = directional_line_level if self.model == "directional" else line_level
        return self.power_db - to_db(self.car_length_m) + line(x, distance_m=r, length_m=self.cars * self.car_length_m)

    @property
    def lae_db(self) -> float:
        """The whole exposure level, in closed form. For the directional line: Imaizumi et al., equation 21."""
        spread = DIRECTIONAL_EXPOSURE if self.model == "directional" else np.pi * to_energy(FREE_FIELD_DB)
        return float(self.power_db + to_db(spread * self.cars / (self.distance_m * self.speed_kmh / 3.6)))

    @property
    def peak_db(self) -> float:
        """The highest level. For the directional line: Imaizumi et al., equation 5."""
        # A row of points is loudest somewhere between its middle and the nearest car.
        return float(self.level_db(np.linspace(0, self.passing_s / self.cars / 2, 201)).max())

    @property
    def duration_s(self) -> float:
        """The time from first to last within 10 dB of the peak."""
        time_s = np.linspace(0, self.passing_s + 4 * self.rise_s, 20_001)
        return float(2 * time_s[self.level_db(time_s) >= self.peak_db - 10].max())
