"""Counting dwellings and people. Each table accounts for every building once, so all have the same totals."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from noisemap.arrays import FloatArray, RecordArray
from noisemap.assessment.compliance import Compliance
from noisemap.assessment.facades import Shares
from noisemap.assessment.verdicts import FAILS, MEETS, NOT_ASSESSED, REMOVED

BAND_EDGES_DB = (40, 45, 50, 55, 60, 65, 70, 75, 80)
COLUMNS = ["table", "class", "reason", "from_db", "to_db", "buildings", "dwellings", "people"]


def shared(occupants: pd.DataFrame, shares: Shares | None = None) -> pd.DataFrame:
    """Return the dwellings and people of each share, or of each whole building. Only homes count as buildings."""
    living = occupants[["dwellings", "people"]].reset_index(drop=True)
    living.insert(0, "buildings", (living > 0).any(axis=1).astype(int))
    if shares is None or len(shares.share) == len(living):
        return living
    return living.iloc[shares.building].reset_index(drop=True).mul(shares.share, axis=0)


def by_band(
    name: str, living: pd.DataFrame, level_db: FloatArray, reason: RecordArray, edges_db: Sequence[int] = BAND_EDGES_DB
) -> pd.DataFrame:
    """A band includes its lower edge."""
    labels = [f"< {edges_db[0]:g}", *(f"{low:g}–{high:g}" for low, high in pairwise(edges_db)), f"≥ {edges_db[-1]:g}"]
    band = np.array(labels, object)[np.searchsorted(edges_db, level_db, side="right")]
    rows = by_class(name, living, band, reason, labels)
    rows.loc[: len(labels) - 1, "from_db"] = [math.nan, *edges_db]
    rows.loc[: len(labels) - 1, "to_db"] = [*edges_db, math.nan]
    return rows


def by_verdict(name: str, living: pd.DataFrame, judged: Compliance) -> pd.DataFrame:
    return by_class(name, living, judged.verdict, judged.reason, [MEETS, FAILS])


def removed_row(name: str, living: pd.DataFrame) -> pd.DataFrame:
    """The homes that a scenario removes are a class of their own, so that its totals stay those of the base."""
    return by_class(name, living, np.full(len(living), REMOVED), np.full(len(living), ""), [REMOVED])


def by_class(
    name: str, living: pd.DataFrame, classes: RecordArray, reason: RecordArray, listed: Sequence[str]
) -> pd.DataFrame:
    """Sum the columns of `living`, with a row for each listed class and then one for each reason not to assess."""
    frame = living.assign(reason=reason, **{"class": np.where(reason == "", classes, NOT_ASSESSED)})
    sums = frame[(living > 0).any(axis=1)].groupby(["class", "reason"]).sum()
    order = [*((each, "") for each in listed), *(key for key in sums.index if key[1])]
    rows = sums.reindex(pd.MultiIndex.from_tuples(order, names=sums.index.names), fill_value=0).reset_index()
    return rows.assign(table=name).reindex(columns=list(dict.fromkeys([*COLUMNS, *living])))
