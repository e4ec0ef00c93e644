"""Points at a fixed distance beside the tracks, and the stretches where they fail."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.assessment.compliance import BETWEEN_CAUSES, why_close
from noisemap.assessment.scope import Scope, scope_of
from noisemap.assessment.standards import Standard
from noisemap.assessment.verdicts import FAILS
from noisemap.compute.plan import Plan
from noisemap.inputs.alignments.routes import SIDES, routes
from noisemap.inputs.scene import Scene
from noisemap.site.segments import split

TOLERANCE_M = 0.001
BEND_M = 0.5  # how far a point may give way to the inside of a bend
PARALLEL_COSINE = np.cos(np.radians(20))
MAX_STEPS = 24
MAX_WIDENINGS = 3  # each takes in the tracks within one more distance
PIECE_M = 10.0
COLUMNS = ["line", "side", "chainage_m", "from_m", "to_m", "track"]


def stations(scene: Scene, assessed: pd.Index, spacing_m: float) -> pd.DataFrame:
    """Return the middle of each short piece of the assessed tracks, once for each side, with the way outward."""
    rows = []
    for route in routes(scene.layers["rail"]):
        cuts_m = route.cuts(spacing_m)
        middle_m = (cuts_m[1:] + cuts_m[:-1]) / 2
        xy, left = route.frame(middle_m)
        along = {"chainage_m": middle_m, "from_m": cuts_m[:-1], "to_m": cuts_m[1:], "track": route.feature_at(middle_m)}
        for side, sign in SIDES.items():
            place = {"x": xy[:, 0], "y": xy[:, 1], "out_x": sign * left[:, 0], "out_y": sign * left[:, 1]}
            rows.append(pd.DataFrame({"line": route.name, "side": side, **along, **place}))
    frame = pd.concat(rows, ignore_index=True)
    return frame[frame.track.isin(assessed)].reset_index(drop=True)


def guideline_points(plan: Plan, name: str, standard: Standard) -> gpd.GeoDataFrame:
    """Return the points on both sides of the assessed tracks, each `distance_m` from the nearest track."""
    scene, area, scope = plan.scenes[name], plan.area, scope_of(plan, name, standard)
    frame = stations(scene, scope.assessed, scene.settings.assessment.point_spacing_m)
    xy, outward = frame[["x", "y"]].to_numpy(), frame[["out_x", "out_y"]].to_numpy()
    offset_m, found = clear_of_tracks(scene, scope, frame, standard)
    found &= ~_on_a_longer_route(scene, scope, frame)
    xy = xy + outward * offset_m[:, None]
    found &= ~pd.DataFrame(xy.round(2)).where(pd.Series(found), axis=0).duplicated().to_numpy()
    if area is not None:
        found &= shapely.intersects_xy(area, xy)
    points = gpd.GeoDataFrame(frame[COLUMNS], geometry=shapely.points(xy), crs=scene.crs)
    return points.assign(height_m=standard.height_m, offset_m=offset_m.round(2))[found].reset_index(drop=True)


def _on_a_longer_route(scene: Scene, scope: Scope, frame: pd.DataFrame) -> BoolArray:
    """Return the stations whose track runs on or over another assessed one, which has points there already."""
    ranked = sorted(routes(scene.layers["rail"]), key=lambda route: (-round(route.shape.length, 2), route.shape.bounds))
    rank, shared = frame.line.map({route.name: at for at, route in enumerate(ranked)}), np.zeros(len(frame), bool)
    xy, outward = frame[["x", "y"]].to_numpy(), frame[["out_x", "out_y"]].to_numpy()
    shapes = [route.shape for route in ranked]
    route_at, station = shapely.STRtree(shapely.points(xy)).query(shapes, "dwithin", BEND_M)
    for at in np.unique(route_at[route_at < rank.to_numpy()[station]]):
        own, route = station[(route_at == at) & (rank.to_numpy()[station] > at)], ranked[at]
        along_m = route.chainage_at(xy[own])
        parallel = np.abs((route.frame(along_m)[1] * outward[own]).sum(axis=1)) >= PARALLEL_COSINE
        shared[own] |= parallel & np.isin(route.feature_at(along_m), scope.assessed)
    return shared


def clear_of_tracks(
    scene: Scene, scope: Scope, frame: pd.DataFrame, standard: Standard
) -> tuple[FloatArray, BoolArray]:
    """Return how far out from each station the tracks are far enough away, and whether that place is its own.

    Beyond a parallel track that is not assessed, it is. Beyond an assessed one it belongs to that track.
    """
    # Where the other tracks' sound counts too, a point must keep its whole distance from them.
    distance_m, alone = standard.distance_m, all(each.sources == "assessed_lines" for each in standard.criteria)
    start, end, has_limit = _tracks_together(scene, scope, distance_m * (1 if alone else 2))
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    xy, outward = frame[["x", "y"]].to_numpy(), frame[["out_x", "out_y"]].to_numpy()
    offset_m, nearest, clear = _step_out(tree, xy, outward, distance_m)
    heading = (end - start)[nearest]
    parallel = np.abs(heading[:, 0] * outward[:, 1] - heading[:, 1] * outward[:, 0])
    parallel = parallel >= PARALLEL_COSINE * np.hypot(*heading.T)
    rays = shapely.linestrings(np.stack([xy + outward * BEND_M, xy + outward * offset_m[:, None]], axis=1))
    ray, crossed = tree.query(rays, predicate="intersects")
    passes_another = np.isin(np.arange(len(xy)), ray[has_limit[crossed]])
    moved = offset_m > distance_m + BEND_M
    return offset_m, clear & ~passes_another & (~moved | (parallel & ~has_limit[nearest]))


def _tracks_together(scene: Scene, scope: Scope, distance_m: float) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return the pieces of the tracks that are heard, and of others of their kind within a distance of them.

    The flags tell which are assessed, and so have points of their own.
    """
    start, end, owner = split(scene.layers["rail"].geometry[scope.of_its_kind].to_numpy(), PIECE_M)
    pieces, heard = shapely.linestrings(np.stack([start, end], axis=1)), scope.of_its_kind.isin(scope.heard)[owner]
    together, reached = heard.copy(), np.flatnonzero(heard)
    for _ in range(MAX_WIDENINGS):
        others = np.flatnonzero(~together)
        reached = np.unique(others[shapely.STRtree(pieces[others]).query(pieces[reached], "dwithin", distance_m)[1]])
        together[reached] = True
    return start[together], end[together], scope.of_its_kind.isin(scope.assessed)[owner][together]


def _step_out(
    tree: shapely.STRtree, xy: FloatArray, outward: FloatArray, distance_m: float
) -> tuple[FloatArray, IntArray, BoolArray]:
    """Step outward by what the clearance lacks, which can never jump over the first clear place."""
    offset_m, nearest = np.full(len(xy), distance_m), np.zeros(len(xy), int)
    moving = np.arange(len(xy))
    for _ in range(MAX_STEPS):
        places = shapely.points(xy[moving] + outward[moving] * offset_m[moving, None])
        (_, nearest[moving]), clearance_m = tree.query_nearest(places, return_distance=True, all_matches=False)
        short = clearance_m < distance_m - TOLERANCE_M
        moving = moving[short]
        offset_m[moving] += distance_m - clearance_m[short]
        if not len(moving):
            break
    return offset_m, nearest, ~np.isin(np.arange(len(xy)), moving)


def failing_stretches(points: gpd.GeoDataFrame, scene: Scene) -> gpd.GeoDataFrame:
    """Join neighbouring points that fail. A stretch is drawn beside its track, through its points."""
    failing = points[points.verdict == FAILS]
    keys = failing[["standard", "line", "side"]]
    run = ((keys != keys.shift()).any(axis=1) | (failing.from_m != failing.to_m.shift())).cumsum()
    by_name, rows = {route.name: route for route in routes(scene.layers["rail"])}, []
    for _, each in failing.groupby(run):
        first, last = each.iloc[0], each.iloc[-1]
        xy = each.get_coordinates().to_numpy()
        on_track, _ = by_name[first.line].frame(np.array([first.from_m, first.chainage_m, last.chainage_m, last.to_m]))
        shape = shapely.LineString([xy[0] + on_track[0] - on_track[1], *xy, xy[-1] + on_track[3] - on_track[2]])
        where = [first.standard, first.line, first.side, first.from_m, last.to_m, last.to_m - first.from_m]
        rows.append([*where, max(-each.margin_db.min(), 0.0), BETWEEN_CAUSES.join(why_close(each)), shape])
    columns = ["standard", "line", "side", "from_m", "to_m", "length_m", "excess_db", "close_call", "geometry"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:-2], float))
    return gpd.GeoDataFrame(table, geometry="geometry", crs=scene.crs)
