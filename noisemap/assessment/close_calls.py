"""Why a place's verdict could go the other way."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.assessment import verdicts
from noisemap.assessment.applied_criteria import AppliedCriterion
from noisemap.assessment.compliance import BETWEEN_CAUSES, Compliance
from noisemap.assessment.places import Places
from noisemap.assessment.scope import line_kinds
from noisemap.assessment.source_groups import SourceGroup, contribution_of, portions_of
from noisemap.compute.levels import LevelCalculator
from noisemap.emission.flows import Feature
from noisemap.propagation.model import Points
from noisemap.propagation.registry import method_of
from noisemap.site.clipping import cut_ends
from noisemap.site.model import Site
from noisemap.site.portions import whole

# All assumed.
MATTERS_DB, DOMINATES_DB = 10.0, 3.01  # how far some sources can be below the whole: a tenth of it, and a half
BEYOND_EDGE_DB = 6.0  # what the sources beyond the data may add
NEAR_END_M, NEAR_END_TIMES, NEAR_RANGE = 50.0, 3.0, 0.8


def with_close_calls(
    applied: AppliedCriterion, calculator: LevelCalculator, name: str, places: Places, rule: str = "most_exposed"
) -> Compliance:
    """Judge the places, and mark those whose verdict is in doubt."""
    judged, applied = applied.at(calculator, places, rule), applied.heard_at(places)
    site, own = calculator.plan.sites[name], np.flatnonzero(judged.reason == "")
    if not len(own):
        return judged
    points, shapes = judged.points[judged.shares.point[own]], places.shapes[judged.shares.building[own]]
    level_db, margin_db, meets = judged.level_db[own], judged.margin_db[own], judged.verdict[own] == verdicts.MEETS
    slim = meets & (margin_db < applied.spread_db + BEYOND_EDGE_DB) & (not applied.criterion.limits_a_change)
    causes = {
        verdicts.UNCERTAINTY: np.abs(margin_db) < applied.spread_db,
        verdicts.ASSUMED_TRAFFIC: _rests_on(applied, calculator, points, level_db, _assumed_traffic),
        verdicts.ASSUMED_LEVEL: _rests_on(applied, calculator, points, level_db, unmeasured_peaks)
        if applied.criterion.metric == "lamax"
        else np.zeros(len(own), bool),
        verdicts.DATA_EDGE: slim & _near_the_edge(applied, calculator, site, points.xy),
        verdicts.DOUBTFUL_LIMIT: _doubtful_limit(applied, calculator, name, points, shapes, level_db, meets),
    }
    codes = np.column_stack(list(causes.values())) @ 2 ** np.arange(len(causes))
    texts = [
        BETWEEN_CAUSES.join(sorted(c for at, c in enumerate(causes) if code >> at & 1))
        for code in range(2 ** len(causes))
    ]
    close_call = judged.close_call.copy()
    close_call[own] = np.array(texts, object)[codes]
    return replace(judged, close_call=close_call)


def _assumed_traffic(site: Site) -> set[Feature]:
    layers = {layer: site.scene.layers[layer] for layer in site.scene.traffic}
    return {(layer, index) for layer, lines in layers.items() for index in lines.index[lines.traffic_assumed]}


def unmeasured_peaks(site: Site) -> set[Feature]:
    """No catalogue here has a Shinkansen."""
    if "rail" not in site.scene.layers:
        return set()
    kinds = line_kinds(site)
    return {flow.feature for flow in site.flows_of("rail") if not flow.measured and kinds[flow.line] == "high_speed"}


def level_of(group: SourceGroup, applied: AppliedCriterion, calculator: LevelCalculator, points: Points) -> FloatArray:
    return np.asarray(np.max([group.at(calculator, each, points)[0] for each in applied.criterion.indicators], axis=0))


def _rests_on(
    applied: AppliedCriterion,
    calculator: LevelCalculator,
    points: Points,
    level_db: FloatArray,
    doubted: Callable[[Site], set[Feature]],
) -> BoolArray:
    """Return where some sources matter to the level, or to the existing level that sets its limit."""
    found = np.zeros(len(points), bool)
    for group in (applied.sources, applied.existing or SourceGroup()):
        for part in group.sounding:
            site = calculator.plan.sites[part.scenario]
            if not (features := calculator.plan.memo(doubted, site)):
                continue
            every = portions_of(site.scene, part)
            some = frozenset(portion for portion in every if portion.feature in features)
            if some == every and group == SourceGroup(part, earlier=group.earlier):
                return np.ones(len(points), bool)
            if own := contribution_of(site.scene, some):
                whole_db = level_db if group is applied.sources else level_of(group, applied, calculator, points)
                alone = SourceGroup(own._replace(in_the_open=part.in_the_open), earlier=group.earlier)
                found |= level_of(alone, applied, calculator, points) > whole_db - MATTERS_DB
    return found


def _doubtful_limit(
    applied: AppliedCriterion,
    calculator: LevelCalculator,
    name: str,
    points: Points,
    shapes: RecordArray,
    level_db: FloatArray,
    meets: BoolArray,
) -> BoolArray:
    """A failure may come from missing data, and a pass from the limit of a road that is not what the place hears."""
    areas, lenient, criterion = applied.areas, applied.lenient_areas, applied.criterion
    if not (areas and lenient):
        return np.zeros(len(shapes), bool)
    doubtful = ~meets & (level_db <= lenient.limit_db(lenient.rules_at(shapes), criterion))
    lowest_db = min(rule.limit_db[criterion.name] for rule in applied.standard.areas)
    general_db = areas.limit_db(areas.rules_at(shapes, dict.fromkeys(areas.roads_of, np.zeros(1, bool))), criterion)
    if not len(own := np.flatnonzero(meets & (level_db > np.fmax(general_db, lowest_db)))):
        return doubtful
    faced, site = {}, calculator.plan.sites[name]
    for side, roads in areas.roads_of.items():
        faced[side] = _near_roads_lead(site, roads, side.within_m, shapes[own])
        part = contribution_of(site.scene, whole(("road", index) for index in roads.index))
        if part and SourceGroup(part) != applied.sources:
            faced[side] &= level_of(SourceGroup(part), applied, calculator, points[own]) >= level_db[own] - DOMINATES_DB
    doubtful[own] = level_db[own] > areas.limit_db(areas.rules_at(shapes[own], faced), criterion)
    return doubtful


def _near_roads_lead(site: Site, roads: gpd.GeoDataFrame, within_m: float, shapes: RecordArray) -> BoolArray:
    """Tell whether a road within this distance would be about the loudest, if all were endless and in the open."""
    strength: dict[int, float] = defaultdict(float)
    for flow in site.flows_of("road"):
        strength[flow.line] += (
            flow.hourly.sum() * float(to_energy(flow.lae_db + flow.correction_db)) * flow.shape.length
        )
    lines = roads.geometry.to_numpy()
    place, road = shapely.STRtree(lines).query(shapes, "dwithin", site.range_m)
    away_m, edge_m = shapely.distance(shapes[place], lines[road]), roads.width_m.to_numpy()[road] / 2
    energy = (np.array([strength[line] for line in roads.index]) / shapely.length(lines))[road] / np.maximum(
        away_m, edge_m
    )
    near, every = np.zeros((2, len(shapes)))
    np.maximum.at(every, place, energy)
    np.maximum.at(near, place, energy * (away_m <= edge_m + within_m))
    return np.asarray(near >= every * to_energy(-DOMINATES_DB))


def _near_the_edge(applied: AppliedCriterion, calculator: LevelCalculator, site: Site, xy: FloatArray) -> BoolArray:
    """A place is near the edge if a line stops nearby at the rim of the data, or if the range cuts off its sources."""
    scene, places = site.scene, shapely.points(xy)
    features = {portion.feature for part in applied.sources.sounding for portion in portions_of(scene, part)}
    sources, ends = [], []
    for layer in {layer for layer, _ in features}:
        own = [index for name, index in features if name == layer]
        sources += list(scene.layers[layer].geometry[own])
        ends += [end for index, end in calculator.plan.memo(cut_ends, scene, layer) if (layer, index) in features]
    source_m, end_m = (_distance_m(places, shapes) for shapes in (sources, ends))
    out_of_range = source_m > NEAR_RANGE * method_of(site.settings).cutoff_m(site.settings)
    return np.asarray(out_of_range | (end_m < np.maximum(NEAR_END_M, NEAR_END_TIMES * source_m)))


def _distance_m(places: RecordArray, shapes: list[shapely.Geometry]) -> FloatArray:
    if not shapes:
        return np.full(len(places), np.inf)
    return np.asarray(shapely.STRtree(shapes).query_nearest(places, return_distance=True, all_matches=False)[1])
