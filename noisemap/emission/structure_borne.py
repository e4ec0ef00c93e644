"""The sound that a deck radiates, as a share of the A-weighted power of the traffic on it."""

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray

RESILIENT_TRACK_DB = -8.0  # Matsumoto et al.: under the viaduct, and little beside the track

# The train on a viaduct is a fit: python -m benchmarks.fit_viaduct. The others are assumed; on a steel bridge the
# train's sum is the decay method's 5 dB over a line at grade. Light vehicles excite nothing.
SHARE_DB = {
    ("train", "viaduct"): -12.7,
    ("train", "steel_bridge"): 0.4,
    ("heavy", "viaduct"): -18.0,
    ("heavy", "steel_bridge"): -13.0,
}

# Assumed A-weighted spectra. Concrete peaks at the 500 Hz that Matsumoto et al. found under their viaduct.
_SPECTRA_DB = {"viaduct": (-17, -10, -5, -4, -8, -14, -23, -35), "steel_bridge": (-25, -15, -8, -4, -5, -10, -18, -30)}


def deck_power(vehicle: str, structure: str, traffic_power: float, *, resilient: bool) -> FloatArray:
    """Return the deck's A-weighted power per metre in each band."""
    share_db = SHARE_DB.get((vehicle, structure), -np.inf) + (RESILIENT_TRACK_DB if resilient else 0)
    spectrum = to_energy(_SPECTRA_DB[structure])
    return np.asarray(traffic_power * to_energy(share_db) * spectrum / spectrum.sum())
