"""Rasters of decibels, written block by block."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from pyproj import CRS
from rasterio import Affine, MemoryFile

from noisemap.arrays import FloatArray, IntArray
from noisemap.compute.grid import Grid, GridValues, Window
from noisemap.compute.scratch import ScratchFile, Slot
from noisemap.outputs.cog import BLOCK_CELLS, Image, encode, geo_tags, write_cog


def transform(grid: Grid) -> Affine:
    west, _, _, north = grid.bounds()
    return Affine(grid.spacing_m, 0, west, 0, -grid.spacing_m, north)


class GeoTiff:
    """float32 decibels with NaN as nodata. Threads add blocks in any order, and blocks without values cost nothing."""

    def __init__(self, grid: Grid, crs: CRS, path: Path, tags: dict[str, str], scratch: ScratchFile) -> None:
        self._path, self._scratch = path, scratch
        self._geo = geo_tags(_template(grid, crs, path.stem, tags))
        self._images = [Image(grid.rows, grid.columns, {})]
        while max((last := self._images[-1]).rows, last.columns) > BLOCK_CELLS:
            self._images.append(Image(math.ceil(last.rows / 2), math.ceil(last.columns / 2), {}))
        self._picks: list[tuple[int, Window, Slot]] = []  # what each block gives to each overview

    def add(self, block: Window, values: FloatArray) -> None:
        """Take one of the windows of `Surface.blocks(BLOCK_CELLS)`."""
        if not (finite := np.isfinite(values)).any():
            return
        values = np.where(finite, values, np.nan).astype(np.float32)
        full, *overviews = self._images
        self._encode(full, block.row // BLOCK_CELLS, block.column // BLOCK_CELLS, [(block, values)])
        for level, overview in enumerate(overviews, start=1):
            # Overviews pick cells: a mean of decibels is not a level.
            row, rows = _picked(block.row, block.rows, full.rows, overview.rows)
            column, columns = _picked(block.column, block.columns, full.columns, overview.columns)
            if not np.isnan(picks := values[np.ix_(rows, columns)]).all():
                self._picks.append((level, Window(row, column, *picks.shape), self._scratch.put(picks.tobytes())))

    def finish(self) -> None:
        parts = defaultdict(list)
        for level, window, slot in self._picks:
            for row in _spanned(window.row, window.rows):
                for column in _spanned(window.column, window.columns):
                    parts[level, row, column].append((window, slot))
        for (level, row, column), found in parts.items():
            pieces = [(w, np.frombuffer(self._scratch.get(s), np.float32).reshape(w.rows, w.columns)) for w, s in found]
            self._encode(self._images[level], row, column, pieces)
        write_cog(self._path, self._images, self._geo, self._scratch.get)

    def _encode(self, image: Image, row: int, column: int, pieces: list[tuple[Window, FloatArray]]) -> None:
        block = Window(row * BLOCK_CELLS, column * BLOCK_CELLS, BLOCK_CELLS, BLOCK_CELLS)
        values = np.full((BLOCK_CELLS, BLOCK_CELLS), np.nan, np.float32)
        for window, piece in pieces:
            common = window.overlap(block)
            values[common.within(block)] = piece[common.within(window)]
        image.blocks[row, column] = self._scratch.put(encode(values))


def write_geotiff(surface: GridValues, crs: CRS, path: Path, tags: dict[str, str]) -> None:
    scratch = ScratchFile(path.parent)
    raster = GeoTiff(surface.grid, crs, path, tags, scratch)
    for block in surface.blocks(BLOCK_CELLS):
        raster.add(block, surface.read(block))
    raster.finish()
    scratch.close()


def _template(grid: Grid, crs: CRS, name: str, tags: dict[str, str]) -> bytes:
    """Return a GeoTIFF of one cell that has all the metadata."""
    profile = {"width": 1, "height": 1, "count": 1, "dtype": "float32", "nodata": np.nan, "endianness": "little"}
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs.to_wkt(), transform=transform(grid), **profile) as raster:
            raster.units, raster.descriptions = ("dB",), (name,)
            raster.update_tags(**tags)
        return bytes(memory.read())


def _picked(start: int, count: int, full: int, reduced: int) -> tuple[int, IntArray]:
    """Return the first overview cell whose centre lies in a run of cells, and the place in the run of each such."""
    near = np.arange(start * reduced // full, (start + count) * reduced // full + 1)
    under = (2 * near + 1) * full // (2 * reduced) - start
    inside = (under >= 0) & (under < count)
    return int(near[inside.argmax()]), under[inside]


def _spanned(start: int, count: int) -> range:
    return range(start // BLOCK_CELLS, (start + count - 1) // BLOCK_CELLS + 1)
