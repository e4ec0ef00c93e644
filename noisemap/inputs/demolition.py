"""The buildings that a scenario removes, and those that stay in the way of a new line."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.catalogues.structures import TUNNEL
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

MIN_HALF_WIDTH_M = 1.5  # of a train or a lane
TOUCHING_M = 0.005  # so that rounding cannot decide whether a snapped outline is touched


def demolish(
    buildings: gpd.GeoDataFrame | None,
    land_take: gpd.GeoDataFrame | None,
    rail: gpd.GeoDataFrame | None,
    road: gpd.GeoDataFrame | None,
    findings: Findings,
) -> tuple[gpd.GeoDataFrame | None, gpd.GeoDataFrame | None]:
    """Return the buildings that stay, and those that go, with what they are `removed_by`. All keep their index."""
    takers = [] if land_take is None else [land_take.assign(clearance_m=0.0)]
    for lines in (lines for lines in (rail, road) if lines is not None):
        takers.append(lines[lines.clearance_m.notna() & (lines.structure != TUNNEL)])
    takers = [each[["name", "origin", "clearance_m", "geometry"]] for each in takers if len(each)]
    if not takers:
        return buildings, None
    if buildings is None:
        findings.note("warning", "unused_field", Message("alignment.nothing_to_remove"))
        return None, None
    taking = pd.concat(takers)
    reach_m = taking.clearance_m.to_numpy() + TOUCHING_M
    taker, building = buildings.sindex.query(taking.geometry, predicate="dwithin", distance=reach_m)
    building, first = np.unique(building, return_index=True)
    if not len(building):
        return buildings, None
    causes = [name or str(origin) for name, origin in zip(taking["name"], taking.origin, strict=True)]
    removed = buildings.iloc[building].assign(removed_by=np.array(causes, object)[taker[first]])
    message = Message("alignment.removed", count=len(removed), names=some(removed.origin))
    findings.note("assumption", "buildings_removed", message, removed.origin)
    parts, owner = shapely.get_parts(removed.geometry.to_numpy(), return_index=True)
    reached = shapely.STRtree(parts).query(taking.geometry.to_numpy(), predicate="dwithin", distance=reach_m)[1]
    if names := removed.origin.iloc[np.unique(np.delete(owner, reached))].tolist():
        findings.note("warning", "removed_whole", Message("alignment.removed_whole", names=some(names)), names)
    return buildings.drop(removed.index), removed


def report_in_the_way(
    buildings: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, existing: gpd.GeoDataFrame | None, findings: Findings
) -> None:
    """A line is new if it is marked so or has designed elevations, or if it leaves the `existing` ones of the base."""
    status = lines.get("status", pd.Series("", lines.index))
    new = status.isin(["new", "upgraded"]) | ((lines["base"] == "z") & (status != "existing"))
    if existing is not lines:
        known = [] if existing is None else existing.geometry.force_2d().normalize().to_wkb()
        new |= ~lines.geometry.force_2d().normalize().to_wkb().isin(known) & (status != "existing")
    new = lines[new & (lines.structure != TUNNEL)]
    half_m = np.fmax(new.width_m.to_numpy() / 2, MIN_HALF_WIDTH_M)
    hit = buildings.sindex.query(new.geometry, predicate="dwithin", distance=half_m)[1] if len(new) else []
    if names := buildings.origin.iloc[np.unique(hit).astype(int)].tolist():
        message = Message("alignment.in_the_way", count=len(names), names=some(names))
        findings.note("warning", "building_in_the_way", message, names)
