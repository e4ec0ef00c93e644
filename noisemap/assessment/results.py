"""What the assessment of one scenario hands on to the outputs."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from noisemap.assessment.standards import Criterion, Standard
from noisemap.assessment.verdicts import Verdict
from noisemap.compute.grid import GridValues


@dataclass(frozen=True)
class CriterionMap:
    """One criterion in one scenario. Without a grid it has no values. `limit` is NaN where none applies."""

    standard: Standard
    criterion: Criterion
    level: GridValues | None = None
    limit: GridValues | None = None

    @property
    def key(self) -> str:
        return key_of(self.standard, self.criterion)


def key_of(standard: Standard, criterion: Criterion) -> str:
    return f"{standard.name}_{criterion.name}"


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
        }
        return {name: frame for name, frame in frames.items() if frame is not None}
