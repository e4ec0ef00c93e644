"""The files of one scenario's assessment."""

from collections.abc import Mapping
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
            for standard, found in computed.assessment.verdicts.items():
                row |= {
                    f"{standard}_verdict": found.verdict,
                    f"{standard}_close_call": "; ".join(found.close_call or ()),
                }
            row |= {f"{key}_{part}": count for key, each in option.limits.items() for part, count in vars(each).items()}
            row |= {f"{source}_highly_annoyed": count for source, count in option.highly_annoyed.items()}
            rows.append(
                row | {f"{key}_highly_annoyed_change": each for key, each in option.highly_annoyed_change.items()}
            )
    if rows:
        write_csv(pd.DataFrame(rows), path)
