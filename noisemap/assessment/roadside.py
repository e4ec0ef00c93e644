"""Japan's areal evaluation: the dwellings beside roads that meet both limits, one, or neither."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import RecordArray
from noisemap.assessment import exposure
from noisemap.assessment.compliance import Compliance, combine_verdicts
from noisemap.assessment.facade_levels import Homes
from noisemap.assessment.standards import Standard
from noisemap.assessment.verdicts import AWAY_FROM_ROADS, FAILS, NOT_ASSESSED

CLASSES = ("meets both", "meets day only", "meets night only", "meets neither")


def _classes(day: Compliance, night: Compliance) -> tuple[RecordArray, RecordArray]:
    outcome = np.array(CLASSES, object)[2 * (day.verdict == FAILS) + (night.verdict == FAILS)]
    return outcome, np.where(day.reason != "", day.reason, night.reason)


def totals(standard: Standard, homes: Homes, day: Compliance, night: Compliance, beside: pd.DataFrame) -> pd.DataFrame:
    """Return the table of all dwellings. `beside` has the buildings that the evaluation counts."""
    (outcome, reason), counted = _classes(day, night), np.isin(day.shares.building, beside.index)
    living, listed = exposure.shared(homes.occupants, day.shares), [*CLASSES, AWAY_FROM_ROADS]
    outcome, reason = np.where(counted, outcome, AWAY_FROM_ROADS), np.where(counted, reason, "")
    return exposure.by_class(f"{standard.name}_roadside", living, outcome, reason, listed)


def floors(
    standard: Standard, homes: Homes, day: Compliance, night: Compliance, beside: pd.DataFrame
) -> gpd.GeoDataFrame:
    """Return a row for each floor of those homes, at its loudest point by day."""
    (outcome, reason), shares, facades = _classes(day, night), day.shares, homes.places(standard).facades
    where = {"standard": standard.name, "building": homes.layer.index[shares.building] + 1}
    rows = pd.DataFrame(where | {"floor": pd.array(shares.pick(facades.floor), "Int64")})
    rows = rows.join(beside.reindex(shares.building).reset_index(drop=True))
    rows = rows.join(exposure.shared(homes.occupants, shares)[["dwellings", "people"]])
    rows = rows.assign(**day.columns(day.criterion.name), **night.columns(night.criterion.name))
    rows["class"], rows["reason"] = np.where(reason == "", outcome, NOT_ASSESSED), reason
    rows["close_call"] = combine_verdicts([day, night]).close_call
    at = shapely.points(*(shares.pick(axis) for axis in facades.points.xy.T))
    at = np.where(shares.point >= 0, at, shapely.point_on_surface(homes.layer.geometry.to_numpy()[shares.building]))
    rows = gpd.GeoDataFrame(rows, geometry=at, crs=homes.layer.crs)
    return rows[rows.section.notna() & (rows.dwellings > 0)].astype({"trunk_strip": bool}).reset_index(drop=True)


def by_section(floors: pd.DataFrame) -> pd.DataFrame:
    """Sum the floors by road section, with the strip beside a trunk road apart. The share is of those assessed."""
    counts = pd.DataFrame({name: floors.dwellings * (floors["class"] == name) for name in (*CLASSES, NOT_ASSESSED)})
    counts.insert(0, "dwellings", floors.dwellings)
    rows = counts.groupby([floors.standard, floors.section, floors.trunk_strip]).sum()
    rows["meets_both_pct"] = 100 * rows[CLASSES[0]] / rows[list(CLASSES)].sum(axis=1).replace(0, np.nan)
    return rows.rename(columns=lambda name: name.replace(" ", "_")).reset_index()
