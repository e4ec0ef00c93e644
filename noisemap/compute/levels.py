"""Any indicator of any part of a scenario's sound, at points or on the grid."""

import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.indicators import LEQ24H, Indicator
from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray
from noisemap.compute.grid import Grid, GridEnergy, GridValues, ScenarioEnergy
from noisemap.compute.indicators import Evaluation, Quantity, evaluation
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Runner
from noisemap.compute.tiling import tiles_of
from noisemap.memo import Memo
from noisemap.messages.text import Message
from noisemap.propagation.model import TOTAL, Model, Points
from noisemap.propagation.registry import build_model
from noisemap.site.model import Site, with_common_range
from noisemap.site.portions import Portion


class Contribution(NamedTuple):
    """Some of a scenario's sources: whole channels of its model, or `portions`, which need a model of their own."""

    scenario: str
    channels: tuple[str, ...]
    portions: frozenset[Portion] | None = None
    in_the_open: bool = False  # as if there were no buildings
    everywhere: bool = False  # on a grid too, it has a level wherever some scenario has one


class LevelCalculator:
    """Serves one call of a study, and computes nothing twice. Its energies are 10^(L/10) of an indicator.

    A contribution that is not a whole channel is computed on its own, so its level is exact, not a difference.
    """

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.plan, self.runner = plan, runner
        self._widened = with_common_range(plan.sites)
        self.seconds = {"facades": 0.0, "own_sources": 0.0}
        self._models: dict[Hashable, Model] = {
            (name, None, False, False, None): model for name, model in plan.models.items()
        }
        self._at_points: dict[tuple[Hashable, bytes], FloatArray] = {}
        self._on_grids: dict[tuple[Hashable, Grid], GridEnergy] = {}

    def contribution(self, scenario: str, source: str = TOTAL) -> Contribution:
        return Contribution(scenario, self.plan.channels.sources if source == TOTAL else (source,))

    def level_at(self, scenario: str, quantity: Quantity, points: Points) -> FloatArray:
        """Return decibels: NaN inside a building, and minus infinity for silence."""
        return to_db(self.energy_at(self.contribution(scenario, quantity.source), quantity.indicator, points))

    def level_on_grid(self, scenario: str, quantity: Quantity, grid: Grid | None = None) -> GridValues:
        energy = self.energy_on_grid(self.contribution(scenario, quantity.source), quantity.indicator, grid)
        return GridValues(energy.grid, energy.tiles, lambda window: to_db(energy.read(window)).astype(np.float32))

    def energy_at(self, part: Contribution, indicator: Indicator, points: Points) -> FloatArray:
        part, how = self._ranged(part._replace(everywhere=True)), self._evaluation(part, indicator)
        role, on_facades = _role(part, how), bool(points.facade_m.any())
        if (key := (role, points.digest())) not in self._at_points:
            model = self._model(part, how)
            stage = Message("progress.facades" if on_facades else "progress.points", what=_called(part, how))
            with self._timed("facades" if on_facades else None):
                self._at_points[key] = self.runner.at_points(model, points, stage, role)
        return how.pick(self._at_points[key])

    def energy_on_grid(self, part: Contribution, indicator: Indicator, grid: Grid | None = None) -> GridValues:
        """The grid is the plan's, unless another is given."""
        how = self._evaluation(part, indicator)
        return self._grid(self._ranged(part), how, grid).values(how.pick)

    def scenario_energy(self, scenario: str) -> ScenarioEnergy:
        """Return a scenario's map by source and period, from which every average is a weighted sum."""
        part = self.contribution(scenario)
        found = self._grid(part, self._evaluation(part, LEQ24H), None)
        return ScenarioEnergy(found.grid, found.shape, found.tiles, self.plan.channels)

    def _evaluation(self, part: Contribution, indicator: Indicator) -> Evaluation:
        return evaluation(indicator, part.channels, self.plan.sites[part.scenario].settings, self.plan.channels)

    def _ranged(self, part: Contribution) -> Contribution:
        wider = self._widened[part.scenario] is not self.plan.sites[part.scenario]
        return part._replace(everywhere=part.everywhere and wider)

    def _site(self, part: Contribution) -> Site:
        site = (self._widened if part.everywhere else self.plan.sites)[part.scenario]
        site = site.in_the_open() if part.in_the_open else site
        return site if part.portions is None else site.only(part.portions)

    def _model(self, part: Contribution, how: Evaluation) -> Model:
        if (role := _role(part, how)) not in self._models:
            site, plan = self._site(part), self.plan
            with self._timed("own_sources" if part.portions else None):
                self._models[role] = how.derive(site) if how.derive else build_model(site, plan.channels, plan.memo)
        return self._models[role]

    def _grid(self, part: Contribution, how: Evaluation, grid: Grid | None) -> GridEnergy:
        grid, role = grid or self.plan.grid, _role(part, how)
        assert grid is not None
        if (role, grid) not in self._on_grids:
            site, model, area = self._site(part), self._model(part, how), self.plan.area
            stage, height_m = Message("progress.mapping", what=_called(part, how)), site.settings.grid.height_m
            with self._timed("own_sources" if part.portions else None):
                # Other grids come and go, so the memo must not keep their tiles.
                tiles = tiles_of(site, grid, area, self.plan.memo if grid is self.plan.grid else Memo())
                self._on_grids[role, grid] = self.runner.on_grid(model, grid, tiles, height_m, area, stage, role)
        return self._on_grids[role, grid]

    @contextmanager
    def _timed(self, stage: str | None) -> Iterator[None]:
        start_s = time.perf_counter()
        yield
        if stage:
            self.seconds[stage] += time.perf_counter() - start_s


def _role(part: Contribution, how: Evaluation) -> Hashable:
    return part.scenario, part.portions, part.in_the_open, part.everywhere, how.shared_by


def _called(part: Contribution, how: Evaluation) -> str:
    name = part.scenario if part.portions is None else Message("progress.assessed_alone", scenario=part.scenario)
    return Message(f"progress.{how.stage}", what=name) if how.stage else name
