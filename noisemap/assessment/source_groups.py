"""Which sources a criterion is about, and their level."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Leq, Periods
from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment.standards import Criterion, Standard
from noisemap.emission.equivalent_sources import EquivalentSource
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS, LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS, SPECTRUM_FIELDS

Feature = tuple[str, int]  # a source layer, and an index in it
LAYERS_OF = {"total": tuple(SOURCE_LAYERS), "rail": ("rail",), "road": ("road",), "all_but_rail": ("road", "sources")}
FLOW_TRAITS = ["lae_db", "lae_distance_m", "correction_db", "speed_kmh", *HOUR_COLUMNS]
FEATURE_TRAITS = ["structure", "height_m", "parapet_m", "width_m", "resilient", "decay_db", "gs", *SPECTRUM_FIELDS]
SAMPLING_DB = 0.2  # two runs can differ by this much where each is sampled to within 0.1 dB


@dataclass(frozen=True)
class Contribution:
    """Some of a scenario's sources: whole channels of its model, or `features`, which need a model of their own."""

    scenario: str
    channels: tuple[str, ...]
    features: frozenset[Feature] | None = None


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

    def level(self, metric: Leq, periods: Periods, energy_of: Callable[[Contribution], FloatArray]) -> FloatArray:
        """Return the level from each part's energy by period: NaN inside a building, minus infinity for silence."""
        weights = periods.weights(metric)
        energy = energy_of(self.part) @ weights if self.part else np.zeros(())
        if self.changed:
            after, before = (energy_of(part) @ weights for part in self.changed)
            energy = energy + np.maximum(after - np.nan_to_num(before), 0)
        if self.totals:
            after, before = (energy_of(part) @ weights for part in self.totals)
            risen = after > energy + before * to_energy(SAMPLING_DB)
            energy = np.where(risen | np.isnan(after), after - before, energy)
        return to_db(energy if self.background_db is None else energy + to_energy(self.background_db))

    def in_range(self, energy_of: Callable[[Contribution], FloatArray]) -> BoolArray:
        """Tell a place that is silent in some hours from one that no source reaches."""
        parts = self.own_parts or self.parts
        return np.asarray(np.any([energy_of(part).sum(axis=-1) > 0 for part in parts], axis=0))


def active_sources(scene: Scene, layers: Iterable[str] = SOURCE_LAYERS) -> set[Feature]:
    return {(layer, int(index)) for layer in layers if layer in scene.layers for index in scene.audible(layer).index}


def only(scene: Scene, features: frozenset[Feature]) -> Scene:
    """Return the scene with only these features sounding. The others still stand in the way of sound."""
    flows = scene.flows
    kept = np.array([key in features for key in zip(flows.source, flows.line, strict=True)], bool)
    layers = {name: frame for name, frame in scene.layers.items() if name != "sources"}
    if others := sorted(index for layer, index in features if layer == "sources"):
        layers["sources"] = scene.layers["sources"].loc[others].reset_index(drop=True)
    return replace(scene, layers=layers, flows=flows[kept].reset_index(drop=True))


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
    scenes: Mapping[str, Scene], name: str, standard: Standard, criterion: Criterion
) -> SourceGroup | None:
    """Return the sound that a criterion limits, or None if the scenario has none of it."""
    scene = scenes[name]
    if criterion.sources == "project":
        sound = _project(scenes, name)
    elif criterion.sources == "assessed_lines":
        sound = SourceGroup(contribution_of(scene, tracks_marked(scene, ["", *standard.lines])))
    else:
        sound = SourceGroup(contribution_of(scene, active_sources(scene, LAYERS_OF[criterion.sources])))
    return sound if sound.parts else None


def existing_sources(scenes: Mapping[str, Scene], name: str, standard: Standard, criterion: Criterion) -> SourceGroup:
    """Return the sound from which a curve takes its limit. It is silence where nothing is known."""
    base = scenes[BASE]
    if criterion.sources == "project":
        return SourceGroup(
            contribution_of(base, _existing(scenes)), background_db=base.settings.assessment.background_ldn_db
        )
    return (name != BASE and judged_sources(scenes, BASE, standard, criterion)) or SourceGroup()


def _existing(scenes: Mapping[str, Scene]) -> set[Feature]:
    """Return the base without its new lines. With no scenario to hold the project, unmarked tracks are new too."""
    statuses = ["new"] if scenes[BASE].settings.scenarios else ["new", "upgraded", ""]
    return active_sources(scenes[BASE]) - tracks_marked(scenes[BASE], statuses)


def _project(scenes: Mapping[str, Scene], name: str) -> SourceGroup:
    """Return what a scenario adds: its new sources, the growth of those that it changes, and any other rise."""
    base, scene = scenes[BASE], scenes[name]
    old = _existing(scenes)
    if name == BASE:
        return SourceGroup(contribution_of(base, active_sources(base) - old))
    before, after = _by_place(base, old), _by_place(scene, active_sources(scene))
    added = {feature for place in after.keys() - before.keys() for feature in after[place]}
    # A track that is only moved or redrawn is no new source. What it gains shows in the totals.
    redrawn = added & _marked_existing(scene)
    changed = [p for p in after.keys() & before.keys() if sorted(after[p].values()) != sorted(before[p].values())]
    now = contribution_of(scene, {feature for place in changed for feature in after[place]})
    then = contribution_of(base, {feature for place in changed for feature in before[place]})
    total, existing = contribution_of(scene, active_sources(scene)), contribution_of(base, old)
    sound = SourceGroup(contribution_of(scene, added - redrawn), (now, then) if now and then else None)
    if total and existing and (redrawn or changed or not _only_adds(base, scene, added)):
        return replace(sound, totals=(total, existing))
    return sound if existing else replace(sound, part=contribution_of(scene, added))


def altered_existing(base: Scene, scene: Scene) -> list[str]:
    """Name the tracks that a scenario marks as existing, though the base does not have them so."""
    before, after = _by_place(base, active_sources(base, ["rail"])), _by_place(scene, _marked_existing(scene))
    return sorted(
        scene.layers["rail"].origin[index]
        for place, features in after.items()
        for (_, index), digest in features.items()
        if digest not in before.get(place, {}).values()
    )


def computed_alike(base: Scene, scene: Scene) -> bool:
    """Tell whether the same input would give the same levels in both."""
    then, now = base.settings, scene.settings
    return (then.method, then.propagation, then.emission) == (now.method, now.propagation, now.emission)


def _marked_existing(scene: Scene) -> set[Feature]:
    return {
        feature for feature in active_sources(scene, ["rail"]) if scene.layers["rail"].status[feature[1]] == "existing"
    }


def _only_adds(base: Scene, scene: Scene, added: set[Feature]) -> bool:
    """Tell whether all that sounds in the base is there unchanged, and nothing opens a new way for its sound."""
    cuttings = (layer != "sources" and scene.layers[layer].structure[index] == "cutting" for layer, index in added)
    if (
        any(cuttings)
        or not computed_alike(base, scene)
        or base.settings.layers.terrain != scene.settings.layers.terrain
    ):
        return False
    obstacles = all(_rows(base, name) == _rows(scene, name) for name in OBSTACLE_LAYERS)
    return obstacles and all(_rows(base, name) <= _rows(scene, name) for name in (*SOURCE_LAYERS, "flows"))


def _rows(scene: Scene, name: str) -> Counter[int]:
    """Count the digests of a layer's features, or of the flows, whichever file they came from."""
    if name == "flows":
        rows = scene.flows.drop(columns=["line", "origin"]).assign(
            equivalent_sources=scene.flows.equivalent_sources.map(_digest)
        )
    elif name in scene.layers:
        frame = scene.layers[name]
        rows = pd.DataFrame(frame.filter([field.name for field in LAYERS[name].fields])).assign(
            shape=frame.geometry.to_wkb(hex=True)
        )
    else:
        return Counter()
    return Counter(pd.util.hash_pandas_object(rows, index=False).tolist())


def _digest(equivalent_sources: Iterable[EquivalentSource]) -> int:
    return hash(tuple((each.height_m, each.pattern, each.power.tobytes()) for each in equivalent_sources))


def _by_place(scene: Scene, features: set[Feature]) -> dict[tuple[str, bytes], dict[Feature, int]]:
    """Group features by layer and shape, each with a digest of all that decides its sound."""
    digests: dict[Feature, int] = defaultdict(int)
    rows = pd.util.hash_pandas_object(scene.flows[FLOW_TRAITS].astype(float), index=False)
    for source, line, digest in zip(scene.flows.source, scene.flows.line, rows, strict=True):
        digests[source, line] += digest
    places: dict[tuple[str, bytes], dict[Feature, int]] = defaultdict(dict)
    for layer in (layer for layer in SOURCE_LAYERS if layer in scene.layers):
        frame = scene.layers[layer]
        traits = pd.util.hash_pandas_object(pd.DataFrame(frame.filter(FEATURE_TRAITS)), index=False)
        shapes = frame.geometry.force_2d().set_precision(0.01, mode="pointwise").normalize().to_wkb()
        for index, shape, digest in zip(frame.index, shapes, traits, strict=True):
            if (layer, index) in features:
                places[layer, shape][layer, index] = digests[layer, index] + digest
    return places
