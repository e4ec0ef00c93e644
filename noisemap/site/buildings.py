"""Buildings, with their roofs at absolute elevations."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.emission.flows import SteadySource
from noisemap.inputs.layers import fill_default
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.blocks import Blocks
from noisemap.site.changes import Pieces
from noisemap.site.edges import SNAP_M, STANDOFF_M
from noisemap.site.obstacles import NO_BANDS, NO_SHAPES, reflectance, without_overlaps
from noisemap.site.relief import Relief
from noisemap.site.surfaces import surface_m

FLOOR_M = 3.0  # assumed
DEFAULT_BUILDING_M = 7.0  # assumed: a house of two floors


@dataclass(frozen=True, eq=False)
class Buildings:
    """The blocks as obstacles, in their order. The footprints do not overlap."""

    footprints: shapely.STRtree
    roof_z: FloatArray
    screens: BoolArray  # false for a building that is taken as open
    reflectance: FloatArray  # by (block, band)

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces.of_shapes(self.footprints.geometries, self.roof_z, self.screens, self.reflectance)


NO_BUILDINGS = Buildings(NO_SHAPES, np.zeros(0), np.zeros(0, bool), NO_BANDS)


def building_heights_m(buildings: gpd.GeoDataFrame, findings: Findings) -> FloatArray:
    """Return each building's height: as given, else from its floors, else the default. A zero counts as not given."""
    known = buildings[["origin", "height_m", "floors"]].copy()
    known["height_m"] = known.height_m.where(known.height_m > 0)
    from_floors = {"among": known.floors > 0, "shown": Message("site.height_from_floors", floor_m=FLOOR_M)}
    fill_default(known, "height_m", FLOOR_M * known.floors, findings, what="building", **from_floors)
    shown = Message("site.default_building_height", default_building_m=DEFAULT_BUILDING_M)
    fill_default(known, "height_m", DEFAULT_BUILDING_M, findings, what="building", shown=shown)
    return np.asarray(known.height_m, float)


def place_buildings(
    layer: gpd.GeoDataFrame,
    blocks: Blocks,
    relief: Relief,
    lines: gpd.GeoDataFrame,
    steady: tuple[SteadySource, ...],
    reflecting: bool,
    findings: Findings,
) -> Buildings:
    frame = gpd.GeoDataFrame({"origin": layer.origin.array.take(blocks.building)}, geometry=blocks.shapes)
    shapes = without_overlaps(frame, blocks.roof_z, Message("site.higher_roof_holds"), findings)
    tracks, roads = (lines[lines.source == source].geometry.to_numpy() for source in ("rail", "road"))
    others = np.array([*roads, *(each.shape for each in steady)], object)
    heights_m = np.array([*np.zeros(len(roads)), *(each.height_m for each in steady)])
    # A footprint cannot tell a closed hall from a platform's canopy, so a building over a track is taken as open.
    stations = np.isin(blocks.building, blocks.building[_roofing(blocks, tracks, np.zeros(len(tracks)), relief)])
    if names := frame.origin[stations].unique().tolist():
        message = Message("site.building_over_track", count=len(names), names=some(names))
        findings.note("warning", "building_over_track", message, names)
    if (
        names := frame.origin.iloc[np.setdiff1d(_roofing(blocks, others, heights_m, relief), np.flatnonzero(stations))]
        .unique()
        .tolist()
    ):
        message = Message("site.building_over_source", count=len(names), names=some(names))
        findings.note("warning", "building_over_source", message, names)
    _clear_of_lines(shapes, np.concatenate([tracks, others]))
    bands = reflectance(layer, "building", reflecting, findings)
    return Buildings(
        shapely.STRtree(shapes), blocks.roof_z, ~stations, bands if len(frame) == len(layer) else bands[blocks.building]
    )


def _roofing(blocks: Blocks, sources: RecordArray, heights_m: FloatArray, relief: Relief) -> IntArray:
    """Return the blocks that have a source inside them. A line with a Z lies there, and any other on the ground."""
    source, block = blocks.tree.query(sources, predicate="intersects")
    within = shapely.intersection(sources[source], shapely.buffer(blocks.shapes[block], -SNAP_M))
    source, block, within = (each[~shapely.is_empty(within)] for each in (source, block, within))
    xy = shapely.get_coordinates(shapely.centroid(within))
    source_z, raised = relief.elevation_m(xy), shapely.has_z(sources[source])
    source_z[raised] = surface_m(sources, source[raised], xy[raised])
    return np.unique(block[blocks.roof_z[block] > source_z + heights_m[source]])


def _clear_of_lines(shapes: RecordArray, sources: RecordArray) -> None:
    """Move back, in place, the walls that a line source is snapped to, so that it is outdoors on all of them."""
    lines = shapely.force_2d(sources[shapely.get_dimensions(sources) == 1])
    block, line = shapely.STRtree(lines).query(shapes, predicate="dwithin", distance=SNAP_M)
    outside = ~shapely.intersects(shapely.buffer(shapes[block], -SNAP_M), lines[line])
    for each, near in zip(block[outside], lines[line[outside]], strict=True):
        shapes[each] = shapes[each].difference(
            near.intersection(shapes[each].buffer(1)).buffer(STANDOFF_M, quad_segs=2)
        )
