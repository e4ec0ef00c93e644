"""What propagation hands on to assessment and to the outputs."""

from dataclasses import dataclass

import geopandas as gpd

from noisemap.acoustics.metrics import Metric
from noisemap.engine.grid import GridEnergy
from noisemap.engine.model import TOTAL, Model
from noisemap.findings import Findings
from noisemap.inputs.scene import Scene


@dataclass(frozen=True)
class Computed:
    """One scenario's levels. `energy` is None without a grid, and `receivers` without that layer."""

    scene: Scene
    model: Model
    findings: Findings
    energy: GridEnergy | None
    receivers: gpd.GeoDataFrame | None

    @property
    def quantities(self) -> dict[str, tuple[str, Metric]]:
        return quantities(self.scene, self.model)


def quantities(scene: Scene, model: Model) -> dict[str, tuple[str, Metric]]:
    """Return every source and metric that is written out, by its name in the outputs."""
    return {
        f"{source}_{metric.name}": (source, metric)
        for source in (*model.channels.sources, TOTAL)
        for metric in scene.settings.metrics
    }
