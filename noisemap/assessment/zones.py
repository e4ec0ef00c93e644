"""Impact zones: where a level is above its limit, and where that edge could lie."""

import math
from dataclasses import asdict
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.ndimage import binary_dilation

from noisemap.arrays import RecordArray
from noisemap.assessment.compliance import excess_db
from noisemap.assessment.isolines import TRACE_CELLS, Tracer, joined_bands, surroundings, through_buildings
from noisemap.assessment.results import CriterionMap
from noisemap.assessment.verdicts import ZoneSize
from noisemap.inputs.settings import Settings
from noisemap.propagation.registry import method_of
from noisemap.site.segments import split

HECTARE_M2 = 1e4
OF_A_CHANGE_DB = 1.0  # assumed: what is left where the errors of two levels cancel
BAND_COLUMNS = ["standard", "criterion", "key", "uncertainty_db"]


def uncertainty_db(settings: Settings, *, of_a_change: bool = False) -> float:
    given_db = settings.assessment.uncertainty_db
    return min(
        method_of(settings).uncertainty_db if given_db is None else given_db,
        OF_A_CHANGE_DB if of_a_change else math.inf,
    )


class ImpactZone(NamedTuple):
    check: CriterionMap
    size: ZoneSize
    shape: shapely.Geometry
    band: shapely.Geometry  # between its edges if all levels were lower and higher by the uncertainty


def impact_zone(check: CriterionMap, spread_db: float, lines: RecordArray | None) -> ImpactZone:
    """Trace where a level is above its limit. `spread_db` is its uncertainty.

    `reach_m` is how far the zone extends from `lines`.
    """
    assert check.level is not None and check.limit is not None
    grid, traced, cut_off, without_limit = check.level.grid, [], False, 0
    spans_db = [(0, math.inf), (spread_db, math.inf), (-spread_db, math.inf), (-spread_db, spread_db)]
    for block in check.level.blocks(TRACE_CELLS):
        around = surroundings(block)
        level_db, limit_db = check.level.read(around), check.limit.read(around)
        indoors, own = np.isnan(level_db), block.within(around)
        excess = np.where(np.isnan(limit_db) & ~indoors, -np.inf, excess_db(level_db, limit_db, check.criterion))
        tracer = Tracer(grid, block, through_buildings(excess, indoors))
        traced.append([tracer.bands(span)[0] if span[0] < span[1] else () for span in spans_db])
        cut_off |= bool(((excess > 0) & binary_dilation(np.isneginf(level_db)))[own].any())
        without_limit += int((np.isfinite(level_db) & np.isnan(limit_db))[own].sum())
    zone, least, most, band = joined_bands(traced, len(spans_db))
    size = ZoneSize(
        area_ha=zone.area / HECTARE_M2,
        area_low_ha=least.area / HECTARE_M2,
        area_high_ha=most.area / HECTARE_M2,
        not_assessed_ha=without_limit * grid.spacing_m**2 / HECTARE_M2,
        uncertainty_db=spread_db,
        reach_m=None if lines is None or zone.is_empty else _reach_m(zone, lines),
        cut_off=cut_off,
    )
    return ImpactZone(check, size, zone, band)


def zone_layers(zones: list[ImpactZone], crs: CRS) -> tuple[gpd.GeoDataFrame | None, gpd.GeoDataFrame | None]:
    """Return the layers of the zones and of their bands."""
    if not zones:
        return None, None
    rows = [
        {"standard": check.standard.name, "criterion": check.criterion.name, "key": check.key}
        | {"limit_db": check.criterion.limit_db}
        | asdict(size)
        for check, size, _, _ in zones
    ]
    table = pd.DataFrame(rows).astype({"limit_db": float, "reach_m": float})
    areas = gpd.GeoDataFrame(table, geometry=[zone.shape for zone in zones], crs=crs)
    bands = gpd.GeoDataFrame(table[BAND_COLUMNS], geometry=[zone.band for zone in zones], crs=crs)
    return areas[~areas.is_empty].reset_index(drop=True), bands[~bands.is_empty].reset_index(drop=True)


def _reach_m(zone: shapely.MultiPolygon, lines: RecordArray) -> float:
    start, end, _ = split(lines, 100.0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    corners = shapely.points(shapely.get_coordinates(zone.simplify(0.5, preserve_topology=False) or zone))
    return float(tree.query_nearest(corners, return_distance=True, all_matches=False)[1].max())
