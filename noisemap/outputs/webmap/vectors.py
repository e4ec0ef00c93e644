"""Lines, polygons and points as square tiles of Web Mercator. static/features.js reads them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, Bounds, FloatArray, IntArray
from noisemap.outputs.webmap.page_tiles import PageTiles
from noisemap.outputs.webmap.warp import Warp

ZOOMS = (0, 6, 10, 13, 15)  # the tiles of one zoom serve the screen up to the next
STEPS = 8192  # across a tile of the last zoom: 0.15 m at the equator
FETCH_ZOOM = 13
BOXES_AT_ONCE = 20_000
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

    def near(self, box: Bounds) -> "_Parts":
        if not len(self.shapes):
            return self
        bounds = shapely.bounds(self.shapes)
        meets = _meets(bounds, box)
        shapes, rows, bounds = self.shapes[meets], self.rows[meets], bounds[meets]
        crosses = (bounds[:, :2] < box[:2]).any(axis=1) | (bounds[:, 2:] > box[2:]).any(axis=1)
        if self.features.whole or not crosses.any():
            return replace(self, shapes=shapes, rows=rows)
        dimensions = shapely.get_dimensions(shapes)
        shapes[crosses] = shapely.intersection(shapes[crosses], shapely.box(*box))
        return _exploded(self.features, shapes, rows, dimensions)


@dataclass(frozen=True)
class Buildings:
    """Buildings are too many to copy all at once. They are sorted by their boxes, and fetched a square at a time."""

    boxes: FloatArray  # in the project's CRS
    fetch: Callable[[IntArray], Features]  # from rows of `boxes`


def store_features(kinds: Mapping[str, Features], buildings: Buildings, warp: Warp, page_tiles: PageTiles) -> None:
    boxes = _page_boxes(buildings.boxes, warp)

    def descend(parts: Mapping[str, _Parts], waiting: IntArray, zoom: int, x: int, y: int) -> None:
        """Cut each square from its parent's share, so that a long line is not walked once per tile."""
        size = 2.0**-zoom
        box = (x - MARGIN) * size, (y - MARGIN) * size, (x + 1 + MARGIN) * size, (y + 1 + MARGIN) * size
        waiting = waiting[_meets(boxes[waiting], box)]
        if zoom == FETCH_ZOOM and len(waiting):
            parts, waiting = {**parts, "buildings": _on_page(buildings.fetch(waiting), warp)}, waiting[:0]
        parts = {kind: near for kind, each in parts.items() if len((near := each.near(box)).rows)}
        if zoom in ZOOMS and (shown := {kind: each for kind, each in parts.items() if each.features.from_zoom <= zoom}):
            tile = {kind: _encoded(each, zoom, x, y) for kind, each in shown.items()}
            page_tiles.put_json(f"features/{zoom}/{x}/{y}", tile)
        if zoom < ZOOMS[-1] and (parts or len(waiting)):
            for i, j in np.ndindex(2, 2):
                descend(parts, waiting, zoom + 1, 2 * x + i, 2 * y + j)

    parts = {kind: _on_page(features, warp) for kind, features in kinds.items()}
    for x in (-1, 0, 1):  # a map on the date line spills into the next copy of the world
        descend(parts, np.arange(len(boxes)), 0, x, 0)


def _page_boxes(boxes: FloatArray, warp: Warp) -> FloatArray:
    on_page = np.empty_like(boxes)
    for start in range(0, len(boxes), BOXES_AT_ONCE):
        rows = slice(start, start + BOXES_AT_ONCE)
        corners = warp.to_page(boxes[rows][:, [0, 1, 0, 3, 2, 1, 2, 3]].reshape(-1, 2)).reshape(-1, 4, 2)
        on_page[rows] = np.hstack([corners.min(axis=1), corners.max(axis=1)])
    return on_page


def _meets(boxes: FloatArray, box: Bounds) -> BoolArray:
    return np.asarray((boxes[:, :2] <= box[2:]).all(axis=1) & (boxes[:, 2:] >= box[:2]).all(axis=1))


def _on_page(features: Features, warp: Warp) -> _Parts:
    shapes = shapely.transform(shapely.segmentize(features.frame.geometry.to_numpy(), STRAIGHT_M), warp.to_page)
    dimensions, broken = shapely.get_dimensions(shapes), ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return _exploded(features, shapes, np.arange(len(shapes)), dimensions)


def _exploded(features: Features, shapes: Any, rows: IntArray, dimensions: IntArray) -> _Parts:
    parts, of = shapely.get_parts(shapes, return_index=True)
    kept = (shapely.get_dimensions(parts) == dimensions[of]) & ~shapely.is_empty(parts)
    return _Parts(features, parts[kept], rows[of[kept]])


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
