"""Why the highest walls that are allowed do not bring a place to its limit."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, IntArray, RecordArray
from noisemap.assessment.close_calls import level_of
from noisemap.assessment.compliance import Compliance
from noisemap.assessment.source_groups import SourceGroup, contribution_of, portions_of
from noisemap.barrier.targets import Targets
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.scene import Scene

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
    scene: Scene,
    lines: gpd.GeoDataFrame,
    sites: gpd.GeoDataFrame,
    higher_is_enough: BoolArray,
) -> RecordArray:
    """`lines` are those that get walls, and `sites` is where the walls can stand."""
    places, screened = targets.places.of(among), set(zip(lines.source, lines.line, strict=True))
    by_others, judged = np.zeros(len(among), bool), list[Compliance]()
    for applied in (each.heard_at(places) for each in targets.applicable):
        judged.append(own := applied.at(calculator, places))
        if part := applied.sources.part:
            others = frozenset(each for each in portions_of(scene, part) if each.feature not in screened)
            if rest := contribution_of(scene, others):
                group = SourceGroup(rest._replace(in_the_open=part.in_the_open))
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
