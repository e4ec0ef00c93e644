"""Tables without limits, as Directive 2002/49/EC has them: people and places by band, and health effects."""

import math
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment import exposure
from noisemap.assessment.compliance import finite, json_number
from noisemap.assessment.facades import Shares
from noisemap.assessment.places import Places, flags_of
from noisemap.assessment.source_groups import SourceGroup
from noisemap.assessment.standards import BandTable
from noisemap.assessment.verdicts import OUT_OF_RANGE, TableTotals
from noisemap.catalogues.uses import HOSPITAL, SCHOOL, SCHOOL_OR_HOSPITAL
from noisemap.compute.levels import LevelCalculator

COUNTED_USES = {SCHOOL: "schools", HOSPITAL: "hospitals", SCHOOL_OR_HOSPITAL: "schools_or_hospitals"}


class Heard(NamedTuple):
    """One table's level at every point of some buildings, and how their people are shared among the points."""

    table: BandTable
    places: Places
    level_db: FloatArray
    reached: BoolArray  # by building: whether any source is in range
    shares: Shares

    @property
    def affected(self) -> FloatArray:
        """The part of each share's people that the table's effect strikes. Annex III, with bands of 1 dB."""
        level_db, effect = self.shares.pick(self.level_db), self.table.effect
        counted = level_db >= self.table.edges_db[0]
        centre_db = np.floor(np.where(counted, level_db, 0)) + 0.5
        percent = np.polynomial.polynomial.polyval(centre_db, effect.coefficients if effect else [0])
        return np.asarray(np.clip(percent / 100, 0, 1) * counted)


def heard(table: BandTable, group: SourceGroup, calculator: LevelCalculator, places: Places, rule: str) -> Heard:
    level_db, in_range = group.at(calculator, table.indicators[0], places.facades.points)
    reached = np.bincount(places.facades.building, in_range, len(places)) > 0
    return Heard(table, places, level_db, reached, places.facades.shares(level_db, rule, places.flats))


def counted_uses(use: pd.Series) -> pd.DataFrame:
    return flags_of(use)[list(COUNTED_USES)].rename(columns=COUNTED_USES).astype(int)


def rows_of(name: str, found: Heard, occupants: pd.DataFrame, use: pd.Series) -> pd.DataFrame:
    """A school or a hospital counts once, at its loudest point."""
    table, places, shares = found.table, found.places, found.shares
    level_db, living = shares.pick(found.level_db), exposure.shared(occupants, shares)
    loudest = pd.Series(np.nan_to_num(level_db)).groupby(shares.building).idxmax().to_numpy(int)
    living = living.join(counted_uses(use).set_axis(loudest).reindex(living.index, fill_value=0))
    if table.effect:
        living[table.effect.name] = living.people * found.affected
    reason = np.where((places.reason == "") & ~found.reached, OUT_OF_RANGE, places.reason)
    return exposure.by_band(name, living, level_db, reason[shares.building], table.edges_db)


def totals_of(table: BandTable, rows: pd.DataFrame) -> TableTotals:
    above = rows[rows.from_db >= table.reported_from_db].sum(numeric_only=True)
    effect: dict[str, Any] = {table.effect.name: json_number(rows[table.effect.name].sum())} if table.effect else {}
    return TableTotals(
        table.reported_from_db,
        json_number(above.people),
        to_hundreds(above.people),
        json_number(above.dwellings),
        *(int(above[name]) for name in COUNTED_USES.values()),
        **effect,
    )


def to_hundreds(people: float) -> int:
    return 100 * math.floor(people / 100 + 0.5)


def points_of(every: list[Heard], buildings: gpd.GeoDataFrame, occupants: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the façade points with each table's level and people."""
    facades = every[0].places.facades
    columns = {"building": buildings.index[facades.building] + 1, "height_m": facades.points.height_m}
    for found in every:
        people, placed = exposure.shared(occupants, found.shares).people, found.shares.point >= 0
        columns[f"{found.table.name}_db"] = finite(found.level_db)
        columns[f"{found.table.name}_people"] = np.bincount(
            found.shares.point[placed], people[placed], len(facades.points)
        )
    return gpd.GeoDataFrame(columns, geometry=shapely.points(facades.points.xy), crs=buildings.crs)
