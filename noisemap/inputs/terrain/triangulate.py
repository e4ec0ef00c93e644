"""A Delaunay triangulation that follows breaklines, by splitting each line until its pieces are edges."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from noisemap.arrays import FloatArray, IntArray
from noisemap.inputs.terrain.tin import CLASH_M
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

SAME_PLACE_M = 0.001
MIN_LENGTH_M = 0.02  # a piece of line this short is not split further


def triangulate(points: FloatArray, segments: IntArray, where: str, findings: Findings) -> FloatArray:
    """Return triangles (n, 3, 3) over the points, none of which crosses a segment (a pair of point indices)."""
    if len(points) < 3:
        return np.empty((0, 3, 3))
    points, segments, doubled = _merged(points, segments)
    points, segments, _ = _merged(np.vstack([points, _crossings(points, segments)]), segments)
    segments, touching = _split_at_points(points, segments)
    if len(clashes := np.vstack([doubled, touching])):
        findings.note(
            "warning",
            "terrain_clash",
            Message(
                "terrain.clashing_heights",
                where=where,
                count=len(np.unique(clashes, axis=0)),
                clashes=clashes[0, 0],
                clashes_2=clashes[0, 1],
            ),
        )
    try:
        return _conforming(points, segments)
    except QhullError:  # all in one line
        return np.empty((0, 3, 3))


def _conforming(points: FloatArray, segments: IntArray) -> FloatArray:
    centre = points[:, :2].mean(axis=0)  # Qhull loses digits far from the origin
    while True:
        corners = Delaunay(points[:, :2] - centre).simplices
        edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
        lengths_m = np.hypot(*(points[segments[:, 0], :2] - points[segments[:, 1], :2]).T)
        missing = ~np.isin(_pair_keys(segments), _pair_keys(edges)) & (lengths_m > MIN_LENGTH_M)
        if not missing.any():
            return np.asarray(points[corners])
        starts, ends = segments[missing].T
        middles = len(points) + np.arange(len(starts))
        points = np.vstack([points, (points[starts] + points[ends]) / 2])
        segments = np.vstack([segments[~missing], np.column_stack([starts, middles]), np.column_stack([middles, ends])])


def _pair_keys(pairs: IntArray) -> IntArray:
    return np.asarray((pairs.min(axis=1).astype(np.int64) << 32) + pairs.max(axis=1))


def _distinct(segments: IntArray) -> IntArray:
    segments = segments[segments[:, 0] != segments[:, 1]]
    return np.asarray(segments[np.unique(_pair_keys(segments), return_index=True)[1]])


def _merged(points: FloatArray, segments: IntArray) -> tuple[FloatArray, IntArray, FloatArray]:
    """Make one point, at the mean height, of those in one place. Also return the places where heights clashed."""
    pairs = KDTree(points[:, :2]).query_pairs(SAME_PLACE_M, output_type="ndarray")
    _, place = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2), directed=False)
    merged = points[np.unique(place, return_index=True)[1]]
    merged[:, 2] = np.bincount(place, points[:, 2]) / np.bincount(place)
    clashing = place[np.abs(points[:, 2] - merged[place, 2]) > CLASH_M / 2]
    return merged, _distinct(place[segments]), merged[clashing, :2]


def _crossings(points: FloatArray, segments: IntArray) -> FloatArray:
    """Return the points where two segments cross, once at the height of each."""
    lines = shapely.linestrings(points[segments, :2])
    one, other = shapely.STRtree(lines).query(lines, predicate="crosses")
    xy = shapely.get_coordinates(shapely.centroid(shapely.intersection(lines[one], lines[other])))
    return np.column_stack([xy, _along(points, segments[one], xy)[1]])


def _along(points: FloatArray, segments: IntArray, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how far along its segment each place lies, from 0 to 1, and the segment's height there."""
    start, step = points[segments[:, 0]], points[segments[:, 1]] - points[segments[:, 0]]
    share = ((xy - start[:, :2]) * step[:, :2]).sum(axis=1) / (step[:, :2] ** 2).sum(axis=1)
    return share, start[:, 2] + share * step[:, 2]


def _split_at_points(points: FloatArray, segments: IntArray) -> tuple[IntArray, FloatArray]:
    """Lead each segment through the points that lie on it. Also return the places where heights clashed."""
    if not len(segments):
        return segments, np.empty((0, 2))
    tree = shapely.STRtree(shapely.points(points[:, :2]))
    line, point = tree.query(shapely.linestrings(points[segments, :2]), predicate="dwithin", distance=SAME_PLACE_M)
    share, height_m = _along(points, segments[line], points[point, :2])
    clashes = points[point[np.abs(height_m - points[point, 2]) > CLASH_M / 2], :2]
    order = np.lexsort((share, line))
    line, point = line[order], point[order]
    return _distinct(np.column_stack([point[:-1], point[1:]])[line[:-1] == line[1:]]), clashes
