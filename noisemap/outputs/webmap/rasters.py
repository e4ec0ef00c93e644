"""A scenario's energies as square tiles of 16-bit planes, with overviews. static/energies.js reads them."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray
from noisemap.assessment.isolines import FILL_CELLS
from noisemap.compute.grid import Grid, GridValues, ScenarioEnergy, Window
from noisemap.outputs.webmap.page_tiles import PageTiles

Planes = NDArray[np.uint16]

CELLS = 256
SHRINK = 4  # from one overview to the next
STEP_DB = 0.05
MIN_DB = -200.0
MAX_TILES_ACROSS = 4  # in the last overview
ENCODING = {"cells": CELLS, "shrink": SHRINK, "stepDb": STEP_DB, "lowestDb": MIN_DB}


def overviews(grid: Grid) -> int:
    count = 0
    while max(grid.rows, grid.columns) > MAX_TILES_ACROSS * CELLS * SHRINK**count:
        count += 1
    return count


def store_energies(energy: ScenarioEnergy, name: str, page_tiles: PageTiles) -> None:
    """Store the planes: one that marks buildings, then each source's level and the share of each period in it."""
    blocks = GridValues(energy.grid, tuple(energy.tiles), energy.read).blocks(CELLS)
    _store(lambda window: _energy_planes(energy, window), blocks, overviews(energy.grid), name, page_tiles)


def store_values(surface: GridValues, name: str, page_tiles: PageTiles) -> None:
    """Store one plane of decibels that only taps read, and that so needs no overviews."""
    whole = surface.grid.whole

    def read(window: Window) -> Planes:
        plane, part = np.zeros((1, CELLS, CELLS), np.uint16), window.overlap(whole)
        plane[0][part.within(window)] = _codes(surface.read(part) - MIN_DB)
        return plane

    _store(read, surface.blocks(CELLS), 0, name, page_tiles)


def _store(
    read: Callable[[Window], Planes], blocks: Iterable[Window], top: int, name: str, page_tiles: PageTiles
) -> None:
    held = [{(block.row // CELLS, block.column // CELLS) for block in blocks}]
    for _ in range(top):
        held.append({(row // SHRINK, column // SHRINK) for row, column in held[-1]})

    def build(level: int, row: int, column: int) -> Planes:
        """Work depth first, so that memory holds a few tiles per level."""
        if level == 0:
            planes = read(Window(row * CELLS, column * CELLS, CELLS, CELLS))
        else:
            places = {(i, j): (row * SHRINK + i, column * SHRINK + j) for i, j in np.ndindex(SHRINK, SHRINK)}
            planes = _mosaic({ij: _picked(build(level - 1, *at)) for ij, at in places.items() if at in held[level - 1]})
        page_tiles.put(f"{name}/{level}/{row}/{column}", _packed(planes))
        return planes

    for row, column in sorted(held[top]):
        build(top, row, column)


def _picked(planes: Planes) -> Planes:
    """Overviews pick cells: a mean of decibels is not a level."""
    return planes[:, SHRINK // 2 :: SHRINK, SHRINK // 2 :: SHRINK].copy()


def _mosaic(parts: dict[tuple[int, int], Planes]) -> Planes:
    size = CELLS // SHRINK
    planes = np.zeros((len(next(iter(parts.values()))), CELLS, CELLS), np.uint16)
    for (i, j), part in parts.items():
        planes[:, i * size : (i + 1) * size, j * size : (j + 1) * size] = part
    return planes


def _energy_planes(energy: ScenarioEnergy, window: Window) -> Planes:
    values = energy.read(window)
    inside = np.isnan(values[:, :, 0, 0])
    if inside.any():
        values = _through_buildings(energy, window)
    planes = [inside.astype(np.uint16)]
    for source in np.moveaxis(values, (2, 3), (0, 1)):
        level_db = to_db(source.sum(axis=0))
        with np.errstate(invalid="ignore"):
            # A period's share varies far less from cell to cell than its level, so it packs smaller.
            planes += [_codes(level_db - MIN_DB), *_codes(level_db - to_db(source))]
    return np.stack(planes)


def _through_buildings(energy: ScenarioEnergy, window: Window) -> FloatArray:
    """Colours run on under buildings as the contours do, so narrow lanes leave no holes. Taps never read these."""
    padded = window.grown(FILL_CELLS)
    values = energy.read(padded)
    distance, nearest = distance_transform_edt(np.isnan(values[:, :, 0, 0]), return_indices=True)
    rows, columns = window.within(padded)
    filled: FloatArray = values[tuple(nearest[:, rows, columns])]
    filled[distance[rows, columns] >= FILL_CELLS] = 0
    return np.nan_to_num(filled)


def _codes(decibels: FloatArray) -> Planes:
    """Return steps counted from 1, and 0 for silence."""
    steps = np.clip(np.rint(decibels / STEP_DB) + 1, 1, 2**16 - 1)
    return np.asarray(np.where(np.isfinite(decibels), steps, 0), np.uint16)


def _packed(planes: Planes) -> bytes:
    """Return each value's difference from the one before, zigzag coded, with all low bytes ahead of all high ones."""
    steps = np.diff(planes.ravel(), prepend=np.uint16(0)).view(np.int16)
    return np.asarray((steps << 1) ^ (steps >> 15), "<i2").view(np.uint8).reshape(-1, 2).T.tobytes()
