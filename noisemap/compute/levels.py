"""Computing any part of a scenario's sound, at points or on the grid, once."""

import hashlib
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from noisemap.acoustics.indicators import Leq
from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.source_groups import Contribution, Feature, SourceGroup, only
from noisemap.compute.grid import GridEnergy, GridValues, Window
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Runner
from noisemap.compute.tiling import tiles_in_range
from noisemap.inputs.project import BASE
from noisemap.messages.findings import Findings
from noisemap.propagation.model import Model, Points
from noisemap.propagation.registry import build_model

ModelKey = tuple[str, frozenset[Feature] | None]


class LevelCalculator:
    """A part that is not a whole channel gets a model of its own, so its level is exact, not a difference of totals."""

    def __init__(self, plan: Plan, runner: Runner, scenarios: Mapping[str, ScenarioResult] | None = None) -> None:
        self.plan, self.runner = plan, runner
        self.channels = plan.models[BASE].channels
        self.seconds = {"facades": 0.0, "own_sources": 0.0}
        self._models: dict[ModelKey, Model] = {(name, None): model for name, model in plan.models.items()}
        self._grids: dict[ModelKey, GridEnergy] = {
            (name, None): each.energy for name, each in (scenarios or {}).items() if each.energy
        }
        self._heard: dict[tuple[ModelKey, bytes], FloatArray] = {}

    def energy(self, key: ModelKey, points: Points) -> FloatArray:
        """Return the energy by (receiver, source, period)."""
        digest = hashlib.sha256(np.column_stack([points.xy, points.height_m, points.facade_m]).data).digest()
        if (key, digest) not in self._heard:
            on_facades = bool(points.facade_m.any())
            stage = f"{'Facades' if on_facades else 'Assessed points'} of {_called(key)}"
            model = self.model(key)
            with self._timed("facades" if on_facades else None):
                self._heard[key, digest] = (
                    self.runner.at_points(model, points, stage)
                    if len(points)
                    else np.zeros((0, *self.channels.shape), np.float32)
                )
        return self._heard[key, digest]

    def at(self, sound: SourceGroup, metric: Leq, points: Points) -> tuple[FloatArray, BoolArray]:
        """Return the level, and whether any of the sound's sources is in range."""
        parts = {part: self.of_part(self.energy((part.scenario, part.features), points), part) for part in sound.parts}
        level_db = sound.level(metric, self.channels.periods, parts.__getitem__)
        in_range = sound.in_range(parts.__getitem__) | np.isfinite(level_db)
        return np.broadcast_to(level_db, len(points)), np.broadcast_to(in_range, len(points))

    def surface(self, sound: SourceGroup, metric: Leq) -> GridValues:
        assert self.plan.grid is not None
        grids = {part: self._grid((part.scenario, part.features)) for part in sound.parts}

        def read(window: Window) -> FloatArray:
            periods = self.channels.periods
            level_db = sound.level(metric, periods, lambda part: self.of_part(grids[part].read(window), part))
            return np.broadcast_to(level_db, (window.rows, window.columns)).astype(np.float32)

        return GridValues(self.plan.grid, tuple(sorted({tile for each in grids.values() for tile in each.tiles})), read)

    def of_part(self, energy: FloatArray, part: Contribution) -> FloatArray:
        """Return the energy by period of a part's channels."""
        return np.asarray(sum(energy[..., self.channels.sources.index(name), :] for name in part.channels))

    def model(self, key: ModelKey) -> Model:
        if key not in self._models:
            name, features = key
            assert features is not None
            with self._timed("own_sources"):
                self._models[key] = build_model(only(self.plan.scenes[name], features), self.channels, Findings())
        return self._models[key]

    def _grid(self, key: ModelKey) -> GridEnergy:
        if key not in self._grids:
            (name, features), plan, model = key, self.plan, self.model(key)
            assert plan.grid is not None and features is not None
            scene = only(plan.scenes[name], features)
            tiles, height_m = tiles_in_range(plan.grid, scene, plan.area), scene.settings.grid.height_m
            with self._timed("own_sources"):
                stage = f"Mapping {_called(key)}"
                self._grids[key] = self.runner.on_grid(model, plan.grid, tiles, height_m, plan.area, stage)
        return self._grids[key]

    @contextmanager
    def _timed(self, stage: str | None) -> Iterator[None]:
        start_s = time.perf_counter()
        yield
        if stage:
            self.seconds[stage] += time.perf_counter() - start_s


def _called(key: ModelKey) -> str:
    name, features = key
    return name if features is None else f"{name} (the assessed sources alone)"
