"""Names for the array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
RecordArray = NDArray[Any]
Bounds = tuple[float, float, float, float]  # west, south, east, north
