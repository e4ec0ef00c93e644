"""From the project's CRS to the page's Web Mercator, and back to the grid's cells.

Levels stay on their own grid, so a tap reads the very cell that the GeoTIFF holds. The browser warps them as it paints.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from pyproj import CRS, Transformer

from noisemap.arrays import FloatArray
from noisemap.compute.grid import Grid

WORLD_M = 2 * np.pi * 6378137.0
TOLERANCE_M = 0.005
SAMPLES, MAX_DEGREE = 25, 10


class Warp:
    """Positions are fractions of the Mercator square, from its north-west corner, as Leaflet counts its tiles."""

    def __init__(self, grid: Grid, crs: CRS) -> None:
        self._grid = grid
        self._to_mercator = Transformer.from_crs(crs, "EPSG:3857", always_xy=True)
        west, south, east, north = grid.bounds()
        self._middle_m = self._to_mercator.transform((west + east) / 2, (south + north) / 2)[0]

    def to_page(self, xy: FloatArray) -> FloatArray:
        x_m, y_m = self._to_mercator.transform(xy[:, 0], xy[:, 1])
        x_m = x_m - WORLD_M * np.round((x_m - self._middle_m) / WORLD_M)  # in one piece across the date line
        return np.column_stack([0.5 + x_m / WORLD_M, 0.5 - y_m / WORLD_M])

    def fit(self) -> dict[str, Any]:
        """Return the grid's box on the page, and the polynomials from a place in that box to (column, row)."""
        grid = self._grid
        west, _, _, north = grid.bounds()
        axes = np.linspace(0, grid.columns, SAMPLES), np.linspace(0, grid.rows, SAMPLES)
        cells = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        page = self.to_page(cells * [grid.spacing_m, -grid.spacing_m] + [west, north])
        low, high = page.min(axis=0), page.max(axis=0)
        u, v = (2 * (page - low) / (high - low) - 1).T
        for degree in range(1, MAX_DEGREE + 1):
            powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
            terms = polyvander2d(u, v, [degree, degree])[:, [i * (degree + 1) + j for i, j in powers]]
            factors = np.linalg.lstsq(terms, cells, rcond=None)[0]
            error_m = float(np.abs(terms @ factors - cells).max() * grid.spacing_m)
            if error_m < TOLERANCE_M:
                break
        return {
            "box": [*low, *high],
            "terms": [[*power, *factor] for power, factor in zip(powers, factors.tolist(), strict=True)],
            "errorM": error_m,
        }
