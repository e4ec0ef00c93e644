"""Where a source or receiver really is: its height from its Z, and one outcome if it is snapped to a wall."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.blocks import Blocks
from noisemap.site.edges import BARRIER, DECK_DEPTH_M, DECK_SIDE, DECK_WALL, SNAP_M, STANDOFF_M, nearest_on
from noisemap.site.segments import SegmentTable
from noisemap.site.topography import Structures

BURIED_M = 0.5
AT_FACADE_M = 3.5
_TURNS = np.radians(np.arange(2.5, 360, 5))
_AROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


def place_points(
    layer: gpd.GeoDataFrame, blocks: Blocks, structures: Structures, barriers: SegmentTable, findings: Findings
) -> gpd.GeoDataFrame:
    """Return single points without Z, with height_m above the ground where each then is."""
    relief = structures.relief
    xyz = shapely.get_coordinates(layer.geometry.to_numpy(), include_z=True)
    xy, designed = xyz[:, :2].copy(), layer.has_z.to_numpy()
    height_m = np.where(designed, xyz[:, 2] - relief.elevation_m(xy), layer.height_m.to_numpy(float))
    for origin, depth_m in zip(layer.origin[height_m < -BURIED_M], -height_m[height_m < -BURIED_M], strict=True):
        findings.error(Message("site.point_buried", origin=origin, depth_m=depth_m))
    if names := layer.origin[(height_m < -0.01) & (height_m >= -BURIED_M)].tolist():
        findings.note("warning", "point_buried", Message("site.point_just_buried", names=some(names)), names)
    height_m = np.maximum(height_m, 0)
    z = relief.elevation_m(xy) + height_m
    reshaped = np.flatnonzero(~designed & (np.abs(z - height_m - relief.terrain.elevation_m(xy)) > BURIED_M))
    at_home = reshaped[np.unique(blocks.tree.query(shapely.points(xy[reshaped]), "dwithin", AT_FACADE_M)[0])]
    if names := layer.origin.iloc[at_home].tolist():
        findings.note("warning", "point_on_earthwork", Message("site.point_on_earthwork", names=some(names)), names)
    if len(moved := _off_facades(xy, z, blocks)):
        message = Message(
            "site.on_facade", count=len(moved), standoff_m=STANDOFF_M, names=some(layer.origin.iloc[moved])
        )
        findings.note("assumption", "snapped_to_building", message, layer.origin.iloc[moved])
    lift_m = _wall_tops_m(xy, z, np.concatenate([barriers.rows, structures.edges.rows])) + STANDOFF_M - z
    if names := layer.origin[lift_m > 0].tolist():
        findings.note("warning", "snapped_to_barrier", Message("site.on_barrier", names=some(names)), names)
    if names := layer.origin[(z > structures.decks.soffit_m(xy, z + SNAP_M)) & ~(lift_m > 0)].tolist():
        findings.note("warning", "point_in_deck", Message("site.in_deck", names=some(names)), names)
    return layer.assign(height_m=height_m + np.maximum(lift_m, 0)).set_geometry(shapely.points(xy), crs=layer.crs)


def _off_facades(xy: FloatArray, z: FloatArray, blocks: Blocks) -> RecordArray:
    """Move the points that are on an outer wall into the open, in place, and return which they are."""
    point, block = blocks.tree.query(shapely.points(xy), predicate="dwithin", distance=SNAP_M)
    on_wall = shapely.dwithin(shapely.boundary(blocks.shapes[block]), shapely.points(xy[point]), SNAP_M)
    moved = []
    for index in np.unique(point[on_wall & (z[point] <= blocks.roof_z[block])]):
        near = blocks.tree.query(shapely.Point(xy[index]), predicate="dwithin", distance=1.0)
        walls = shapely.union_all(blocks.shapes[near[blocks.roof_z[near] >= z[index]]])
        outward = _AROUND[~shapely.intersects_xy(walls, xy[index] + 0.5 * _AROUND)].sum(axis=0)
        if (length := np.hypot(*outward)) > 1 and not shapely.intersects_xy(
            walls, *(new := xy[index] + STANDOFF_M * outward / length)
        ):
            xy[index] = new
            moved.append(index)
    return np.array(moved, int)


def _wall_tops_m(xy: FloatArray, z: FloatArray, edges: RecordArray) -> FloatArray:
    """Return the top of the barrier or parapet that each point is on, or minus infinity."""
    edges, top_m = edges[np.isin(edges["kind"], (BARRIER, DECK_SIDE, DECK_WALL))], np.full(len(xy), -np.inf)
    start, end = (np.column_stack([edges[f"{each}x"], edges[f"{each}y"]]) for each in "ab")
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    point, edge = tree.query(shapely.points(xy), predicate="dwithin", distance=SNAP_M)
    beside = (edges["kind"][edge] == BARRIER) | (z[point] >= edges["deck_z"][edge] - DECK_DEPTH_M)
    point, edge = point[beside], edge[beside]
    share = nearest_on(start[edge], end[edge], xy[point])[0]
    np.maximum.at(top_m, point, edges["za"][edge] + share * (edges["zb"] - edges["za"])[edge])
    return top_m
