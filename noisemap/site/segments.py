"""Straight segments, and finding those near a place."""

import numpy as np
import shapely

from noisemap.arrays import BoolArray, Bounds, FloatArray, IntArray, RecordArray

BUCKET_M = 512.0


def split(shapes: RecordArray, longest_m: float, *, include_z: bool = False) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return the start and end of each straight piece of some lines, and the index of its line."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    points, part = shapely.get_coordinates(parts, include_z=include_z, return_index=True)
    joined = part[1:] == part[:-1]
    start, end, owner = points[:-1][joined], points[1:][joined], owners[part[1:][joined]]
    pieces = np.ceil(np.hypot(*(end - start)[:, :2].T) / longest_m).astype(int)
    segment = np.repeat(np.arange(len(start)), pieces)
    order = np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    before, after = (((order + step) / pieces[segment])[:, None] for step in (0, 1))
    start, end = start[segment], end[segment]
    return start * (1 - before) + end * before, start * (1 - after) + end * after, owner[segment]


class SegmentTable:
    """Records with ends (ax, ay) and (bx, by), bucketed so that a query costs what it returns."""

    def __init__(self, rows: RecordArray) -> None:
        self.rows = rows
        self._reach_m = float(np.hypot(rows["bx"] - rows["ax"], rows["by"] - rows["ay"]).max(initial=0))
        keys = self._key(rows["ax"] // BUCKET_M, rows["ay"] // BUCKET_M)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    @staticmethod
    def _key(column: FloatArray | float, row: FloatArray) -> FloatArray:
        return np.asarray(row * 2**26 + column)

    def near(self, bounds: Bounds) -> RecordArray:
        """Return a copy of the rows whose own bounds meet these, in their original order."""
        west, south, east, north = bounds
        reach_m = self._reach_m
        bands = np.arange((south - reach_m) // BUCKET_M, (north + reach_m) // BUCKET_M + 1)
        starts = np.searchsorted(self._keys, self._key((west - reach_m) // BUCKET_M, bands), "left")
        stops = np.searchsorted(self._keys, self._key((east + reach_m) // BUCKET_M, bands), "right")
        rows = self.rows[np.sort(np.concatenate([self._order[a:b] for a, b in zip(starts, stops, strict=True)]))]
        meets = (np.maximum(rows["ax"], rows["bx"]) >= west) & (np.minimum(rows["ax"], rows["bx"]) <= east)
        meets &= (np.maximum(rows["ay"], rows["by"]) >= south) & (np.minimum(rows["ay"], rows["by"]) <= north)
        return np.asarray(rows[meets])

    def within(self, xy: FloatArray, range_m: float) -> BoolArray:
        """Return which places have a row within range."""
        (west, south), (east, north) = xy.min(axis=0) - range_m, xy.max(axis=0) + range_m
        rows, found = self.near((west, south, east, north)), np.zeros(len(xy), bool)
        ends = np.column_stack([rows[name] for name in ("ax", "ay", "bx", "by")]).reshape(-1, 2, 2)
        shapes = np.where(np.ptp(ends, axis=1).any(axis=1), shapely.linestrings(ends), shapely.points(ends[:, 0]))
        found[shapely.STRtree(shapes).query_nearest(shapely.points(xy), range_m, all_matches=False)[0]] = True
        return found
