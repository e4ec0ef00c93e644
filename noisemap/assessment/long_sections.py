"""A route from end to end: its ground, structures, speeds and walls, and the levels on both sides."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import LEQ24H
from noisemap.arrays import FloatArray
from noisemap.assessment.applied_criteria import applied_criteria
from noisemap.assessment.compliance import finite
from noisemap.assessment.places import point_places
from noisemap.assessment.scope import scope_of
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_points import guideline_points
from noisemap.compute.indicators import Quantity
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.alignments.polylines import even_steps
from noisemap.inputs.alignments.routes import SIDES, Route, routes
from noisemap.messages.findings import Note
from noisemap.propagation.model import Points
from noisemap.site.edges import BARRIER, DECK_SIDE, DECK_WALL, SAME_DECK_M
from noisemap.site.model import Site
from noisemap.site.surfaces import surface_m

MAX_PLACES = 2000
MAX_IN_REPORT = 4  # for each scenario
BESIDE_M, HEIGHT_M = 25.0, 1.2  # of the levels, unless a standard has points of its own
WALLS_WITHIN_M = 30.0


@dataclass(frozen=True)
class LongSection:
    """A route along its chainage.

    Attributes
    ----------
    profile : pandas.DataFrame
        `chainage_m`, `ground_m`, `elevation_m` (of the rail top or road surface) and `structure`.
    speeds : pandas.DataFrame
        `service`, `from_m`, `to_m` and `speed_kmh`.
    walls : pandas.DataFrame
        `side`, `from_m`, `to_m`, `top_m` (above the rail top or road surface), and whether it is a `parapet`.
    levels : pandas.DataFrame
        `side`, `chainage_m`, `quantity`, `level_db` and `limit_db`, which is NaN where there is none.
    """

    profile: pd.DataFrame
    speeds: pd.DataFrame
    walls: pd.DataFrame
    levels: pd.DataFrame
    line: str
    stations: dict[float, str]  # by chainage
    standard: Standard | None
    beside_m: float
    notes: tuple[Note, ...] = ()


def long_section_of(
    calculator: LevelCalculator, name: str, source: str, route: Route, standards: Sequence[Standard]
) -> LongSection:
    site = calculator.plan.sites[name]
    length_m = route.end_m - route.start_m
    profile = _profile(site, source, route, route.start_m + even_steps(length_m, max(2.0, length_m / MAX_PLACES)))
    levels, standard, beside_m = _levels(calculator, name, source, route, standards)
    stations = {
        float(route.chainage_at(shapely.get_coordinates(point.row.geometry))[0]): point.row.name
        for point in site.scene.track_points
        if point.row.kind == "station"
        and source == "rail"
        and any(
            line in point.approaches
            and 0 <= point.approaches[line].at_m <= site.scene.layers[source].geometry[line].length
            for line in route.features
        )
    }
    return LongSection(
        profile,
        _speeds(site, source, route),
        _walls(site, route, profile),
        levels,
        route.name,
        stations,
        standard,
        beside_m,
    )


def _profile(site: Site, source: str, route: Route, chainage_m: FloatArray) -> pd.DataFrame:
    """An elevation that is not known, as in a tunnel without a profile, is NaN."""
    xy, features = route.frame(chainage_m)[0], route.feature_at(chainage_m)
    layer, built = site.scene.layers[source], site.lines[site.lines.source == source].set_index("line")
    rows, ground_m = layer.loc[features], site.scene.terrain.elevation_m(xy)
    shapes = layer.geometry.to_numpy().copy()
    shapes[layer.index.get_indexer(built.index)] = built.geometry.to_numpy()
    which = layer.index.get_indexer(features)
    height_m = rows.height_m.where(rows.structure != "at_grade", 0).to_numpy()
    elevation_m, known = ground_m + height_m, shapely.has_z(shapes[which])
    elevation_m[known] = surface_m(shapes, which[known], xy[known])
    columns = {"ground_m": ground_m, "elevation_m": elevation_m, "structure": rows.structure.to_numpy()}
    return pd.DataFrame({"chainage_m": chainage_m} | columns)


def _speeds(site: Site, source: str, route: Route) -> pd.DataFrame:
    own = set(route.features.tolist())
    rows = [
        (flow.label, *_span_m(route, part), flow.speed_kmh)
        for flow in site.flows_of(source)
        if flow.line in own
        for part in shapely.get_parts(flow.shape)
    ]
    return pd.DataFrame(rows, columns=["service", "from_m", "to_m", "speed_kmh"]).sort_values(["service", "from_m"])


def _span_m(route: Route, part: shapely.LineString) -> FloatArray:
    """Measured from the part's middle, since the end of a ring is also its start."""
    middle_m = route.chainage_at(shapely.get_coordinates(part.interpolate(0.5, normalized=True)))
    return np.asarray(middle_m + np.array([-0.5, 0.5]) * part.length)


def _walls(site: Site, route: Route, profile: pd.DataFrame) -> pd.DataFrame:
    edges = site.topography.edges_near(route.shape.buffer(WALLS_WITHIN_M).bounds)
    edges = edges[np.isin(edges["kind"], (BARRIER, DECK_WALL, DECK_SIDE))]
    start, end = (np.column_stack([edges[f"{each}x"], edges[f"{each}y"]]) for each in "ab")
    from_m, to_m = np.sort([route.chainage_at(start), route.chainage_at(end)], axis=0)
    on_route, left = route.frame((from_m + to_m) / 2)
    aside_m = (((start + end) / 2 - on_route) * left).sum(axis=1)
    line_z = np.interp((from_m + to_m) / 2, profile.chainage_m, profile.elevation_m)
    top_m, parapet = (edges["za"] + edges["zb"]) / 2 - line_z, edges["kind"] == DECK_SIDE
    walls = pd.DataFrame({"side": np.where(aside_m > 0, "left", "right"), "from_m": from_m, "to_m": to_m})
    # A wall that crosses the route, or stands under its deck, does not screen it. Nor does another deck's parapet.
    along = (np.abs(aside_m) <= WALLS_WITHIN_M) & (to_m - from_m > np.hypot(*(end - start).T) / 2)
    own = ~parapet | (np.abs(edges["deck_z"] - line_z) < SAME_DECK_M)
    return walls.assign(top_m=top_m, parapet=parapet)[along & own & (top_m > 0.1)].reset_index(drop=True)


def _levels(
    calculator: LevelCalculator, name: str, source: str, route: Route, standards: Sequence[Standard]
) -> tuple[pd.DataFrame, Standard | None, float]:
    """Take the first standard that limits this kind of line, and one with points of its own before any other."""
    plan, site = calculator.plan, calculator.plan.sites[name]
    concerned = ("rail", "assessed_lines", "project") if source == "rail" else ("road", "all_but_rail", "project")
    for standard in sorted(standards, key=lambda standard: standard.positions != "guideline_points"):
        applied = applied_criteria(plan, name, standard)
        applied = [each for each in applied if each.criterion.sources in concerned and each.criterion.covers_homes]
        if not applied:
            continue
        places, beside_m = _beside(site, route, plan.area), BESIDE_M
        if standard.positions == "guideline_points":
            places, beside_m = guideline_points(plan, name, standard), standard.distance_m
            places = places[(places.line == route.name) & (source == "rail")]
        if len(places):
            points = point_places(site, places, in_the_open=standard.positions == "guideline_points")
            judged = [each.at(calculator, points) for each in applied]
            tables = [_table(places, each.criterion.name, each.level_db, each.limit_db) for each in judged]
            return pd.concat(tables, ignore_index=True), standard, beside_m
    places, quantity = _beside(site, route, plan.area), Quantity(source, LEQ24H)
    level_db = calculator.level_at(name, quantity, Points.at(places[["x", "y"]].to_numpy(), HEIGHT_M))
    return _table(places, quantity.name, level_db, np.full(len(places), np.nan)), None, BESIDE_M


def _beside(site: Site, route: Route, area: shapely.Geometry | None) -> pd.DataFrame:
    cuts_m = route.cuts(max(site.settings.assessment.point_spacing_m, (route.end_m - route.start_m) / MAX_PLACES))
    middle_m = (cuts_m[1:] + cuts_m[:-1]) / 2
    xy, left = route.frame(middle_m)
    sides = [
        pd.DataFrame(xy + sign * BESIDE_M * left, columns=["x", "y"]).assign(
            side=side, chainage_m=middle_m, height_m=HEIGHT_M
        )
        for side, sign in SIDES.items()
    ]
    places = pd.concat(sides, ignore_index=True)
    places = gpd.GeoDataFrame(places, geometry=shapely.points(places.x, places.y))
    return places if area is None else places[shapely.intersects_xy(area, places.x, places.y)]


def _table(places: pd.DataFrame, quantity: str, level_db: FloatArray, limit_db: FloatArray) -> pd.DataFrame:
    return pd.DataFrame(places[["side", "chainage_m"]]).assign(
        quantity=quantity, level_db=finite(level_db), limit_db=limit_db
    )


def for_the_report(calculator: LevelCalculator, name: str, standards: Sequence[Standard]) -> list[LongSection]:
    """Return the longest routes that have designed elevations, or that a standard's own points lie beside."""
    scene, found = calculator.plan.scenes[name], []
    pointed = [
        scope_of(calculator.plan, name, each).assessed for each in standards if each.positions == "guideline_points"
    ]
    for source in scene.traffic:
        layer = scene.layers[source]
        wanted = layer.has_z | layer.index.isin(np.concatenate([[], *pointed]) if source == "rail" else [])
        if wanted.any():
            found += [(source, route) for route in routes(layer) if wanted[route.features].any()]
    found.sort(key=lambda each: -each[1].shape.length)
    return [long_section_of(calculator, name, *each, standards) for each in found[:MAX_IN_REPORT]]
