"""Writing what people open: the web map and the QGIS project."""

from collections.abc import Mapping
from pathlib import Path

from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.outputs.qgis.project import write_qgis
from noisemap.outputs.webmap import write_map


def publish(scenarios: Mapping[str, ScenarioResult], folder: Path) -> None:
    write_map(scenarios, folder)
    write_qgis(scenarios, folder)
