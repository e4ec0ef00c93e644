"""Everything before the long work: reading, checking, building the models and laying out the grid."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.indicators import Leq, Periods, hours
from noisemap.assessment.standards import Standard, load_standards
from noisemap.compute.grid import Grid, Window
from noisemap.compute.limits import check_box, check_scene
from noisemap.compute.tiling import tile_cells, tiles_in_range
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scene import Scene, raise_scenario_errors, read_scenes
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.settings import PeriodSettings
from noisemap.messages.findings import Findings
from noisemap.propagation.model import Channels, Model
from noisemap.propagation.registry import build_model

MAX_DEFAULT_MARGIN_M = 1000.0


@dataclass(frozen=True)
class Plan:
    project: Project
    scenes: dict[str, Scene]
    models: dict[str, Model]
    findings: dict[str, Findings]
    standards: list[Standard]
    grid: Grid | None
    area: shapely.Geometry | None
    tiles: dict[str, list[Window]]  # those with a source in range


def make_plan(
    project: Project, *, with_grid: bool, standards: list[Standard] | None = None, anywhere: bool = False
) -> Plan:
    """`standards` replace the project's. With `anywhere`, the caller has points of its own to compute."""
    findings = {name: Findings() for name in project.scenarios}
    standards = standards or load_standards(project, findings[BASE])
    scenes = read_scenes(project, findings)
    area = scenes[BASE].layers["area"].union_all() if "area" in scenes[BASE].layers else None
    shapely.prepare(area)
    grid, tiles = _size_up(project, scenes, area, standards, with_grid)
    given = {layer for scene in scenes.values() for layer in scene.layers}
    sources = tuple(source for layer, source in SOURCE_LAYERS.items() if layer in given)
    judged = [criterion.metric for standard in standards for criterion in standard.criteria]
    channels = Channels(sources, Periods.serving([*project.base.metrics, *judged]))
    models = {name: build_model(scene, channels, findings[name]) for name, scene in scenes.items()}
    counting = project.base.assessment.counts_dwellings
    if project.base.assessment.exposure and "buildings" not in given:
        findings[BASE].error(f"{project.name}: assessment.exposure needs buildings. Add them under [layers].")
    if not (with_grid or anywhere or standards or counting or "receivers" in given):
        findings[BASE].error("Without the grid there is nothing to compute. Add a receivers layer, or drop --no-grid.")
    raise_scenario_errors(findings)
    _note_other_hours([*project.base.metrics, *judged], project.base.periods, findings)
    for name in (name for name in tiles if not tiles[name]):
        which = f"the map of scenario {name}" if len(scenes) > 1 else "the map"
        findings[name].note("warning", "silent_map", f"No audible source is within range of {which}, so it is empty.")
    return Plan(project, scenes, models, findings, standards, grid, area, tiles)


def _note_other_hours(metrics: list[Leq], periods: PeriodSettings, findings: dict[str, Findings]) -> None:
    """Name the levels that depend on how the traffic is spread within a period."""
    spans = [periods.day, periods.night, *([periods.evening_span] if periods.separate_evening else [])]
    uneven = [m.name for m in metrics if any(np.ptp(np.array(m.weights)[hours(span)]) > 0 for span in spans)]
    message = f"These levels divide a period, and so depend on the even spread: {', '.join(dict.fromkeys(uneven))}."
    for found in findings.values():
        if uneven and any(note.code == "even_spread" for note in found.notes):
            found.note("assumption", "other_hours", message)


def _size_up(
    project: Project,
    scenes: dict[str, Scene],
    area: shapely.Geometry | None,
    standards: list[Standard],
    with_grid: bool,
) -> tuple[Grid | None, dict[str, list[Window]]]:
    """Return the grid and each scenario's tiles. A job past a limit ends here, before the models are built."""
    refused = {name: Findings() for name in scenes}
    beside_tracks = any(standard.positions == "guideline_points" for standard in standards)
    for name, scene in scenes.items():
        check_scene(scene, refused[name], beside_tracks=beside_tracks)
    raise_scenario_errors(refused)
    if not with_grid:
        return None, {}
    grid = _lay_grid(project, scenes, area)
    return grid, {name: tiles_in_range(grid, scene, area) for name, scene in scenes.items()}


def _lay_grid(project: Project, scenes: dict[str, Scene], area: shapely.Geometry | None) -> Grid:
    settings = project.base.grid
    if area is None:
        range_m = max(scene.settings.propagation.range_m for scene in scenes.values())
        margin_m = settings.margin_m or min(range_m, MAX_DEFAULT_MARGIN_M)
        each = np.array(
            [s.layers[name].total_bounds for s in scenes.values() for name in SOURCE_LAYERS if name in s.layers]
        )
        area = shapely.box(*each[:, :2].min(axis=0) - margin_m, *each[:, 2:].max(axis=0) + margin_m)
    check_box(area.bounds, settings.spacing_m, project.name)
    methods = {str(scene.settings.method) for scene in scenes.values()}
    return Grid.covering(area.bounds, settings.spacing_m, tile_cells(settings.spacing_m, methods))
