"""What propagation hands on to assessment and to the outputs."""

from dataclasses import dataclass, field

import geopandas as gpd

from noisemap.acoustics.indicators import Leq
from noisemap.assessment.results import AssessmentResult
from noisemap.compute.grid import GridEnergy, GridValues
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.propagation.model import TOTAL, Model


@dataclass(frozen=True)
class ScenarioResult:
    """One scenario's levels. `energy` is None without a grid, and `receivers` without that layer."""

    scene: Scene
    model: Model
    findings: Findings
    energy: GridEnergy | None
    receivers: gpd.GeoDataFrame | None
    differences: dict[str, GridValues] = field(default_factory=dict)  # from the base, by quantity
    assessment: AssessmentResult | None = None
    extras: dict[str, GridValues] = field(default_factory=dict)  # further rasters, by their names in the outputs

    @property
    def quantities(self) -> dict[str, tuple[str, Leq]]:
        return quantities(self.scene, self.model)


def quantities(scene: Scene, model: Model) -> dict[str, tuple[str, Leq]]:
    """Return every source and metric that is written out, by its name in the outputs."""
    return {
        f"{source}_{metric.name}": (source, metric)
        for source in (*model.channels.sources, TOTAL)
        for metric in scene.settings.metrics
    }
