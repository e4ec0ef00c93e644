"""Cutting the scene across a line, and computing the levels in that plane."""

import re

import numpy as np
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.compute.indicators import Quantity
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.alignments.routes import Route, chainage, routes
from noisemap.inputs.scene import Scene
from noisemap.inputs.settings_base import lookup
from noisemap.inputs.tables import parse_number
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.outputs.section import Block, Mark, Section
from noisemap.propagation.model import Points
from noisemap.site import surfaces
from noisemap.site.edges import BARRIER, DECK_DEPTH_M, DECK_SIDE, DECK_WALL
from noisemap.site.model import Site
from noisemap.site.topography import Topography

COLUMNS, MAX_ROWS = 180, 70
HEADROOM_M, MIN_HEIGHT_M = 6.0, 0.3


def parse_chainage(given: float | str) -> float:
    """Return metres from 1250 or from "1+250"."""
    if found := re.fullmatch(r"\s*(\d+)\+(\d\d?(?:\.\d*)?)\s*", str(given)):
        return 1000 * int(found[1]) + float(found[2])
    try:
        return parse_number(str(given), unit="m")
    except ValueError:
        raise InputError(Message("diagnostics.bad_chainage", given=given)) from None


def route_called(scene: Scene, line: str | None) -> tuple[str, Route]:
    """Return a route and its layer. Left out, it is the first that is assessed."""
    layers = scene.layers
    found = [("rail", route) for route in routes(layers["rail"])] if "rail" in layers else []
    found.sort(key=lambda each: bool((layers["rail"].status[each[1].features] == "existing").all()))
    found += [("road", route) for route in routes(layers["road"])] if "road" in layers and (line or not found) else []
    if not found:
        raise InputError(Message("diagnostics.no_lines", scene=scene.name))
    return lookup(line, {each[1].name: each for each in reversed(found)}, "line") if line else found[0]


def cut_across(
    scene: Scene, area: shapely.Geometry | None, line: str | None, chainage_m: float | None, width_m: float
) -> tuple[shapely.LineString, Route, float]:
    """Return the cut from left to right, looking towards rising chainage, with its line and chainage.

    Left out, the line is the first that is assessed, and the place is the middle of its mapped part.
    """
    if not 10 <= width_m <= 2000:
        raise InputError(Message("diagnostics.bad_width", width_m=width_m))
    _, route = route_called(scene, line)
    if chainage_m is None:
        places_m = route.cuts(10)
        mapped = shapely.intersects_xy(area or route.shape.buffer(1), route.frame(places_m)[0])
        places_m = places_m[mapped] if mapped.any() else places_m
        chainage_m = float(places_m[len(places_m) // 2])
    if not route.start_m - 0.5 <= chainage_m <= route.end_m + 0.5:
        raise InputError(
            Message(
                "diagnostics.past_the_end", route=route.name, start=chainage(route.start_m), end=chainage(route.end_m)
            )
        )
    (xy,), (left,) = route.frame(np.array([chainage_m]))
    return shapely.LineString([xy + left * width_m / 2, xy - left * width_m / 2]), route, chainage_m


def section_along(calculator: LevelCalculator, name: str, cut: shapely.LineString, quantity: Quantity) -> Section:
    site, half_m = calculator.plan.sites[name], cut.length / 2
    across_m = np.linspace(-half_m, half_m, COLUMNS + 1)
    xy = _places(cut, across_m)
    ground_m = site.topography.relief.elevation_m(xy)
    decks, marks = _lines(cut, site)
    blocks = [*_buildings(cut, site.topography), *decks, *_walls(cut, site.topography)]
    bottom_m = float(ground_m.min())
    tallest_m = max([ground_m.max(), *(block.top_m for block in blocks)]) - bottom_m
    depth_m = min(max(tallest_m + HEADROOM_M, cut.length / 5), max(cut.length, ground_m.max() - bottom_m + HEADROOM_M))
    elevation_m = bottom_m + np.linspace(0, depth_m, min(int(depth_m / (across_m[1] - across_m[0])) + 8, MAX_ROWS))
    height_m = elevation_m[:, None] - ground_m
    aloft = height_m >= MIN_HEIGHT_M
    points = Points.at(np.broadcast_to(xy, (*height_m.shape, 2))[aloft], height_m[aloft])
    level_db = np.full(height_m.shape, np.nan)
    level_db[aloft] = calculator.level_at(name, quantity, points)
    return Section(across_m, elevation_m, level_db, ground_m, tuple(blocks), tuple(marks))


def _places(cut: shapely.LineString, across_m: FloatArray) -> FloatArray:
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(cut, across_m + cut.length / 2)))


def _spans(cut: shapely.LineString, shape: shapely.Geometry) -> list[tuple[float, float]]:
    """Return where the cut runs through a shape, in metres from its middle."""
    parts = [part for part in shapely.get_parts(cut.intersection(shape)) if not part.is_empty]
    ends = (shapely.line_locate_point(cut, shapely.points(shapely.get_coordinates(part))) for part in parts)
    return [(float(each.min() - cut.length / 2), float(each.max() - cut.length / 2)) for each in ends]


def _ground_m(cut: shapely.LineString, topography: Topography, *across_m: float) -> float:
    return float(topography.relief.elevation_m(_places(cut, np.array(across_m))).min())


def _buildings(cut: shapely.LineString, topography: Topography) -> list[Block]:
    buildings = topography.buildings
    return [
        Block(
            "building" if buildings.screens[index] else "open",
            *span,
            _ground_m(cut, topography, *span),
            buildings.roof_z[index],
        )
        for index in buildings.footprints.query(cut, predicate="intersects")
        for span in _spans(cut, buildings.footprints.geometries[index])
    ]


def _lines(cut: shapely.LineString, site: Site) -> tuple[list[Block], list[Mark]]:
    scene, topography = site.scene, site.topography
    lines, blocks, marks = site.lines, [], []
    for row in lines[lines.intersects(cut)].itertuples():
        for across_m, _ in _spans(cut, row.geometry):
            surface_m = _ground_m(cut, topography, across_m)
            if row.structure in DECKS:
                surface_m = float(
                    surfaces.surface_m(np.array([row.geometry]), np.zeros(1, int), _places(cut, np.array([across_m])))[
                        0
                    ]
                )
                slab = _spans(cut, row.geometry.buffer(row.width_m / 2, cap_style="flat"))
                kind = "deck" if row.closed else "open"
                blocks += [Block(kind, *span, surface_m - DECK_DEPTH_M, surface_m) for span in slab]
            marks.append(Mark(row.source, scene.layers[row.source]["name"][row.line], across_m, surface_m))
    return blocks, marks


def _walls(cut: shapely.LineString, topography: Topography) -> list[Block]:
    edges: RecordArray = topography.edges_near(cut.bounds)
    blocks = []
    for edge in np.sort(edges[np.isin(edges["kind"], (BARRIER, DECK_SIDE, DECK_WALL))], order="kind")[::-1]:
        shape = shapely.LineString([(edge["ax"], edge["ay"]), (edge["bx"], edge["by"])])
        for across_m, _ in _spans(cut, shape):
            share = shape.project(shapely.Point(_places(cut, np.array([across_m]))[0]), normalized=True)
            foot_m = _ground_m(cut, topography, across_m) if edge["kind"] == BARRIER else float(edge["deck_z"])
            top_m = float(edge["za"] + share * (edge["zb"] - edge["za"]))
            blocks.append(Block("parapet" if edge["kind"] == DECK_SIDE else "wall", across_m, across_m, foot_m, top_m))
    return blocks
