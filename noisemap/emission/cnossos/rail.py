"""Sound power and directivity of railway vehicles (section 2.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.acoustics.levels import energy_sum, to_db, to_energy
from noisemap.arrays import FloatArray
from noisemap.catalogues import load
from noisemap.emission.cnossos.common import choose, one_per_hour_db
from noisemap.emission.cnossos.rail_tables import THIRD_OCTAVES_HZ, RailTables, rail_tables

Edition = Literal[2015, 2021]

SOURCE_A_HEIGHT_M = 0.5  # above the rail head
SOURCE_B_HEIGHT_M = 4.0
AERODYNAMIC_ABOVE_KMH = 200.0
_SILENCE_DB = np.full(len(THIRD_OCTAVES_HZ), -np.inf)


@dataclass(frozen=True)
class Vehicle:
    """One car, wagon or locomotive. The strings name entries of the tables of the same name."""

    axles: int
    wheel_roughness: str
    contact_filter: str
    wheel_transfer: str
    traction: str | None = None
    aerodynamic: str = "standard"
    freight: bool = False
    tram: bool = False  # or light metro
    length_m: float = 20.0  # sets how many vehicles make a train; not used for a vehicle's power
    description: str = ""


@dataclass(frozen=True)
class TrackType:
    """One stretch of track. The strings name entries of the tables of the same name."""

    track_transfer: str
    rail_roughness: str = "normal"
    joints_per_100m: float = 0.0  # joints, switches and crossings
    curve_radius_m: float = math.inf  # of a curve at least 50 m long, or of a turnout of radius up to 300 m
    bridge_transfer: str | None = None
    impact_roughness: str = "joint"
    superstructure_transfer: str = "standard"
    rolling_excess_db: float = 0.0  # in all bands; the bridge constant of the 2015 edition
    ground_factor: float = 1.0  # G under the source: 1 for ballast, 0 for a slab
    description: str = ""


class RailPower(NamedTuple):
    """Power per metre before directivity. A component that is absent is minus infinity."""

    a_db: FloatArray  # rolling, impact, squeal, traction and aerodynamic noise at source A
    b_db: FloatArray  # traction at source B
    aerodynamic_b_db: FloatArray
    bridge_db: FloatArray  # at source A, omnidirectional


@cache
def vehicles() -> Mapping[str, Vehicle]:
    """Return the ready-made vehicles by name."""
    return {name: Vehicle(**entry) for name, entry in load("cnossos_rail")["vehicle"].items()}


@cache
def tracks() -> Mapping[str, TrackType]:
    """Return the ready-made tracks by name: straight, and not on a bridge unless they say so."""
    return {name: TrackType(**entry) for name, entry in load("cnossos_rail")["track"].items()}


def power_per_metre_db(
    vehicle: Vehicle, track: TrackType, speed_kmh: float, *, tables: RailTables | None = None, edition: Edition = 2021
) -> RailPower:
    """Return the power per metre of one running vehicle an hour."""
    tables = tables or rail_tables()
    flow_db = one_per_hour_db(speed_kmh)
    excitation_db = _roughness_db(vehicle, track, speed_kmh, tables, edition) + 10 * math.log10(vehicle.axles)
    rolling_db = excitation_db + _transfer_db(vehicle, track, tables, edition) + track.rolling_excess_db
    rolling_db += squeal_db(track.curve_radius_m, tram=vehicle.tram, edition=edition)
    traction_a_db, traction_b_db = _both_sources_db(tables.traction, vehicle.traction, "traction")
    aerodynamic_a_db, aerodynamic_b_db = _aerodynamic_db(vehicle, speed_kmh, tables)
    bridge_db: FloatArray = _SILENCE_DB
    if track.bridge_transfer is not None:
        bridge_db = excitation_db + np.asarray(choose(tables.bridge_transfer, track.bridge_transfer, "bridge"))
    a_db = energy_sum([rolling_db, traction_a_db, aerodynamic_a_db], axis=0)
    return RailPower(*(_octaves_db(part) + flow_db for part in (a_db, traction_b_db, aerodynamic_b_db, bridge_db)))


def idling_power_per_metre_db(
    vehicle: Vehicle, *, time_share: float, section_length_m: float, tables: RailTables | None = None
) -> RailPower:
    """Return the power per metre of one vehicle that idles on a section for a share of the time (section 2.3.1)."""
    a_db, b_db = _both_sources_db((tables or rail_tables()).idling, vehicle.traction, "traction")
    spread_db = to_db(time_share / section_length_m)
    return RailPower(*(_octaves_db(part) + spread_db for part in (a_db, b_db, _SILENCE_DB, _SILENCE_DB)))


def squeal_db(curve_radius_m: float, *, tram: bool = False, edition: Edition = 2021) -> float:
    """Return what curve squeal adds to rolling noise in every band (section 2.3.2)."""
    if edition == 2015:
        return 8.0 if curve_radius_m < 300 else 5.0 if curve_radius_m < 500 else 0.0
    if tram:
        return 5.0 if curve_radius_m <= 200 else 0.0
    return 8.0 if curve_radius_m <= 300 else 5.0 if curve_radius_m <= 500 else 0.0


def horizontal_directivity_db(angle_rad: ArrayLike) -> FloatArray:
    """Return the correction, for all but the bridge, at a horizontal angle from the track's direction."""
    return to_db(0.01 + 0.99 * np.sin(angle_rad) ** 2)


def vertical_directivity_a_db(elevation_rad: ArrayLike, *, edition: Edition = 2021) -> FloatArray:
    """Return source A's correction, with a last axis of eight bands. Elevation is positive upward.

    The method applies it in third octaves; here it is taken at the centre of each octave.
    """
    elevation = np.asarray(elevation_rad, dtype=float)[..., np.newaxis]
    lobe = 40 / 3 * (2 / 3 * np.sin(2 * elevation) - np.sin(elevation))
    correction_db = lobe * np.log10((np.array(BANDS_HZ) + 600) / 200)
    return np.asarray(np.abs(correction_db) if edition == 2015 else np.where(elevation > 0, correction_db, 0.0))


def vertical_directivity_aerodynamic_b_db(elevation_rad: ArrayLike) -> FloatArray:
    """Return the correction of aerodynamic noise at source B, with a last axis of eight equal bands.

    Traction noise at source B has no vertical directivity.
    """
    correction_db = to_db(np.cos(np.minimum(elevation_rad, 0.0)) ** 2)
    return np.repeat(correction_db[..., np.newaxis], len(BANDS_HZ), axis=-1)


def _roughness_db(
    vehicle: Vehicle, track: TrackType, speed_kmh: float, tables: RailTables, edition: Edition
) -> FloatArray:
    """Return the total effective roughness, with impacts (section 2.3.2)."""
    slowest_kmh = 0.0 if edition == 2015 else 30.0 if vehicle.tram else 50.0
    rail_db, wheel_db, contact_db = (
        spectrum.at_speed(max(speed_kmh, slowest_kmh))
        for spectrum in (
            choose(tables.rail_roughness, track.rail_roughness, "rail roughness"),
            choose(tables.wheel_roughness, vehicle.wheel_roughness, "wheel roughness"),
            choose(tables.contact_filter, vehicle.contact_filter, "contact filter"),
        )
    )
    roughness_db = energy_sum([rail_db, wheel_db], axis=0) + contact_db
    if track.joints_per_100m == 0 or speed_kmh < slowest_kmh:
        return roughness_db
    impact_db = choose(tables.impact_roughness, track.impact_roughness, "impact roughness").at_speed(speed_kmh)
    return to_db(to_energy(roughness_db) + track.joints_per_100m * to_energy(impact_db))


def _transfer_db(vehicle: Vehicle, track: TrackType, tables: RailTables, edition: Edition) -> FloatArray:
    """Return the power that one axle radiates from unit roughness, through track, wheel and superstructure."""
    parts_db = [
        choose(tables.track_transfer, track.track_transfer, "track transfer"),
        choose(tables.wheel_transfer, vehicle.wheel_transfer, "wheel transfer"),
    ]
    if vehicle.freight or edition == 2015:
        parts_db.append(choose(tables.superstructure_transfer, track.superstructure_transfer, "superstructure"))
    return energy_sum(parts_db, axis=0)


def _aerodynamic_db(vehicle: Vehicle, speed_kmh: float, tables: RailTables) -> FloatArray:
    """Return aerodynamic noise at sources A and B (section 2.3.2)."""
    name = vehicle.aerodynamic if speed_kmh > AERODYNAMIC_ABOVE_KMH else None
    return _both_sources_db(tables.aerodynamic, name, "aerodynamic noise") + 50 * math.log10(speed_kmh / 300)


def _both_sources_db(table: Mapping[str, Mapping[str, Sequence[float]]], name: str | None, what: str) -> FloatArray:
    if name is None:
        return np.array([_SILENCE_DB, _SILENCE_DB])
    entry = choose(table, name, what)
    return np.array([entry["a"], entry["b"]], dtype=float)


def _octaves_db(third_octaves_db: FloatArray) -> FloatArray:
    return energy_sum(third_octaves_db.reshape(len(BANDS_HZ), 3), axis=1)
