"""Running a model's jobs: each at most once, on threads or on a cluster."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.compute.cache import TileCache
from noisemap.compute.cluster import Cluster
from noisemap.compute.fingerprint import fingerprint
from noisemap.compute.grid import Grid, GridEnergy, Window
from noisemap.compute.scratch import ScratchFile, Slot
from noisemap.compute.threads import Stopped, each, usable_cores
from noisemap.compute.tile_store import TileStore
from noisemap.messages.findings import InputError
from noisemap.propagation.model import Model, Points

Progress = Callable[[str, int, int], None]  # stage, done, total
T = TypeVar("T")
R = TypeVar("R")

GROUP_M = 640.0
GROUP_RECEIVERS = 4096
MAX_JOBS = 1024


class Runner:
    """A job that this runner has met before is not run again, nor is one that is in `cache`."""

    def __init__(
        self,
        jobs: int | None = None,
        progress: Progress | None = None,
        cache: TileCache | None = None,
        cluster: Cluster | None = None,
    ) -> None:
        if jobs is not None and not (isinstance(jobs, int | np.integer) and 1 <= jobs <= MAX_JOBS):
            raise InputError(f"jobs is {jobs}. Give the number of threads, 1 or more, and at most {MAX_JOBS:,}.")
        self.jobs = jobs or usable_cores()
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.cache, self.cluster = cache, cluster
        self.counts = {kind: Counter(computed=0, reused=0) for kind in ("tiles", "point_groups")}
        self._scratch = ScratchFile()
        self._known: dict[str, Slot] = {}
        self._cores = threading.Semaphore(self.jobs)  # with a cluster, there are many more threads than cores

    def at_points(self, model: Model, points: Points, stage: str) -> FloatArray:
        """Return the energy by (receiver, source, period), for receivers anywhere."""
        energy = np.zeros((len(points), *model.channels.shape), np.float32)

        def compute(group: IntArray, stopped: Stopped) -> bool:
            slot, reused = self._solve(model, points[group], stopped)
            energy[group] = np.frombuffer(self._scratch.get(slot), np.float32).reshape(-1, *model.channels.shape)
            return reused

        self._count("point_groups", self._each(stage, _neighbourhoods(points), compute))
        return energy

    def on_grid(
        self, model: Model, grid: Grid, tiles: list[Window], height_m: float, area: shapely.Geometry | None, stage: str
    ) -> GridEnergy:
        store = TileStore(self._scratch, model.channels.shape)

        def compute(tile: Window, stopped: Stopped) -> bool | None:
            xy, mapped = mapped_cells(grid, tile, area)
            if not mapped.any():
                return None
            slot, reused = self._solve(model, Points.at(xy[mapped], height_m), stopped)
            store.put(tile, slot, mapped)
            return reused

        self._count("tiles", self._each(stage, tiles, compute))
        return GridEnergy(grid, model.channels, store)

    def _solve(self, model: Model, points: Points, stopped: Stopped) -> tuple[Slot, bool]:
        """Return where the receivers' energies are, and whether they were known already."""
        with self._cores:
            if stopped():
                raise InterruptedError
            job = model.job(points)
            key = fingerprint(job)
            if key is None:
                return self._scratch.put(np.asarray(job.run(stopped), np.float32).tobytes()), False
        if key in self._known:
            return self._known[key], True
        content = stored = self.cache.get(key) if self.cache else None
        if content is None and self.cluster:
            content = self.cluster.run(job, stopped)
        elif content is None:
            content = np.asarray(job.run(stopped), np.float32).tobytes()
        if self.cache and stored is None:
            self.cache.put(key, content)
        self._known[key] = self._scratch.put(content)
        return self._known[key], stored is not None

    def _each(self, stage: str, items: Sequence[T], work: Callable[[T, Stopped], R]) -> list[R]:
        self.progress(stage, 0, len(items))
        found: list[R] = []
        with closing(each(items, work, self.cluster.in_flight() if self.cluster else self.jobs)) as results:
            for _, result in results:
                found.append(result)
                self.progress(stage, len(found), len(items))
        return found

    def _count(self, kind: str, reused: Sequence[bool | None]) -> None:
        self.counts[kind].update(computed=reused.count(False), reused=reused.count(True))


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
