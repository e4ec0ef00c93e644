"""Vehicles as line sources in octave bands: where their sound leaves, in what pattern, and how strongly."""

import math
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.decay import RAIL_DIRECTIVITY_FLOOR, DecayLaw
from noisemap.acoustics.levels import HOUR_S, to_db, to_energy
from noisemap.arrays import FloatArray
from noisemap.catalogues.names import CNOSSOS_PREFIX, CNOSSOS_SURFACES, CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission.cnossos import rail, road

# "dipole" is the decay method's pattern, turned round the track's axis. The last three are CNOSSOS-EU's.
Pattern = Literal["omni", "dipole", "rail_a", "rail_b", "aerodynamic_b"]

REFERENCE_DISTANCE_M = 25.0
AERODYNAMIC_FROM_KMH = 200.0  # CNOSSOS-EU, section 2.3.2


class EquivalentSource(NamedTuple):
    height_m: float  # above the rail or road
    pattern: Pattern
    power: FloatArray  # A-weighted energy per metre in each band, for one vehicle or train an hour
    wheels_share: float | None = None  # of the power, if the height does not tell

    @property
    def rolling_power(self) -> float:
        """What shakes a deck."""
        share = self.height_m <= rail.SOURCE_A_HEIGHT_M if self.wheels_share is None else self.wheels_share
        return float(share * self.power.sum())


def _equivalent_source(height_m: float, pattern: Pattern, unweighted_db: FloatArray) -> EquivalentSource:
    return EquivalentSource(height_m, pattern, to_energy(unweighted_db + A_WEIGHTING_DB))


def scaled(equivalent_sources: tuple[EquivalentSource, ...], factor: float) -> tuple[EquivalentSource, ...]:
    return tuple(
        equivalent_source._replace(power=equivalent_source.power * factor) for equivalent_source in equivalent_sources
    )


@cache
def cnossos_train(
    name: str, track: str, speed_kmh: float, cars: float, curve_radius_m: float
) -> tuple[EquivalentSource, ...]:
    laid = replace(rail.tracks()[CNOSSOS_TRACKS[track]], curve_radius_m=curve_radius_m)
    power = rail.power_per_metre_db(rail.vehicles()[CNOSSOS_TRAINS[name]], laid, speed_kmh)
    parts = (
        _equivalent_source(rail.SOURCE_A_HEIGHT_M, "rail_a", power.a_db),
        _equivalent_source(rail.SOURCE_B_HEIGHT_M, "rail_b", power.b_db),
        _equivalent_source(rail.SOURCE_B_HEIGHT_M, "aerodynamic_b", power.aerodynamic_b_db),
        _equivalent_source(rail.SOURCE_A_HEIGHT_M, "omni", power.bridge_db),
    )
    return scaled(tuple(part for part in parts if part.power.any()), cars)


@cache
def cnossos_vehicle(
    vehicle: str,
    speed_kmh: float,
    *,
    medium_share: float = 0.5,
    surface: str = "dense",
    temperature_c: float = road.REFERENCE_TEMPERATURE_C,
    gradient_pct: float = 0.0,
    junction: str = "",
    junction_distance_m: float = 0.0,
) -> tuple[EquivalentSource, ...]:
    """Return a light or a heavy vehicle. Half of them run uphill, and half downhill."""
    shares = {"1": 1.0} if vehicle == "light" else {"2": medium_share, "3": 1 - medium_share}
    energies = [
        share
        / 2
        * to_energy(
            road.power_per_metre_db(
                category,
                speed_kmh,
                surface=CNOSSOS_SURFACES[surface],
                temperature_c=temperature_c,
                gradient_pct=slope_pct,
                junction=junction or None,
                junction_distance_m=junction_distance_m,
            )
        )
        for category, share in shares.items()
        for slope_pct in (gradient_pct, -gradient_pct)
    ]
    return (_equivalent_source(road.SOURCE_HEIGHT_M, "omni", to_db(np.sum(energies, axis=0))),)


@cache
def stand_in_sources(vehicle: str | None, speed_kmh: float, height_m: float | None) -> tuple[EquivalentSource, ...]:
    """Return the spectrum and heights for sound that is known only by its A-weighted level, scaled to an LAE of 0 dB.

    Assumed: those of a CNOSSOS-EU vehicle, with the decay method's dipole. Without one, it is an electric multiple
    unit's lower source, or a high-speed car where the pantographs and the air begin to count.
    """
    vehicle = vehicle or ("high_speed" if speed_kmh > AERODYNAMIC_FROM_KMH else None)
    sources = cnossos_train(CNOSSOS_PREFIX + (vehicle or "emu"), "welded", speed_kmh, 1, math.inf)
    sources = tuple(each._replace(pattern="dipole") for each in (sources if vehicle else sources[:1]))
    return at_level(sources if height_m is None else at_height(sources, height_m, "dipole"), 0.0)


def at_height(sources: tuple[EquivalentSource, ...], height_m: float, pattern: Pattern) -> tuple[EquivalentSource, ...]:
    return (EquivalentSource(height_m, pattern, np.sum([each.power for each in sources], axis=0)),)


def moved(sources: tuple[EquivalentSource, ...], height_m: float) -> tuple[EquivalentSource, ...]:
    """Return the sound at a height that the user chose. Its wheels still shake a deck as before."""
    (together,) = at_height(sources, height_m, "dipole")
    return (together._replace(wheels_share=sum(each.rolling_power for each in sources) / together.power.sum()),)


def at_wheels(sources: tuple[EquivalentSource, ...], factor: float = 1.0) -> tuple[EquivalentSource, ...]:
    """Return `factor` times the whole power, from the lowest sources alone."""
    low = tuple(each for each in sources if each.height_m == min(other.height_m for other in sources))
    return scaled(
        low, factor * float(sum(each.power.sum() for each in sources) / sum(each.power.sum() for each in low))
    )


def at_level(sources: tuple[EquivalentSource, ...], lae_db: float) -> tuple[EquivalentSource, ...]:
    return scaled(sources, float(to_energy(lae_db - open_lae_db(sources, REFERENCE_DISTANCE_M))))


def open_lae_db(equivalent_sources: tuple[EquivalentSource, ...], distance_m: float) -> float:
    """Return LAE beside an endless line on hard ground in still air: Lw − 8 − 20 lg d along the line."""
    energy = 0.0
    for equivalent_source in equivalent_sources:
        law = DecayLaw(10 * math.log10(2), 0.0, 1.0 if equivalent_source.pattern == "omni" else RAIL_DIRECTIVITY_FLOOR)
        energy += float(equivalent_source.power.sum() * law.beside_line(distance_m))
    return float(to_db(energy * HOUR_S)) - 8
