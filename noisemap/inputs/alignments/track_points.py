"""Stations, turnouts, joints and level crossings, each placed on its track."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from noisemap.inputs.alignments.chains import TOUCHING_M, Chain, chains
from noisemap.inputs.alignments.designed_lines import is_called
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

MAX_OFFSET_M = 30.0
ABREAST_M = 15.0  # another track this near a station or crossing probably shares it
SAME_POINT_M = {"station": 50.0, "level_crossing": 15.0, "turnout": 0.5, "joint": 0.5}
SHARED_KINDS = ("station", "level_crossing")
END_M = 1.0  # a point keeps this far from its track's end, so that all its sound has track to lie on


@dataclass(frozen=True, eq=False)
class TrackPoint:
    row: Any  # of the layer
    along_m: dict[int, float]  # by each feature of its track: from that one's start, and perhaps beyond its ends


def place_track_points(points: gpd.GeoDataFrame, rail: gpd.GeoDataFrame, findings: Findings) -> tuple[TrackPoint, ...]:
    """`rail` holds single lines."""
    tracks = chains(rail.geometry.to_numpy())
    track_of = np.zeros(len(rail), int)
    for number, track in enumerate(tracks):
        track_of[track.numbers] = number
    placed: dict[tuple[int, str], dict[float, TrackPoint]] = {}
    passed = []
    for row in points.explode().itertuples():
        own, beside = _features_of(row, rail, findings)
        passed += [(row, track, _along_m(tracks[track], row)) for track in np.unique(track_of[beside])]
        for number in np.unique(track_of[own]).tolist():
            track, known = tracks[number], placed.setdefault((number, row.kind), {})
            along_m = _along_m(track, row)
            if twin := _near(known, along_m, row.kind):
                message = Message("alignment.same_point", origin=row.origin, other=twin.row.origin)
                findings.note("assumption", "same_track_point", message, [row.origin])
            else:
                features = rail.index[track.numbers].tolist()
                known[along_m] = TrackPoint(row, dict(zip(features, track.on_parts(along_m).tolist(), strict=True)))
    lacking = [row for row, track, at_m in passed if not _near(placed.get((track, row.kind), {}), at_m, row.kind)]
    if names := list(dict.fromkeys(row.origin for row in lacking)):
        findings.note(
            "warning", "track_without_point", Message("alignment.track_without_point", names=some(names)), names
        )
    return tuple(point for known in placed.values() for point in known.values())


def _along_m(track: Chain, row: Any) -> float:
    return float(np.clip(shapely.line_locate_point(track.shape, row.geometry), END_M, track.shape.length - END_M))


def _near(known: dict[float, TrackPoint], along_m: float, kind: str) -> TrackPoint | None:
    return next((point for at_m, point in known.items() if abs(at_m - along_m) <= SAME_POINT_M[kind]), None)


def _features_of(row: Any, rail: gpd.GeoDataFrame, findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the features that a point is on, and of the others that it may be meant for.

    A station or crossing is on all the tracks of its line there. Any point is on all that are equally near.
    """
    near = rail.sindex.query(row.geometry, predicate="dwithin", distance=MAX_OFFSET_M)
    near = near[is_called(rail.iloc[near], row.line)] if row.line and len(near) else near
    if not len(near) or not row.kind:
        if row.kind:
            track = Message("alignment.track_called", line=row.line) if row.line else term("track")
            findings.error(Message("alignment.far_point", origin=row.origin, track=track, most_m=MAX_OFFSET_M))
        return near[:0], near[:0]
    distance_m, names = shapely.distance(rail.geometry.to_numpy()[near], row.geometry), rail["name"].to_numpy()[near]
    own = distance_m <= distance_m.min() + TOUCHING_M
    abreast = (distance_m <= distance_m.min() + ABREAST_M) & (row.kind in SHARED_KINDS)
    own |= abreast & (bool(row.line) | (np.isin(names, names[own]) & (names != "")))
    return near[own], near[abreast & ~own]
