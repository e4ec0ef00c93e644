"""A surface of triangles: cutting them to size, and finding the height under a point."""

import numba
import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray
from noisemap.compiled import compiled
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

MAX_EDGE_M = 32.0
CUT_M = 22.5  # a square of this side has a diagonal just under the longest edge
MAX_KM2 = 1000  # about four million triangles
THINNEST_M = 1e-6  # in plan; anything thinner is a vertical face
REACH_M = 1e-5  # a point this near a triangle is on it
CLASH_M = 0.1  # heights for one place that differ by more are reported
_BATCH = 4096


class Tin:
    """Triangles, sorted into square buckets."""

    cell_m = 16.0

    def __init__(self, name: str, triangles: FloatArray, findings: Findings) -> None:
        self.name = name
        triangles = _lying(triangles)
        _check_size(name, triangles)
        self.hull = shapely.linestrings(triangles[..., :2].reshape(-1, 2)).convex_hull
        self.triangles = _subdivided(triangles)
        self._bucket_m = float(np.clip(2 * np.sqrt(_areas_m2(self.triangles).mean()), 1.0, CUT_M))
        self._keys, self._members = _buckets(self.triangles, self._bucket_m)
        centres = triangles.mean(axis=1)
        if hidden := int((self.sample_m(centres[:, :2]) > centres[:, 2] + CLASH_M).sum()):
            message = Message("terrain.hidden_triangles", name=name, count=hidden)
            findings.note("warning", "terrain_overlap", message)

    def sample_m(self, xy: FloatArray) -> FloatArray:
        """Return the height of the highest triangle at each point, or NaN."""
        keys = _key(np.floor(xy / self._bucket_m).astype(np.int64))
        order = np.argsort(keys)  # neighbours in turn find their triangles in the processor's cache
        starts, stops = (np.searchsorted(self._keys, keys[order], side) for side in ("left", "right"))
        heights = np.empty(len(xy))
        heights[order] = _heights_m(xy[order], starts, stops, self._members, self.triangles)
        return heights

    def report(self, findings: Findings) -> None:
        """All was reported on reading."""


def _areas_m2(triangles: FloatArray) -> FloatArray:
    """Return the areas in plan, positive if anticlockwise."""
    u, v = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return np.asarray((u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2)


def _longest_edges_m(triangles: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm((triangles - np.roll(triangles, 1, axis=1))[..., :2], axis=2).max(axis=1))


def _lying(triangles: FloatArray) -> FloatArray:
    """Return the triangles that have an area in plan, anticlockwise."""
    areas_m2 = _areas_m2(triangles)
    turned = np.where(areas_m2[:, None, None] < 0, triangles[:, ::-1], triangles)
    return np.asarray(turned[2 * np.abs(areas_m2) > THINNEST_M * _longest_edges_m(triangles)])


def _check_size(name: str, triangles: FloatArray) -> None:
    if not len(triangles):
        raise InputError(Message("terrain.no_area", name=name))
    if (area_km2 := _areas_m2(triangles).sum() / 1e6) > MAX_KM2:
        raise InputError(Message("terrain.too_wide", name=name, area_km2=area_km2, max_km2=MAX_KM2))


def _subdivided(triangles: FloatArray) -> FloatArray:
    """Cut long triangles along a square grid. Halving edges instead would shatter a sliver into thousands."""
    long = _longest_edges_m(triangles) > MAX_EDGE_M
    done, pending = [triangles[~long]], [triangles[long]]
    while pending:
        polygons = pending.pop()
        if len(polygons) > _BATCH:
            pending += np.array_split(polygons, 2)
            continue
        first = np.floor(polygons[..., :2].min(axis=1) / CUT_M + 1e-9)
        cells = np.ceil(polygons[..., :2].max(axis=1) / CUT_M - 1e-9) - first
        small = cells.max(axis=1) <= 1
        done += [_lying(polygons[small][:, [0, corner, corner + 1]]) for corner in range(1, polygons.shape[1] - 1)]
        if not small.all():
            polygons, axis = polygons[~small], cells[~small].argmax(axis=1)
            each = np.arange(len(polygons))
            beyond_m = polygons[each, :, axis] - CUT_M * (first + cells // 2)[~small][each, axis, None]
            pending.append(_clipped(np.concatenate([polygons, polygons]), np.concatenate([beyond_m, -beyond_m])))
    return np.concatenate(done)


def _clipped(polygons: FloatArray, beyond_m: FloatArray) -> FloatArray:
    """Return the part of each convex polygon where `beyond_m` is not positive. Short ones repeat their last corner."""
    following, following_m = np.roll(polygons, -1, axis=1), np.roll(beyond_m, -1, axis=1)
    crosses = beyond_m * following_m < 0
    share = np.divide(beyond_m, beyond_m - following_m, out=np.zeros_like(beyond_m), where=crosses)
    corners = np.stack([polygons, polygons + share[..., None] * (following - polygons)], axis=2)
    keep = np.stack([(beyond_m <= 0) & (polygons != following).any(axis=2), crosses], axis=2).reshape(len(polygons), -1)
    counts = keep.sum(axis=1, keepdims=True)
    order = np.argsort(~keep, axis=1, kind="stable")
    order = np.take_along_axis(order, np.minimum(np.arange(counts.max()), counts - 1), axis=1)
    return np.take_along_axis(corners.reshape(len(polygons), -1, 3), order[..., None], axis=1)


def _key(cells: IntArray) -> IntArray:
    return np.asarray((cells[:, 0] << 32) + cells[:, 1])


def _buckets(triangles: FloatArray, bucket_m: float) -> tuple[IntArray, IntArray]:
    """Return, sorted by bucket, every pair of a bucket's key and a triangle whose box touches it."""
    first = np.floor((triangles[..., :2].min(axis=1) - REACH_M) / bucket_m).astype(np.int64)
    spans = np.floor((triangles[..., :2].max(axis=1) + REACH_M) / bucket_m).astype(np.int64) - first + 1
    counts = spans.prod(axis=1)
    members = np.repeat(np.arange(len(triangles), dtype=np.int32), counts)
    column, row = np.divmod(np.arange(len(members)) - (counts.cumsum() - counts)[members], spans[members, 1])
    keys = _key(first)[members] + (column << 32) + row
    order = np.argsort(keys, kind="stable")
    return keys[order], members[order]


@compiled
def _heights_m(
    xy: FloatArray, starts: IntArray, stops: IntArray, members: IntArray, triangles: FloatArray
) -> FloatArray:
    heights = np.full(len(xy), np.nan)
    for point in range(len(xy)):
        least_m = REACH_M
        for slot in range(starts[point], stops[point]):
            outside_m, height_m = _on_triangle(triangles[members[slot]], xy[point, 0], xy[point, 1])
            if outside_m < least_m or (outside_m == least_m and height_m > heights[point]):
                least_m, heights[point] = outside_m, height_m
    return heights


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _on_triangle(corners: FloatArray, x: float, y: float) -> tuple[float, float]:
    """Return how far the point lies outside the triangle (infinity if out of reach), and the height there."""
    total = weighted_m = weighted_x = weighted_y = 0.0
    for corner in range(3):
        start, end = (corner + 1) % 3, (corner + 2) % 3
        dx, dy = corners[end, 0] - corners[start, 0], corners[end, 1] - corners[start, 1]
        weight = dx * (y - corners[start, 1]) - dy * (x - corners[start, 0])
        if weight < -REACH_M * (abs(dx) + abs(dy)):
            return np.inf, np.nan
        weight = max(weight, 0.0)
        total += weight
        weighted_x += weight * (corners[corner, 0] - x)
        weighted_y += weight * (corners[corner, 1] - y)
        weighted_m += weight * corners[corner, 2]
    outside_m = (abs(weighted_x) + abs(weighted_y)) / total
    return (outside_m if outside_m > 1e-8 else 0.0), weighted_m / total
