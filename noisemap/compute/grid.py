"""The map's grid, its tiles, and values held tile by tile."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.indicators import Leq
from noisemap.acoustics.levels import to_db
from noisemap.arrays import Bounds, FloatArray
from noisemap.propagation.model import Channels

TILE_CELLS = 64


class Window(NamedTuple):
    """A rectangle of cells. Rows run southward."""

    row: int
    column: int
    rows: int
    columns: int

    def grown(self, cells: int) -> "Window":
        return Window(self.row - cells, self.column - cells, self.rows + 2 * cells, self.columns + 2 * cells)

    def overlap(self, other: "Window") -> "Window":
        row, column = max(self.row, other.row), max(self.column, other.column)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        columns = min(self.column + self.columns, other.column + other.columns) - column
        return Window(row, column, max(rows, 0), max(columns, 0))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Return the slices that pick this window from an array of the outer one."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)


@dataclass(frozen=True)
class Grid:
    """Cells and tiles lie at multiples of their size in the CRS, so that they stay put when the extent changes."""

    west_cells: int
    north_cells: int
    rows: int
    columns: int
    spacing_m: float
    tile_cells: int = TILE_CELLS

    @classmethod
    def covering(cls, bounds: Bounds, spacing_m: float, tile_cells: int = TILE_CELLS) -> "Grid":
        west, south = (math.floor(value / spacing_m + 1e-6) for value in bounds[:2])
        east, north = (math.ceil(value / spacing_m - 1e-6) for value in bounds[2:])
        return cls(west, north, max(north - south, 1), max(east - west, 1), spacing_m, tile_cells)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    def bounds(self, window: Window | None = None) -> Bounds:
        row, column, rows, columns = window or self.whole
        west, north, size_m = self.west_cells + column, self.north_cells - row, self.spacing_m
        return west * size_m, (north - rows) * size_m, (west + columns) * size_m, north * size_m

    def axes(self, window: Window) -> tuple[FloatArray, FloatArray]:
        """Return the x of the window's column centres and the y of its row centres."""
        x = (self.west_cells + window.column + np.arange(window.columns) + 0.5) * self.spacing_m
        return x, (self.north_cells - window.row - np.arange(window.rows) - 0.5) * self.spacing_m

    def centres(self, window: Window) -> FloatArray:
        """Return the window's cell centres, row by row."""
        return np.stack(np.meshgrid(*self.axes(window)), axis=-1).reshape(-1, 2)

    def tiles(self, window: Window | None = None) -> Iterator[Window]:
        """Yield the tiles that meet a window, each cut to the grid."""
        row, column, rows, columns = (window or self.whole).overlap(self.whole)
        size = self.tile_cells
        for top in range(row - (row - self.north_cells) % size, row + rows if rows else -size, size):
            for left in range(column - (column + self.west_cells) % size, column + columns if columns else -size, size):
                yield Window(top, left, size, size).overlap(self.whole)


@dataclass(frozen=True)
class GridValues:
    """One quantity on the grid, read by window, so that no reader needs the whole map in memory.

    For a level, minus infinity is "no source in range" and NaN is "inside a building".
    """

    grid: Grid
    tiles: tuple[Window, ...]  # those that hold values
    read: Callable[[Window], FloatArray]

    def blocks(self, cells: int = 512) -> list[Window]:
        """Return the squares of this size that hold any value, cut to the grid."""
        corners = {
            (row, column)
            for tile in self.tiles
            for row in range(tile.row // cells, (tile.row + tile.rows - 1) // cells + 1)
            for column in range(tile.column // cells, (tile.column + tile.columns - 1) // cells + 1)
        }
        whole = self.grid.whole
        return [Window(row * cells, column * cells, cells, cells).overlap(whole) for row, column in sorted(corners)]


@dataclass(frozen=True)
class GridEnergy:
    """A model's energies by (row, column, *shape). A tile that is absent is silent."""

    grid: Grid
    shape: tuple[int, ...]
    tiles: Mapping[Window, FloatArray]

    def read(self, window: Window) -> FloatArray:
        energy = np.zeros((window.rows, window.columns, *self.shape), np.float32)
        for tile in self.grid.tiles(window):
            if tile in self.tiles:
                common = tile.overlap(window)
                energy[common.within(window)] = self.tiles[tile][common.within(tile)]
        return energy

    def values(self, convert: Callable[[FloatArray], FloatArray]) -> GridValues:
        """Return what `convert` makes of each cell's energies."""
        return GridValues(self.grid, tuple(self.tiles), lambda window: convert(self.read(window)))


@dataclass(frozen=True)
class ScenarioEnergy(GridEnergy):
    """The energies of a scenario's own model, by (row, column, source, period)."""

    channels: Channels

    def level(self, source: str, average: Leq) -> GridValues:
        return self.values(lambda energy: to_db(self.channels.energy_of(energy, source, average)).astype(np.float32))
