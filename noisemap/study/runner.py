"""Running a model's jobs on threads."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray
from noisemap.engine.grid import Grid, GridEnergy, Window
from noisemap.engine.model import Model, Points
from noisemap.findings import InputError
from noisemap.study.store import TileStore

Progress = Callable[[str, int, int], None]  # stage, done, total
T = TypeVar("T")
R = TypeVar("R")

GROUP_M = 640.0
GROUP_RECEIVERS = 4096


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner:
    def __init__(self, jobs: int | None = None, progress: Progress | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}. Give the number of threads, 1 or more.")
        self.jobs = jobs or usable_cores()
        self.progress: Progress = progress or (lambda stage, done, total: None)

    def at_points(self, model: Model, points: Points, stage: str) -> FloatArray:
        """Return the energy by (receiver, source, period), for receivers anywhere."""
        energy = np.zeros((len(points), *model.channels.shape), np.float32)
        groups = _neighbourhoods(points)
        for index, found in self._each(stage, groups, lambda group, stopped: model.job(points[group]).run(stopped)):
            energy[groups[index]] = found
        return energy

    def on_grid(
        self, model: Model, grid: Grid, tiles: list[Window], height_m: float, area: shapely.Geometry | None, stage: str
    ) -> GridEnergy:
        store = TileStore()

        def compute(tile: Window, stopped: Callable[[], bool]) -> None:
            xy = grid.centres(tile)
            mapped = (
                np.ones(len(xy), bool)
                if area is None
                else shapely.intersects_xy(shapely.clip_by_rect(area, *grid.bounds(tile)), xy)
            )
            if mapped.any():
                energy = np.zeros((len(xy), *model.channels.shape), np.float32)
                energy[mapped] = model.job(Points.at(xy[mapped], height_m)).run(stopped)
                store.put(tile, energy.reshape(tile.rows, tile.columns, *model.channels.shape))

        for _ in self._each(stage, tiles, compute):
            pass
        return GridEnergy(grid, model.channels, store)

    def _each(
        self, stage: str, items: Iterable[T], work: Callable[[T, Callable[[], bool]], R]
    ) -> Iterator[tuple[int, R]]:
        """Yield each item's index and result as it finishes. An error or Ctrl-C stops the rest."""
        stop = threading.Event()
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                futures = {pool.submit(work, item, stop.is_set): index for index, item in enumerate(items)}
                self.progress(stage, 0, len(futures))
                for done, future in enumerate(as_completed(futures), start=1):
                    yield futures[future], future.result()
                    self.progress(stage, done, len(futures))
            finally:
                stop.set()
                pool.shutdown(cancel_futures=True)


def _neighbourhoods(points: Points) -> list[IntArray]:
    """Return the receivers' indices in groups that lie close together."""
    square = np.unique(points.xy // GROUP_M, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(square, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
    return [
        group[start : start + GROUP_RECEIVERS] for group in groups for start in range(0, len(group), GROUP_RECEIVERS)
    ]
