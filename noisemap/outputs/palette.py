"""The 5 dB bands and their colours, the same in every output."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import FloatArray, IntArray


class Band(NamedTuple):
    from_db: float  # inclusive
    to_db: float
    colour: str

    @property
    def label(self) -> str:
        if math.isinf(self.from_db):
            return f"< {self.to_db:g}"
        return f"≥ {self.from_db:g}" if math.isinf(self.to_db) else f"{self.from_db:g}–{self.to_db:g}"


EDGES_DB = (40, 45, 50, 55, 60, 65, 70, 75, 80)
# Each is darker than the last, so the order holds in any colour vision, and in print.
COLOURS = ("#f8fbf4", "#d3e8cb", "#d8d283", "#efae58", "#ea8443", "#d8553f", "#b02c4c", "#7a1d66", "#421766", "#0f0b2e")
BANDS = tuple(map(Band, (-math.inf, *EDGES_DB), (*EDGES_DB, math.inf), COLOURS))


def band_index(level_db: FloatArray) -> IntArray:
    """Return each level's index in BANDS, and len(BANDS) where there is no level."""
    return np.where(np.isfinite(level_db), np.searchsorted(EDGES_DB, level_db, side="right"), len(BANDS))
