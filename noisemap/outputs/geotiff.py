"""Cloud Optimized GeoTIFFs."""

from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from pyproj import CRS
from rasterio import Affine, windows

from noisemap.engine.grid import Grid, Surface

BLOCK_CELLS = 256


def transform(grid: Grid) -> Affine:
    west, _, _, north = grid.bounds()
    return Affine(grid.spacing_m, 0, west, 0, -grid.spacing_m, north)


def write_geotiff(surface: Surface, crs: CRS, path: Path, tags: dict[str, str]) -> None:
    """Write float32 decibels with NaN as nodata. Blocks without values take no space."""
    grid, draft = surface.grid, path.with_suffix(".draft.tif")
    profile = {"width": grid.columns, "height": grid.rows, "count": 1, "dtype": "float32", "nodata": np.nan}
    layout = {"tiled": True, "blockxsize": BLOCK_CELLS, "blockysize": BLOCK_CELLS, "sparse_ok": True, "bigtiff": "yes"}
    with rasterio.open(draft, "w", "GTiff", crs=crs.to_wkt(), transform=transform(grid), **profile, **layout) as raster:
        raster.units, raster.descriptions = ("dB",), (path.stem,)
        raster.update_tags(**tags)
        for block in surface.blocks(BLOCK_CELLS):
            values = surface.read(block)
            window = windows.Window(block.column, block.row, block.columns, block.rows)
            raster.write(np.where(np.isfinite(values), values, np.nan).astype(np.float32), 1, window=window)
    # Overviews pick cells: a mean of decibels is not a level.
    options = {"compress": "deflate", "predictor": "yes", "level": 3, "resampling": "nearest", "bigtiff": "if_safer"}
    rasterio.shutil.copy(draft, path, driver="COG", blocksize=BLOCK_CELLS, sparse_ok=True, **options)
    draft.unlink()
