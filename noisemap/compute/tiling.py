"""The size of the tiles, and which of them have a source in range."""

import numpy as np
import shapely

from noisemap.arrays import IntArray, RecordArray
from noisemap.compute import limits
from noisemap.compute.grid import TILE_CELLS, Grid, Window
from noisemap.emission.flows import Flow, SteadySource
from noisemap.memo import Memo
from noisemap.site.model import Site
from noisemap.site.segments import split

MIN_TILE_CELLS = 4
PIECE_M = 500.0
QUARTERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])


def tile_cells(spacing_m: float, *, obstacles: bool) -> int:
    """Return the cells along a tile. A job with obstacles holds every wall near it, so it must not be wide."""
    cells = TILE_CELLS
    while obstacles and cells * spacing_m > limits.MAX_TILE_M and cells > MIN_TILE_CELLS:
        cells //= 2
    return cells


def tiles_of(site: Site, grid: Grid, area: shapely.Geometry | None, memo: Memo) -> list[Window]:
    """Return the tiles that have one of the site's sources in range."""
    range_m = max(site.range_m, site.settings.grid.margin_m or 0)
    sounding: tuple[Flow | SteadySource, ...] = site.ranged or (*site.flows, *site.steady)
    return memo(_tiles_in_range, grid, sounding, range_m, area)


def _tiles_in_range(
    grid: Grid, sounding: tuple[Flow | SteadySource, ...], range_m: float, area: shapely.Geometry | None
) -> list[Window]:
    """Quarter the grid again and again, and drop the squares out of range, so that its empty parts cost nothing."""
    sources = shapely.STRtree(_pieces(sounding))
    most = min(limits.MAX_TILES, limits.MAX_CELLS // grid.tile_cells**2)
    corners = np.array([(-(-grid.north_cells % grid.tile_cells), -(grid.west_cells % grid.tile_cells))])
    size = grid.tile_cells
    while size < max(grid.rows, grid.columns) + grid.tile_cells:
        size *= 2
    while True:
        corners = corners[(corners < (grid.rows, grid.columns)).all(axis=1)]
        first, last = np.maximum(corners, 0), np.minimum(corners + size, (grid.rows, grid.columns))
        boxes = _boxes(grid, first, last)
        (near, _), distance_m = sources.query_nearest(boxes, range_m, return_distance=True, all_matches=False)
        covered = distance_m + np.hypot(size, size) * grid.spacing_m <= range_m
        if area is not None:
            covered &= shapely.covers(area, boxes[near])
        surely = (last - first)[near[covered]].prod(axis=1).sum() / grid.tile_cells**2
        if area is not None:
            near = near[shapely.intersects(area, boxes[near])]
        if max(surely, len(near)) > most:
            limits.refuse_cells(most * grid.tile_cells**2, grid.spacing_m, range_m)
        if size == grid.tile_cells or not len(near):
            return sorted(map(Window._make, np.hstack([first, last - first])[near].tolist()))
        size //= 2
        corners = (corners[near, None] + QUARTERS * size).reshape(-1, 2)


def _boxes(grid: Grid, first: IntArray, last: IntArray) -> RecordArray:
    west, east = ((grid.west_cells + each[:, 1]) * grid.spacing_m for each in (first, last))
    north, south = ((grid.north_cells - each[:, 0]) * grid.spacing_m for each in (first, last))
    return np.asarray(shapely.box(west, south, east, north))


def _pieces(sounding: tuple[Flow | SteadySource, ...]) -> RecordArray:
    """Return the sources as points and short lines, which a tree can tell apart."""
    shapes = np.array(list({id(each.shape): each.shape for each in sounding}.values()), object)
    is_point = shapely.get_dimensions(shapes) == 0
    start, end, _ = split(shapes[~is_point], PIECE_M)
    return np.concatenate([shapes[is_point], shapely.linestrings(np.stack([start, end], axis=1))])
