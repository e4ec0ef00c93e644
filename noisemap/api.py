"""The public functions. The commands call them too."""

import logging
import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from noisemap.compute.cache import TileCache
from noisemap.compute.cluster import Cluster
from noisemap.compute.estimate import estimate
from noisemap.compute.plan import make_plan
from noisemap.compute.runner import Progress, Runner
from noisemap.inputs.crs import crs_label
from noisemap.inputs.project import BASE, Project, load_project
from noisemap.messages.findings import Note
from noisemap.outputs.folder import lock_output
from noisemap.pipeline import Stopwatch, execute
from noisemap.result import Result, merged_notes

PathLike = str | os.PathLike[str]

log = logging.getLogger("noisemap")


@dataclass(frozen=True)
class Check:
    """What a valid project holds, and the size of its job."""

    method: str
    crs: str
    features: dict[str, dict[str, int]]  # by scenario and layer
    cells: dict[str, int]  # to compute, by scenario
    extent_m: tuple[float, float]
    notes: list[Note]
    # Estimates for a first run on this machine.
    seconds: float
    memory_mb: float
    results_mb: float
    scratch_mb: float  # in the temporary folder while it runs, and as much again in the cache


def run(
    project: PathLike | None = None,
    *,
    out: PathLike | None = None,
    grid: bool = True,
    jobs: int | None = None,
    cache: bool | PathLike = True,
    scheduler: str | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Any,
) -> Result:
    """Compute noise levels, from a project file, from layers, or from both.

    `layers` are named as under [layers] (rail, road, receivers, ...), each a GeoDataFrame, a path, or a list of them.
    `settings` has the shape of a project file and overrides it. Results are written only if `out` is given. With
    `grid=False` only the receivers are computed. `progress(stage, done, total)` is called as work finishes.
    `cache` is True for the user's tile cache, False for none, or a folder. `scheduler` is a dask scheduler's address.

    Raises InputError with every problem in the input. Warnings also go to the logger "noisemap".
    """
    tiles = TileCache(None if cache is True else Path(cache)) if cache else None
    runner, timed = Runner(jobs, progress, tiles), Stopwatch()
    with timed("prepare"):
        plan = make_plan(open_project(project, settings, layers), with_grid=grid)
    with ExitStack() as stack:
        if scheduler is not None:
            runner.cluster = stack.enter_context(closing(Cluster(scheduler)))
        folder = None if out is None else stack.enter_context(lock_output(Path(out)))
        result = execute(plan, folder, runner, timed)
    log_notes(result.notes)
    return result


def check(
    project: PathLike | None = None,
    *,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Any,
) -> Check:
    """Read and check the same input as `run`, and estimate its cost from a small sample of cells."""
    runner = Runner(jobs, progress)
    plan = make_plan(open_project(project, settings, layers), with_grid=True)
    assert plan.grid is not None
    west, south, east, north = plan.grid.bounds()
    notes = merged_notes(plan.findings)
    log_notes(notes)
    return Check(
        method=str(plan.project.base.method),
        crs=crs_label(plan.scenes[BASE].crs),
        features={
            name: {layer: len(frame) for layer, frame in scene.layers.items()} for name, scene in plan.scenes.items()
        },
        cells={name: sum(tile.rows * tile.columns for tile in tiles) for name, tiles in plan.tiles.items()},
        extent_m=(east - west, north - south),
        notes=notes,
        **asdict(estimate(plan, runner.jobs, runner.progress)),
    )


def open_project(path: PathLike | None, settings: Mapping[str, Any] | None, layers: Mapping[str, Any]) -> Project:
    overrides = dict(settings or {})
    given = {name: _anchored(value) if path else value for name, value in layers.items() if value is not None}
    if given:
        overrides["layers"] = {**overrides.get("layers", {}), **given}
    return load_project(None if path is None else Path(path), overrides)


def _anchored(value: Any) -> Any:
    """A path given as an argument is relative to the working folder, not to the project file."""
    if isinstance(value, list):
        return [_anchored(part) for part in value]
    if isinstance(value, dict) and "path" in value:
        return value | {"path": _anchored(value["path"])}
    return Path(value).absolute() if isinstance(value, str | os.PathLike) else value


def log_notes(notes: list[Note]) -> None:
    for note in notes:
        log.log(logging.INFO if note.kind == "assumption" else logging.WARNING, "%s: %s", note.kind, note.message)
