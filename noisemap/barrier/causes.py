"""Why the highest walls that are allowed do not bring a place to its limit."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, IntArray, RecordArray
from noisemap.assessment.close_calls import level_of
from noisemap.assessment.compliance import Compliance
from noisemap.assessment.overlaps import SAME_COURSE_M
from noisemap.assessment.source_groups import SourceGroup, contribution_of, portions_of
from noisemap.barrier.targets import Targets
from noisemap.compute.levels import Contribution, LevelCalculator
from noisemap.compute.plan import Plan

OTHER_SOURCES, NO_WALL_IN_FRONT, HEIGHT, DECK, OTHER_PATHS = (
    "other sources",
    "no wall in front",
    "height",
    "deck",
    "other paths",
)


def causes(
    targets: Targets,
    among: IntArray,
    calculator: LevelCalculator,
    lines: gpd.GeoDataFrame,
    sites: gpd.GeoDataFrame,
    higher_is_enough: BoolArray,
) -> RecordArray:
    """`lines` are those that get walls, and `sites` is where the walls can stand."""
    places = targets.places.of(among)
    by_others, judged = np.zeros(len(among), bool), list[Compliance]()
    for applied in (each.heard_at(places) for each in targets.applicable):
        judged.append(own := applied.at(calculator, places))
        if (group := _unscreened(applied.sources, calculator.plan, lines)).parts:
            by_others |= own.applies & (
                level_of(group, applied, calculator, own.points[own.shares.point]) > own.limit_db
            )
    worst = np.nan_to_num([each.margin_db for each in judged], nan=np.inf).argmin(axis=0)
    point = np.array([each.shares.point for each in judged])[worst, np.arange(len(among))]
    heard_at, shapes = shapely.points(places.facades.points.xy[point]), lines.geometry.to_numpy()
    sight = shapely.shortest_line(heard_at, shapes[shapely.STRtree(shapes).nearest(heard_at)])
    place, wall = sites.sindex.query(sight, predicate="dwithin", distance=0.01)
    in_front, on_deck = (
        np.isin(np.arange(len(among)), each) for each in (place, place[sites["base"].to_numpy()[wall] == "deck"])
    )
    return np.select(
        [by_others, ~in_front, higher_is_enough, on_deck], [OTHER_SOURCES, NO_WALL_IN_FRONT, HEIGHT, DECK], OTHER_PATHS
    )


def _unscreened(group: SourceGroup, plan: Plan, screened: gpd.GeoDataFrame) -> SourceGroup:
    """Return a group without the sources that lie mostly on the screened lines, in whichever scenario."""
    strip = screened.buffer(SAME_COURSE_M).union_all()

    def rest(part: Contribution) -> Contribution | None:
        scene = plan.scenes[part.scenario]
        shapes = {each: scene.layers[each.feature[0]].geometry[each.feature[1]] for each in portions_of(scene, part)}
        others = frozenset(
            each for each, shape in shapes.items() if shape.intersection(strip).length <= shape.length / 2
        )
        found = contribution_of(scene, others)
        return found and found._replace(in_the_open=part.in_the_open)

    pairs = ((rest(after), rest(before)) for after, before in group.changed)
    return SourceGroup(group.part and rest(group.part), tuple((now, then) for now, then in pairs if now and then))
