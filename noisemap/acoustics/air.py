"""Absorption by the air, after ISO 9613-1, at sea-level pressure."""

import numpy as np

from noisemap.arrays import FloatArray

EXACT_BANDS_HZ = 1000 * 10 ** (0.3 * np.arange(-4, 4))


def air_absorption_db_per_km(temperature_c: float, humidity_pct: float) -> FloatArray:
    """Return α at the exact centres of the eight octave bands."""
    kelvin, f2 = temperature_c + 273.15, EXACT_BANDS_HZ**2
    t = kelvin / 293.15
    h = humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen_hz = 24 + 40400 * h * (0.02 + h) / (0.391 + h)
    nitrogen_hz = t**-0.5 * (9 + 280 * h * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen_hz + f2 / oxygen_hz)
    nitrogen = 0.1068 * np.exp(-3352 / kelvin) / (nitrogen_hz + f2 / nitrogen_hz)
    return np.asarray(8686 * f2 * (1.84e-11 * t**0.5 + t**-2.5 * (oxygen + nitrogen)))
