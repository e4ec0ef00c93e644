"""How a scenario's sources differ from those of the base."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from noisemap.arrays import BoolArray, IntArray, RecordArray
from noisemap.emission.flows import Feature
from noisemap.inputs.alignments.chains import JOINT_M
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS
from noisemap.site.model import Site

SAME_COURSE_M = 0.05
TANGENT_M = 25.0  # a line that only branches off another stays on its course for less than this


class Counterparts(NamedTuple):
    """The features at one place, each with a digest of all that decides its sound. A new source has no `before`."""

    before: dict[Feature, int]
    after: dict[Feature, int]
    changed: bool
    strays: bool = False  # it follows a former line, and also leaves it


def active_sources(scene: Scene, layers: Iterable[str] = SOURCE_LAYERS) -> set[Feature]:
    return {(layer, int(index)) for layer in layers if layer in scene.layers for index in scene.audible(layer).index}


def marked_existing(scene: Scene) -> set[Feature]:
    return {each for each in active_sources(scene, ["rail"]) if scene.layers["rail"].status[each[1]] == "existing"}


def altered_existing(base: Site, site: Site) -> list[str]:
    """Name the tracks that a scenario marks as existing, though the base does not have them so."""
    found = counterparts(base, active_sources(base.scene, ["rail"]), site, marked_existing(site.scene))
    return sorted(
        {
            site.scene.layers["rail"].origin[index]
            for each in found
            for (_, index), digest in each.after.items()
            if each.strays or digest not in each.before.values()
        }
    )


def partly_moved(base: Site, site: Site) -> list[str]:
    """Name the lines that count as new, though they keep some of a former course."""
    found = counterparts(base, active_sources(base.scene), site, active_sources(site.scene))
    moved = {feature for each in found if each.strays and not each.before for feature in each.after}
    return sorted({site.scene.layers[layer].origin[index] for layer, index in moved - marked_existing(site.scene)})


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


def counterparts(base: Site, old: set[Feature], site: Site, new: set[Feature]) -> list[Counterparts]:
    """Pair features by their place, however their lines were cut. Those that the scenario lacks are left out."""
    before, after = _by_place(base, old), _by_place(site, new)
    found = []
    for place in [place for place in after if place in before]:
        was, has = before.pop(place), after.pop(place)
        lost, gained = _unmatched(was, has), _unmatched(has, was)
        # One of several features on a line came or went, perhaps to be cut or extended. Points have no course.
        unpaired = len(lost) != len(gained) and not (place[0] == "sources" and lost and gained)
        if unpaired:
            before |= {place: lost} if lost else {}
            after |= {place: gained} if gained else {}
            was, has = ({key: own[key] for key in own if key not in odd} for own, odd in ((was, lost), (has, gained)))
        found.append(Counterparts(was, has, bool(lost) and not unpaired))
    for layer in SOURCE_LAYERS:
        gone, come = ([place for place in own if place[0] == layer] for own in (before, after))
        then, now = (shapely.from_wkb([shape for _, shape in places]) for places in (gone, come))
        groups_then, groups_now, partly = _overlapping(then, now, np.array([len(before[at]) > 1 for at in gone], bool))
        for group in np.unique(groups_now):
            was = {key: value for at in np.flatnonzero(groups_then == group) for key, value in before[gone[at]].items()}
            has = {key: value for at in np.flatnonzero(groups_now == group) for key, value in after[come[at]].items()}
            then_m, now_m, strays = _lengths_m(base, was), _lengths_m(site, has), partly[groups_now == group].any()
            # What the old part loses must not be set against what an extension adds.
            was = {} if strays and not then_m <= now_m else was
            found.append(Counterparts(was, has, then_m != now_m, bool(strays)))
    return found


def _unmatched(own: dict[Feature, int], others: dict[Feature, int]) -> dict[Feature, int]:
    left, found = Counter(others.values()), {}
    for feature, digest in own.items():
        left[digest] -= 1
        if left[digest] < 0:
            found[feature] = digest
    return found


def _overlapping(then: RecordArray, now: RecordArray, several: BoolArray) -> tuple[IntArray, IntArray, BoolArray]:
    """Number the shapes, and tell which new ones follow a former course only in part.

    A line shares the number of the former ones that it lies on, or that it extends. `several` marks the former
    shapes that held more than one feature.
    """
    count, links = len(then), []
    bands, followed = _lying_on(now, then)
    kept, only_cut = (_lying_on(then, lines)[1] for lines in (now, now[followed]))
    only_cut = only_cut & ~several
    tree, partly = shapely.STRtree(bands), np.zeros(len(now), bool)
    for at, line in enumerate(now):
        near = tree.query(line, "intersects")
        shared_m = shapely.length(shapely.intersection(bands[near], line))
        if followed[at]:
            near = near[shared_m >= min(JOINT_M, shared_m.max())]
        else:
            moved = shared_m[~kept[near]].sum() >= TANGENT_M
            near = near[(kept & ~only_cut)[near] & (shared_m >= np.minimum(JOINT_M, shapely.length(then[near]) / 2))]
            partly[at], near = moved or len(near) > 0, near[:0] if moved else near
        links += [(old, count + at) for old in near]
    graph = coo_array((np.ones(len(links)), np.array(links, int).reshape(-1, 2).T), shape=(count + len(now),) * 2)
    groups = connected_components(graph, directed=False)[1]
    return groups[:count], groups[count:], partly


def _lying_on(lines: RecordArray, others: RecordArray) -> tuple[RecordArray, BoolArray]:
    """Return the bands along the others, and whether each line lies wholly within them."""
    bands = shapely.buffer(others, SAME_COURSE_M)
    tree = shapely.STRtree(bands)
    within = [line.length > 0 and shapely.union_all(bands[tree.query(line)]).covers(line) for line in lines]
    return bands, np.array(within, bool)


def _lengths_m(site: Site, digests: dict[Feature, int]) -> Counter[int]:
    """Return how much line there is of each sound."""
    lengths_m: dict[int, float] = defaultdict(float)
    for (layer, index), digest in digests.items():
        lengths_m[digest] += site.scene.layers[layer].geometry[index].length
    return Counter({digest: round(length_m) for digest, length_m in lengths_m.items()})


def _by_place(site: Site, features: set[Feature]) -> dict[tuple[str, bytes], dict[Feature, int]]:
    """Group features by layer and shape, each with a digest of all that decides its sound."""
    of_flows: dict[Feature, int] = defaultdict(int)
    for flow in site.flows:
        of_flows[flow.feature] += flow.digest
    places: dict[tuple[str, bytes], dict[Feature, int]] = defaultdict(dict)
    for layer in (layer for layer in SOURCE_LAYERS if layer in site.scene.layers):
        frame = site.scene.layers[layer]
        fields = [field.name for field in LAYERS[layer].fields if field.affects_level and not field.in_emission]
        fields = [name for name in fields if name != "start_chainage_m"]  # a cut changes it
        of_fields = pd.util.hash_pandas_object(pd.DataFrame(frame[fields]), index=False)
        shapes = frame.geometry.force_2d().set_precision(0.01, mode="pointwise").normalize().to_wkb()
        for index, shape, digest in zip(frame.index, shapes, of_fields, strict=True):
            if (layer, index) in features:
                places[layer, shape][layer, index] = of_flows[layer, index] + digest
    return places
