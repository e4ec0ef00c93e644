"""Who lives in each building: as given, or estimated from its size."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.catalogues.uses import CARE_HOME, HOME, OTHER, UNKNOWN, kinds_of
from noisemap.inputs.settings import AssessmentSettings
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

MIN_HOME_M2 = 20.0
MAX_HOUSE_M2, MAX_HOUSE_FLOORS = 150.0, 3


def occupants(
    buildings: gpd.GeoDataFrame, floors: pd.Series, settings: AssessmentSettings, findings: Findings
) -> pd.DataFrame:
    """Return `dwellings` and `people`, and whether each is estimated. What the layer gives is never changed."""
    dwellings, people = buildings.dwellings.copy(), buildings.population.copy()
    uses = buildings.use.map({use: _kind_of(use) for use in buildings.use.unique()})
    empty = dwellings.isna() & people.isna()
    _report_uses(buildings, uses.where(empty), findings)

    by_size = empty & (uses != OTHER)
    dwellings[empty] = (_by_size(buildings, floors, settings.dwelling_area_m2) * by_size)[empty]
    if names := buildings.origin[by_size].tolist():
        message = Message(
            "assessment.estimated_dwellings",
            count=len(names),
            min_home_m2=MIN_HOME_M2,
            max_house_m2=MAX_HOUSE_M2,
            max_house_floors=MAX_HOUSE_FLOORS,
            dwelling_area_m2=settings.dwelling_area_m2,
        )
        findings.note("default", "estimated_dwellings", message, names)

    from_people, size = dwellings.isna(), settings.people_per_dwelling
    dwellings[from_people] = np.maximum((people / size).round(), people > 0)[from_people]
    if names := buildings.origin[from_people].tolist():
        message = Message("assessment.dwellings_from_people", count=len(names), size=size)
        findings.note("default", "dwellings_from_people", message, names)

    from_dwellings = people.isna() & (dwellings > 0)
    if names := buildings.origin[from_dwellings].tolist():
        message = Message("assessment.estimated_people", count=len(names), size=size)
        findings.note("default", "estimated_people", message, names)
    called_home = (uses == HOME) & (buildings.area >= MIN_HOME_M2) & ~empty
    if names := buildings.origin[(dwellings == 0) & (called_home | (people > 0))].tolist():
        findings.note(
            "warning",
            "zero_dwellings",
            Message("assessment.zero_dwellings", count=len(names), names=some(names)),
            names,
        )
    columns = {"dwellings": dwellings, "people": people.fillna(dwellings * size)}
    return pd.DataFrame(columns | {"estimated": by_size | from_people, "people_estimated": from_dwellings})


def _kind_of(use: str) -> str:
    kinds = kinds_of(use)
    return UNKNOWN if UNKNOWN in kinds else HOME if {HOME, CARE_HOME}.intersection(kinds) else OTHER


def _by_size(buildings: gpd.GeoDataFrame, floors: pd.Series, dwelling_area_m2: float) -> pd.Series:
    """Each part of a footprint counts on its own, as it would if it were a feature of its own."""
    parts, owner = shapely.get_parts(buildings.geometry.to_numpy(), return_index=True)
    footprint_m2, storeys = shapely.area(parts), floors.to_numpy()[owner]
    house = (footprint_m2 <= MAX_HOUSE_M2) & (storeys <= MAX_HOUSE_FLOORS)
    flats = np.maximum((footprint_m2 * storeys / dwelling_area_m2).round(), 1)
    dwellings = np.where(house, 1, flats) * (footprint_m2 >= MIN_HOME_M2)
    return pd.Series(np.bincount(owner, dwellings, len(buildings)), buildings.index)


def _report_uses(buildings: gpd.GeoDataFrame, uses: pd.Series, findings: Findings) -> None:
    if names := buildings.origin[uses == UNKNOWN].tolist():
        message = Message("assessment.taken_as_homes", count=len(names))
        findings.note("default", "taken_as_homes", message, names)
    if names := buildings.origin[uses == OTHER].tolist():
        listed = some(buildings.use[uses == OTHER].value_counts().index.tolist(), 12)
        message = Message("assessment.not_homes", count=len(names), listed=listed)
        findings.note("assumption", "not_homes", message, names)
