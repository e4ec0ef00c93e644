"""Everything before the long work: reading, checking, building the models and laying out the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.indicators import Indicator, Leq, Periods, hours
from noisemap.compute.grid import Grid, Window
from noisemap.compute.indicators import report_indicators
from noisemap.compute.limits import check_box, check_scene
from noisemap.compute.tiling import tile_cells, tiles_of
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scene import Scene, read_scenes
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.settings import LDEN_STARTS, PeriodSettings
from noisemap.memo import Memo
from noisemap.messages.findings import Findings, raise_scenario_errors
from noisemap.messages.text import Message, listed
from noisemap.propagation.model import Channels, Model
from noisemap.propagation.registry import build_model, method_of
from noisemap.propagation.unused_input import report_unused_input
from noisemap.site.model import Site, build_site

MAX_DEFAULT_MARGIN_M = 1000.0


@dataclass(frozen=True, eq=False)
class Plan:
    """One version of a study. Its dictionaries are by scenario."""

    project: Project
    sites: dict[str, Site]
    models: dict[str, Model]
    findings: dict[str, Findings]
    channels: Channels
    grid: Grid | None
    area: shapely.Geometry | None
    tiles: dict[str, list[Window]]  # those with a source in range
    memo: Memo

    @property
    def scenes(self) -> dict[str, Scene]:
        return {name: site.scene for name, site in self.sites.items()}

    def with_own_findings(self) -> "Plan":
        """Return the plan for one call, whose further notes must not show in the next."""
        return replace(self, findings={name: Findings(notes=list(each.notes)) for name, each in self.findings.items()})


def make_plan(
    project: Project,
    *,
    with_grid: bool,
    judged: Sequence[Indicator] = (),
    beside_tracks: bool = False,
    memo: Memo | None = None,
) -> Plan:
    """Raise InputError with every fault that any later step would meet.

    The standards need the indicators `judged`, and points `beside_tracks`.
    """
    findings, memo = {name: Findings() for name in project.scenarios}, memo or Memo()
    findings[BASE].include(project.findings)
    scenes = read_scenes(project, findings, memo, lambda settings: method_of(settings).uses_obstacles)
    sites = {name: _site(scene, judged, beside_tracks, memo, findings[name]) for name, scene in scenes.items()}
    named = {layer for settings in project.scenarios.values() for layer in settings.layers.given()}
    given = {layer for scene in scenes.values() for layer in scene.layers}
    complete = bool(scenes) and all(scene.complete for scene in scenes.values())
    if project.base.assessment.exposure and "buildings" not in (given if complete else named):
        findings[BASE].error(Message("compute.exposure_needs_buildings", project=project.name))
    area, grid, tiles = None, None, {}
    if complete:
        area = memo(_outline, scenes[BASE].layers.get("area"))
        with findings[BASE].collecting():
            grid = _lay_grid(project, sites, area) if with_grid else None
            tiles = {name: tiles_of(site, grid, area, memo) for name, site in sites.items()} if grid else {}
    raise_scenario_errors(findings)
    averages = [average for each in (*project.base.averages, *judged) for average in each.averages]
    _note_other_hours(averages, project.base.periods, findings)
    if (periods := project.base.periods).lden is None and periods.lden_starts != LDEN_STARTS:
        day, evening, night = periods.lden_starts
        if any(average.weights == periods.lden_average.weights for average in averages):
            message = Message("compute.lden_hours", day=day, evening=evening, night=night)
            findings[BASE].note("default", "lden_hours", message)
    for name in (name for name in tiles if not tiles[name]):
        message = Message("compute.silent_map")
        if len(scenes) > 1:
            message = Message("compute.silent_scenario", name=name)
        findings[name].note("warning", "silent_map", message)
    if any(len(set(scene.settings.propagation.roses)) > 1 for scene in scenes.values()):
        averages += [Leq("", span) for span in (periods.day, periods.evening_span, periods.night) if hours(span).any()]
    channels = Channels(
        tuple(each for layer, each in SOURCE_LAYERS.items() if layer in given), Periods.serving(averages)
    )
    models = {name: build_model(site, channels, memo) for name, site in sites.items()}
    return Plan(project, sites, models, findings, channels, grid, area, tiles, memo)


def _site(scene: Scene, judged: Sequence[Indicator], beside_tracks: bool, memo: Memo, findings: Findings) -> Site:
    method = method_of(scene.settings)
    check_scene(scene, findings, beside_tracks=beside_tracks)
    site = build_site(scene, memo, findings, range_m=method.range_m(scene.settings), obstacles=method.uses_obstacles)
    report_unused_input(site, method, findings)
    method.check(site, findings)
    report_indicators(site, judged, findings)
    return site


def _outline(layer: gpd.GeoDataFrame | None) -> shapely.Geometry | None:
    area = None if layer is None else layer.union_all()
    shapely.prepare(area)
    return area


def _note_other_hours(averages: list[Leq], periods: PeriodSettings, findings: dict[str, Findings]) -> None:
    """Name the levels that depend on how the traffic is spread within a period."""
    spans = [periods.day, periods.night, *([periods.evening_span] if periods.separate_evening else [])]
    uneven = [m.name for m in averages if any(np.ptp(np.array(m.weights)[hours(span)]) > 0 for span in spans)]
    message = Message("compute.other_hours", names=listed(dict.fromkeys(uneven)))
    for found in findings.values():
        if uneven and any(note.code == "even_spread" for note in found.notes):
            found.note("assumption", "other_hours", message)


def _lay_grid(project: Project, sites: dict[str, Site], area: shapely.Geometry | None) -> Grid:
    settings = project.base.grid
    if area is None:
        margin_m = settings.margin_m or min(max(site.range_m for site in sites.values()), MAX_DEFAULT_MARGIN_M)
        layers = [site.scene.layers for site in sites.values()]
        each = np.array([own[name].total_bounds for own in layers for name in SOURCE_LAYERS if name in own])
        area = shapely.box(*each[:, :2].min(axis=0) - margin_m, *each[:, 2:].max(axis=0) + margin_m)
    check_box(area.bounds, settings.spacing_m, project.name)
    obstacles = any(method_of(site.settings).uses_obstacles for site in sites.values())
    return Grid.covering(area.bounds, settings.spacing_m, tile_cells(settings.spacing_m, obstacles=obstacles))
