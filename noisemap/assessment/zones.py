"""Impact zones: where a level is above its limit, and where that edge could lie."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from noisemap.arrays import RecordArray
from noisemap.assessment.compliance import excess_db
from noisemap.assessment.isolines import TRACE_CELLS, Tracer, joined_bands, surroundings, through_buildings
from noisemap.assessment.results import CriterionMap
from noisemap.inputs.settings import Settings
from noisemap.site.segments import split

# decay: the spread between the sites of Imaizumi et al. detailed: assumed, as is usual for such propagation methods.
UNCERTAINTY_DB = {"decay": 5.0, "detailed": 3.0}
HECTARE_M2 = 1e4


def uncertainty_db(settings: Settings) -> float:
    given_db = settings.assessment.uncertainty_db
    return UNCERTAINTY_DB[str(settings.method)] if given_db is None else given_db


def impact_zone(
    check: CriterionMap, spread_db: float, lines: RecordArray | None
) -> tuple[dict[str, Any], shapely.Geometry]:
    """Return a zone's row, and the band between its edges if all levels were `spread_db` lower and higher.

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
    row = {
        "standard": check.standard.name,
        "criterion": check.criterion.name,
        "key": check.key,
        "limit_db": math.nan if check.criterion.limit_db is None else check.criterion.limit_db,
        "area_ha": zone.area / HECTARE_M2,
        "area_low_ha": least.area / HECTARE_M2,
        "area_high_ha": most.area / HECTARE_M2,
        "uncertainty_db": spread_db,
        "reach_m": _reach_m(zone, lines),
        "cut_off": cut_off,  # it ends only because the map does
        "not_assessed_ha": without_limit * grid.spacing_m**2 / HECTARE_M2,
        "geometry": zone,
    }
    return row, band


def _reach_m(zone: shapely.MultiPolygon, lines: RecordArray | None) -> float:
    if lines is None or zone.is_empty:
        return math.nan
    start, end, _ = split(lines, 100.0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    corners = shapely.points(shapely.get_coordinates(zone.simplify(0.5, preserve_topology=False) or zone))
    return float(tree.query_nearest(corners, return_distance=True, all_matches=False)[1].max())
