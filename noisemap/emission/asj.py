"""Road vehicles, after ASJ RTN-Model 2018."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray


@dataclass(frozen=True)
class Running:
    """The coefficients of LWA = a + b lg V + c lg(1 + years) for one surface and flow."""

    valid_speed_kmh: tuple[float, float]
    b: float
    a: dict[str, float]


RUNNING = {
    ("dense", "steady"): Running((40, 140), 30, {"light": 45.8, "heavy": 53.2}),
    ("dense", "non_steady"): Running((10, 60), 10, {"light": 82.3, "heavy": 88.8}),
    ("porous", "steady"): Running((40, 80), 30, {"light": 41.0, "heavy": 49.3}),
    ("porous", "non_steady"): Running((10, 60), 10, {"light": 76.6, "heavy": 84.9}),
}
POROUS_AGEING = {"light": 7.3, "heavy": 3.6}
SURFACES = ("dense", "porous")


def sound_power_db(vehicle: str, *, speed_kmh: float, surface: str, flow: str, age_years: float) -> float:
    """Return LWA of one light or heavy vehicle."""
    running = RUNNING[surface, flow]
    ageing_db = POROUS_AGEING[vehicle] * math.log10(1 + age_years) if surface == "porous" else 0.0
    return running.a[vehicle] + running.b * math.log10(speed_kmh) + ageing_db


def passby_lae_db(power_db: ArrayLike, *, speed_kmh: ArrayLike, distance_m: float) -> FloatArray:
    """Return LAE beside a long straight lane: LA = LWA − 8 − 20 lg r, integrated over the pass-by."""
    return np.asarray(np.asarray(power_db) - 8 + 10 * np.log10(np.pi * 3.6 / (distance_m * np.asarray(speed_kmh))))
