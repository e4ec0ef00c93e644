"""What the assessment of one scenario hands on to the outputs."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from noisemap.assessment.standards import Criterion, Measure, Standard
from noisemap.assessment.verdicts import Verdict
from noisemap.compute.grid import GridValues


@dataclass(frozen=True)
class CriterionMap:
    """One criterion in one scenario. Without a grid it has no values. `limit` is NaN where none applies."""

    standard: Standard
    criterion: Criterion
    level: GridValues | None = None
    limit: GridValues | None = None
    channels: tuple[str, ...] | None = None  # of the scenario's own model, if its sound is just their sum

    @property
    def key(self) -> str:
        return key_of(self.standard, self.criterion)


def key_of(standard: Standard, criterion: Measure) -> str:
    return f"{standard.name}_{criterion.name}"


@dataclass(frozen=True)
class Against:
    """Dwellings against one limit. The last three compare the same homes with the base, and are None without that."""

    above: float | None  # None if no home is assessed
    newly_above: float | None = None
    relieved: float | None = None
    not_compared: float | None = None


@dataclass(frozen=True)
class Option:
    """One scenario beside the others. A figure is None where it would not be like theirs."""

    comparable: bool  # its method and settings are those of the base
    wall_area_m2: float
    wall_area_added_m2: float
    parapet_area_m2: float | None
    homes_removed: float | None
    limits: dict[str, Against]  # by the criterion's key
    highly_annoyed: dict[str, float]  # by source
    highly_annoyed_change: dict[str, float]  # in the homes that the base has too


@dataclass(frozen=True)
class AssessmentResult:
    """A frame is None where it does not apply. docs/assessment.md lists the columns."""

    standards: tuple[Standard, ...]
    checks: tuple[CriterionMap, ...]
    verdicts: dict[str, Verdict]  # by standard
    guideline_points: gpd.GeoDataFrame | None = None
    stretches: gpd.GeoDataFrame | None = None
    zones: gpd.GeoDataFrame | None = None
    zone_bands: gpd.GeoDataFrame | None = None
    buildings: gpd.GeoDataFrame | None = None  # with the index of the scene's layer
    facade_points: gpd.GeoDataFrame | None = None
    receivers: gpd.GeoDataFrame | None = None
    exposure: pd.DataFrame | None = None
    guideline_heights: gpd.GeoDataFrame | None = None
    roadside_floors: gpd.GeoDataFrame | None = None
    roadside_sections: pd.DataFrame | None = None
    table_points: gpd.GeoDataFrame | None = None

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The frames that apply, by their names in assessment.gpkg."""
        frames = {
            "guideline_points": self.guideline_points,
            "failing_stretches": self.stretches,
            "impact_zones": self.zones,
            "impact_zone_bands": self.zone_bands,
            "buildings": self.buildings,
            "facade_points": self.facade_points,
            "receivers": self.receivers,
            "guideline_heights": self.guideline_heights,
            "roadside_floors": self.roadside_floors,
            "table_points": self.table_points,
        }
        return {name: frame for name, frame in frames.items() if frame is not None}
