"""Buildings, with their roofs at absolute elevations."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.inputs.layers import fill_default
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.changes import Pieces
from noisemap.site.obstacles import NO_BANDS, NO_SHAPES, reflectance, without_overlaps
from noisemap.site.relief import Relief

FLOOR_M = 3.0  # assumed
DEFAULT_BUILDING_M = 7.0  # assumed: a house of two floors


@dataclass(frozen=True, eq=False)
class Buildings:
    """In the order of the layer. The footprints do not overlap."""

    footprints: shapely.STRtree
    roof_z: FloatArray
    screens: BoolArray  # false for a building that is taken as open
    reflectance: FloatArray  # by (building, band)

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
    heights_m: FloatArray,
    relief: Relief,
    lines: gpd.GeoDataFrame,
    sources: gpd.GeoDataFrame | None,
    reflecting: bool,
    findings: Findings,
) -> Buildings:
    roof_z = relief.elevation_m(shapely.get_coordinates(layer.centroid.to_numpy())) + heights_m
    shapes = without_overlaps(layer, roof_z, Message("site.higher_roof_holds"), findings)
    screens = ~_over_tracks(layer, heights_m, lines, sources, findings)
    return Buildings(shapely.STRtree(shapes), roof_z, screens, reflectance(layer, "building", reflecting, findings))


def _over_tracks(
    buildings: gpd.GeoDataFrame,
    heights_m: FloatArray,
    lines: gpd.GeoDataFrame,
    steady: gpd.GeoDataFrame | None,
    findings: Findings,
) -> RecordArray:
    """Return which buildings a track runs through. A footprint cannot tell a closed hall from a platform's canopy."""

    def roofing(sources: gpd.GeoDataFrame) -> RecordArray:
        source, building = buildings.sindex.query(sources.geometry, predicate="intersects")
        inside = ~shapely.touches(sources.geometry.to_numpy()[source], buildings.geometry.to_numpy()[building])
        return np.unique(building[inside & (heights_m[building] > sources.height_m.fillna(1).to_numpy()[source])])

    stations = roofing(lines[lines.source == "rail"])
    if names := buildings.origin.iloc[stations].tolist():
        message = Message("site.building_over_track", count=len(names), names=some(names))
        findings.note("warning", "building_over_track", message, names)
    others = [lines[lines.source == "road"], *([] if steady is None else [steady])]
    if names := buildings.origin.iloc[np.setdiff1d(np.concatenate(list(map(roofing, others))), stations)].tolist():
        message = Message("site.building_over_source", count=len(names), names=some(names))
        findings.note("warning", "building_over_source", message, names)
    return np.isin(np.arange(len(buildings)), stations)
