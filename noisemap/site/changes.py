"""Where two versions of a site differ, so that an edit costs only the places that it can reach."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray, IntArray, RecordArray

NO_BOXES: FloatArray = np.zeros((0, 4))


class Pieces(NamedTuple):
    """Things that act only where they lie, each with a digest of all that it holds, and its bounds."""

    digests: IntArray
    boxes: FloatArray

    @classmethod
    def of_shapes(cls, shapes: RecordArray, *values: ArrayLike) -> "Pieces":
        shapes = np.asarray(shapes, object)
        return cls(digests(shapely.to_wkb(shapes), *values), shapely.bounds(shapes).reshape(-1, 4))

    @classmethod
    def of_segments(cls, rows: RecordArray, number: str, *values: ArrayLike) -> "Pieces":
        """The field `number` is left out, since an edit elsewhere can change it. `values` say what it stands for."""
        start, end = (np.column_stack([rows[f"{each}x"], rows[f"{each}y"]]) for each in "ab")
        own = (rows[name] for name in rows.dtype.names or () if name != number)
        return cls(digests(*own, *values), np.hstack([np.minimum(start, end), np.maximum(start, end)]))


def digests(*columns: ArrayLike) -> IntArray:
    """Return a 64-bit digest of each row. A column may have further axes."""
    arrays = [np.asarray(column) for column in columns]
    flat = [each for array in arrays for each in array.reshape(len(array), int(np.prod(array.shape[1:]))).T]
    table = pd.DataFrame({index: pd.Series(each, dtype=each.dtype) for index, each in enumerate(flat)})
    return np.asarray(pd.util.hash_pandas_object(table, index=False, categorize=False))


def changed_boxes(pairs: Iterable[tuple[Pieces, Pieces]], margin_m: float = 0.0) -> FloatArray | None:
    """Return the grown bounds of the pieces that only one of each pair has.

    Return None if the others have changed their order, which can change how a level is rounded or sampled.
    """
    boxes = [NO_BOXES]
    for before, after in pairs:
        then, now = (
            digests(each, pd.Series(each).groupby(each).cumcount()) for each in (before.digests, after.digests)
        )
        stayed, was_there = np.isin(then, now), np.isin(now, then)
        if not np.array_equal(then[stayed], now[was_there]):
            return None
        boxes += [before.boxes[~stayed], after.boxes[~was_there]]
    found = np.vstack(boxes)
    return np.asarray(found[~np.isnan(found[:, 0])] + np.array([-1, -1, 1, 1]) * margin_m)
