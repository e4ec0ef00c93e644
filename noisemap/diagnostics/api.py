"""The public functions that ask about one scenario. Their commands call them too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Transformer

from noisemap.api import PathLike, log_notes, open_project
from noisemap.assessment.facades import STANDOFF_M
from noisemap.barrier.design import BarrierDesign, Rules, design
from noisemap.barrier.targets import PLACES, plain_limit, standard_to_meet
from noisemap.compute.plan import Plan, make_plan
from noisemap.compute.runner import Progress, Runner
from noisemap.diagnostics.explain import Explanation, explain_point
from noisemap.diagnostics.section import cut_across, parse_chainage, section_along
from noisemap.diagnostics.selection import check_target, chosen, metric_named, require_detailed, select_scenario
from noisemap.inputs.project import Project
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import InputError
from noisemap.outputs.csv import write_csv
from noisemap.outputs.report.words import Words
from noisemap.outputs.section import FORMATS, Section, draw_section
from noisemap.propagation.model import TOTAL, Points
from noisemap.result import merged_notes
from noisemap.site.routes import chainage as shown_chainage


def design_barrier(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    standard: str | None = None,
    criteria: Sequence[str] = (),
    limit_db: float | None = None,
    quantity: str = "rail_leq_day",
    at: str | None = None,
    lines: Sequence[str] = (),
    step_m: float = Rules.step_m,
    max_height_m: float = Rules.max_height_m,
    stretch_m: float = Rules.stretch_m,
    offset_m: float = Rules.offset_m,
    margin_db: float = Rules.margin_db,
    absorption: float = Rules.absorption,
    out: PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Any,
) -> BarrierDesign:
    """Find the least area of wall and parapet that meets a `standard`, or `limit_db` in a `quantity`.

    `at` is "guideline_points", "dwellings" or "receivers"; left out, it is where the standard applies. Walls go beside
    the assessed tracks, or beside the named `lines`. They are written to `out`, a GeoPackage, if it is given.
    """
    rules, runner = Rules(step_m, max_height_m, stretch_m, offset_m, margin_db, absorption), Runner(jobs, progress)
    criteria, lines = ([names] if isinstance(names, str) else names for names in (criteria, lines))
    opened, name = select_scenario(open_project(project, settings, layers), scenario)
    require_detailed(opened, name, "designing a barrier")
    if limit_db is not None and (standard or criteria):
        raise InputError("Both a limit and a standard are given. Give one of them.")
    aim = standard_to_meet(opened, standard, criteria) if limit_db is None else plain_limit(opened, limit_db, quantity)
    at = chosen(at or aim.positions, {each: each for each in PLACES}, "kind of place")
    path = None if out is None else Path(out)
    if path and path.is_file() and not overwrite:
        raise InputError(f"{path} exists. Give another name with --out, or add --overwrite.")
    found = design(opened, name, aim, at, lines, rules, path, runner)
    log_notes(found.notes)
    return found


def explain(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    at: tuple[float, float] | None = None,
    lonlat: tuple[float, float] | None = None,
    receiver: str | None = None,
    height_m: float | None = None,
    facade: bool = False,
    metric: str = "leq24h",
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    **layers: Any,
) -> Explanation:
    """Break down the level at one point: `at` in the project's CRS, `lonlat` in degrees, or a `receiver` by its id.

    With `facade`, the point is a façade receiver, whose own wall does not reflect. `out` is a CSV file for all paths.
    """
    if [at, lonlat, receiver].count(None) != 2:
        raise InputError("Give one point: --at X Y, or --lonlat LONGITUDE LATITUDE, or --receiver ID.")
    opened, name = select_scenario(open_project(project, settings, layers), scenario)
    wanted = metric_named(opened, metric)
    plan = _plan(opened, wanted.name)
    xy, usual_m = _located(plan.scenes[name], at, lonlat, receiver)
    height_m = usual_m if height_m is None else height_m
    if not np.isfinite(xy).all() or not 0 <= height_m <= 1000:
        raise InputError("The point is no place. Give its coordinates as numbers, and a height from 0 to 1,000 m.")
    if out is not None:
        check_target(Path(out), [".csv"], plan.scenes[name])
    found = explain_point(plan, name, Points.at(np.array(xy), height_m, STANDOFF_M * facade), wanted)
    if out is not None:
        write_csv(found.paths, Path(out))
    log_notes(found.notes)
    return found


def section(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    line: str | None = None,
    chainage: float | str | None = None,
    width_m: float = 120.0,
    quantity: str = "total_leq24h",
    out: PathLike | None = None,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Any,
) -> Section:
    """Compute a vertical section across a `line` at a `chainage`, and draw it to `out` (PNG, SVG or PDF)."""
    runner, chainage_m = Runner(jobs, progress), None if chainage is None else parse_chainage(chainage)
    opened, name = select_scenario(open_project(project, settings, layers), scenario)
    require_detailed(opened, name, "a section")
    source, _, metric = quantity.partition("_")
    wanted = metric_named(opened, metric)
    plan = _plan(opened, wanted.name)
    chosen(source, dict.fromkeys((*plan.models[name].channels.sources, TOTAL)), "source")
    if out is not None:
        check_target(Path(out), FORMATS, plan.scenes[name])
    cut, route, chainage_m = cut_across(plan, name, line, chainage_m, width_m)
    say = Words(opened.base)
    title = say("section", line=route.name, chainage=shown_chainage(chainage_m), scenario=say.scenario(name))
    found = section_along(plan, name, cut, (source, wanted), runner)
    found = replace(found, title=title, notes=tuple(merged_notes(plan.findings)))
    if out is not None:
        draw_section(found, f"{say.term(source).capitalize()} {say(f'metric_{metric}')} (dB)", say, Path(out))
    log_notes(list(found.notes))
    return found


def _plan(project: Project, metric: str) -> Plan:
    """Return a plan that serves the metric. Its periods are those of a run, so that its numbers are too."""
    if metric == "lden":
        outputs = project.base.outputs.model_copy(update={"lden": True})
        scenarios = {name: each.model_copy(update={"outputs": outputs}) for name, each in project.scenarios.items()}
        project = replace(project, scenarios=scenarios)
    return make_plan(project, with_grid=False, anywhere=True)


def _located(
    scene: Scene, at: tuple[float, float] | None, lonlat: tuple[float, float] | None, receiver: str | None
) -> tuple[tuple[float, float], float]:
    """Return a point's coordinates, and its height unless another is given."""
    if lonlat:
        at = Transformer.from_crs(4326, scene.crs, always_xy=True).transform(*lonlat)
    if at:
        return at, scene.settings.grid.height_m
    rows = list(scene.layers["receivers"].itertuples()) if "receivers" in scene.layers else []
    row = chosen(str(receiver), {row.id: row for row in rows}, "receiver")
    if sum(each.id == row.id for each in rows) > 1:
        raise InputError(f'Several receivers have the id "{row.id}". Give the point with --at X Y.')
    return (row.geometry.x, row.geometry.y), row.height_m
