"""The 5 dB bands and their colours, the same in every output."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.exposure import BAND_EDGES_DB
from noisemap.assessment.verdicts import FAILS, MEETS, NOT_ASSESSED


class Band(NamedTuple):
    from_db: float  # inclusive
    to_db: float
    colour: str

    @property
    def label(self) -> str:
        if math.isinf(self.from_db):
            return f"< {self.to_db:g}"
        return f"≥ {self.from_db:g}" if math.isinf(self.to_db) else f"{self.from_db:g}–{self.to_db:g}"


EDGES_DB = BAND_EDGES_DB  # so that the maps show the bands that people are counted in
# Each is darker than the last, so the order holds in any colour vision, and in print.
COLOURS = ("#f8fbf4", "#d3e8cb", "#d8d283", "#efae58", "#ea8443", "#d8553f", "#b02c4c", "#7a1d66", "#421766", "#0f0b2e")
BANDS = tuple(map(Band, (-math.inf, *EDGES_DB), (*EDGES_DB, math.inf), COLOURS))


def band_index(level_db: FloatArray) -> IntArray:
    """Return each level's index in BANDS, and len(BANDS) where there is no level."""
    return np.where(np.isfinite(level_db), np.searchsorted(EDGES_DB, level_db, side="right"), len(BANDS))


class DifferenceBand(NamedTuple):
    from_db: float  # inclusive
    to_db: float
    colour: str
    label: str


# Blue is quieter and red louder (ColorBrewer's RdBu). The outer two hold the marks of assessment/difference.py.
DIFFERENCE_BANDS = (
    DifferenceBand(-math.inf, -90, "#1b7837", "no longer exposed"),
    DifferenceBand(-90, -10, "#2166ac", "< −10"),
    DifferenceBand(-10, -5, "#4393c3", "−10 to −5"),
    DifferenceBand(-5, -3, "#92c5de", "−5 to −3"),
    DifferenceBand(-3, -1, "#d1e5f0", "−3 to −1"),
    DifferenceBand(-1, 1, "#f7f7f7", "−1 to +1"),
    DifferenceBand(1, 3, "#fddbc7", "+1 to +3"),
    DifferenceBand(3, 5, "#f4a582", "+3 to +5"),
    DifferenceBand(5, 10, "#d6604d", "+5 to +10"),
    DifferenceBand(10, 90, "#b2182b", "≥ +10"),
    DifferenceBand(90, math.inf, "#542788", "newly exposed"),
)
VERDICT_COLOURS = {MEETS: "#1f78b4", FAILS: "#c2121f", NOT_ASSESSED: "#8c8c8c"}
CLOSE_CALL_COLOURS = {MEETS: "#7fc0e8", FAILS: "#f08a80"}
ZONE_COLOURS = ("#e66101", "#5e3c99", "#018571", "#a6611a")  # for a standard's criteria, in their order


def difference_index(change_db: FloatArray) -> IntArray:
    """Return each change's index in DIFFERENCE_BANDS, and their number where there is none."""
    edges_db = [band.from_db for band in DIFFERENCE_BANDS[1:]]
    return np.where(np.isfinite(change_db), np.searchsorted(edges_db, change_db, side="right"), len(DIFFERENCE_BANDS))
