"""Terrain from GSI's elevation XML (基盤地図情報 数値標高モデル) and from rasters, joined into one GeoTIFF."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio.transform import Affine

from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.inputs.crs import parse_crs
from noisemap.inputs.terrain.formats import open_raster
from noisemap.inputs.terrain.gsi import NODATA, geotiff_profile
from noisemap.inputs.terrain.raster import Mosaic, Raster, is_raster
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

MAX_PIXELS = 2_000_000_000
RASTERS = (".tif", ".tiff", ".asc", ".img", ".hgt", ".dem", ".bil", ".flt", ".dt1", ".dt2", ".grd", ".nc", ".xyz")
SIDECARS = (".prj", ".hdr", ".tfw")
BLOCK = 512


def read_dem(paths: Sequence[Path], area: Area | None, crs: str | None, target: Path, findings: Findings) -> Imported:
    """Write the joined tiles to `target`, on the grid of the finest."""
    given_crs = parse_crs(crs, "--crs") if crs else None
    with common.source_files(paths, _wanted, Message("importer.elevation_file")) as files:
        tiles = [_checked(file) for file in files if file.suffix.lower() not in SIDECARS]
        if not tiles:
            raise common.nothing_found(paths[0].name, Message("importer.elevation_file"), None)
        grids = {tile: _grid(tile, given_crs) for tile in tiles}
        # Of GSI's tiles with one spacing, the name of the better survey sorts first: 5A before 5B.
        tiles.sort(key=lambda tile: (round(float(np.log(grids[tile][2])), 1), tile.name))
        own_crs, transform, _, _ = grids[tiles[0]]
        rasters = [Raster(tile, None, given_crs, own_crs, findings) for tile in tiles]
        mosaic = Mosaic(paths[0].name, rasters)
        covered = shapely.union_all([raster.footprint for raster in rasters])
        covered = covered.intersection(area.reach(own_crs).envelope) if area else covered
        if covered.is_empty or not _write(mosaic, covered, own_crs, transform, target, findings):
            raise common.nothing_found(paths[0].name, "heights", area)
        mosaic.report(findings)
    return Imported("\n".join(dict.fromkeys(grid[3] for grid in grids.values() if grid[3])), terrain=target)


def _wanted(name: PurePath) -> bool:
    return name.suffix.lower() in (*RASTERS, *SIDECARS) or bool(re.fullmatch(r"(?i)FG-GML.*DEM.*\.xml", name.name))


def _checked(path: Path) -> Path:
    if not is_raster(path, None):
        raise InputError(Message("importer.not_a_raster", file=path.name))
    return path


def _grid(path: Path, given_crs: CRS | None) -> tuple[CRS, Affine, float, str]:
    """Return a tile's CRS, its transform, the rough size of a pixel in metres, and its credit."""
    with open_raster(path) as tile:
        if not (given_crs or tile.crs):
            raise InputError(Message("importer.no_crs", file=path.name))
        crs = (given_crs or CRS(tile.crs.to_wkt())).to_2d()
        unit_m = 111_000 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        return crs, tile.transform, tile.res[1] * unit_m, tile.tags().get("TIFFTAG_COPYRIGHT", "")


def _write(mosaic: Mosaic, covered: Any, crs: CRS, grid: Affine, target: Path, findings: Findings) -> bool:
    """Sample the tiles block by block. Return whether there was any height."""
    matrix = np.reshape(grid[:6], (2, 3))
    corners = np.linalg.solve(matrix[:, :2], (shapely.get_coordinates(covered) - matrix[:, 2]).T).T
    first = np.floor(corners.min(axis=0) + 1e-3)
    width, height = np.maximum(np.ceil(corners.max(axis=0) - 1e-3) - first, 2).astype(int).tolist()
    if width * height > MAX_PIXELS:
        raise InputError(
            Message("importer.mosaic_too_large", mosaic=mosaic.name, width=width, height=height, max_pixels=MAX_PIXELS)
        )
    matrix[:, 2] += matrix[:, :2] @ first
    shapely.prepare(covered)
    profile = geotiff_profile(width, height, crs.to_wkt(), Affine(*matrix.ravel()))
    options = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "deflate", "predictor": 3}
    known = gaps = 0
    with rasterio.Env(GDAL_CACHEMAX=64), rasterio.open(target, "w", **profile, **options, bigtiff="if_safer") as joined:
        joined.units = ("m",)
        for _, window in joined.block_windows(1):
            if not covered.intersects(shapely.box(*joined.window_bounds(window))) and grid.is_rectilinear:
                continue
            rows, columns = np.mgrid[window.toslices()].reshape(2, -1) + 0.5
            xy = np.column_stack([columns, rows]) @ matrix[:, :2].T + matrix[:, 2]
            heights_m = mosaic.sample_m(xy)
            empty = np.isnan(heights_m)
            known, gaps = known + int((~empty).sum()), gaps + int(shapely.contains_xy(covered, xy[empty]).sum())
            joined.write(np.where(empty, NODATA, heights_m).reshape(window.height, window.width), 1, window=window)
    if gaps:
        message = Message("importer.dem_gaps", gaps=gaps, gaps_2=gaps + known)
        findings.note("warning", "terrain_gaps", message)
    return known > 0
