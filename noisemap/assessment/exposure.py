"""Counting dwellings and people. Each table accounts for every building once, so all have the same totals."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.assessment.compliance import Compliance
from noisemap.assessment.verdicts import FAILS, MEETS, NOT_ASSESSED, REMOVED

BAND_EDGES_DB = (40, 45, 50, 55, 60, 65, 70, 75, 80)
ROADSIDE_CLASSES = ("meets both", "meets day only", "meets night only", "meets neither")
AWAY_FROM_ROADS = "not by a road"
COLUMNS = ["table", "class", "reason", "from_db", "to_db", "buildings", "dwellings", "people"]


def by_band(name: str, occupants: pd.DataFrame, level_db: FloatArray, reason: RecordArray) -> pd.DataFrame:
    """Count by each building's most exposed level. A band includes its lower edge."""
    edges_db = BAND_EDGES_DB
    labels = [f"< {edges_db[0]:g}", *(f"{low:g}–{high:g}" for low, high in pairwise(edges_db)), f"≥ {edges_db[-1]:g}"]
    band = np.array(labels, object)[np.searchsorted(edges_db, level_db, side="right")]
    rows = _counted(name, occupants, band, reason, labels)
    rows.loc[: len(labels) - 1, "from_db"] = [math.nan, *edges_db]
    rows.loc[: len(labels) - 1, "to_db"] = [*edges_db, math.nan]
    return rows


def by_verdict(name: str, occupants: pd.DataFrame, judged: Compliance) -> pd.DataFrame:
    return _counted(name, occupants, judged.verdict, judged.reason, [MEETS, FAILS])


def roadside(
    name: str, occupants: pd.DataFrame, day: Compliance, night: Compliance, by_a_road: BoolArray
) -> pd.DataFrame:
    """Japan's areal evaluation: the dwellings beside roads that meet both limits, one, or neither."""
    outcome = np.array(ROADSIDE_CLASSES, object)[2 * (day.verdict == FAILS) + (night.verdict == FAILS)]
    reason = np.where(by_a_road, np.where(day.reason != "", day.reason, night.reason), "")
    classes = [*ROADSIDE_CLASSES, AWAY_FROM_ROADS]
    return _counted(name, occupants, np.where(by_a_road, outcome, AWAY_FROM_ROADS), reason, classes)


def with_removed(table: pd.DataFrame, removed: pd.DataFrame | None) -> pd.DataFrame:
    """Add a class for the homes that the scenario removes, so that its totals stay those of the base."""
    if removed is None:
        return table
    row = _counted(table.table.iloc[0], removed, np.full(len(removed), REMOVED), np.full(len(removed), ""), [REMOVED])
    return pd.concat([table, row], ignore_index=True)


def _counted(
    name: str, occupants: pd.DataFrame, classes: RecordArray, reason: RecordArray, listed: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each listed class, then one for each reason not to assess. Only homes count as buildings."""
    frame = occupants[["dwellings", "people"]].assign(buildings=1, reason=reason)
    frame["class"] = np.where(reason == "", classes, NOT_ASSESSED)
    sums = frame[(frame.dwellings > 0) | (frame.people > 0)].groupby(["class", "reason"]).sum()
    order = [*((each, "") for each in listed), *(key for key in sums.index if key[1])]
    rows = sums.reindex(pd.MultiIndex.from_tuples(order, names=sums.index.names), fill_value=0).reset_index()
    return rows.assign(table=name).reindex(columns=COLUMNS)
