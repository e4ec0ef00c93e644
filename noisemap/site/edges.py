"""Edges: the straight pieces, with absolute elevations, into which everything in a site is cut."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray, IntArray, RecordArray, record_type
from noisemap.site.segments import split

# An edge runs from a to b with its inside on the left. za and zb are its top; for GROUND, za is the rise of G inside.
# `deck_z` is the surface of the deck that it stands on. `owner` numbers the buildings and barriers.
EDGE = record_type("ax ay bx by za zb deck_z", "kind owner")
BUILDING, BARRIER, GROUND, DECK_SIDE, DECK_WALL = range(5)
# Edges that shape the ground. Inside the border of a TIN the DEM grid is unused, and inside earthworks both are.
TIN_LINE, TIN_BORDER, EARTHWORK_LINE, EARTHWORK_BORDER = range(5, 9)

DECK_DEPTH_M = 1.5  # assumed, from the running surface to the soffit
SAME_DECK_M = 2.0  # surfaces closer in height than this are one deck
SNAP_M = 0.03  # nearer to a wall than this is on it
STANDOFF_M = 0.1  # of a façade point: Directive 2015/996, annex II, 2.8
MAX_EDGE_M = 200.0
NO_EDGES = np.zeros(0, EDGE)


def make_edges(
    start: FloatArray,
    end: FloatArray,
    za: ArrayLike,
    zb: ArrayLike,
    kind: ArrayLike,
    owner: ArrayLike = -1,
    deck_z: ArrayLike = 0.0,
) -> RecordArray:
    edges = np.zeros(len(start), EDGE)
    edges["ax"], edges["ay"], edges["bx"], edges["by"] = start[:, 0], start[:, 1], end[:, 0], end[:, 1]
    edges["za"], edges["zb"], edges["kind"], edges["owner"], edges["deck_z"] = za, zb, kind, owner, deck_z
    return edges


def outlines(polygons: RecordArray, longest_m: float = MAX_EDGE_M) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return the sides of polygons and of their holes, with the inside on the left, and each side's polygon."""
    return split(shapely.boundary(shapely.orient_polygons(polygons)), longest_m)


def walls_of(footprints: RecordArray, roof_z: FloatArray) -> RecordArray:
    """Return the buildings' edges. Every job needs thousands, so plain footprints skip the making of new geometry."""
    plain = (shapely.get_type_id(footprints) == shapely.GeometryType.POLYGON) & (
        shapely.get_num_interior_rings(footprints) == 0
    )
    xy, owner = shapely.get_coordinates(footprints[plain], return_index=True)
    side = np.flatnonzero(owner[1:] == owner[:-1])
    twice_area = np.bincount(owner[side], (xy[side, 0] - xy[side + 1, 0]) * (xy[side, 1] + xy[side + 1, 1]))
    clockwise = twice_area[owner[side]] < 0
    parts = [(xy[side + clockwise], xy[side + ~clockwise], np.flatnonzero(plain)[owner[side]])]
    start, end, owner = outlines(footprints[~plain])
    parts.append((start, end, np.flatnonzero(~plain)[owner]))
    return np.concatenate([make_edges(a, b, roof_z[owner], roof_z[owner], BUILDING, owner) for a, b, owner in parts])


def shapes_at(tree: shapely.STRtree, xy: FloatArray) -> IntArray:
    """Return the index of a polygon that holds each point, or −1."""
    found = np.full(len(xy), -1)
    point, polygon = tree.query(shapely.points(xy))
    inside = shapely.intersects_xy(tree.geometries[polygon], xy[point])
    found[point[inside]] = polygon[inside]
    return found


def nearest_on(start: FloatArray, end: FloatArray, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how far along each segment its point's nearest place is, from 0 to 1, and the distance to it."""
    span, offset = end - start, xy - start
    share = np.clip((span * offset).sum(axis=1) / (span * span).sum(axis=1), 0, 1)
    return share, np.hypot(*(offset - share[:, None] * span).T)


def left_normals(start: FloatArray, end: FloatArray) -> FloatArray:
    span = end - start
    return np.asarray(np.column_stack([-span[:, 1], span[:, 0]]) / np.hypot(*span.T)[:, None])
