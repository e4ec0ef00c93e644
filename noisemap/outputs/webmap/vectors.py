"""Lines, polygons and points as square tiles of Web Mercator. static/features.js reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import IntArray
from noisemap.outputs.webmap.shelf import Shelf
from noisemap.outputs.webmap.warp import Warp

ZOOMS = (0, 6, 10, 13, 15)  # the tiles of one zoom serve the screen up to the next
STEPS = 8192  # across a tile of the last zoom: 0.15 m at the equator
STRAIGHT_M = 250  # a longer straight line would be visibly curved on the page
MARGIN = 1 / 32  # of a tile: cut edges lie this far outside it, where they are never drawn


@dataclass(frozen=True)
class Features:
    """Shapes of one kind, with the columns that the page needs."""

    frame: gpd.GeoDataFrame
    from_zoom: int = 0
    whole: bool = False  # small shapes that a tap must find in one piece


@dataclass(frozen=True)
class _Parts:
    features: Features
    shapes: Any  # single parts, in page coordinates
    rows: IntArray

    def near(self, box: tuple[float, float, float, float]) -> "_Parts":
        if not len(self.shapes):
            return self
        bounds = shapely.bounds(self.shapes)
        meets = (bounds[:, :2] <= box[2:]).all(axis=1) & (bounds[:, 2:] >= box[:2]).all(axis=1)
        shapes, rows, bounds = self.shapes[meets], self.rows[meets], bounds[meets]
        crosses = (bounds[:, :2] < box[:2]).any(axis=1) | (bounds[:, 2:] > box[2:]).any(axis=1)
        if self.features.whole or not crosses.any():
            return replace(self, shapes=shapes, rows=rows)
        dimensions = shapely.get_dimensions(shapes)
        shapes[crosses] = shapely.intersection(shapes[crosses], shapely.box(*box))
        return _exploded(self.features, shapes, rows, dimensions)


def shelve_features(kinds: Mapping[str, Features], warp: Warp, shelf: Shelf) -> None:
    parts = {kind: _on_page(features, warp) for kind, features in kinds.items()}
    for x in (-1, 0, 1):  # a map on the date line spills into the next copy of the world
        _descend(parts, 0, x, 0, shelf)


def _on_page(features: Features, warp: Warp) -> _Parts:
    shapes = shapely.transform(shapely.segmentize(features.frame.geometry.to_numpy(), STRAIGHT_M), warp.to_page)
    dimensions, broken = shapely.get_dimensions(shapes), ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return _exploded(features, shapes, np.arange(len(shapes)), dimensions)


def _exploded(features: Features, shapes: Any, rows: IntArray, dimensions: IntArray) -> _Parts:
    parts, of = shapely.get_parts(shapes, return_index=True)
    kept = (shapely.get_dimensions(parts) == dimensions[of]) & ~shapely.is_empty(parts)
    return _Parts(features, parts[kept], rows[of[kept]])


def _descend(kinds: Mapping[str, _Parts], zoom: int, x: int, y: int, shelf: Shelf) -> None:
    """Cut each square from its parent's share, so that a long line is not walked once per tile."""
    size = 2.0**-zoom
    box = (x - MARGIN) * size, (y - MARGIN) * size, (x + 1 + MARGIN) * size, (y + 1 + MARGIN) * size
    kinds = {kind: near for kind, parts in kinds.items() if len((near := parts.near(box)).rows)}
    if not kinds:
        return
    if zoom in ZOOMS:
        shown = {kind: parts for kind, parts in kinds.items() if parts.features.from_zoom <= zoom}
        shelf.put_json(f"features/{zoom}/{x}/{y}", {kind: _encoded(parts, zoom, x, y) for kind, parts in shown.items()})
    if zoom < ZOOMS[-1]:
        for i, j in np.ndindex(2, 2):
            _descend(kinds, zoom + 1, 2 * x + i, 2 * y + j, shelf)


def _encoded(parts: _Parts, zoom: int, x: int, y: int) -> dict[str, Any]:
    """Return the columns, each shape's number of rings, each ring's number of points, and the moves between points."""
    shapes, table = parts.shapes, pd.DataFrame(parts.features.frame.drop(columns="geometry").iloc[parts.rows])
    steps = STEPS
    if zoom < ZOOMS[-1]:
        steps = 256 << (ZOOMS[ZOOMS.index(zoom) + 1] - zoom + 1)  # quarter pixels, at the closest view
        shapes = shapely.simplify(shapes, 2.0**-zoom / steps)
    rings, of = shapes, np.arange(len(shapes))
    if shapely.get_dimensions(shapes[0]) == 2:
        rings, of = shapely.get_rings(shapely.orient_polygons(shapes), return_index=True)
    xy = np.rint((shapely.get_coordinates(rings) * 2**zoom - [x, y]) * steps).astype(int)
    return {
        "columns": table.astype(object).where(table.notna(), None).to_dict("list"),
        "rings": np.bincount(of, minlength=len(shapes)).tolist(),
        "points": shapely.get_num_coordinates(rings).tolist(),
        "across": steps,
        "moves": np.diff(xy, axis=0, prepend=0).ravel().tolist(),
    }
