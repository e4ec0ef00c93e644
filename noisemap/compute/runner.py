"""Running a model's jobs: each at most once, on threads or on a cluster."""

import hashlib
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.compute.cache import TileCache
from noisemap.compute.cluster import Cluster
from noisemap.compute.energy_store import Batch, EnergyStore
from noisemap.compute.fingerprint import fingerprint
from noisemap.compute.grid import Grid, GridEnergy, Window
from noisemap.compute.threads import each, usable_cores
from noisemap.compute.tile_store import TileStore
from noisemap.messages.findings import Cancelled, InputError
from noisemap.messages.text import Message
from noisemap.propagation.model import Model, Points, Stopped, never

Progress = Callable[[str, int, int], None]  # stage, done, total
T = TypeVar("T")

GROUP_M = 640.0
GROUP_RECEIVERS = 4096
MAX_JOBS = 1024


def checked_jobs(jobs: int | None) -> int:
    """Return the number of threads to use."""
    if jobs is not None and not (isinstance(jobs, int | np.integer) and 1 <= jobs <= MAX_JOBS):
        raise InputError(Message("compute.bad_jobs", jobs=jobs, max_jobs=MAX_JOBS))
    return jobs or usable_cores()


class Runner:
    """Serves one call of a study. A job whose energies are in `store`, or in `cache`, is not run again.

    A model's `role` names it across edits, so that the next model in that role can take over its results.
    """

    def __init__(
        self,
        jobs: int | None = None,
        progress: Progress | None = None,
        cache: TileCache | None = None,
        cluster: Cluster | None = None,
        store: EnergyStore | None = None,
        cancelled: Stopped = never,
    ) -> None:
        self.jobs, self.cache, self.cluster = checked_jobs(jobs), cache, cluster
        self.counts = {kind: Counter(computed=0, reused=0) for kind in ("tiles", "point_groups")}
        self.used: dict[Hashable, set[Hashable]] = {}  # the keys of the batches, by role
        self._progress, self._cancelled, self._store = progress, cancelled, store or EnergyStore()
        self._cores = threading.Semaphore(self.jobs)  # with a cluster, there are many more threads than cores

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._progress:
            self._progress(stage, done, total)
        self.check_cancelled()

    def check_cancelled(self) -> None:
        if self._cancelled():
            raise Cancelled

    def at_points(self, model: Model, points: Points, stage: str, role: Hashable = None) -> FloatArray:
        """Return the energy by (receiver, *shape), for receivers anywhere."""
        groups = _neighbourhoods(points)

        def compute(group: IntArray, stopped: Stopped) -> tuple[Batch, bool]:
            return self._solve(model, points[group], stopped)

        keys = [points[group].digest() for group in groups]
        energy = np.zeros((len(points), *model.shape), np.float32)
        for index, batch in self._batches("point_groups", stage, model, role, keys, groups, compute).items():
            energy[groups[index]] = batch.energy.read(model.shape)
        return energy

    def on_grid(
        self,
        model: Model,
        grid: Grid,
        tiles: list[Window],
        height_m: float,
        area: shapely.Geometry | None,
        stage: str,
        role: Hashable = None,
    ) -> GridEnergy:
        def compute(tile: Window, stopped: Stopped) -> tuple[Batch, bool] | None:
            xy, mapped = mapped_cells(grid, tile, area)
            if not mapped.any():
                return None
            batch, reused = self._solve(model, Points.at(xy[mapped], height_m), stopped)
            return batch._replace(mapped=None if mapped.all() else np.packbits(mapped).tobytes()), reused

        outline = None if area is None else hashlib.sha256(area.wkb).digest()
        keys = [(grid.bounds(tile), grid.spacing_m, height_m, outline) for tile in tiles]
        found = self._batches("tiles", stage, model, role, keys, tiles, compute)
        by_tile = {tiles[index]: batch for index, batch in found.items()}
        return GridEnergy(grid, model.shape, TileStore(by_tile, model.shape))

    def _batches(
        self,
        kind: str,
        stage: str,
        model: Model,
        role: Hashable,
        keys: Sequence[Hashable],
        items: Sequence[T],
        compute: Callable[[T, Stopped], tuple[Batch, bool] | None],
    ) -> dict[int, Batch]:
        """Return the batch of each item that has any receivers, by its index. Only the unknown ones are cut out."""
        known = self._store.batches(role, model).known
        self.used.setdefault(role, set()).update(keys)
        missing = [index for index, key in enumerate(keys) if key not in known]
        self.counts[kind]["reused"] += (done := len(items) - len(missing))
        self.progress(stage, done, len(items))
        threads = self.cluster.in_flight() if self.cluster and missing else self.jobs
        with closing(each([items[index] for index in missing], compute, threads, self._cancelled)) as results:
            for count, (position, result) in enumerate(results, start=done + 1):
                if result is not None:
                    known[keys[missing[position]]], reused = result
                    self.counts[kind]["reused" if reused else "computed"] += 1
                self.progress(stage, count, len(items))
        return {index: known[key] for index, key in enumerate(keys) if key in known}

    def _solve(self, model: Model, points: Points, stopped: Stopped) -> tuple[Batch, bool]:
        """Return the receivers' energies, and whether they were known already."""
        with self._cores:
            if stopped():
                raise InterruptedError
            job = model.job(points)
            key = fingerprint(job)
            if key is None:
                return Batch(self._store.put(None, _as_bytes(job.run(stopped))), points.bounds()), False
        if stored := self._store.of_job(key):
            return Batch(stored, points.bounds()), True
        content = cached = self.cache.get(key) if self.cache else None
        if content is None:
            content = self.cluster.run(job, stopped) if self.cluster else _as_bytes(job.run(stopped))
        if self.cache and cached is None:
            self.cache.put(key, content)
        return Batch(self._store.put(key, content), points.bounds()), cached is not None


def _as_bytes(energy: FloatArray) -> bytes:
    return np.asarray(energy, np.float32).tobytes()


def mapped_cells(grid: Grid, tile: Window, area: shapely.Geometry | None) -> tuple[FloatArray, BoolArray]:
    """Return a tile's cell centres, and which of them lie in the area."""
    xy = grid.centres(tile)
    if area is None:
        return xy, np.ones(len(xy), bool)
    # A piece of its own, because threads cannot share a prepared geometry.
    piece = shapely.clip_by_rect(area, *grid.bounds(tile))
    shapely.prepare(piece)
    return xy, shapely.intersects_xy(piece, xy)


def _neighbourhoods(points: Points) -> list[IntArray]:
    """Return the receivers' indices in groups that lie close together."""
    column, row = (points.xy // GROUP_M).astype(np.int64).T
    square = column * 2**32 + row
    order = np.argsort(square, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
    return [
        group[start : start + GROUP_RECEIVERS] for group in groups for start in range(0, len(group), GROUP_RECEIVERS)
    ]
