"""Everything before the long work: reading, checking, building the models and laying out the grid."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.metrics import Periods
from noisemap.assessment.standards import Standard, load_standards
from noisemap.engine.grid import Grid, Window
from noisemap.engine.model import Channels, Model
from noisemap.findings import Findings, InputError
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scene import Scene, read_scenes
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.study.methods import build_model

WIDEST_DEFAULT_MARGIN_M = 1000.0
MOST_CELLS = 4e9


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
    Findings([error for found in findings.values() for error in found.errors]).raise_errors()
    area = scenes[BASE].layers["area"].union_all() if "area" in scenes[BASE].layers else None
    shapely.prepare(area)
    if not with_grid:
        return Plan(project, scenes, models, findings, standards, None, area, {})
    grid = _lay_grid(project, scenes, area)
    tiles = {name: tiles_in_range(grid, scene, area) for name, scene in scenes.items()}
    for name in (name for name in scenes if not tiles[name]):
        findings[name].note("warning", "silent_map", "No audible source is within range of the map, so it is empty.")
    return Plan(project, scenes, models, findings, standards, grid, area, tiles)


def _lay_grid(project: Project, scenes: dict[str, Scene], area: shapely.Geometry | None) -> Grid:
    settings = project.base.grid
    if area is None:
        range_m = max(scene.settings.propagation.range_m for scene in scenes.values())
        margin_m = settings.margin_m or min(range_m, WIDEST_DEFAULT_MARGIN_M)
        each = np.array(
            [s.layers[name].total_bounds for s in scenes.values() for name in SOURCE_LAYERS if name in s.layers]
        )
        area = shapely.box(*each[:, :2].min(axis=0) - margin_m, *each[:, 2:].max(axis=0) + margin_m)
    west, south, east, north = area.bounds
    if (east - west) * (north - south) > MOST_CELLS * settings.spacing_m**2:
        raise InputError(
            f"{project.name}: grid.spacing_m = {settings.spacing_m:g} over {east - west:,.0f} by "
            f"{north - south:,.0f} m needs more than {MOST_CELLS:,.0f} cells. Raise spacing_m, or map a smaller area."
        )
    return Grid.covering(area.bounds, settings.spacing_m)


def tiles_in_range(grid: Grid, scene: Scene, area: shapely.Geometry | None) -> list[Window]:
    tiles = list(grid.tiles())
    boxes = shapely.box(*np.array([grid.bounds(tile) for tile in tiles]).T)
    sources = [shape for layer in SOURCE_LAYERS if layer in scene.layers for shape in scene.audible(layer).geometry]
    range_m = max(scene.settings.propagation.range_m, scene.settings.grid.margin_m or 0)
    _, near = shapely.STRtree(boxes).query(np.array(sources, object), predicate="dwithin", distance=range_m)
    return [tiles[index] for index in np.unique(near) if area is None or area.intersects(boxes[index])]
