"""Turnouts, joints and level crossings: short flows that the trains of a track set off."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.levels import HOUR_S, to_db, to_energy
from noisemap.catalogues import load
from noisemap.catalogues.names import CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission.cnossos import rail as cnossos_rail
from noisemap.emission.equivalent_sources import EquivalentSource, at_wheels, stand_in_sources
from noisemap.emission.flows import Flow
from noisemap.emission.trains import TRACK_DB, TRAINS
from noisemap.inputs.alignments.polylines import SAME_PLACE_M, between
from noisemap.inputs.alignments.track_points import TrackPoint
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

LEVELS = load("local_sources")
POINT_M = 2.0  # the length of track that stands for a point
JOINT_M = 100.0  # over which CNOSSOS-EU spreads one joint's impacts (section 2.3.2)
SLOWEST_IMPACT_KMH = 50.0  # CNOSSOS-EU has no impacts below it. Assumed: they keep their share there
HORN_STEP_M = 20.0
DEFAULT_BELL_S = 25.0  # as in the FTA's example 6-3
SIGNALS = ("horn", "bell")


def local_flows(
    running: Sequence[Flow], trains: Sequence[Any], points: Sequence[TrackPoint], findings: Findings
) -> tuple[Flow, ...]:
    """`trains` are the rows that the running flows were made of."""
    on_line: dict[int, list[tuple[Flow, Any]]] = defaultdict(list)
    for flow, train in zip(running, trains, strict=True):
        on_line[flow.line].append((flow, train))
    found: list[Flow] = []
    idle = []
    crossings: dict[int, list[TrackPoint]] = defaultdict(list)
    for point in (each for each in points if each.row.kind == "level_crossing"):
        for line in point.approaches:
            crossings[line].append(point)
    for point in points:
        own = [
            each
            for line, approach in point.approaches.items()
            for flow, train in on_line[line]
            if (share := approach.share_of(train.service_line))
            for each in _sounds(
                point.row,
                replace(flow, hourly=flow.hourly * share),
                train,
                approach.at_m,
                _horn_zone(point, crossings[line], line, train),
            )
        ]
        found += [
            replace(each, correction_db=each.correction_db + np.nan_to_num(point.row.correction_db)) for each in own
        ]
        idle += [point.row.origin] if not own and point.row.kind != "station" else []
    _report([point.row for point in points], idle, findings)
    return tuple(found)


def _horn_of(point: Any, train: Any) -> str:
    return str(point.horn or (TRAINS[train.train].horn if train.train in TRAINS else "none"))


def _horn_zone(point: TrackPoint, crossings: list[TrackPoint], line: int, train: Any) -> tuple[float, float]:
    """A train has one horn, so a zone ends halfway to the next crossing at which the same trains sound it."""
    own = point.approaches[line]
    others_m = [
        other.approaches[line].at_m
        for other in crossings
        if _horn_of(other.row, train) == _horn_of(point.row, train)
        and other.approaches[line].share_of(train.service_line) >= own.share_of(train.service_line) - 1e-9
    ]
    before_m = max((each for each in others_m if each < own.at_m), default=-math.inf)
    after_m = min((each for each in others_m if each > own.at_m), default=math.inf)
    return (before_m + own.at_m) / 2, (own.at_m + after_m) / 2


def _sounds(point: Any, flow: Flow, train: Any, at_m: float, horn_zone_m: tuple[float, float]) -> Iterator[Flow]:
    kind = TRAINS.get(train.train)
    if point.kind == "level_crossing":
        if (horn := _horn_of(point, train)) != "none":
            for sounding in _within(flow, *horn_zone_m):
                yield from _horn(LEVELS["horn"][horn], sounding, at_m)
        if bell_s := DEFAULT_BELL_S if math.isnan(point.bell_s) else point.bell_s:
            yield from _at_point("bell", flow, at_m, LEVELS["bell"]["lae_db"] + 10 * math.log10(bell_s / HOUR_S))
    elif point.kind == "turnout" and flow.family == "fta":
        yield from _at_point("turnout", flow, at_m, LEVELS["turnout"]["lae_db"])
    elif point.kind != "station" and (kind is None or kind.steel_wheels):
        for each in _within(_wheels_alone(flow, train), at_m - JOINT_M / 2, at_m + JOINT_M / 2):
            impacts_db = _impacts_db(CNOSSOS_TRAINS.get(train.train, "emu"), train.track, flow.speed_kmh)
            yield replace(each, part=point.kind, label=point.kind, correction_db=flow.correction_db + impacts_db)


def _within(flow: Flow, from_m: float, to_m: float) -> Iterator[Flow]:
    """Yield the part of a flow between two distances along its line, if it has one."""
    start_m, end_m = flow.span or (0.0, flow.shape.length)
    from_m, to_m = max(from_m, start_m), min(to_m, end_m)
    if to_m - from_m > SAME_PLACE_M:
        yield replace(flow, span=(from_m, to_m), shape=between(flow.shape, from_m - start_m, to_m - start_m))


def _from_catalogue(part: str, flow: Flow, lae_db: float, length_m: float) -> Flow:
    source = EquivalentSource(float(LEVELS[part]["height_m"]), "omni", to_energy(LEVELS[part]["spectrum_db"]))
    alone = _unmeasured(flow, lae_db, LEVELS["distance_m"], (source,))
    return replace(alone, part=part, label=part, lae_length_m=length_m, correction_db=0.0)


def _unmeasured(flow: Flow, lae_db: float, distance_m: float, sources: tuple[EquivalentSource, ...]) -> Flow:
    return replace(
        flow, lae_db=lae_db, lae_distance_m=distance_m, equivalent_sources=sources, measured=False, measured_on=None
    )


def _wheels_alone(flow: Flow, train: Any) -> Flow:
    """An engine takes no part in an impact, so a train that has one counts as that many plain cars."""
    if train.train not in TRAINS or not any(part.stand_in for part in TRAINS[train.train].parts):
        return replace(flow, equivalent_sources=at_wheels(flow.equivalent_sources)) if not flow.measured else flow
    cars = TRAINS["rail_car"]
    make_up = {"cars": train.cars + train.locomotives, "locomotives": 0, "car_length_m": train.car_length_m}
    (lae_db,) = cars.parts_db(
        speed_kmh=flow.speed_kmh, throttle=0, rolling_db=TRACK_DB.get(train.track, 0), **make_up
    ).values()
    return _unmeasured(flow, lae_db, cars.distance_m, stand_in_sources(None, flow.speed_kmh, None))


def _at_point(part: str, flow: Flow, at_m: float, lae_db: float) -> Iterator[Flow]:
    for each in _within(flow, at_m - POINT_M / 2, at_m + POINT_M / 2):
        yield _from_catalogue(part, each, lae_db, POINT_M)


def _horn(horn: dict[str, Any], flow: Flow, at_m: float) -> Iterator[Flow]:
    """The manual's level at the crossing comes from the whole zone, so the middle makes up for the rest."""
    reach_m = horn["along_m"][-1]
    edges_m = np.linspace(-reach_m, reach_m, 2 * round(reach_m / HORN_STEP_M))
    energy = to_energy(np.interp(np.abs(edges_m[1:] + edges_m[:-1]) / 2, horn["along_m"], horn["lae_db"]))
    angles = np.diff(np.arctan(edges_m / LEVELS["distance_m"]))
    middle = len(energy) // 2
    energy[middle] += (energy[middle] * angles.sum() - energy @ angles) / angles[middle]
    speed_db = horn["speed_coefficient"] * math.log10(flow.speed_kmh / LEVELS["horn"]["reference_speed_kmh"])
    for (from_m, to_m), lae_db in zip(pairwise(at_m + edges_m), to_db(energy) + speed_db, strict=True):
        for each in _within(flow, from_m, to_m):
            yield _from_catalogue("horn", each, float(lae_db), 2 * reach_m)


@cache
def _impacts_db(vehicle: str, track: str, speed_kmh: float) -> float:
    """Return the sound of one more joint in 100 m, against that of the train on this track without it."""
    plain = cnossos_rail.tracks()[CNOSSOS_TRACKS[track]]
    without, with_joint = (
        sum(
            to_energy(part_db + A_WEIGHTING_DB).sum()
            for part_db in cnossos_rail.power_per_metre_db(
                cnossos_rail.vehicles()[vehicle], laid, max(speed_kmh, SLOWEST_IMPACT_KMH)
            )
        )
        for laid in (plain, replace(plain, joints_per_100m=plain.joints_per_100m + 1))
    )
    return float(to_db(with_joint / without - 1))


def _report(points: list[Any], idle: list[str], findings: Findings) -> None:
    if idle:
        findings.note("warning", "idle_track_point", Message("emission.idle_points", names=some(idle)), idle)
    crossings = [point for point in points if point.kind == "level_crossing"]
    for field, lacking, shown in (
        ("horn", [each.origin for each in crossings if not each.horn], Message("emission.default_horn")),
        ("bell_s", [each.origin for each in crossings if math.isnan(each.bell_s)], f"{DEFAULT_BELL_S:g}"),
    ):
        if names := list(dict.fromkeys(lacking)):
            message = Message("layer.default", count=len(names), noun=term("level crossing"), name=field, shown=shown)
            findings.note("default", f"default_{field}", message, names)
    unused = [each for each in points if each.kind != "level_crossing" and (each.horn or not math.isnan(each.bell_s))]
    unused += [each for each in points if each.kind == "station" and not math.isnan(each.correction_db)]
    if names := list(dict.fromkeys(each.origin for each in unused)):
        findings.note("warning", "unused_field", Message("emission.point_fields_unused", names=some(names)), names)
    if any(point.kind != "station" for point in points):
        findings.note("assumption", "local_sources", Message("emission.local_sources"))
