"""Lines and areas of equal level, traced block by block and joined."""

from collections.abc import Iterator, Sequence
from typing import Any

import contourpy
import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from noisemap.arrays import FloatArray
from noisemap.engine.grid import Surface, Window

FILL_CELLS = 32  # how far into a building a contour is carried


def isolines(surface: Surface, levels: Sequence[float]) -> list[shapely.MultiLineString]:
    """Return the line of each level."""
    pieces: list[list[Any]] = [[] for _ in levels]
    for tracer in _tracers(surface):
        for found, ((points,), (offsets,)) in zip(pieces, tracer.multi_lines(levels), strict=True):
            if points is not None:
                found.extend(shapely.from_ragged_array(shapely.GeometryType.LINESTRING, points, (offsets.astype(int),)))
    merged = (shapely.line_merge(shapely.MultiLineString([line for line in found if line.length])) for found in pieces)
    return [shapely.MultiLineString(list(shapely.get_parts(lines))) for lines in merged]


def isobands(surface: Surface, edges: Sequence[float]) -> list[shapely.MultiPolygon]:
    """Return the area between each two neighbouring edges. The outer edges may be infinite."""
    # contourpy counts a value on an edge as below it; the bands count it as above.
    limits = np.clip(edges, -1e6, 1e6) - 1e-7
    pieces: list[list[Any]] = [[] for _ in edges[1:]]
    for tracer in _tracers(surface):
        for found, ((points,), (rings,), (outers,)) in zip(pieces, tracer.multi_filled(limits), strict=True):
            if points is not None:
                offsets = rings.astype(int), outers.astype(int)
                polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
                broken = ~shapely.is_valid(polygons)
                polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
                found.append(shapely.get_parts(polygons))
    return [_joined(found) for found in pieces]


def _joined(blocks: list[Any]) -> shapely.MultiPolygon:
    """Dissolve the borders between blocks. Only polygons that touch another block's need the work."""
    if len(blocks) < 2:
        return shapely.MultiPolygon([polygon for block in blocks for polygon in block if not polygon.is_empty])
    polygons, block = np.concatenate(blocks), np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    first, second = shapely.STRtree(polygons).query(polygons)
    touching = np.isin(np.arange(len(polygons)), first[block[first] != block[second]])
    parts = [*polygons[~touching], *shapely.get_parts(shapely.union_all(polygons[touching]))]
    return shapely.MultiPolygon([part for part in parts if not part.is_empty])


def _tracers(surface: Surface) -> Iterator[Any]:
    for block in surface.blocks(1024):
        # One more row and column than the block, so that neighbours share their border nodes.
        nodes = Window(block.row, block.column, block.rows + 1, block.columns + 1)
        padded = nodes.grown(FILL_CELLS)
        values = _through_buildings(surface.read(padded))[nodes.within(padded)]
        x, y = surface.grid.axes(nodes)
        yield contourpy.contour_generator(
            x,
            y[::-1],
            np.ma.masked_invalid(values[::-1].astype(float)),
            line_type="ChunkCombinedOffset",
            fill_type="ChunkCombinedOffsetOffset",
        )


def _through_buildings(values: FloatArray) -> FloatArray:
    """Give cells inside buildings the nearest outdoor value. Otherwise a dense town's contours would be crumbs."""
    inside = np.isnan(values)
    if not inside.any():
        return values
    distance, nearest = distance_transform_edt(inside, return_indices=True)
    return np.where(distance < FILL_CELLS, values[tuple(nearest)], np.nan)
