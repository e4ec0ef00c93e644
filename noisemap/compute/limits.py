"""The largest job that is taken on. Each limit is checked before the memory for it is asked for."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import shapely

from noisemap.arrays import Bounds
from noisemap.compute.grid import Grid
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message
from noisemap.propagation.registry import method_of

MAX_CELLS = 1_000_000_000  # in the tiles that have a source in range
MAX_TILES = 1_000_000
MAX_BOX_CELLS = 100_000_000_000  # in the bounding box, which sets the size of a GeoTIFF's index
MAX_SIDE_CELLS = 10_000_000
MIN_SPACING_M = 0.01
MAX_TILE_M = 1000.0  # across a tile with obstacles
MAX_PREVIEW_CELLS = 25_000_000
PREVIEW_TILE_CELLS = 32  # small, so that a small window still keeps the threads busy
MAX_POINTS = 50_000_000  # on facades, and beside tracks


def check_box(bounds: Bounds, spacing_m: float, project: str) -> None:
    west, south, east, north = map(float, bounds)
    width_m, height_m = east - west, north - south
    size = Message("compute.grid_needs", project=project, spacing_m=spacing_m, width_m=width_m, height_m=height_m)
    if not width_m * height_m <= MAX_BOX_CELLS * spacing_m**2:
        raise InputError(Message("compute.box_too_large", size=size, max_box_cells=MAX_BOX_CELLS))
    if max(width_m, height_m) > MAX_SIDE_CELLS * spacing_m:
        raise InputError(Message("compute.side_too_long", size=size, max_side_cells=MAX_SIDE_CELLS))
    if spacing_m < MIN_SPACING_M:
        raise InputError(
            Message("compute.spacing_too_fine", project=project, spacing_m=spacing_m, min_spacing_m=MIN_SPACING_M)
        )


def refuse_cells(most: int, spacing_m: float, range_m: float) -> NoReturn:
    raise InputError(Message("compute.too_many_cells", spacing_m=spacing_m, most=most, range_m=range_m))


def check_scene(scene: Scene, findings: Findings, *, beside_tracks: bool) -> None:
    """Refuse what would be cut into too many points."""
    settings = scene.settings.assessment
    rail_m = shapely.length(scene.layers["rail"].geometry.to_numpy()).sum() if "rail" in scene.layers else 0
    counts = {
        "point_spacing_m": 2 * rail_m / settings.point_spacing_m if beside_tracks else 0,
        "facade_spacing_m": facade_count(scene),
    }
    for key in (key for key, count in counts.items() if count > MAX_POINTS):
        findings.error(
            Message(
                "compute.too_many_points",
                key=key,
                value=getattr(settings, key),
                counts=counts[key],
                max_points=MAX_POINTS,
            )
        )


def facade_count(scene: Scene) -> float:
    """Return roughly how many points the assessment puts on the facades."""
    settings = scene.settings.assessment
    if not settings.counts_dwellings or "buildings" not in scene.layers:
        return 0
    layer = scene.layers["buildings"]
    shapes = layer.geometry.to_numpy()
    # Each wall rounds its number of points up, by half a point on average.
    around = shapely.length(shapes) / settings.facade_spacing_m + 2
    floors = layer.floors.fillna(layer.height_m // 3).fillna(2).clip(lower=1).to_numpy(float)
    counts = around * floors if method_of(scene.settings).uses_height else around
    if "area" in scene.layers:
        counts = counts[np.unique(scene.layers["area"].sindex.query(shapes)[0])]
    return float(counts.sum())


def preview_grid(bounds: Sequence[float], spacing_m: float) -> Grid:
    """Return the cells of a window, which is held as one array."""
    try:
        west, south, east, north = map(float, bounds)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not (-np.inf < west < east < np.inf and -np.inf < south < north < np.inf):
        raise InputError(Message("compute.bad_bounds", bounds=bounds))
    if not MIN_SPACING_M <= spacing_m <= MAX_TILE_M:
        raise InputError(
            Message("compute.bad_spacing", spacing_m=spacing_m, min_spacing_m=MIN_SPACING_M, max_tile_m=MAX_TILE_M)
        )
    across = max(min(PREVIEW_TILE_CELLS, int(MAX_TILE_M / spacing_m)), 1)
    grid = Grid.covering((west, south, east, north), spacing_m, across)
    if grid.rows * grid.columns > MAX_PREVIEW_CELLS:
        raise InputError(
            Message("compute.window_too_large", rows=grid.rows * grid.columns, max_preview_cells=MAX_PREVIEW_CELLS)
        )
    return grid
