"""Who lives in each building: as given, or estimated from its size."""

import re
import unicodedata

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.inputs.settings import AssessmentSettings
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

HOMES = re.compile(
    r"(?<!non.)(?<!non)resid|dwelling|apartment|\bflats?\b|\bhouses?\b|housing|\bhomes?\b|detached|terrace|bungalow"
    r"|dormitory|mixed|condo|(?<!非)住宅|(?<!非)住居|住戸|マンション|アパート|戸建|寄宿舎|社宅"
)
UNKNOWN_USES = ("", "yes", "unknown", "不明")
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

    by_size = empty & (uses != "other")
    footprint_m2 = buildings.area
    house = (footprint_m2 <= MAX_HOUSE_M2) & (floors <= MAX_HOUSE_FLOORS)
    flats = np.maximum((footprint_m2 * floors / settings.dwelling_area_m2).round(), 1)
    dwellings[empty] = (flats.mask(house, 1).mask(footprint_m2 < MIN_HOME_M2, 0) * by_size)[empty]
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
    columns = {"dwellings": dwellings, "people": people.fillna(dwellings * size)}
    return pd.DataFrame(columns | {"estimated": by_size | from_people, "people_estimated": from_dwellings})


def _kind_of(use: str) -> str:
    text = unicodedata.normalize("NFKC", use).casefold().replace("_", " ").strip()
    return "unknown" if text in UNKNOWN_USES else "home" if HOMES.search(text) else "other"


def _report_uses(buildings: gpd.GeoDataFrame, uses: pd.Series, findings: Findings) -> None:
    if names := buildings.origin[uses == "unknown"].tolist():
        message = Message("assessment.taken_as_homes", count=len(names))
        findings.note("default", "taken_as_homes", message, names)
    if names := buildings.origin[uses == "other"].tolist():
        listed = some(buildings.use[uses == "other"].value_counts().index.tolist(), 12)
        message = Message("assessment.not_homes", count=len(names), listed=listed)
        findings.note("assumption", "not_homes", message, names)
