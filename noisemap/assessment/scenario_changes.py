"""How a scenario's sources differ from those of the base."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray
from noisemap.assessment import overlaps
from noisemap.emission.flows import Feature
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS
from noisemap.site.model import Site
from noisemap.site.portions import Portion

# Assumed: how far a source can move and still be the same one, and how far if its id or its status says so.
CORRIDOR_M, SAME_ID_M = 10.0, 50.0
FINE_STEPS = 5


class Changes(NamedTuple):
    """All that is not the same in both. `new` and `after` are of the scenario, `before` and `removed` of the base."""

    new: frozenset[Portion] = frozenset()
    after: frozenset[Portion] = frozenset()
    before: frozenset[Portion] = frozenset()
    removed: frozenset[Portion] = frozenset()


def active_sources(scene: Scene, layers: Iterable[str] = SOURCE_LAYERS) -> frozenset[Feature]:
    return frozenset(
        (layer, int(index)) for layer in layers if layer in scene.layers for index in scene.audible(layer).index
    )


def origins(scene: Scene, features: Iterable[Feature]) -> list[str]:
    return list(dict.fromkeys(scene.layers[layer].origin[index] for layer, index in sorted(set(features))))


def computed_alike(base: Scene, scene: Scene) -> bool:
    """Tell whether the same input would give the same levels in both."""
    then, now = base.settings, scene.settings
    return (then.method, then.propagation, then.emission) == (now.method, now.propagation, now.emission)


def same_surroundings(base: Scene, scene: Scene) -> bool:
    """Tell whether the same sources would give the same levels in both."""
    obstacles = all(_obstacles(base, name) == _obstacles(scene, name) for name in OBSTACLE_LAYERS)
    return computed_alike(base, scene) and base.terrain is scene.terrain and obstacles


def _obstacles(scene: Scene, layer: str) -> Counter[int]:
    if layer not in scene.layers:
        return Counter()
    frame = scene.layers[layer]
    rows = pd.DataFrame(frame[[field.name for field in LAYERS[layer].fields if field.affects_level]])
    return Counter(pd.util.hash_pandas_object(rows.assign(shape=_courses(frame)), index=False).tolist())


def _courses(frame: gpd.GeoDataFrame) -> pd.Series:
    return frame.geometry.normalize().to_wkb(hex=True)


def changes(base: Site, old: frozenset[Feature], site: Site, counted: bool) -> Changes:
    """Compare the `old` sources of the base with all of a scenario's. Numbers of vehicles matter only if `counted`."""
    found, new = [Changes()], active_sources(site.scene)
    for layer in SOURCE_LAYERS:
        versions = [
            _described(each, layer, own, counted).assign(is_new=is_new)
            for is_new, (each, own) in ((False, (base, old)), (True, (site, new)))
            if layer in each.scene.layers
        ]
        if versions and len(features := _without_twins(pd.concat(versions))):
            pieces, same = overlaps.unchanged(overlaps.pieces_of(features))
            found.append(_classified(pieces[~same], layer, features))
    return Changes(*(frozenset().union(*each) for each in zip(*found, strict=True)))


def _described(site: Site, layer: str, wanted: frozenset[Feature], counted: bool) -> gpd.GeoDataFrame:
    """Return the features with their ids, and a digest of all that decides their sound."""
    frame = site.scene.layers[layer].loc[sorted(index for name, index in wanted if name == layer)]
    of_flows: dict[int, int] = defaultdict(int)
    for flow in (flow for flow in site.flows if flow.source == layer):
        of_flows[flow.line] += hash((flow.digest, flow.hourly.tobytes() if counted else None))
    rows = pd.DataFrame(frame[[f.name for f in LAYERS[layer].fields if f.affects_level and not f.in_emission]])
    rows["height_m"] = rows.height_m.mask(frame.has_z)  # a cut changes it, and the Z says more
    rows["flows"] = [hash(of_flows[index]) for index in frame.index]
    return frame[["name", "status", "geometry"]].assign(
        line_id=frame.get("line_id", ""), digest=pd.util.hash_pandas_object(rows, index=False)
    )


def _without_twins(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Most features are in both versions just as they were, and need no geometry."""
    sign = pd.Series(np.where(features.is_new, 1, -1))
    balance = sign.groupby([features.digest.to_numpy(), _courses(features).to_numpy()]).transform("sum")
    return features[balance.to_numpy() != 0]


def _classified(pieces: pd.DataFrame, layer: str, features: gpd.GeoDataFrame) -> Changes:
    """A piece that differs is a changed source if the other version differs near it too."""
    steps = np.arange(1, FINE_STEPS) / FINE_STEPS
    pieces = overlaps.cut(pieces, np.repeat(np.arange(len(pieces)), len(steps)), np.tile(steps, len(pieces)))
    now, then = pieces[pieces.is_new], pieces[~pieces.is_new]
    grown, replaced = np.zeros(len(now), bool), np.zeros(len(then), bool)
    for by_id in (False, True):
        own, other = np.flatnonzero(~grown & (now.status != "new")), np.flatnonzero(~replaced)
        grown[own], replaced[other] = _near(now.iloc[own], then.iloc[other], by_id=by_id)
    parts = ((now[~grown], True), (now[grown], True), (then[replaced], False), (then[~replaced], False))
    return Changes(*(_portions(each, layer, features[features.is_new == is_new]) for each, is_new in parts))


def _near(now: pd.DataFrame, then: pd.DataFrame, *, by_id: bool) -> tuple[BoolArray, BoolArray]:
    tree = shapely.STRtree(overlaps.shapes_of(then))
    own, other = tree.query(overlaps.shapes_of(now), "dwithin", SAME_ID_M if by_id else CORRIDOR_M)
    if by_id:
        same = now.status.isin(["existing", "upgraded"]).to_numpy()[own]
        for ids in ("name", "line_id"):
            same |= (now[ids].to_numpy()[own] == then[ids].to_numpy()[other]) & (now[ids] != "").to_numpy()[own]
        own, other = own[same], other[same]
    return np.isin(np.arange(len(now)), own), np.isin(np.arange(len(then)), other)


def _portions(pieces: pd.DataFrame, layer: str, features: gpd.GeoDataFrame) -> frozenset[Portion]:
    """Join the pieces that follow one another."""
    apart = (pieces.feature != pieces.feature.shift()) | (pieces.from_m > pieces.to_m.shift() + 1e-6)
    runs = pieces.groupby(apart.cumsum()).agg({"feature": "first", "from_m": "min", "to_m": "max"})
    is_whole = runs.to_m - runs.from_m > features.length[runs.feature].to_numpy() - 1e-3
    return frozenset(
        Portion((layer, index)) if entire else Portion((layer, index), from_m, to_m)
        for (index, from_m, to_m), entire in zip(runs.itertuples(index=False), is_whole, strict=True)
    )


def train_growth(base: Scene, scene: Scene) -> pd.Series:
    """Return for each sounding track how many times the base's trains run on its course, or NaN if none did."""
    then, now = (
        overlaps.pieces_of(each.audible("rail")[["geometry"]].assign(trains=each.traffic["rail"].by_line.sum(axis=1)))
        for each in (base, scene)
    )
    totals = []
    for others in (now, then):
        pairs = overlaps.alongside(now, others).query("abreast")
        lines = others.iloc[pairs.other].assign(piece=pairs.piece.to_numpy()).drop_duplicates(["piece", "feature"])
        totals.append(lines.groupby("piece").trains.sum())
    return (totals[0] / totals[1]).groupby(now.feature).median()
