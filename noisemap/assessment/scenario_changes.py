"""How a scenario's sources differ from those of the base."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from noisemap.emission.flows import Feature
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS
from noisemap.site.model import Site


def active_sources(scene: Scene, layers: Iterable[str] = SOURCE_LAYERS) -> set[Feature]:
    return {(layer, int(index)) for layer in layers if layer in scene.layers for index in scene.audible(layer).index}


def marked_existing(scene: Scene) -> set[Feature]:
    return {each for each in active_sources(scene, ["rail"]) if scene.layers["rail"].status[each[1]] == "existing"}


def altered_existing(base: Site, site: Site) -> list[str]:
    """Name the tracks that a scenario marks as existing, though the base does not have them so."""
    before, after = by_place(base, active_sources(base.scene, ["rail"])), by_place(site, marked_existing(site.scene))
    return sorted(
        site.scene.layers["rail"].origin[index]
        for place, features in after.items()
        for (_, index), digest in features.items()
        if digest not in before.get(place, {}).values()
    )


def computed_alike(base: Scene, scene: Scene) -> bool:
    """Tell whether the same input would give the same levels in both."""
    then, now = base.settings, scene.settings
    return (then.method, then.propagation, then.emission) == (now.method, now.propagation, now.emission)


def only_adds(base: Site, site: Site, added: set[Feature]) -> bool:
    """Tell whether all that sounds in the base is there unchanged, and nothing opens a new way for its sound."""
    then, now = base.scene, site.scene
    new_lines = (now.layers[layer].loc[index] for layer, index in added if layer != "sources")
    if any(line.structure == "cutting" or line.geometry.has_z for line in new_lines):
        return False
    if not computed_alike(then, now) or then.terrain is not now.terrain:
        return False
    return (
        all(_features(then, name) == _features(now, name) for name in OBSTACLE_LAYERS)
        and all(_features(then, name) <= _features(now, name) for name in SOURCE_LAYERS)
        and Counter(flow.digest for flow in base.flows) <= Counter(flow.digest for flow in site.flows)
    )


def _features(scene: Scene, layer: str) -> Counter[int]:
    """Count the digests of a layer's features, whichever file they came from."""
    if layer not in scene.layers:
        return Counter()
    frame = scene.layers[layer]
    rows = pd.DataFrame(frame[[field.name for field in LAYERS[layer].fields]])
    return Counter(pd.util.hash_pandas_object(rows.assign(shape=frame.geometry.to_wkb(hex=True)), index=False).tolist())


def by_place(site: Site, features: set[Feature]) -> dict[tuple[str, bytes], dict[Feature, int]]:
    """Group features by layer and shape, each with a digest of all that decides its sound."""
    of_flows: dict[Feature, int] = defaultdict(int)
    for flow in site.flows:
        of_flows[flow.feature] += flow.digest
    places: dict[tuple[str, bytes], dict[Feature, int]] = defaultdict(dict)
    for layer in (layer for layer in SOURCE_LAYERS if layer in site.scene.layers):
        frame = site.scene.layers[layer]
        fields = [field.name for field in LAYERS[layer].fields if field.affects_level and not field.in_emission]
        of_fields = pd.util.hash_pandas_object(pd.DataFrame(frame[fields]), index=False)
        shapes = frame.geometry.force_2d().set_precision(0.01, mode="pointwise").normalize().to_wkb()
        for index, shape, digest in zip(frame.index, shapes, of_fields, strict=True):
            if (layer, index) in features:
                places[layer, shape][layer, index] = of_flows[layer, index] + digest
    return places
