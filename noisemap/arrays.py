"""Names for the array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
RecordArray = NDArray[Any]
Bounds = tuple[float, float, float, float]  # west, south, east, north

MAX_SECTORS = 36  # of the weather by direction, which the kernel holds in a fixed array


def record_type(floats: str, integers: str = "", *others: tuple[Any, ...]) -> np.dtype[Any]:
    """Return an aligned record of the named floats and integers, and of any other fields."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype([*fields, *others], align=True)
