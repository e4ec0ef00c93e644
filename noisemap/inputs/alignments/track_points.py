"""Stations, turnouts, joints and level crossings, each placed on its track."""

import heapq
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from noisemap.catalogues.structures import DECKS, TUNNEL
from noisemap.inputs.alignments.chains import TOUCHING_M, meetings
from noisemap.inputs.alignments.designed_lines import is_called
from noisemap.inputs.traffic import Traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

MAX_OFFSET_M = 30.0
ABREAST_M = 15.0  # another track this near a station or crossing probably shares it
SAME_POINT_M = {"station": 50.0, "level_crossing": 15.0, "turnout": 0.5, "joint": 0.5}
REACH_M = {"station": 20_000.0, "level_crossing": 500.0, "turnout": 100.0, "joint": 100.0}
SHARED_KINDS = ("station", "level_crossing")
END_M = 1.0  # a point keeps this far from its track's end, so that all its sound has track to lie on


@dataclass(frozen=True, eq=False)
class TrackPoint:
    row: Any  # of the layer
    along_m: dict[int, float]  # by each feature of its track: from that one's start, and perhaps beyond its ends


class _Network:
    """The tracks as a train can run along them. `rail` holds single lines."""

    def __init__(self, rail: gpd.GeoDataFrame, traffic: Traffic) -> None:
        self.shapes, self.count = rail.geometry.to_numpy(), len(rail)
        self.used = rail.index.isin(traffic.lines_in_use) | (rail.structure == TUNNEL).to_numpy()
        self.keys = [
            {name, *map(str.strip, ids.split(";"))} - {""} for name, ids in zip(rail["name"], rail.line_id, strict=True)
        ]
        self.onward: dict[int, list[int]] = defaultdict(list)  # the straightest first
        pairs, straightness = meetings(self.shapes)
        for a, b in pairs[np.argsort(-straightness, kind="stable")].tolist():
            self.onward[a].append(b)
            self.onward[b].append(a)

    def spread(self, line: int, point: shapely.Point, kind: str) -> dict[int, float]:
        """Return a place's distance from the start of its own line, and of each that leads to it."""
        length_m = self.shapes[line].length
        along_m = float(shapely.line_locate_point(self.shapes[line], point))
        along_m = along_m if self.onward[line] else max(along_m, END_M)
        along_m = along_m if self.onward[line + self.count] else min(along_m, length_m - END_M)
        found, waiting = {line: along_m}, sorted([(along_m, line), (length_m - along_m, line + self.count)])
        while waiting:
            distance_m, end = heapq.heappop(waiting)
            for entry in self._next(end, kind) if distance_m < REACH_M[kind] else ():
                if (onto := entry % self.count) not in found:
                    length_m = self.shapes[onto].length
                    found[onto] = -distance_m if entry < self.count else length_m + distance_m
                    heapq.heappush(waiting, (distance_m + length_m, (entry + self.count) % (2 * self.count)))
        return found

    def _next(self, end: int, kind: str) -> list[int]:
        """At a junction, braking follows the same line, or else the straightest one in use. Sound takes every way."""
        entries = self.onward[end]
        if kind != "station":
            return entries
        used = [each for each in entries if self.used[each % self.count]]
        return [each for each in used if self.keys[each % self.count] & self.keys[end % self.count]] or used[:1]


def place_track_points(
    points: gpd.GeoDataFrame, rail: gpd.GeoDataFrame, traffic: Traffic, findings: Findings
) -> tuple[TrackPoint, ...]:
    network, passed = _Network(rail, traffic), []
    placed: list[TrackPoint] = []
    on_line: dict[tuple[int, str], list[tuple[float, Any]]] = defaultdict(list)

    def twin_of(line: int, along_m: float, kind: str) -> Any:
        return next((row for at_m, row in on_line[line, kind] if abs(at_m - along_m) <= SAME_POINT_M[kind]), None)

    for row in points.explode().itertuples():
        own, beside = _features_of(row, rail, findings)
        passed += [(row, line) for line in beside.tolist()]
        along_m: dict[int, float] = {}
        for line in own.tolist():
            if abs(along_m.get(line, np.inf) - network.shapes[line].project(row.geometry)) > MAX_OFFSET_M + ABREAST_M:
                along_m = network.spread(line, row.geometry, row.kind) | along_m
        twins = {line: twin for line, at_m in along_m.items() if (twin := twin_of(line, at_m, row.kind))}
        if twins:
            message = Message("alignment.same_point", origin=row.origin, other=next(iter(twins.values())).origin)
            findings.note("assumption", "same_track_point", message, [row.origin])
        if kept := {line: at_m for line, at_m in along_m.items() if line not in twins}:
            placed.append(TrackPoint(row, {int(rail.index[line]): at_m for line, at_m in kept.items()}))
        for line, at_m in kept.items():
            on_line[line, row.kind].append((at_m, row))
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
    if row.kind == "level_crossing":  # a track on a deck or in a tunnel passes it by
        abreast &= ~rail.structure.iloc[near].isin([TUNNEL, *DECKS]).to_numpy()
    own |= abreast & (bool(row.line) | (np.isin(names, names[own]) & (names != "")))
    return near[own][np.argsort(distance_m[own], kind="stable")], near[abreast & ~own]
