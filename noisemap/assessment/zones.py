"""Impact zones: where a level is above its limit, and where that edge could lie."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from noisemap.arrays import FloatArray, RecordArray
from noisemap.assessment.isolines import isobands
from noisemap.assessment.judging import excess_db
from noisemap.assessment.results import Check
from noisemap.engine.grid import Surface, Window
from noisemap.engine.segments import split
from noisemap.inputs.settings import Settings

# decay: the spread between the sites of Imaizumi et al. detailed: assumed, as is usual for such propagation methods.
UNCERTAINTY_DB = {"decay": 5.0, "detailed": 3.0}
HECTARE_M2 = 1e4


def uncertainty_db(settings: Settings) -> float:
    given_db = settings.assessment.uncertainty_db
    return UNCERTAINTY_DB[str(settings.method)] if given_db is None else given_db


def impact_zone(check: Check, spread_db: float, lines: RecordArray | None) -> tuple[dict[str, Any], shapely.Geometry]:
    """Return a zone's row, and the band between its edges if all levels were `spread_db` lower and higher.

    `reach_m` is how far the zone extends from `lines`.
    """
    surface = _excess(check)
    edges_db = {0.0, spread_db, -spread_db}
    above = {edge_db: isobands(surface, (edge_db, math.inf))[0] for edge_db in edges_db}
    zone = above[0.0]
    row = {
        "standard": check.standard.name,
        "criterion": check.criterion.name,
        "key": check.key,
        "limit_db": math.nan if check.criterion.limit_db is None else check.criterion.limit_db,
        "area_ha": zone.area / HECTARE_M2,
        "area_low_ha": above[spread_db].area / HECTARE_M2,
        "area_high_ha": above[-spread_db].area / HECTARE_M2,
        "uncertainty_db": spread_db,
        "reach_m": _reach_m(zone, lines),
        **_survey(check, surface),
        "geometry": zone,
    }
    return row, isobands(surface, (-spread_db, spread_db))[0] if spread_db else shapely.MultiPolygon()


def _excess(check: Check) -> Surface:
    """Return the level less its limit: NaN inside a building, and minus infinity where either is missing."""
    level, limit = check.level, check.limit
    assert level is not None and limit is not None
    last: list[tuple[Window, FloatArray]] = []

    def read(window: Window) -> FloatArray:
        if not last or last[0][0] != window:
            level_db, limit_db = level.read(window), limit.read(window)
            excess = np.where(np.isnan(limit_db), -np.inf, excess_db(level_db, limit_db, check.criterion))
            last[:] = [(window, np.where(np.isnan(level_db), np.nan, excess))]
        return last[0][1]

    return Surface(level.grid, level.tiles, read)


def _survey(check: Check, excess: Surface) -> dict[str, Any]:
    """Return whether the zone ends only because the map does, and the area that has a level but no limit."""
    assert check.level is not None
    cut_off, cells = False, 0
    for block in excess.blocks():
        padded = block.grown(1)
        level_db, values = check.level.read(padded), excess.read(padded)
        cut_off |= bool(((values > 0) & binary_dilation(np.isneginf(level_db)))[block.within(padded)].any())
        cells += int((np.isfinite(level_db) & np.isneginf(values))[block.within(padded)].sum())
    return {"cut_off": cut_off, "not_assessed_ha": cells * excess.grid.spacing_m**2 / HECTARE_M2}


def _reach_m(zone: shapely.MultiPolygon, lines: RecordArray | None) -> float:
    if lines is None or zone.is_empty:
        return math.nan
    start, end, _ = split(lines, 100.0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    corners = shapely.points(shapely.get_coordinates(zone.simplify(0.5, preserve_topology=False) or zone))
    return float(tree.query_nearest(corners, return_distance=True, all_matches=False)[1].max())
