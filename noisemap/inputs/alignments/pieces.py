"""Cutting a layer's lines into pieces, each of which knows the chainage at its start."""

from collections.abc import Iterable
from itertools import pairwise, permutations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray
from noisemap.inputs.alignments.chains import JOINT_M, is_ring
from noisemap.inputs.alignments.polylines import SAME_PLACE_M, between
from noisemap.inputs.alignments.routes import Route, chainage, routes_of
from noisemap.inputs.layers.feature_labels import Origins
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

DRIFT = 0.002  # by which chords and the map's scale can make a line's length differ from its chainage
TWIN_M = 30.0


def along_routes(lines: gpd.GeoDataFrame, name: str, findings: Findings, *, tabled: bool) -> gpd.GeoDataFrame:
    """Return one row for each part of a line, turned towards rising chainage and with its start_chainage_m.

    If a table refers to the line, its chainage must be beyond doubt.
    """
    found = routes_of(lines, name)
    for route in found:
        _check_given_chainage(route, lines)
    if tabled:
        _check_own_chainage(found, findings)
    pieces = [
        lines.loc[route.features].assign(
            geometry=route.chain.parts, start_chainage_m=route.start_m + route.chain.starts_m
        )
        for route in found
    ]
    return pd.concat(pieces).set_crs(lines.crs, allow_override=True)


def _check_given_chainage(route: Route, lines: gpd.GeoDataFrame) -> None:
    given = ~np.isnan(route.given_m)
    off = np.abs(route.implied_starts_m - route.start_m) > JOINT_M + DRIFT * route.shape.length
    for part in np.flatnonzero(given & (off | route.chain.turned))[:1]:
        origin, given_m = lines.origin[route.features[part]], route.given_m[part]
        expected_m = given_m - route.implied_starts_m[part] + route.start_m
        if route.chain.turned[part]:
            raise InputError(Message("alignment.runs_against", origin=origin))
        raise InputError(
            Message("alignment.chainage_jumps", origin=origin, given=chainage(given_m), expected=chainage(expected_m))
        )


def _check_own_chainage(found: list[Route], findings: Findings) -> None:
    unsure = [route for route in found if np.isnan(route.given_m).all()]
    starts = shapely.get_point([route.shape for route in found], 0)
    twins = (shapely.distance(starts, starts[0]) < TWIN_M).all() and not any(route.start_m for route in found)
    # Lines that start together but lead opposite ways are the halves of one.
    twins &= all(route.frame(np.zeros(1))[1][0] @ found[0].frame(np.zeros(1))[1][0] > 0 for route in found)
    if unsure and not twins:
        raise InputError(Message("alignment.in_pieces", line=found[0].name, count=len(found)))
    for a, b in permutations(found, 2):
        at_m = a.start_m + np.array([0.25, 0.75]) * a.shape.length
        xy = a.frame(at_m)[0]
        if (
            shapely.dwithin(b.shape, shapely.points(xy), TWIN_M).all()
            and np.abs(b.chainage_at(xy) - at_m).max() > TWIN_M
        ):
            raise InputError(
                Message(
                    "alignment.twins_differ", line=a.name, at=chainage(at_m[0]), other=chainage(b.chainage_at(xy)[0])
                )
            )
    for route, ring in zip(unsure, is_ring(np.array([route.shape for route in unsure], object)), strict=True):
        if not route.chain.turned.any() and not (ring and len(route.features) > 1):
            continue
        (x, y), end = route.shape.coords[0], chainage(route.end_m)
        message = Message("alignment.mixed_directions", line=route.name, x=x, y=y, end=end)
        findings.note("warning", "chainage_direction", message)


def ends_m(pieces: gpd.GeoDataFrame) -> FloatArray:
    return np.asarray(pieces.start_chainage_m.to_numpy(float) + shapely.length(pieces.geometry.to_numpy()))


def cut(pieces: gpd.GeoDataFrame, cuts_m: Iterable[FloatArray]) -> gpd.GeoDataFrame:
    """Cut each piece at its own distances from its start. The new pieces keep its index."""
    rows, shapes, offsets_m = [], [], []
    for row, (shape, own_m) in enumerate(zip(pieces.geometry, cuts_m, strict=True)):
        inner_m = np.sort(own_m[(own_m > 5 * SAME_PLACE_M) & (own_m < shape.length - 5 * SAME_PLACE_M)])
        inner_m = inner_m[np.diff(inner_m, prepend=0) > 5 * SAME_PLACE_M]
        for from_m, to_m in pairwise([0.0, *inner_m, shape.length]):
            rows.append(row)
            shapes.append(between(shape, from_m, to_m) if len(inner_m) else shape)
            offsets_m.append(from_m)
    found = pieces.iloc[rows]
    found = found.assign(start_chainage_m=found.start_chainage_m.to_numpy() + offsets_m)
    return found.set_geometry(shapes, crs=pieces.crs)


def renumbered(pieces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the pieces in the order of their features. Messages call those of a cut feature by their chainage."""
    pieces = pieces.sort_index(kind="stable")
    several = pieces.index.duplicated(keep=False) & pieces.start_chainage_m.notna()
    origins = [
        Message("alignment.piece", origin=origin, start=chainage(start_m), end=chainage(end_m)) if named else origin
        for origin, start_m, end_m, named in zip(
            pieces.origin, pieces.start_chainage_m, ends_m(pieces), several, strict=True
        )
    ]
    return pieces.assign(origin=pd.array(origins, dtype=Origins.dtype)).reset_index(drop=True)
