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
# Steps along the magma colour map. Each is darker than the last, so the order holds in any colour vision, and in print.
COLOURS = ("#fcfdbf", "#fed395", "#fea873", "#f9785d", "#e34e65", "#bd3977", "#912b81", "#651a80", "#3b0f70", "#140e36")
BANDS = tuple(map(Band, (-math.inf, *EDGES_DB), (*EDGES_DB, math.inf), COLOURS))


def band_index(level_db: FloatArray) -> IntArray:
    """Return each level's index in BANDS, and len(BANDS) where there is no level."""
    return np.where(np.isfinite(level_db), np.searchsorted(EDGES_DB, level_db, side="right"), len(BANDS))
