"""Which sources a criterion is about, and their level."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from noisemap.acoustics.indicators import LEQ24H, Indicator
from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment.scenario_changes import active_sources, counterparts, marked_existing, only_adds
from noisemap.assessment.standards import Criterion, Standard
from noisemap.compute.grid import GridValues, Window
from noisemap.compute.levels import Contribution, LevelCalculator
from noisemap.emission.flows import Feature
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.propagation.model import Points
from noisemap.site.model import Site

LAYERS_OF = {"total": tuple(SOURCE_LAYERS), "rail": ("rail",), "road": ("road",), "all_but_rail": ("road", "sources")}
SAMPLING_DB = 0.2  # two runs can differ by this much where each is sampled to within 0.1 dB


@dataclass(frozen=True)
class SourceGroup:
    """A part, plus whatever a second part has gained over what it was, plus a steady background.

    With `totals`, it is at least their rise, wherever the rest leaves more of that unexplained than sampling could.
    """

    part: Contribution | None = None
    changed: tuple[Contribution, Contribution] | None = None  # after and before
    background_db: float | None = None
    totals: tuple[Contribution, Contribution] | None = None  # after and before

    @property
    def own_parts(self) -> list[Contribution]:
        return [*([self.part] if self.part else []), *(self.changed or ())]

    @property
    def parts(self) -> list[Contribution]:
        return [*self.own_parts, *(self.totals or ())]

    def at(self, calculator: LevelCalculator, indicator: Indicator, points: Points) -> tuple[FloatArray, BoolArray]:
        """Return the level, and whether any source is in range: a place may be silent in some hours only."""
        level_db = self._level(lambda part: calculator.energy_at(part, indicator, points))
        reached = [calculator.energy_at(part, LEQ24H, points) > 0 for part in self.own_parts or self.parts]
        in_range = np.any(reached, axis=0) | np.isfinite(level_db)
        return np.broadcast_to(level_db, len(points)), np.broadcast_to(in_range, len(points))

    def on_grid(self, calculator: LevelCalculator, indicator: Indicator) -> GridValues:
        assert calculator.plan.grid is not None
        grids = {part: calculator.energy_on_grid(part, indicator) for part in self.parts}

        def read(window: Window) -> FloatArray:
            level_db = self._level(lambda part: grids[part].read(window))
            return np.broadcast_to(level_db, (window.rows, window.columns)).astype(np.float32)

        tiles = {tile for each in grids.values() for tile in each.tiles}
        return GridValues(calculator.plan.grid, tuple(sorted(tiles)), read)

    def _level(self, energy_of: Callable[[Contribution], FloatArray]) -> FloatArray:
        """Return NaN inside a building, and minus infinity for silence."""
        energy = energy_of(self.part) if self.part else np.zeros(())
        if self.changed:
            after, before = (energy_of(part) for part in self.changed)
            energy = energy + np.maximum(after - np.nan_to_num(before), 0)
        if self.totals:
            after, before = (energy_of(part) for part in self.totals)
            risen = after > energy + before * to_energy(SAMPLING_DB)
            energy = np.where(risen | np.isnan(after), after - before, energy)
        return to_db(energy if self.background_db is None else energy + to_energy(self.background_db))


def contribution_of(scene: Scene, features: set[Feature]) -> Contribution | None:
    if not features:
        return None
    layers = [layer for layer in SOURCE_LAYERS if any(name == layer for name, _ in features)]
    whole = features == active_sources(scene, layers)
    return Contribution(
        scene.name, tuple(SOURCE_LAYERS[layer] for layer in layers), None if whole else frozenset(features)
    )


def tracks_marked(scene: Scene, statuses: Iterable[str]) -> set[Feature]:
    """Return the sounding tracks with these statuses. Their exempt stretches have no limit, but are heard."""
    if "rail" not in scene.layers:
        return set()
    status = scene.audible("rail").status
    chosen = status.isin(list(statuses))
    return {("rail", int(index)) for index in status.index[chosen | (chosen.any() & (status == "exempt"))]}


def judged_sources(
    sites: Mapping[str, Site], name: str, standard: Standard, criterion: Criterion
) -> SourceGroup | None:
    """Return the sound that a criterion limits, or None if the scenario has none of it."""
    scene = sites[name].scene
    if criterion.sources == "project":
        group = _project(sites, name)
    elif criterion.sources == "assessed_lines":
        group = SourceGroup(contribution_of(scene, tracks_marked(scene, ["", *standard.lines])))
    else:
        group = SourceGroup(contribution_of(scene, active_sources(scene, LAYERS_OF[criterion.sources])))
    return group if group.parts else None


def existing_sources(sites: Mapping[str, Site], name: str, standard: Standard, criterion: Criterion) -> SourceGroup:
    """Return the sound from which a curve takes its limit. It is silence where nothing is known."""
    base = sites[BASE].scene
    if criterion.sources == "project":
        return SourceGroup(
            contribution_of(base, _existing(sites)), background_db=base.settings.assessment.background_ldn_db
        )
    in_base = None if name == BASE else judged_sources(sites, BASE, standard, criterion)
    return in_base or SourceGroup()


def _existing(sites: Mapping[str, Site]) -> set[Feature]:
    """Return the base without its new lines. With no scenario to hold the project, unmarked tracks are new too."""
    statuses = ["new"] if sites[BASE].settings.scenarios else ["new", "upgraded", ""]
    return active_sources(sites[BASE].scene) - tracks_marked(sites[BASE].scene, statuses)


def _project(sites: Mapping[str, Site], name: str) -> SourceGroup:
    """Return what a scenario adds: its new sources, the growth of those that it changes, and any other rise."""
    base, scene = sites[BASE].scene, sites[name].scene
    old = _existing(sites)
    if name == BASE:
        return SourceGroup(contribution_of(base, active_sources(base) - old))
    places = counterparts(sites[BASE], old, sites[name], active_sources(scene))
    added = {feature for place in places if not place.before for feature in place.after}
    # A track that is only moved or redrawn is no new source. What it gains shows in the totals.
    redrawn = added & marked_existing(scene)
    changed = [place for place in places if place.before and place.changed]
    now = contribution_of(scene, {feature for place in changed for feature in place.after})
    then = contribution_of(base, {feature for place in changed for feature in place.before})
    total, existing = contribution_of(scene, active_sources(scene)), contribution_of(base, old)
    group = SourceGroup(contribution_of(scene, added - redrawn), (now, then) if now and then else None)
    if total and existing and (redrawn or changed or not only_adds(sites[BASE], sites[name], added)):
        return replace(group, totals=(total, existing))
    return group if existing else replace(group, part=contribution_of(scene, added))
