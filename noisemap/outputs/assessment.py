"""The files of one scenario's assessment."""

from pathlib import Path

import pandas as pd

from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.outputs.csv import write_csv
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance

SHAPES = {
    "guideline_points": "Point",
    "facade_points": "Point",
    "receivers": "Point",
    "failing_stretches": "LineString",
}


def write_assessment(computed: ScenarioResult, folder: Path) -> None:
    if (removed := computed.removed) is not None:
        write_layer(
            removed, folder / "removed_buildings.gpkg", "removed_buildings", "MultiPolygon", provenance(computed.scene)
        )
        write_csv(pd.DataFrame(removed.drop(columns="geometry")), folder / "removed_buildings.csv")
    assessed = computed.assessment
    if assessed is None:
        return
    for name, frame in assessed.layers.items():
        if frame.empty:
            continue
        flat = frame.set_geometry(frame.geometry.force_2d()) if name == "buildings" else frame
        write_layer(
            flat, folder / "assessment.gpkg", name, SHAPES.get(name, "MultiPolygon"), provenance(computed.scene)
        )
    if assessed.stretches is not None:
        write_csv(pd.DataFrame(assessed.stretches.drop(columns="geometry")), folder / "failing_stretches.csv")
    if assessed.exposure is not None:
        write_csv(assessed.exposure, folder / "exposure.csv")
