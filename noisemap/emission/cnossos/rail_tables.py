"""The coefficient tables of railway emission (Appendix G)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.catalogues import load

THIRD_OCTAVES_HZ = np.array([
    50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630,
    800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000,
])  # fmt: skip

Spectrum = Sequence[float]


@dataclass(frozen=True)
class WavelengthSpectrum:
    """Levels along wavelengths, the longest first."""

    wavelength_mm: Spectrum
    level_db: Spectrum

    def at_speed(self, speed_kmh: float) -> FloatArray:
        """Return the levels in third octaves of frequency.

        Decibels are interpolated linearly in wavelength, as in the Commission's test cases. The wording of
        section 2.3.2 suggests interpolating energies, which misses those cases by up to 0.9 dB.
        """
        wavelength_mm = 1000 * speed_kmh / 3.6 / THIRD_OCTAVES_HZ
        return np.asarray(np.interp(wavelength_mm, self.wavelength_mm[::-1], self.level_db[::-1]))


@dataclass(frozen=True)
class RailTables:
    """One edition of Appendix G. Traction and aerodynamic entries hold a spectrum for each of sources "a" and "b"."""

    wheel_roughness: Mapping[str, WavelengthSpectrum]
    rail_roughness: Mapping[str, WavelengthSpectrum]
    contact_filter: Mapping[str, WavelengthSpectrum]
    impact_roughness: Mapping[str, WavelengthSpectrum]
    track_transfer: Mapping[str, Spectrum]
    wheel_transfer: Mapping[str, Spectrum]
    superstructure_transfer: Mapping[str, Spectrum]
    bridge_transfer: Mapping[str, Spectrum]
    traction: Mapping[str, Mapping[str, Spectrum]]
    aerodynamic: Mapping[str, Mapping[str, Spectrum]]
    idling: Mapping[str, Mapping[str, Spectrum]]


@cache
def rail_tables() -> RailTables:
    """Return the tables of 2021, in which an idling vehicle is as loud as its traction when running."""
    tables = load("cnossos_rail_tables")
    for table in tables.values():
        if wavelength_mm := table.pop("wavelength_mm", None):
            table.update({name: WavelengthSpectrum(wavelength_mm, levels) for name, levels in table.items()})
    return RailTables(**tables, idling=tables["traction"])
