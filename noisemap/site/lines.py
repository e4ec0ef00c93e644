"""Tracks and roads in one table, with the shapes of their structures filled in."""

import math
from typing import NamedTuple

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from noisemap.catalogues.structures import DECKS, EARTHWORKS, STRUCTURES
from noisemap.emission.flows import Feature, MeasuredSite
from noisemap.inputs.layers import fill_default
from noisemap.messages.findings import Findings
from noisemap.messages.text import (
    Message,
    some,
    term,
)

# All assumed.
TRACK_WIDTH_M = 6.0
LANE_WIDTH_M, VERGES_M, DEFAULT_LANES = 3.5, 2.0, 2
ROAD_PARAPET_M = 1.0
SIDE_SLOPE = 1.5  # metres across for each metre of height
NARROW_M = 4.0  # of a track or street at grade whose width is not given


class StructureShape(NamedTuple):
    """A line as built."""

    structure: str = "at_grade"
    height_m: float = 0.0
    parapet_m: float = 0.0
    width_m: float = 0.0
    resilient: bool = False
    closed: bool = False  # a deck that sound cannot pass through
    side_slope: float = SIDE_SLOPE


# `strip_m` is the width of the ground that a line takes up, also at grade. A `designed` one came with its Z.
COLUMNS = ["source", "line", "origin", "strip_m", "designed", *StructureShape._fields]


def shaped_lines(
    rail: gpd.GeoDataFrame | None, road: gpd.GeoDataFrame | None, crs: CRS, findings: Findings
) -> gpd.GeoDataFrame:
    """Return every line but the tunnels. One without traffic still has its structure."""
    layers = {"rail": rail, "road": road}
    frames = [_shaped(layer, source, findings) for source, layer in layers.items() if layer is not None]
    return pd.concat(frames, ignore_index=True) if frames else gpd.GeoDataFrame(columns=COLUMNS, geometry=[], crs=crs)


def structure_shapes(lines: gpd.GeoDataFrame) -> dict[Feature, StructureShape]:
    shapes = lines[list(StructureShape._fields)].itertuples(index=False, name=None)
    return dict(zip(zip(lines.source, lines.line, strict=True), map(StructureShape._make, shapes), strict=True))


def _shaped(layer: gpd.GeoDataFrame, source: str, findings: Findings) -> gpd.GeoDataFrame:
    lines = layer[layer.structure != "tunnel"].rename_axis("line").reset_index().assign(source=source)
    rail, noun = source == "rail", "track" if source == "rail" else "road"
    for name in (*DECKS, *EARTHWORKS):
        among, what = lines.structure == name, Message("site.kind_of_line", name=term(name), noun=term(noun))
        fill_default(lines, "height_m", STRUCTURES[name].height_m, findings, what=what, among=among)
        if name in DECKS:
            parapet_m = STRUCTURES[name].parapet_m if rail else ROAD_PARAPET_M
            fill_default(lines, "parapet_m", parapet_m, findings, what=what, among=among)
    built, what = (lines.structure != "at_grade") | lines.has_z, Message("site.raised_or_sunken", noun=term(noun))
    if rail:
        fill_default(lines, "width_m", TRACK_WIDTH_M, findings, what=what, among=built)
    else:
        shown = Message(
            "site.default_road_width", lane_width_m=LANE_WIDTH_M, default_lanes=DEFAULT_LANES, verges_m=VERGES_M
        )
        width_m = LANE_WIDTH_M * lines.lanes.fillna(DEFAULT_LANES) + VERGES_M
        fill_default(lines, "width_m", width_m, findings, what=what, among=built, shown=shown)
    on_deck = lines.structure.isin(DECKS)
    resilient = lines.resilient > 0 if rail else pd.Series(False, lines.index)
    for field, given in (("parapet_m", lines.parapet_m > 0), ("resilient", resilient)):
        if names := lines.origin[given & ~_acts_somewhere(lines, field, on_deck)].tolist():
            findings.note("warning", "unused_field", Message("site.only_on_decks", field=field, names=names[0]), names)
    shaping = built & ~on_deck
    fill_default(lines, "side_slope", SIDE_SLOPE, findings, what=what, among=lines.structure.isin(EARTHWORKS))
    if names := lines.origin[lines.side_slope.notna() & ~_acts_somewhere(lines, "side_slope", shaping)].tolist():
        findings.note("warning", "unused_field", Message("site.only_on_earthworks", names=some(names)), names)
    open_deck = rail & (lines.structure == "steel_bridge") & (lines.parapet_m == 0)
    return lines.assign(
        designed=lines.has_z,
        strip_m=lines.width_m.fillna(NARROW_M if rail else (LANE_WIDTH_M * lines.lanes).fillna(NARROW_M)),
        side_slope=lines.side_slope.where(shaping).fillna(SIDE_SLOPE),
        height_m=lines.height_m.where(lines.structure != "at_grade", 0.0),
        parapet_m=lines.parapet_m.where(on_deck, 0.0),
        width_m=lines.width_m.where(built, 0.0),
        resilient=resilient & on_deck,
        closed=on_deck & ~open_deck,
    )[[*COLUMNS, "geometry"]]


def _acts_somewhere(lines: pd.DataFrame, field: str, acts: pd.Series) -> pd.Series:
    """A value for a whole line or stretch is of use if any of its pieces has a structure that it acts on."""
    if field not in lines:
        return acts
    ordered = lines.sort_values(["file", "feature", "start_chainage_m"])[["file", "feature", field]]
    return acts.groupby((ordered != ordered.shift()).any(axis=1).cumsum()).transform("any")


def as_measured(site: MeasuredSite, own: StructureShape) -> StructureShape:
    """Return the track beside which a level was measured. What is not said of it is as on the train's own line.

    A structure that is named has the usual width and slopes, so that a design can change them.
    """
    width_m, side_slope = (TRACK_WIDTH_M, SIDE_SLOPE) if site.structure else (own.width_m, own.side_slope)
    own = own._replace(
        resilient=False,
        width_m=width_m if math.isnan(site.width_m) else site.width_m,
        side_slope=side_slope if math.isnan(site.side_slope) else site.side_slope,
    )
    if not site.structure and math.isnan(site.height_m) and math.isnan(site.parapet_m):
        return own
    site = site._replace(structure=site.structure or own.structure)
    usual = STRUCTURES[site.structure]
    if site.structure == "at_grade":
        return StructureShape()
    like = own if site.structure == own.structure else StructureShape(site.structure, usual.height_m, usual.parapet_m)
    height_m = like.height_m if math.isnan(site.height_m) else math.copysign(site.height_m, usual.height_m)
    parapet_m = (like.parapet_m if math.isnan(site.parapet_m) else site.parapet_m) * (site.structure in DECKS)
    closed = site.structure == "viaduct" or parapet_m > 0
    return StructureShape(
        site.structure, height_m, parapet_m, own.width_m or TRACK_WIDTH_M, False, closed, own.side_slope
    )
