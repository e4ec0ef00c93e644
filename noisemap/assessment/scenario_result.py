"""What a run hands on to the outputs."""

from dataclasses import dataclass

import geopandas as gpd

from noisemap.assessment.results import AssessmentResult, Option
from noisemap.compute.grid import GridValues
from noisemap.compute.scenario_levels import ScenarioLevels


@dataclass(frozen=True)
class ScenarioResult(ScenarioLevels):
    differences: dict[str, GridValues]  # from the base, by quantity
    assessment: AssessmentResult | None
    removed: gpd.GeoDataFrame | None  # the buildings that it removes
    option: Option | None = None  # its row in the comparison of scenarios
