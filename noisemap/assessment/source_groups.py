"""Which sources a criterion is about, and their level."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from noisemap.acoustics.indicators import LEQ24H, Indicator, Lmax
from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment.facades import out_of_doors
from noisemap.assessment.scenario_changes import Changes, active_sources, changes, same_surroundings
from noisemap.assessment.scope import as_features, scope_of, with_exempt
from noisemap.assessment.standards import Criterion, Measure, Standard
from noisemap.compute.grid import GridValues, Window
from noisemap.compute.levels import Contribution, LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.emission.flows import Feature
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.propagation.model import Points
from noisemap.site.portions import Portion, whole

SAMPLING_DB = 0.2  # two runs can differ by this much where each is sampled to within 0.1 dB
Pair = tuple[Contribution, Contribution]  # after and before


@dataclass(frozen=True)
class SourceGroup:
    """A part, plus whatever other parts have gained over what they were, plus a steady background.

    With `totals`, it is at least their rise, wherever the rest leaves more of that unexplained than sampling could.
    """

    part: Contribution | None = None
    changed: tuple[Pair, ...] = ()
    background_db: float | None = None
    totals: Pair | None = None
    earlier: bool = False  # it is the sound of the base, at a scenario's places

    @property
    def sounding(self) -> list[Contribution]:
        """What makes the sound, without what it is compared with."""
        own = [*([self.part] if self.part else []), *(after for after, _ in self.changed)]
        return own or list((self.totals or ())[:1])

    @property
    def parts(self) -> list[Contribution]:
        pairs = [*self.changed, self.totals or ()]
        return [*([self.part] if self.part else []), *(part for pair in pairs for part in pair)]

    def in_the_open(self) -> "SourceGroup":
        def opened(pair: Pair) -> Pair:
            return pair[0]._replace(in_the_open=True), pair[1]._replace(in_the_open=True)

        part, totals = self.part and self.part._replace(in_the_open=True), self.totals and opened(self.totals)
        return replace(self, part=part, changed=tuple(map(opened, self.changed)), totals=totals)

    def at(self, calculator: LevelCalculator, indicator: Indicator, points: Points) -> tuple[FloatArray, BoolArray]:
        """Return the level, and whether any source is in range: a place may be silent in some hours only."""

        def energy_of(part: Contribution) -> FloatArray:
            energy = calculator.energy_at(part, indicator, points)
            if (self.earlier or part not in self.sounding) and len(indoors := np.flatnonzero(np.isnan(energy))):
                # A building of the base stood here, so its nearest façade tells what there was.
                moved = out_of_doors(points[indoors], calculator.plan.sites[part.scenario].blocks)
                energy = energy.copy()
                energy[indoors] = calculator.energy_at(part, indicator, moved)
            return energy

        level_db = self._level(energy_of, indicator)
        in_range = np.isfinite(level_db)
        for part in () if isinstance(indicator, Lmax) or not np.isneginf(level_db).any() else self.sounding:
            in_range = in_range | (calculator.energy_at(part, LEQ24H, points) > 0)
        return np.broadcast_to(level_db, len(points)), np.broadcast_to(in_range, len(points))

    def on_grid(self, calculator: LevelCalculator, indicator: Indicator) -> GridValues:
        assert calculator.plan.grid is not None
        grids = {part: calculator.energy_on_grid(part._replace(everywhere=True), indicator) for part in self.parts}

        def read(window: Window) -> FloatArray:
            level_db = self._level(lambda part: grids[part].read(window), indicator)
            return np.broadcast_to(level_db, (window.rows, window.columns)).astype(np.float32)

        tiles = {tile for each in grids.values() for tile in each.tiles}
        return GridValues(calculator.plan.grid, tuple(sorted(tiles)), read)

    def _level(self, energy_of: Callable[[Contribution], FloatArray], indicator: Indicator) -> FloatArray:
        """Return NaN inside a building, and minus infinity for silence."""
        if isinstance(indicator, Lmax):  # peaks neither add up nor grow by a difference
            return to_db(np.max([energy_of(part) for part in self.sounding] or [np.zeros(())], axis=0))
        energy = energy_of(self.part) if self.part else np.zeros(())
        for after, before in self.changed:
            energy = energy + np.maximum(energy_of(after) - np.nan_to_num(energy_of(before)), 0)
        if self.totals:
            now, then = (energy_of(part) for part in self.totals)
            risen = now > energy + then * to_energy(SAMPLING_DB)
            energy = np.where(risen | np.isnan(now), now - then, energy)
        return to_db(energy if self.background_db is None else energy + to_energy(self.background_db))


def contribution_of(scene: Scene, portions: frozenset[Portion]) -> Contribution | None:
    if not portions:
        return None
    layers = [layer for layer in SOURCE_LAYERS if any(portion.feature[0] == layer for portion in portions)]
    everything = portions == whole(active_sources(scene, layers))
    return Contribution(scene.name, tuple(SOURCE_LAYERS[layer] for layer in layers), None if everything else portions)


def portions_of(scene: Scene, part: Contribution) -> frozenset[Portion]:
    layers = [layer for layer, channel in SOURCE_LAYERS.items() if channel in part.channels]
    portions = whole(active_sources(scene, layers)) if part.portions is None else part.portions
    return frozenset(portion for portion in portions if portion.feature[0] in layers)


def judged_sources(plan: Plan, name: str, standard: Standard, criterion: Measure) -> SourceGroup | None:
    """Return the sound that a criterion limits, or None if the scenario has none of it."""
    if criterion.sources == "project":
        group = _project(plan, name)
        return group if group.parts else None
    scene, scope = plan.scenes[name], scope_of(plan, name, standard)
    tracks = scope.heard if criterion.sources == "assessed_lines" else scope.of_its_kind
    features = active_sources(scene, set(criterion.layers) - {"rail"})
    features |= as_features(tracks if "rail" in criterion.layers else ())
    return SourceGroup(contribution_of(scene, whole(features))) if features else None


def existing_sources(plan: Plan, name: str, standard: Standard, criterion: Criterion) -> SourceGroup:
    """Return the sound from which a curve takes its limit. It is silence where nothing is known."""
    base = plan.scenes[BASE]
    if criterion.sources == "project":
        given = base.settings.assessment
        hourly = criterion.metric == "peak_hour" and given.background_leq_db is not None
        background_db = given.background_leq_db if hourly else given.background_ldn_db
        return SourceGroup(contribution_of(base, whole(existing_features(base))), (), background_db, earlier=True)
    in_base = None if name == BASE else judged_sources(plan, BASE, standard, criterion)
    return replace(in_base or SourceGroup(), earlier=True)


def existing_features(base: Scene) -> frozenset[Feature]:
    """Return the base without its new sources. With no scenario to hold the project, unmarked tracks are new too."""
    statuses = ["new"] if base.settings.scenarios else ["new", "upgraded"]
    new = {
        each for each in active_sources(base, ["road", "sources"]) if base.layers[each[0]].status[each[1]] in statuses
    }
    if "rail" in base.layers:
        status = base.audible("rail").status
        chosen = status.isin(statuses if base.settings.scenarios else [*statuses, ""])
        new |= as_features(with_exempt(base, status.index[chosen]))
    return active_sources(base) - new


def project_changes(plan: Plan, name: str) -> Changes:
    base = plan.sites[BASE]
    old = existing_features(base.scene)
    if name == BASE:
        return Changes(new=whole(active_sources(base.scene) - old))
    return plan.memo(changes, base, old, plan.sites[name], True)


def _project(plan: Plan, name: str) -> SourceGroup:
    """Return what a scenario adds: its new sources, the growth of those that it changes, and any other rise."""
    base, scene, found = plan.scenes[BASE], plan.scenes[name], project_changes(plan, name)
    group = SourceGroup(contribution_of(scene, found.new))
    now, then = contribution_of(scene, found.after), contribution_of(base, found.before)
    if now and then:  # a quieter road does not offset a louder track
        pairs = ((now._replace(channels=(each,)), then._replace(channels=(each,))) for each in now.channels)
        group = replace(group, changed=tuple(pairs))
    total = contribution_of(scene, whole(active_sources(scene)))
    existing = contribution_of(base, whole(existing_features(base)))
    only_adds = not (found.after or found.removed or _reshapes_ground(scene, found.new))
    if name != BASE and total and existing and not (only_adds and plan.memo(same_surroundings, base, scene)):
        return replace(group, totals=(total, existing))
    return group


def _reshapes_ground(scene: Scene, new: Collection[Portion]) -> bool:
    """A new cutting can open a way for the sound of the base."""
    for layer in scene.traffic:
        lines = scene.layers[layer].loc[[portion.feature[1] for portion in new if portion.feature[0] == layer]]
        if ((lines.structure == "cutting") | lines.has_z).any():
            return True
    return False
