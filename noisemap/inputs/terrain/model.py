"""The terrain as the rest of the package sees it."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from noisemap.arrays import BoolArray, Bounds, FloatArray, IntArray
from noisemap.inputs.terrain.dem_grid import DemGrid, ElevationSource
from noisemap.inputs.terrain.tin import Tin
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

MAPPED_AREA = Message("terrain.mapped_area")


class Terrain:
    """Ground heights everywhere, in the project's CRS. Threads may share it, and it can be pickled.

    `triangles` is the exact surface of a vector terrain, of shape (n, 3, 3), anticlockwise and with no edge over 32 m
    in plan. It is empty for a raster. The DEM grid, of spacing `cell_m`, serves wherever there is no triangle.
    """

    is_flat = False
    cell_m: float
    triangles: FloatArray = np.empty((0, 3, 3))
    _tin: Tin | None = None

    def __init__(self, surface: ElevationSource) -> None:
        self.cell_m = surface.cell_m
        self._surface = surface
        self._dem_grid = DemGrid(surface)
        if isinstance(surface, Tin):
            self._tin, self.triangles = surface, surface.triangles

    def dem_grid(self, bounds: Bounds) -> tuple[int, int, FloatArray]:
        """Return the first column, the first row and float32 z[row, column] over `bounds` and one node more.

        A node lies at x = (first column + column) * cell_m and y = (first row + row) * cell_m: rows run northward.
        """
        first = np.floor(np.array(bounds[:2]) / self.cell_m).astype(np.int64) - 1
        last = np.ceil(np.array(bounds[2:]) / self.cell_m).astype(np.int64) + 1
        return int(first[0]), int(first[1]), self._window(first, last)

    def covered(self, xy: ArrayLike) -> BoolArray:
        """Say which of the points, of shape (..., 2), lie on a triangle."""
        return np.asarray(~np.isnan(self._on_triangles_m(_points(xy)))).reshape(np.shape(xy)[:-1])

    def elevation_m(self, xy: ArrayLike) -> FloatArray:
        """Return the ground's height at points of shape (..., 2): on a triangle, else bilinear on the DEM grid."""
        points = _points(xy)
        heights = self._on_triangles_m(points)
        missing = np.isnan(heights)
        heights[missing] = self._dem_grid.interpolate_m(points[missing])
        return heights.reshape(np.shape(xy)[:-1])

    def report_coverage(self, xy: ArrayLike, findings: Findings, area: Message = MAPPED_AREA) -> None:
        """Note how much of the area, which the points sample evenly, has no heights of its own."""
        points, name = _points(xy), self._surface.name
        known = ~np.isnan(self._surface.sample_m(points))
        self._surface.report(findings)
        if len(points) and not known.any():
            findings.error(
                Message(
                    "terrain.elsewhere",
                    name=name,
                    area=area,
                    extent=_extent(self._surface.hull.bounds),
                    extent_2=_extent((*points.min(0), *points.max(0))),
                )
            )
            return
        beyond = ~known & ~shapely.intersects_xy(self._surface.hull, points)
        for code, lacking, outcome in (
            ("terrain_gaps", ~known & ~beyond, Message("terrain.in_gaps")),
            ("terrain_edge", beyond, Message("terrain.beyond_edge")),
        ):
            if lacking.any():
                share = f"{lacking.mean():.1%}" if lacking.mean() >= 0.001 else Message("terrain.tiny_share")
                findings.note(
                    "warning", code, Message("terrain.uncovered", name=name, share=share, area=area, outcome=outcome)
                )

    def _window(self, first: IntArray, last: IntArray) -> FloatArray:
        return self._dem_grid.window(first, last)

    def _on_triangles_m(self, points: FloatArray) -> FloatArray:
        return self._tin.sample_m(points) if self._tin else np.full(len(points), np.nan)


class FlatTerrain(Terrain):
    """Level ground at z = 0, for a project without terrain."""

    is_flat = True

    def __init__(self) -> None:
        self.cell_m = Tin.cell_m

    def elevation_m(self, xy: ArrayLike) -> FloatArray:
        return np.zeros(np.shape(xy)[:-1])

    def report_coverage(self, xy: ArrayLike, findings: Findings, area: Message = MAPPED_AREA) -> None:
        """Level ground covers everything."""

    def _window(self, first: IntArray, last: IntArray) -> FloatArray:
        return np.zeros((last - first + 1)[::-1], dtype=np.float32)


FLAT = FlatTerrain()


def _points(xy: ArrayLike) -> FloatArray:
    points = np.asarray(xy, dtype=np.float64)
    if points.shape[-1:] != (2,) or not np.isfinite(points).all():
        raise ValueError("xy must hold finite coordinates, in an array of shape (..., 2)")
    return np.ascontiguousarray(points.reshape(-1, 2))


def _extent(bounds: tuple[float, ...]) -> str:
    west, south, east, north = bounds
    return Message("terrain.extent", west=west, east=east, south=south, north=north)
