"""How a scenario's sources differ from those of the base."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray
from noisemap.assessment import overlaps
from noisemap.emission.flows import Feature, Flow
from noisemap.inputs.alignments.polylines import SAME_PLACE_M
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS, OBSTACLE_LAYERS, SOURCE_LAYERS
from noisemap.site.model import Site
from noisemap.site.portions import Portion, start_of, within
from noisemap.site.segments import split

# Assumed: how far a source can move and still be the same one, and how far if its id or its status says so.
CORRIDOR_M, SAME_ID_M = 10.0, 50.0
REDRAWN_M = 0.05
TURNOUT_PIECES = 15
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


def same_walls(base: Scene, scene: Scene) -> bool:
    """Tell whether both have the same barriers, however those are drawn."""
    then, now = _walls(base), _walls(scene)
    return (
        then.keys() == now.keys()
        and all(
            a.buffer(REDRAWN_M).covers(b) for key in then for a, b in ((then[key], now[key]), (now[key], then[key]))
        )
        and _tops(base) == _tops(scene)
    )


def _walls(scene: Scene) -> dict[object, shapely.Geometry]:
    if (walls := scene.layers.get("barriers")) is None:
        return {}
    fields = pd.DataFrame(walls[[field.name for field in LAYERS["barriers"].fields if field.affects_level]])
    return {
        key: own.union_all() for key, own in walls.geometry.groupby(pd.util.hash_pandas_object(fields, index=False))
    }


def _tops(scene: Scene) -> float:
    """Return the mean Z along the barriers that have one."""
    walls = scene.layers.get("barriers")
    if walls is None or not walls.has_z.any():
        return 0.0
    start, end, _ = split(walls.geometry[walls.has_z].to_numpy(), CORRIDOR_M, include_z=True)
    return round(float(np.average((start + end)[:, 2] / 2, weights=np.hypot(*(end - start)[:, :2].T))), 3)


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
            found.append(_classified(pieces[~same], layer))
    return Changes(*(frozenset().union(*each) for each in zip(*found, strict=True)))


def _described(site: Site, layer: str, wanted: frozenset[Feature], counted: bool) -> gpd.GeoDataFrame:
    """Return the stretches of each feature along which its sound is the same, with a digest of all that decides it."""
    frame = site.scene.layers[layer].loc[sorted(index for name, index in wanted if name == layer)]
    fields = pd.DataFrame(frame[[f.name for f in LAYERS[layer].fields if f.affects_level and not f.in_emission]])
    fields["height_m"] = fields.height_m.mask(frame.has_z)  # a cut changes it, and the Z says more
    shapeless = (frame.get("structure", "") == "at_grade") & ~frame.has_z
    unused = ["height_m", "parapet_m", "side_slope", "resilient", *["width_m"] * (layer == "rail")]
    for name in fields.columns.intersection(unused):
        fields[name] = fields[name].astype(float).mask(shapeless | ((fields[name] == 0) & (name == "resilient")))
    fields["marked_new"] = frame.status == "new"
    on_line: dict[int, list[Flow]] = defaultdict(list)
    for flow in (flow for flow in site.flows if flow.source == layer):
        on_line[flow.line].append(flow)
    rows = [
        (index, start_m, hash((of_fields, of_flows)), part)
        for (index, shape), of_fields in zip(
            frame.geometry.items(), pd.util.hash_pandas_object(fields, index=False), strict=True
        )
        for start_m, of_flows, part in _stretches(shape, on_line[index], site.scene, counted)
    ]
    table = pd.DataFrame(rows, columns=["feature", "start_m", "digest", "geometry"]).set_index("feature")
    ids = frame[["name", "status"]].assign(line_id=frame.get("line_id", ""), length_m=frame.length)
    return gpd.GeoDataFrame(
        table.assign(**{name: ids[name][table.index].to_numpy() for name in ids}), geometry="geometry"
    )


def _stretches(
    shape: shapely.Geometry, flows: list[Flow], scene: Scene, counted: bool
) -> Iterator[tuple[float, int, shapely.Geometry]]:
    """Speeds and local sources vary along a line. Yield each stretch's start, its flows' digest, and its shape."""
    digests = [hash((flow.digest, flow.hourly.tobytes() if counted else None)) for flow in flows]
    once = list if counted else set  # the same trains in a second row are only more of them
    if not any(flow.span for flow in flows):
        yield 0.0, sum(once(digests)), shape
        return
    from_m = np.array([start_of(flow, scene.layers) for flow in flows])
    to_m = from_m + [flow.shape.length for flow in flows]
    for span_m in pairwise(np.unique(np.r_[from_m, to_m].round(6))):
        there = (from_m < np.mean(span_m)) & (np.mean(span_m) < to_m)
        if parts := list(within(shape, np.array([span_m]))):
            yield span_m[0], sum(once(compress(digests, there))), shapely.multilinestrings(parts)


def _without_twins(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Most features are in both versions just as they were, and need no geometry."""
    sign = pd.Series(np.where(features.is_new, 1, -1))
    balance = sign.groupby([features.digest.to_numpy(), _courses(features).to_numpy()]).transform("sum")
    return features[balance.to_numpy() != 0]


def _classified(pieces: pd.DataFrame, layer: str) -> Changes:
    """A piece that differs is a changed source if the other version differs near it too."""
    steps = np.arange(1, FINE_STEPS) / FINE_STEPS
    pieces = overlaps.cut(pieces, np.repeat(np.arange(len(pieces)), len(steps)), np.tile(steps, len(pieces)))
    now, then = pieces[pieces.is_new], pieces[~pieces.is_new]
    grown, replaced = np.zeros(len(now), bool), np.zeros(len(then), bool)
    for by_id in (False, True):
        own, other = np.flatnonzero(~grown & (now.status != "new")), np.flatnonzero(~replaced)
        grown[own], replaced[other] = _near(now.iloc[own], then.iloc[other], by_id=by_id)
    return Changes(*(_portions(each, layer) for each in (now[~grown], now[grown], then[replaced], then[~replaced])))


def _near(now: pd.DataFrame, then: pd.DataFrame, *, by_id: bool) -> tuple[BoolArray, BoolArray]:
    tree = shapely.STRtree(overlaps.shapes_of(then))
    own, other = tree.query(overlaps.shapes_of(now), "dwithin", SAME_ID_M if by_id else CORRIDOR_M)
    if by_id:
        same = now.status.isin(["existing", "upgraded"]).to_numpy()[own]
        for ids in ("name", "line_id"):
            same |= (now[ids].to_numpy()[own] == then[ids].to_numpy()[other]) & (now[ids] != "").to_numpy()[own]
        own, other = own[same], other[same]
    return np.isin(np.arange(len(now)), own), np.isin(np.arange(len(then)), other)


def _portions(pieces: pd.DataFrame, layer: str) -> frozenset[Portion]:
    """Join the pieces that follow one another."""
    pieces = pieces.assign(from_m=pieces.from_m + pieces.start_m, to_m=pieces.to_m + pieces.start_m)
    apart = (pieces.feature != pieces.feature.shift()) | (pieces.from_m > pieces.to_m.shift() + 2 * SAME_PLACE_M)
    runs = pieces.groupby(apart.cumsum()).agg({"feature": "first", "from_m": "min", "to_m": "max", "length_m": "first"})
    return frozenset(
        Portion((layer, index))
        if to_m - from_m > length_m - 2 * SAME_PLACE_M
        else Portion((layer, index), from_m, to_m)
        for index, from_m, to_m, length_m in runs.itertuples(index=False)
    )


def train_growth(base: Scene, scene: Scene) -> pd.Series:
    """Return for each sounding track the most times the base's trains that run on its course, or NaN if none did."""
    then, now = (
        overlaps.pieces_of(each.audible("rail")[["geometry"]].assign(trains=each.traffic["rail"].by_line.sum(axis=1)))
        for each in (base, scene)
    )
    totals = []
    for others in (now, then):
        pairs = overlaps.alongside(now, others).query("abreast")
        lines = others.iloc[pairs.other].assign(piece=pairs.piece.to_numpy()).drop_duplicates(["piece", "feature"])
        totals.append(lines.groupby("piece").trains.sum())
    # A few pieces may lie where two features overlap at their joint, or where a branch has not yet turned away.
    ratios = (totals[0] / totals[1]).reindex(now.index).sort_values(ascending=False)
    own = ratios.groupby(now.feature)
    return ratios[own.cumcount() < (own.transform("size") // 2).clip(2, TURNOUT_PIECES)].groupby(now.feature).min()
