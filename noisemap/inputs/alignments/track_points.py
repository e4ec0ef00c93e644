"""Stations, turnouts, joints and level crossings, each placed on its track."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from noisemap.catalogues.structures import DECKS, TUNNEL
from noisemap.inputs.alignments.chains import TOUCHING_M
from noisemap.inputs.alignments.designed_lines import is_called
from noisemap.inputs.alignments.network import END_M, Approach, Network
from noisemap.inputs.traffic import Traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

MAX_OFFSET_M = 30.0
ABREAST_M = 15.0  # another track this near a station or crossing probably shares it
SAME_POINT_M = {"station": 50.0, "level_crossing": 15.0, "turnout": 0.5, "joint": 0.5}
REACH_M = {"station": 20_000.0, "level_crossing": 500.0, "turnout": 100.0, "joint": 100.0}
FELT_M = 2000.0  # a fast train brakes over about this length
SHARED_KINDS = ("station", "level_crossing")


@dataclass(frozen=True, eq=False)
class TrackPoint:
    row: Any  # of the layer
    approaches: dict[int, Approach]  # by the index of each feature that leads to it


def place_track_points(
    points: gpd.GeoDataFrame, rail: gpd.GeoDataFrame, traffic: Traffic, findings: Findings
) -> tuple[TrackPoint, ...]:
    network, passed = Network(rail, traffic), []
    placed: list[TrackPoint] = []
    on_line: dict[tuple[int, str], list[tuple[float, Any]]] = defaultdict(list)

    def twin_of(line: int, along_m: float, kind: str) -> Any:
        return next((row for at_m, row in on_line[line, kind] if abs(at_m - along_m) <= SAME_POINT_M[kind]), None)

    for row in points.explode().itertuples():
        own, beside = _features_of(row, rail, findings)
        passed += [(row, line) for line in beside.tolist()]
        found = _approaches(network, own.tolist(), row)
        if (gap_m := network.gap_m(found)) < min(REACH_M[row.kind], FELT_M):
            message = Message("alignment.gap_near_point", origin=row.origin, distance_m=gap_m)
            findings.note("warning", "gap_near_point", message, [row.origin])
        twins = {line: twin for line, each in found.items() if (twin := twin_of(line, each.at_m, row.kind))}
        if twins:
            message = Message("alignment.same_point", origin=row.origin, other=next(iter(twins.values())).origin)
            findings.note("assumption", "same_track_point", message, [row.origin])
        repeated = all(line in twins for line in own.tolist() if line in found)
        if kept := {line: each for line, each in found.items() if line not in twins and not repeated}:
            placed.append(TrackPoint(row, {int(rail.index[line]): each for line, each in kept.items()}))
        for line, each in kept.items():
            on_line[line, row.kind] += [(each.at_m, row)] if each.share == 1 and each.lines is None else []
        if row.kind == "level_crossing" and rail.structure.iloc[own[:1]].isin([TUNNEL, *DECKS]).any():
            findings.note(
                "warning",
                "crossing_off_ground",
                Message("alignment.crossing_off_ground", origin=row.origin),
                [row.origin],
            )
    lacking = [
        row.origin
        for row, line in passed
        if not any(
            abs(at_m - network.shapes[line].project(row.geometry)) <= MAX_OFFSET_M + ABREAST_M
            for at_m, _ in on_line[line, row.kind]
        )
    ]
    if names := list(dict.fromkeys(lacking)):
        findings.note(
            "warning", "track_without_point", Message("alignment.track_without_point", names=some(names)), names
        )
    return tuple(placed)


def _approaches(network: Network, lines: list[int], row: Any) -> dict[int, Approach]:
    """`lines` are those that the point is on, the nearest first."""
    found: dict[int, Approach] = {}
    for line in lines:
        off_m = abs(found[line].at_m - network.shapes[line].project(row.geometry)) if line in found else np.inf
        if END_M < off_m <= MAX_OFFSET_M + ABREAST_M:  # it only carries on from the point's own track
            continue
        own = network.approaches(line, row.geometry, REACH_M[row.kind])
        same_track = line in found or not own.keys().isdisjoint(lines[: lines.index(line)])
        found = own | {
            each: old.joined(own[each], same_track=same_track) if each in own else old for each, old in found.items()
        }
    return found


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
    distance_m = shapely.distance(rail.geometry.to_numpy()[near], row.geometry)
    grounded = ~rail.structure.iloc[near].isin([TUNNEL, *DECKS]).to_numpy()
    if row.kind == "level_crossing" and (grounded & (distance_m <= distance_m.min() + ABREAST_M)).any():
        near = near[grounded]  # a track on a deck or in a tunnel passes it by
    distance_m, names = shapely.distance(rail.geometry.to_numpy()[near], row.geometry), rail["name"].to_numpy()[near]
    own = distance_m <= distance_m.min() + TOUCHING_M
    abreast = (distance_m <= distance_m.min() + ABREAST_M) & (row.kind in SHARED_KINDS)
    own |= abreast & (bool(row.line) | (np.isin(names, names[own]) & (names != "")))
    return near[own][np.argsort(distance_m[own], kind="stable")], near[abreast & ~own]
