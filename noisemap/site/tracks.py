"""Which features of a layer make up one track, and which tracks pass a point."""

from itertools import combinations

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.inputs.alignments.chains import JOINT_M, joints, line_ends, single_lines

CORRIDOR_M, MAX_GAP_M = 50.0, 30.0


def track_numbers(shapes: RecordArray, names: RecordArray | None = None) -> IntArray:
    """Number the lines so that those which carry on from one another share a number."""
    parts, owner = single_lines(shapes)
    partner, owner = joints(parts, None if names is None else names[owner]), np.tile(owner, 2)
    joined = np.column_stack([np.flatnonzero(partner >= 0), partner[partner >= 0]])
    links = owner[np.vstack([joined, _across_gaps(parts, np.flatnonzero(partner < 0))])]
    graph = coo_array((np.ones(len(links)), links.T), shape=(len(shapes), len(shapes)))
    return np.asarray(connected_components(graph, directed=False)[1])


def _across_gaps(lines: RecordArray, loose: IntArray) -> IntArray:
    """Return the pairs of loose ends that face each other in line, though they fall short or overshoot."""
    ends, inward = line_ends(lines)
    pairs = loose[KDTree(ends[loose]).query_pairs(MAX_GAP_M, output_type="ndarray")]
    along, apart = inward[pairs[:, 0]] - inward[pairs[:, 1]], ends[pairs[:, 0]] - ends[pairs[:, 1]]
    aside_m = np.abs(along[:, 0] * apart[:, 1] - along[:, 1] * apart[:, 0]) / 2
    return np.asarray(pairs[(np.hypot(*along.T) > 2 * np.cos(np.radians(15))) & (aside_m <= 2 * JOINT_M)])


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
