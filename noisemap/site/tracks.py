"""Which features of a layer make up one track, and which tracks pass a point."""

from itertools import combinations

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.inputs.alignments.chains import JOINT_M, joints, single_lines

CORRIDOR_M = 50.0


def track_numbers(shapes: RecordArray) -> IntArray:
    """Number the lines so that those which carry on from one another share a number."""
    parts, owner = single_lines(shapes)
    partner, owner = joints(parts), np.tile(owner, 2)
    links = owner[partner >= 0], owner[partner[partner >= 0]]
    graph = coo_array((np.ones(len(links[0])), links), shape=(len(shapes), len(shapes)))
    return np.asarray(connected_components(graph, directed=False)[1])


def abreast(shapes: RecordArray, xy: FloatArray) -> IntArray:
    """Return the line nearest to a point and those that run beside it there, one for each track."""
    point = shapely.Point(xy)
    nearest = int(shapely.distance(shapes, point).argmin())
    along_m = shapely.line_locate_point(shapes[nearest], point)
    # A little inside the line's ends, so that the section misses the next feature of the same track.
    length_m = shapes[nearest].length
    along_m = np.clip(along_m, min(2 * JOINT_M, length_m / 2), max(length_m - 2 * JOINT_M, length_m / 2))
    before, foot, after = shapely.get_coordinates(
        shapely.line_interpolate_point(shapes[nearest], np.maximum(along_m + np.array([-0.1, 0, 0.1]), 0))
    )
    across = (after - before)[::-1] * [1, -1] / np.hypot(*(after - before))
    section = shapely.LineString([foot + side * across * CORRIDOR_M for side in (-1, 1)])
    met = np.union1d(np.flatnonzero(shapely.intersects(shapes, section)), [nearest]).tolist()
    crossings = shapely.intersection(shapes[met], section)
    repeats = {
        b for (a, p), (b, q) in combinations(zip(met, crossings, strict=True), 2) if _same_track(shapes, a, b, p, q)
    }
    return np.array([index for index in met if index not in repeats])


def _same_track(shapes: RecordArray, a: int, b: int, p: shapely.Geometry, q: shapely.Geometry) -> bool:
    """Whether the section meets two lines at their joint."""
    return bool(p.distance(q) < JOINT_M and len(set(track_numbers(shapes[[a, b]]))) == 1)
