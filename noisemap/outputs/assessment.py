"""The files of one scenario's assessment."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import pandas as pd

from noisemap.assessment.compliance import BETWEEN_CAUSES
from noisemap.assessment.results import Against, key_of
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.outputs.csv import write_csv
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance

SHAPES = {
    "guideline_points": "Point",
    "facade_points": "Point",
    "receivers": "Point",
    "guideline_heights": "Point",
    "roadside_floors": "Point",
    "table_points": "Point",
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
    tables = {
        "failing_stretches": assessed.stretches,
        "exposure": assessed.exposure,
        "guideline_heights": assessed.guideline_heights,
        "roadside_sections": assessed.roadside_sections,
    }
    for name, table in tables.items():
        if table is not None:
            write_csv(pd.DataFrame(table).drop(columns="geometry", errors="ignore"), folder / f"{name}.csv")


def write_options(scenarios: Mapping[str, ScenarioResult], path: Path) -> None:
    """Write a row for each scenario. A cell is empty where its figure would not be like the others."""
    rows = []
    for name, computed in scenarios.items():
        if (option := computed.option) and computed.assessment:
            row = {"scenario": name} | {key: each for key, each in vars(option).items() if not isinstance(each, dict)}
            for source in ("rail", "road"):
                row[f"{source}_highly_annoyed"] = option.highly_annoyed.get(source)
                row[f"{source}_highly_annoyed_change"] = option.highly_annoyed_change.get(source)
            for standard in computed.assessment.standards:
                found = computed.assessment.verdicts[standard.name]
                row[f"{standard.name}_verdict"] = found.verdict
                row[f"{standard.name}_close_call"] = BETWEEN_CAUSES.join(found.close_call or ())
                for key in (key_of(standard, each) for each in standard.criteria if each.covers_homes):
                    row |= {
                        f"{key}_{part.name}": getattr(option.limits.get(key), part.name, None)
                        for part in fields(Against)
                    }
            rows.append(row)
    if rows:
        write_csv(pd.DataFrame(rows).convert_dtypes(), path)
