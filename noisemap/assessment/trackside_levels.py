"""What goes with the verdict at guideline points: the levels above them, and at the homes beside them."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from noisemap.arrays import FloatArray
from noisemap.assessment.applied_criteria import AppliedCriterion
from noisemap.assessment.compliance import Compliance, finite
from noisemap.assessment.places import Places, point_places
from noisemap.compute.levels import LevelCalculator
from noisemap.propagation.registry import method_of
from noisemap.site.model import Site

BESIDE_M = 50.0


def highest_db(level_db: ArrayLike) -> float | None:
    found = np.nanmax(np.asarray(level_db, float), initial=-np.inf)
    return round(float(found), 2) if np.isfinite(found) else None


def at_homes_beside(points: gpd.GeoDataFrame, buildings: Places, judged: Compliance) -> FloatArray:
    """Return for each point the highest level at the homes that are nearer to it than to another."""
    level_db, homes = np.full(len(points), np.nan), np.flatnonzero(judged.applies & np.isfinite(judged.level_db))
    home, point = shapely.STRtree(points.geometry.to_numpy()).query_nearest(
        buildings.shapes[homes], max_distance=BESIDE_M
    )
    np.fmax.at(level_db, point, judged.level_db[homes[home]])
    return level_db


def by_height(
    applicable: list[AppliedCriterion], calculator: LevelCalculator, site: Site, points: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """Return the points' levels at their own height and, if the method knows heights, at the project's further ones."""
    names = [f"{applied.criterion.name}_db" for applied in applicable]
    rows = points[["standard", "line", "side", "chainage_m", "height_m", *names, "geometry"]]
    heights_m = sorted(set(site.settings.assessment.point_heights_m) - {applicable[0].standard.height_m})
    if not (heights_m and method_of(site.settings).uses_height):
        return rows
    above = pd.concat([rows.assign(height_m=float(height_m)) for height_m in heights_m], ignore_index=True)
    places = point_places(site, above, in_the_open=True)
    for name, applied in zip(names, applicable, strict=True):
        above[name] = finite(replace(applied, existing=None).at(calculator, places).level_db)
    return pd.concat([rows, above], ignore_index=True)
