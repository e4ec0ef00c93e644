"""Speeds along a line: its profile, its limit, and braking and accelerating at stations."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import FloatArray
from noisemap.inputs.alignments.network import Approach
from noisemap.inputs.alignments.polylines import between, even_steps
from noisemap.inputs.alignments.track_points import FELT_M, TrackPoint
from noisemap.inputs.settings import Emission
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

STEP_M = 2.0
SPEED_STEP = 0.06  # of the logarithm of the speed within one span: 0.5 dB of rolling noise
SLOWEST_KMH = 20.0  # no formula holds at a standstill, where the sound of an engine would be endless


def cut_by_speed(
    rows: pd.DataFrame, points: tuple[TrackPoint, ...], rates: Emission, findings: Findings
) -> pd.DataFrame:
    """Return a row for each span of a line in which a vehicle has about one speed. `row` says which it came from."""
    rows = pd.DataFrame(rows).assign(row=rows.index, span=[()] * len(rows))
    stations: dict[int, list[Approach]] = defaultdict(list)
    for point in (point for point in points if point.row.kind == "station"):
        for line, approach in point.approaches.items():
            stations[line].append(approach)
    stopping = rows.line.isin(stations) & (rows.get("stops", 0) != 0)
    if stopping.any():
        message = Message("emission.stopping", braking=rates.braking_m_s2, acceleration=rates.acceleration_m_s2)
        findings.note("assumption", "stopping_trains", message, rows.origin[stopping].unique())
    if "stops" in rows and not stations and (names := rows.origin[rows.stops > 0].unique().tolist()):
        findings.note("warning", "unused_field", Message("emission.no_stations", names=some(names)), names)
    _report_mixed(rows[stopping], stations, findings)
    varying = stopping | rows.speed_profile.notna()
    steady = rows[~varying].assign(speed_kmh=np.fmin(rows.speed_kmh, rows.speed_limit_kmh)[~varying])
    if not varying.any():
        return steady
    spans, held = [], False
    for row in rows[varying].itertuples():
        along_m = even_steps(row.geometry.length, STEP_M)
        top_kmh, speed_kmh = _speeds_kmh(row, along_m, stations[row.line] if stopping[row.Index] else [], rates)
        slowest_kmh = SLOWEST_KMH if row.speed_profile else min(SLOWEST_KMH, top_kmh)
        held |= bool(speed_kmh.min() < slowest_kmh)
        spans += _spans(row, along_m, np.maximum(speed_kmh, np.fmin(slowest_kmh, row.speed_limit_kmh)))
    if held:
        findings.note("assumption", "slowest_speed", Message("emission.slowest_speed", slowest_kmh=SLOWEST_KMH))
    changes = pd.DataFrame(spans, columns=["row", "span", "geometry", "speed_kmh"])
    cut = rows.loc[changes.row].assign(**{name: changes[name].to_numpy() for name in changes})
    return pd.concat([steady, cut]).sort_index(kind="stable").reset_index(drop=True)


def _report_mixed(rows: pd.DataFrame, stations: dict[int, list[Approach]], findings: Findings) -> None:
    """One mean speed suits rolling noise, but not an engine, whose LAE falls with speed."""
    mixed = [
        row.origin
        for row in rows.itertuples()
        for station in stations[row.line]
        if row.locomotives > 0
        and 0 < station.share_of(row.service_line) < 1
        and -FELT_M < station.at_m < row.geometry.length + FELT_M
    ]
    if names := list(dict.fromkeys(mixed)):
        findings.note("warning", "some_trains_stop", Message("emission.some_trains_stop", names=some(names)), names)


def _speeds_kmh(row: Any, along_m: FloatArray, stations: list[Approach], rates: Emission) -> tuple[float, FloatArray]:
    """Return the highest speed that a row may reach, and its speed in the middle of each step."""
    middle_m = (along_m[1:] + along_m[:-1]) / 2
    free_kmh = np.full(len(middle_m), row.speed_kmh)
    if profile := row.speed_profile:
        free_kmh = np.interp(row.start_chainage_m + middle_m, profile.chainage_m, profile.speed_kmh)
    free_kmh = np.fmin(free_kmh, row.speed_limit_kmh)
    squares, length_m = free_kmh**2, np.fmax(row.length_m, STEP_M)
    some: list[tuple[int | None, float, FloatArray]] = []  # of stations where only a share of the trains stop
    for station in stations:
        # The cars pass a place at different speeds. Their mean distance from where they stand gives the mean of v².
        away_m = np.abs(middle_m - station.at_m)
        run_m = np.where(away_m < length_m / 2, away_m**2 / length_m + length_m / 4, away_m)
        # v² = 2·a·s. Half the trains are arriving, and half leaving.
        both = [
            np.minimum(3.6**2 * 2 * rate * run_m, free_kmh**2) for rate in (rates.braking_m_s2, rates.acceleration_m_s2)
        ]
        if (share := station.share_of(row.service_line)) == 1:
            squares = np.minimum(squares, np.mean(both, axis=0))
        elif share:
            some.append((station.branch, share, np.mean(both, axis=0)))
    # The stations of one branch slow the same trains, and those of another branch slow other trains.
    lost: dict[int | None, FloatArray] = {}
    for branch, share, stopping in some:
        lost[branch] = np.maximum(lost.get(branch, 0), share * (squares - stopping))
    lowest = np.min([squares, *(stopping for *_, stopping in some)], axis=0)
    return free_kmh.max(), np.sqrt(np.maximum(squares - sum(lost.values()), lowest))


def _spans(row: Any, along_m: FloatArray, speed_kmh: FloatArray) -> list[tuple[Any, ...]]:
    steps = np.round(np.log(speed_kmh) / SPEED_STEP)
    edges = np.r_[0, np.flatnonzero(np.diff(steps)) + 1, len(steps)]
    spans = []
    for first, last in pairwise(edges):
        span = (float(along_m[first]), float(along_m[last])) if len(edges) > 2 else ()
        mean_kmh = round(float(np.sqrt(np.mean(speed_kmh[first:last] ** 2))), 1)
        spans.append((row.Index, span, between(row.geometry, *span) if span else row.geometry, mean_kmh))
    return spans
