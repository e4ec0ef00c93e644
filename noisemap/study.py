"""A study that stays open, so that an edit costs only what it changes."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self, Unpack

import geopandas as gpd
from numpy.typing import ArrayLike
from pyproj import CRS
from rasterio import Affine

from noisemap.arguments import (
    LayerArguments,
    LayerValue,
    PathLike,
    as_receiver_files,
    check_keywords,
    open_project,
    paths_in,
    with_layer,
)
from noisemap.arrays import FloatArray
from noisemap.assessment.standards import Standard, load_standards
from noisemap.compute.cache import TileCache
from noisemap.compute.cluster import Cluster
from noisemap.compute.energy_store import EnergyStore
from noisemap.compute.estimate import Check, estimate
from noisemap.compute.indicators import Quantity, averages, peaks, report_percentiles
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.limits import preview_grid
from noisemap.compute.plan import Plan, make_plan
from noisemap.compute.runner import Progress, Runner, checked_jobs
from noisemap.compute.scenario_levels import receiver_levels
from noisemap.inputs.crs import crs_label
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scene import read_receivers
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import lookup
from noisemap.memo import Memo
from noisemap.messages.findings import Findings, InputError, Note, log_notes, merged_notes
from noisemap.messages.text import Message
from noisemap.outputs.folder import lock_output
from noisemap.outputs.geotiff import transform
from noisemap.pipeline import Stopwatch, execute
from noisemap.propagation.registry import method_of, with_methods
from noisemap.propagation.unused_input import report_unused_height
from noisemap.result import Result, as_array


class Study:
    """A project that is read once, and can then be edited and asked for levels many times.

    After any edits, it gives the levels of a fresh run on the edited input. It reads a file when it opens, and again
    only when `replace` names that file. Raster terrain is read as it is needed, so it must stay as it is. Calls
    from several threads take turns.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    out : path, optional
        The result folder of `run`, unless that is given another.
    grid : bool, default True
        False computes only the receivers and the assessment.
    jobs : int, optional
        The number of threads. By default there is one for each core.
    cache : bool or path, default True
        True uses the user's tile cache, False uses none, and a path names the cache's folder.
    scheduler : str, optional
        The address of a dask scheduler, whose workers then do the computing.
    settings : mapping, optional
        It has the shape of a project file, and overrides it.
    progress : callable, optional
        It is called with (stage, done, total) as work finishes.
    **layers
        Layers by their names under [layers], such as `rail`. Each is a GeoDataFrame, a path, a table as in the
        project file, or a list of those.

    Raises
    ------
    InputError
        With every problem in the input.

    Examples
    --------
    >>> with noisemap.Study("demo/project.toml") as study:
    ...     study.replace("barriers", ["demo/barriers.gpkg", "demo/mitigation.gpkg"], scenario="new_line")
    ...     levels = study.levels("demo/receivers.gpkg", scenario="new_line")
    >>> len(levels)
    6
    """

    def __init__(
        self,
        project: PathLike | None = None,
        *,
        out: PathLike | None = None,
        grid: bool = True,
        jobs: int | None = None,
        cache: bool | PathLike = True,
        scheduler: str | None = None,
        settings: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
        **layers: Unpack[LayerArguments],
    ) -> None:
        check_keywords(Study, layers)
        self._out, self._grid, self._jobs, self._progress = out, grid, checked_jobs(jobs), progress
        self._cache = cache
        self._tile_cache()  # so that a fault in its settings shows now
        self._lock = threading.RLock()
        self._calls: set[threading.Event] = set()  # one for each call under way, to cancel it by
        self._logged: set[Note] = set()
        self._store, self._opening = EnergyStore(), Stopwatch()
        with self._opening("prepare"):
            self._given = open_project(project, settings, layers)
            findings = Findings()
            self._standards = self._standards_of(self._project(self._given), findings)
            self._current: Plan | None = self._planned(self._given, Memo(), findings)
        self._cluster = None if scheduler is None else Cluster(scheduler)

    @property
    def scenarios(self) -> list[str]:
        """The scenarios' names, with the base first."""
        return list(self._plan.sites)

    @property
    def crs(self) -> CRS:
        """The CRS of all coordinates that the study takes and gives."""
        return self._plan.scenes[BASE].crs

    @property
    def notes(self) -> list[Note]:
        """What is assumed, doubtful or left out in the input as it now is."""
        return merged_notes(self._plan.findings)

    def replace(self, layer: str, value: LayerValue, *, scenario: str = BASE) -> None:
        """Put another layer in the place of one. No file is changed.

        As in a fresh run, the layers decide the method and the CRS, unless the settings name them.

        Parameters
        ----------
        layer : str
            Its name under [layers], such as "barriers".
        value : GeoDataFrame, path, mapping, list or None
            The whole layer, as `run` takes it. A frame is copied, and a file is read anew. None removes the layer.
        scenario : str, default "base"
            As in a project file, a layer of the base also serves each scenario that names none of its own.

        Raises
        ------
        InputError
            With every problem that the edit causes. The study then stays as it was.

        Examples
        --------
        >>> with noisemap.Study("demo/decay.toml") as study:
        ...     slower = geopandas.read_file("demo/rail.gpkg").assign(speed_kmh=50)
        ...     study.replace("rail", slower)
        """
        with self._call() as runner:
            plan, paths = self._plan, paths_in(value)

            def named_again(argument: object) -> bool:
                path = argument.path if isinstance(argument, LayerFile) else None
                return isinstance(path, Path) and (plan.project.folder / path).resolve() in paths

            given = with_layer(self._given, layer, value, scenario)
            edited = self._planned(given, Memo(plan.memo, named_again), Findings())
            runner.check_cancelled()
            if (crs := edited.scenes[BASE].crs) != self.crs:
                message = Message("study.crs_changed", before=crs_label(self.crs), after=crs_label(crs))
                log_notes([Note("warning", "crs_changed", message)])
            self._given, self._current = given, edited

    def levels(self, points: LayerValue | ArrayLike, *, scenario: str = BASE) -> gpd.GeoDataFrame:
        """Compute the levels at some points.

        Parameters
        ----------
        points : GeoDataFrame, path or array
            A layer of receivers as `run` takes it, or rows of (x, y) or (x, y, height_m) in the study's CRS.
        scenario : str, default "base"

        Returns
        -------
        GeoDataFrame
            The columns of receivers.csv, unrounded. A level is NaN inside a building or with no source in range, and
            a warning then goes to the logger "noisemap".

        Examples
        --------
        >>> with noisemap.Study("demo/decay.toml") as study:
        ...     x, y = geopandas.read_file("demo/receivers.gpkg").get_coordinates().iloc[0]
        ...     levels = study.levels([(x, y)], scenario="new_line")
        >>> "rail_ldn" in levels
        True
        """
        with self._call() as runner:
            calculator = LevelCalculator(self._plan.with_own_findings(), runner)
            site, findings = lookup(scenario, calculator.plan.sites, "scenario"), calculator.plan.findings[scenario]
            layer = read_receivers(as_receiver_files(points, site.scene.crs), site.scene, findings)
            report_unused_height(layer.height_m.max(), method_of(site.settings), findings)
            if site.settings.outputs.percentiles:
                report_percentiles(site, findings)
            findings.raise_errors()
            levels = receiver_levels(calculator, scenario, layer, findings)
            self._log_news(findings.notes)
            return levels

    def preview(
        self,
        bounds: Sequence[float],
        name: str = "total_leq24h",
        *,
        scenario: str = BASE,
        spacing_m: float | None = None,
    ) -> tuple[FloatArray, Affine]:
        """Compute one window of the map.

        Parameters
        ----------
        bounds : (west, south, east, north)
            In the study's CRS. The window grows to whole cells, which lie at multiples of their size.
        name : str, default "total_leq24h"
            A level that a run would map, such as "rail_leq_day".
        scenario : str, default "base"
        spacing_m : float, optional
            By default it is the project's, and the cells are then those of a run.

        Returns
        -------
        levels : numpy.ndarray
            Decibels, north row first. As in a run, a cell is NaN inside a building, outside the project's area, and
            with no source in range.
        transform : affine.Affine
            From (column, row) to coordinates.

        Examples
        --------
        >>> with noisemap.Study("demo/decay.toml") as study:
        ...     bounds = geopandas.read_file("demo/area.gpkg").total_bounds
        ...     levels, transform = study.preview(bounds, "rail_leq_day", scenario="new_line", spacing_m=10)
        >>> transform.a
        10.0
        """
        with self._call() as runner:
            plan = self._plan
            site = lookup(scenario, plan.sites, "scenario")
            mapped = {key: Quantity(*each) for key, each in averages(site.settings, plan.channels).items()}
            quantity = lookup(name, mapped | {each.name: each for each in peaks(site)}, "level")
            grid = preview_grid(bounds, site.settings.grid.spacing_m if spacing_m is None else spacing_m)
            levels = as_array(LevelCalculator(plan, runner).level_on_grid(scenario, quantity, grid))
            self._log_news(plan.findings[scenario].notes)
            return levels, transform(grid)

    def check(self) -> Check:
        """Estimate the cost of a first run from a small sample of cells.

        Returns
        -------
        Check

        Examples
        --------
        >>> with noisemap.Study("demo/decay.toml") as study:
        ...     study.check().method
        'decay'
        """
        with self._call() as runner:
            found = estimate(self._plan, runner.jobs, runner.progress)
        log_notes(found.notes)
        return found

    def run(self, *, out: PathLike | None = None) -> Result:
        """Compute and assess every scenario. Only what the edits since the last run can reach is computed again.

        Parameters
        ----------
        out : path, optional
            The result folder. By default it is the study's, and without either nothing is written.

        Returns
        -------
        Result
            It stays as it is after later edits, and after the study is closed.

        Examples
        --------
        >>> with noisemap.Study("demo/decay.toml") as study:
        ...     study.run().scenarios
        ['base', 'new_line']
        """
        out = self._out if out is None else out
        with self._call(self._tile_cache()) as runner, ExitStack() as stack:
            calculator = LevelCalculator(self._plan.with_own_findings(), runner)
            folder = None if out is None else stack.enter_context(lock_output(Path(out)))
            result = execute(calculator, self._standards, folder, Stopwatch(self._opening.seconds))
            self._store.keep_run(runner.used)
        log_notes(result.notes)
        return result

    def cancel(self) -> None:
        """Stop the calls that are under way in other threads. Each raises `Cancelled`, and the study stays usable."""
        for call in list(self._calls):
            call.set()

    def close(self) -> None:
        """Stop what is under way, and free the study's memory and its temporary file."""
        self.cancel()
        with self._lock:
            if self._cluster:
                self._cluster.close()
            self._current = self._cluster = None
            self._store.keep_run({})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def _plan(self) -> Plan:
        if self._current is None:
            raise InputError(Message("study.closed"))
        return self._current

    def _project(self, given: Project) -> Project:
        """ScenarioStudy overrides this and the next."""
        return with_methods(given)

    def _standards_of(self, project: Project, findings: Findings) -> list[Standard]:
        return load_standards(project, findings)

    def _planned(self, given: Project, memo: Memo, findings: Findings) -> Plan:
        project = self._project(given)
        project.findings.include(findings)
        measures = [each for standard in self._standards for each in (*standard.criteria, *standard.tables)]
        judged = [indicator for each in measures for indicator in each.indicators]
        with_homes = any(each.layers.buildings for each in project.scenarios.values())
        if len(project.scenarios) > 1 and project.base.assessment.counts_dwellings and with_homes:
            judged.append(project.base.periods.lden_average)  # for the people who are highly annoyed
        beside_tracks = any(standard.positions == "guideline_points" for standard in self._standards)
        return make_plan(project, with_grid=self._grid, judged=judged, beside_tracks=beside_tracks, memo=memo)

    def _tile_cache(self) -> TileCache | None:
        """Only whole runs use it. Previews and trials would fill it with tiles that nobody asks for again."""
        return TileCache(None if self._cache is True else Path(self._cache)) if self._cache else None

    @contextmanager
    def _call(self, cache: TileCache | None = None) -> Iterator[Runner]:
        self._calls.add(cancelled := threading.Event())
        try:
            with self._lock:
                runner = Runner(self._jobs, self._progress, cache, self._cluster, self._store, cancelled.is_set)
                runner.check_cancelled()
                self._store.trim()
                yield runner
        finally:
            self._calls.discard(cancelled)

    def _log_news(self, notes: list[Note]) -> None:
        log_notes(note for note in notes if note not in self._logged)
        self._logged = set(notes)
