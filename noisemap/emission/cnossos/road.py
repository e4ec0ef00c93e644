"""Sound power of road traffic (section 2.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from noisemap.acoustics.levels import energy_sum, to_db, to_energy
from noisemap.arrays import FloatArray
from noisemap.catalogues import load
from noisemap.catalogues.names import JUNCTIONS
from noisemap.emission.cnossos.common import choose, one_per_hour_db
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

CATEGORIES = ("1", "2", "3", "4a", "4b")  # light, medium heavy, heavy, mopeds, motorcycles
SOURCE_HEIGHT_M = 0.05
REFERENCE_SPEED_KMH = 70.0
REFERENCE_TEMPERATURE_C = 20.0
SLOWEST_KMH = 20.0  # a slower vehicle is as loud as at this speed
JUNCTION_REACH_M = 100.0

Spectrum = tuple[float, ...] | list[float]


@dataclass(frozen=True)
class Category:
    """A vehicle category's rows of Tables F-1 to F-3."""

    propulsion_a: Spectrum
    propulsion_b: Spectrum
    rolling_a: Spectrum = ()
    rolling_b: Spectrum = ()
    studded_a: Spectrum = ()
    studded_b: Spectrum = ()
    temperature_db_per_c: float = 0.0
    junction: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class RoadSurface:
    """A surface's rows of Table F-4, by category."""

    description: str
    speed_range_kmh: Spectrum = (0.0, math.inf)
    alpha: Mapping[str, Spectrum] = field(default_factory=dict)
    beta: Mapping[str, float] = field(default_factory=dict)

    def valid_at(self, speed_kmh: float) -> bool:
        """Say whether the correction was established for this speed. It is applied at any speed."""
        return self.speed_range_kmh[0] <= speed_kmh <= self.speed_range_kmh[1]


@dataclass(frozen=True)
class RoadTables:
    """One edition of Appendix F."""

    categories: Mapping[str, Category]
    surfaces: Mapping[str, RoadSurface]


@cache
def road_tables() -> RoadTables:
    """Return the tables of 2021."""
    tables = load("cnossos_road_tables")
    return RoadTables(
        {name: Category(**entry) for name, entry in tables["category"].items()},
        {name: RoadSurface(**entry) for name, entry in tables["surface"].items()},
    )


def surfaces() -> Mapping[str, RoadSurface]:
    """Return the surfaces by name."""
    return road_tables().surfaces


def power_per_metre_db(
    category: str,
    speed_kmh: float,
    *,
    surface: str = "reference",
    temperature_c: float = REFERENCE_TEMPERATURE_C,
    gradient_pct: float = 0.0,
    junction: str | None = None,
    junction_distance_m: float = 0.0,
    studded_share: float = 0.0,
    tables: RoadTables | None = None,
) -> FloatArray:
    """Return the power per metre of one vehicle an hour.

    `gradient_pct` is positive uphill in the direction of travel, so the halves of a two-way flow take opposite signs.
    `studded_share` is the share of light vehicles on studded tyres, averaged over the year.
    """
    tables = tables or road_tables()
    vehicle = choose(tables.categories, category, "vehicle category")
    pavement = choose(tables.surfaces, surface, "road surface")
    flow_db = one_per_hour_db(speed_kmh)
    speed_kmh = max(speed_kmh, SLOWEST_KMH)
    alpha_db = np.asarray(pavement.alpha.get(category, 0.0))
    rolling_junction_db, propulsion_junction_db = _junction_db(vehicle, junction, junction_distance_m)
    studded_db = _studded_db(vehicle, speed_kmh, studded_share)

    propulsion_db = _propulsion_db(vehicle, speed_kmh) + np.minimum(alpha_db, 0) + propulsion_junction_db
    propulsion_db += gradient_db(category, speed_kmh, gradient_pct)
    if not vehicle.rolling_a:
        return np.asarray(propulsion_db + flow_db)
    rolling_db = _rolling_db(vehicle, speed_kmh, pavement.beta.get(category, 0.0)) + alpha_db + rolling_junction_db
    rolling_db += studded_db + vehicle.temperature_db_per_c * (REFERENCE_TEMPERATURE_C - temperature_c)
    return energy_sum([rolling_db, propulsion_db], axis=0) + flow_db


def gradient_db(category: str, speed_kmh: float, gradient_pct: float) -> float:
    """Return what a gradient adds to propulsion noise in every band (section 2.2.4)."""
    uphill, downhill = min(gradient_pct, 12.0), min(-gradient_pct, 12.0)
    if category == "1":
        return max(downhill - 6, 0) + max(uphill - 2, 0) / 1.5 * speed_kmh / 100
    if category == "2":
        return max(downhill - 4, 0) / 0.7 * (speed_kmh - 20) / 100 + max(uphill, 0) * speed_kmh / 100
    if category == "3":
        return max(downhill - 4, 0) / 0.5 * (speed_kmh - 10) / 100 + max(uphill, 0) / 0.8 * speed_kmh / 100
    return 0.0


def _rolling_db(vehicle: Category, speed_kmh: float, surface_beta: float) -> FloatArray:
    """Section 2.2.3, with the surface's effect of speed from section 2.2.6."""
    slope_db = np.asarray(vehicle.rolling_b) + surface_beta
    return np.asarray(vehicle.rolling_a + slope_db * math.log10(speed_kmh / REFERENCE_SPEED_KMH))


def _propulsion_db(vehicle: Category, speed_kmh: float) -> FloatArray:
    """Section 2.2.4."""
    return np.asarray(vehicle.propulsion_a + np.asarray(vehicle.propulsion_b) * (speed_kmh / REFERENCE_SPEED_KMH - 1))


def _junction_db(vehicle: Category, junction: str | None, distance_m: float) -> tuple[float, float]:
    """Return what braking and accelerating add to rolling and to propulsion noise (section 2.2.5)."""
    if junction is None:
        return 0.0, 0.0
    choose(dict.fromkeys(JUNCTIONS), junction, "junction")
    if junction not in vehicle.junction:
        return 0.0, 0.0
    nearness = max(1 - abs(distance_m) / JUNCTION_REACH_M, 0)
    return vehicle.junction[junction]["rolling_db"] * nearness, vehicle.junction[junction]["propulsion_db"] * nearness


def _studded_db(vehicle: Category, speed_kmh: float, share: float) -> FloatArray:
    """Return what studded tyres add to rolling noise (section 2.2.3)."""
    if not 0 <= share <= 1:
        raise InputError(Message("emission.bad_studded_share", share=share))
    if not vehicle.studded_a:
        return np.zeros(1)
    speed_ratio = min(max(speed_kmh, 50), 90) / REFERENCE_SPEED_KMH
    excess_db = vehicle.studded_a + np.asarray(vehicle.studded_b) * math.log10(speed_ratio)
    return to_db(1 - share + share * to_energy(excess_db))
