"""Which sources a criterion is about, and their level."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Metric, Periods
from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import BoolArray, FloatArray
from noisemap.assessment.standards import Criterion, Standard
from noisemap.emission.equivalent_sources import Radiator
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS, LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS, SPECTRUM_FIELDS

Feature = tuple[str, int]  # a source layer, and an index in it
LAYERS_OF = {"total": tuple(SOURCE_LAYERS), "rail": ("rail",), "road": ("road",), "all_but_rail": ("road", "sources")}
STREAM_TRAITS = ["lae_db", "lae_distance_m", "correction_db", "speed_kmh", *HOUR_COLUMNS]
FEATURE_TRAITS = ["structure", "height_m", "parapet_m", "width_m", "resilient", "decay_db", "gs", *SPECTRUM_FIELDS]
SAMPLING_DB = 0.2  # two runs can differ by this much where each is sampled to within 0.1 dB


@dataclass(frozen=True)
class Part:
    """Some of a scenario's sources: whole channels of its model, or `features`, which need a model of their own."""

    scenario: str
    channels: tuple[str, ...]
    features: frozenset[Feature] | None = None


@dataclass(frozen=True)
class Sound:
    """A part, plus whatever a second part has gained over what it was, plus a steady background.

    With `totals`, it is at least their rise, wherever the rest leaves more of that unexplained than sampling could.
    """

    part: Part | None = None
    changed: tuple[Part, Part] | None = None  # after and before
    background_db: float | None = None
    totals: tuple[Part, Part] | None = None  # after and before

    @property
    def own_parts(self) -> list[Part]:
        return [*([self.part] if self.part else []), *(self.changed or ())]

    @property
    def parts(self) -> list[Part]:
        return [*self.own_parts, *(self.totals or ())]

    def level(self, metric: Metric, periods: Periods, energy_of: Callable[[Part], FloatArray]) -> FloatArray:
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

    def in_range(self, energy_of: Callable[[Part], FloatArray]) -> BoolArray:
        """Tell a place that is silent in some hours from one that no source reaches."""
        parts = self.own_parts or self.parts
        return np.asarray(np.any([energy_of(part).sum(axis=-1) > 0 for part in parts], axis=0))


def sounding(scene: Scene, layers: Iterable[str] = SOURCE_LAYERS) -> set[Feature]:
    return {(layer, int(index)) for layer in layers if layer in scene.layers for index in scene.audible(layer).index}


def only(scene: Scene, features: frozenset[Feature]) -> Scene:
    """Return the scene with only these features sounding. The others still stand in the way of sound."""
    streams = scene.streams
    kept = np.array([key in features for key in zip(streams.source, streams.line, strict=True)], bool)
    layers = {name: frame for name, frame in scene.layers.items() if name != "sources"}
    if others := sorted(index for layer, index in features if layer == "sources"):
        layers["sources"] = scene.layers["sources"].loc[others].reset_index(drop=True)
    return replace(scene, layers=layers, streams=streams[kept].reset_index(drop=True))


def part_of(scene: Scene, features: set[Feature]) -> Part | None:
    if not features:
        return None
    layers = [layer for layer in SOURCE_LAYERS if any(name == layer for name, _ in features)]
    whole = features == sounding(scene, layers)
    return Part(scene.name, tuple(SOURCE_LAYERS[layer] for layer in layers), None if whole else frozenset(features))


def tracks_marked(scene: Scene, statuses: Iterable[str]) -> set[Feature]:
    """Return the sounding tracks with these statuses. Their exempt stretches have no limit, but are heard."""
    if "rail" not in scene.layers:
        return set()
    status = scene.audible("rail").status
    chosen = status.isin(list(statuses))
    return {("rail", int(index)) for index in status.index[chosen | (chosen.any() & (status == "exempt"))]}


def judged_sound(scenes: Mapping[str, Scene], name: str, standard: Standard, criterion: Criterion) -> Sound | None:
    """Return the sound that a criterion limits, or None if the scenario has none of it."""
    scene = scenes[name]
    if criterion.sources == "project":
        sound = _project(scenes, name)
    elif criterion.sources == "assessed_lines":
        sound = Sound(part_of(scene, tracks_marked(scene, ["", *standard.lines])))
    else:
        sound = Sound(part_of(scene, sounding(scene, LAYERS_OF[criterion.sources])))
    return sound if sound.parts else None


def existing_sound(scenes: Mapping[str, Scene], name: str, standard: Standard, criterion: Criterion) -> Sound:
    """Return the sound from which a curve takes its limit. It is silence where nothing is known."""
    base = scenes[BASE]
    if criterion.sources == "project":
        return Sound(part_of(base, _existing(scenes)), background_db=base.settings.assessment.background_ldn_db)
    return (name != BASE and judged_sound(scenes, BASE, standard, criterion)) or Sound()


def _existing(scenes: Mapping[str, Scene]) -> set[Feature]:
    """Return the base without its new lines. With no scenario to hold the project, unmarked tracks are new too."""
    statuses = ["new"] if scenes[BASE].settings.scenarios else ["new", "upgraded", ""]
    return sounding(scenes[BASE]) - tracks_marked(scenes[BASE], statuses)


def _project(scenes: Mapping[str, Scene], name: str) -> Sound:
    """Return what a scenario adds: its new sources, the growth of those that it changes, and any other rise."""
    base, scene = scenes[BASE], scenes[name]
    old = _existing(scenes)
    if name == BASE:
        return Sound(part_of(base, sounding(base) - old))
    before, after = _by_place(base, old), _by_place(scene, sounding(scene))
    added = {feature for place in after.keys() - before.keys() for feature in after[place]}
    # A track that is only moved or redrawn is no new source. What it gains shows in the totals.
    redrawn = added & _marked_existing(scene)
    changed = [p for p in after.keys() & before.keys() if sorted(after[p].values()) != sorted(before[p].values())]
    now = part_of(scene, {feature for place in changed for feature in after[place]})
    then = part_of(base, {feature for place in changed for feature in before[place]})
    total, existing = part_of(scene, sounding(scene)), part_of(base, old)
    sound = Sound(part_of(scene, added - redrawn), (now, then) if now and then else None)
    if total and existing and (redrawn or changed or not _only_adds(base, scene, added)):
        return replace(sound, totals=(total, existing))
    return sound if existing else replace(sound, part=part_of(scene, added))


def altered_existing(base: Scene, scene: Scene) -> list[str]:
    """Name the tracks that a scenario marks as existing, though the base does not have them so."""
    before, after = _by_place(base, sounding(base, ["rail"])), _by_place(scene, _marked_existing(scene))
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
    return {feature for feature in sounding(scene, ["rail"]) if scene.layers["rail"].status[feature[1]] == "existing"}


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
    return obstacles and all(_rows(base, name) <= _rows(scene, name) for name in (*SOURCE_LAYERS, "streams"))


def _rows(scene: Scene, name: str) -> Counter[int]:
    """Count the digests of a layer's features, or of the streams, whichever file they came from."""
    if name == "streams":
        rows = scene.streams.drop(columns=["line", "origin"]).assign(radiators=scene.streams.radiators.map(_digest))
    elif name in scene.layers:
        frame = scene.layers[name]
        rows = pd.DataFrame(frame.filter([field.name for field in LAYERS[name].fields])).assign(
            shape=frame.geometry.to_wkb(hex=True)
        )
    else:
        return Counter()
    return Counter(pd.util.hash_pandas_object(rows, index=False).tolist())


def _digest(radiators: Iterable[Radiator]) -> int:
    return hash(tuple((each.height_m, each.pattern, each.power.tobytes()) for each in radiators))


def _by_place(scene: Scene, features: set[Feature]) -> dict[tuple[str, bytes], dict[Feature, int]]:
    """Group features by layer and shape, each with a digest of all that decides its sound."""
    digests: dict[Feature, int] = defaultdict(int)
    rows = pd.util.hash_pandas_object(scene.streams[STREAM_TRAITS].astype(float), index=False)
    for source, line, digest in zip(scene.streams.source, scene.streams.line, rows, strict=True):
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
