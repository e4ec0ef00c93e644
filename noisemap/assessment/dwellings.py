"""Who lives in each building: as given, or estimated from its size."""

import re
import unicodedata

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.inputs.settings import AssessmentSettings
from noisemap.messages.findings import Findings, counted, some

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
        message = (
            f"Dwellings are estimated in {counted(len(names), 'building')}: none on a footprint under "
            f"{MIN_HOME_M2:g} m², one up to {MAX_HOUSE_M2:g} m² and {MAX_HOUSE_FLOORS} floors, else one per "
            f"{settings.dwelling_area_m2:g} m² of floor."
        )
        findings.note("default", "estimated_dwellings", message, names)

    from_people, size = dwellings.isna(), settings.people_per_dwelling
    dwellings[from_people] = np.maximum((people / size).round(), people > 0)[from_people]
    if names := buildings.origin[from_people].tolist():
        message = f"Dwellings are estimated in {counted(len(names), 'building')} as one per {size:g} people."
        findings.note("default", "dwellings_from_people", message, names)

    from_dwellings = people.isna() & (dwellings > 0)
    if names := buildings.origin[from_dwellings].tolist():
        message = f"People are estimated in {counted(len(names), 'building')} as {size:g} a dwelling."
        findings.note("default", "estimated_people", message, names)
    columns = {"dwellings": dwellings, "people": people.fillna(dwellings * size)}
    return pd.DataFrame(columns | {"estimated": by_size | from_people, "people_estimated": from_dwellings})


def _kind_of(use: str) -> str:
    text = unicodedata.normalize("NFKC", use).casefold().replace("_", " ").strip()
    return "unknown" if text in UNKNOWN_USES else "home" if HOMES.search(text) else "other"


def _report_uses(buildings: gpd.GeoDataFrame, uses: pd.Series, findings: Findings) -> None:
    if names := buildings.origin[uses == "unknown"].tolist():
        message = f"{counted(len(names), 'building')} without use, dwellings or population: taken as residential."
        findings.note("default", "taken_as_homes", message, names)
    if names := buildings.origin[uses == "other"].tolist():
        listed = some(buildings.use[uses == "other"].value_counts().index.tolist(), 12)
        message = f"Nobody is taken to live in {counted(len(names), 'building')} whose use is: {listed}."
        findings.note("assumption", "not_homes", message, names)
