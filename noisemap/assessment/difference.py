"""A scenario's levels less those of the base."""

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.compute.grid import GridValues, Window

# Where only one of the two has a source, the change has no size. These marks are far beyond any real change.
NEWLY_EXPOSED_DB, NO_LONGER_EXPOSED_DB = 99.0, -99.0
MAX_CHANGE_DB = 89.0


def change_db(after_db: FloatArray, before_db: FloatArray) -> FloatArray:
    """Return the change: NaN inside a building in either, and minus infinity where neither has a source."""
    silent_after, silent_before = np.isneginf(after_db), np.isneginf(before_db)
    with np.errstate(invalid="ignore"):
        change = np.clip(after_db - before_db, -MAX_CHANGE_DB, MAX_CHANGE_DB)
    change[silent_before & np.isfinite(after_db)] = NEWLY_EXPOSED_DB
    change[silent_after & np.isfinite(before_db)] = NO_LONGER_EXPOSED_DB
    change[silent_after & silent_before] = -np.inf
    return np.asarray(change)


def difference(after: GridValues, before: GridValues) -> GridValues:
    def read(window: Window) -> FloatArray:
        return change_db(after.read(window), before.read(window))

    return GridValues(after.grid, tuple(sorted({*after.tiles, *before.tiles})), read)
