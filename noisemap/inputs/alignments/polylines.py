"""Places along one line, by their distance in plan from its start. A line's Z is carried along."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray

SAME_PLACE_M = 0.01


def vertices(line: shapely.LineString) -> tuple[FloatArray, FloatArray]:
    """Return the coordinates, and the distance along the line to each."""
    coordinates = shapely.get_coordinates(line, include_z=line.has_z)
    return coordinates, np.append(0, np.hypot(*np.diff(coordinates[:, :2], axis=0).T).cumsum())


def places(line: shapely.LineString, along_m: ArrayLike) -> FloatArray:
    coordinates, at_m = vertices(line)
    return np.column_stack([np.interp(np.asarray(along_m, float), at_m, axis) for axis in coordinates.T])


def between(line: shapely.LineString, from_m: float, to_m: float) -> shapely.LineString:
    coordinates, at_m = vertices(line)
    first, last = places(line, [from_m, to_m])
    inner = coordinates[(at_m > from_m + SAME_PLACE_M) & (at_m < to_m - SAME_PLACE_M)]
    return shapely.LineString([first, *inner, last])


def with_profile(line: shapely.LineString, along_m: FloatArray, elevation_m: FloatArray) -> shapely.LineString:
    """Return the line with a Z that varies linearly between these places, and a vertex at each of them."""
    at_m = vertices(line)[1]
    after = np.clip(np.searchsorted(at_m, along_m), 1, len(at_m) - 1)
    new = np.minimum(along_m - at_m[after - 1], at_m[after] - along_m) > SAME_PLACE_M
    at_m = np.union1d(at_m, along_m[new])
    return shapely.LineString(np.column_stack([places(line, at_m)[:, :2], np.interp(at_m, along_m, elevation_m)]))


def even_steps(length_m: float, step_m: float) -> FloatArray:
    """Return distances from end to end, which are the same from either end."""
    return np.linspace(0, length_m, max(int(np.ceil(length_m / step_m - 1e-6)), 1) + 1)
