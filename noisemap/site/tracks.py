"""Which features of a layer make up one track, and which tracks pass a point."""

from itertools import combinations

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from noisemap.arrays import FloatArray, IntArray, RecordArray

JOINT_M = 1.0  # well under the spacing of parallel tracks
SHARPEST_TURN_DEG = 100.0
CORRIDOR_M = 50.0


def track_numbers(shapes: RecordArray) -> IntArray:
    """Number the lines so that those which carry on from one another share a number.

    At a junction only the straightest pair is joined, so a route never runs beside itself.
    """
    parts, owner = shapely.get_parts(shapes, return_index=True)
    ends, inward = _ends(parts)
    owner = np.tile(owner, 2)
    pairs = KDTree(ends).query_pairs(JOINT_M, output_type="ndarray")
    straightness = -(inward[pairs[:, 0]] * inward[pairs[:, 1]]).sum(axis=1)
    taken: set[int] = set()
    links = []
    for index in np.argsort(-straightness, kind="stable"):
        a, b = pairs[index].tolist()
        if straightness[index] > np.cos(np.radians(SHARPEST_TURN_DEG)) and taken.isdisjoint((a, b)):
            taken |= {a, b}
            links.append((owner[a], owner[b]))
    first, second = np.array(links, dtype=int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (first, second)), shape=(len(shapes), len(shapes)))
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


def _ends(parts: RecordArray) -> tuple[FloatArray, FloatArray]:
    """Return each line's start, then each line's end, and the unit vectors that lead from them into the line."""
    lengths_m = shapely.length(parts)
    step_m = np.minimum(lengths_m, 5.0)
    twice = np.tile(parts, 2)
    ends, inside = (
        shapely.get_coordinates(shapely.line_interpolate_point(twice, np.concatenate(along_m)))
        for along_m in ((0 * lengths_m, lengths_m), (step_m, lengths_m - step_m))
    )
    return ends, (inside - ends) / np.maximum(np.hypot(*(inside - ends).T), 1e-9)[:, None]
