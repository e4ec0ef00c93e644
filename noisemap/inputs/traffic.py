"""The traffic on a layer's lines, with counts by period or by day turned into counts by hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import hours
from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.catalogues.structures import TUNNEL
from noisemap.inputs.alignments.profiles import speed_profiles
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import HOUR_COLUMNS, RAIL, ROAD, Layer
from noisemap.inputs.services import with_services
from noisemap.inputs.settings import PeriodSettings
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

DEFAULT_NIGHT_PCT = 15  # assumed
ROAD_COUNTS = [f"{vehicle}_{period}" for vehicle in ("light", "heavy") for period in ("day", "evening", "night")]


@dataclass(frozen=True, eq=False)
class Traffic:
    """`rows` has the layer's fields for each road, or for each kind of train on a track, and its index in `line`.

    Tunnels are left out. `hourly` holds the counts by (row, hour), of "train", or of "light" and "heavy".
    """

    rows: pd.DataFrame
    hourly: dict[str, FloatArray]

    @cached_property
    def by_line(self) -> pd.DataFrame:
        """All the vehicles on each line, in each hour."""
        return pd.DataFrame(np.sum(list(self.hourly.values()), axis=0)).groupby(self.rows.line.to_numpy(int)).sum()

    @cached_property
    def lines_in_use(self) -> IntArray:
        counts = np.sum([hourly.sum(axis=1) for hourly in self.hourly.values()], axis=0)
        return np.unique(self.rows.line.to_numpy(int)[counts > 0])


def rail_traffic(
    rail: pd.DataFrame, services: pd.DataFrame | None, periods: PeriodSettings, findings: Findings
) -> Traffic:
    trains = with_services(rail, services, findings)
    _check_profiles_services(trains, findings)
    trains = _in_the_open(trains)
    hourly = _trains_by_hour(trains, periods, findings)
    return Traffic(_with_speeds(trains, RAIL, findings), {"train": hourly})


def road_traffic(road: pd.DataFrame, periods: PeriodSettings, findings: Findings) -> Traffic:
    road = road.assign(service="", service_line="", own_speed_kmh=np.nan, speed_limit_kmh=np.nan)
    _check_profiles_services(road, findings)
    roads = _in_the_open(road)
    hourly = _vehicles_by_hour(roads, periods, findings)
    return Traffic(_with_speeds(roads, ROAD, findings), hourly)


def _in_the_open(lines: pd.DataFrame) -> pd.DataFrame:
    return lines[lines.structure != TUNNEL].rename_axis("line").reset_index()


def _with_speeds(rows: pd.DataFrame, layer: Layer, findings: Findings) -> pd.DataFrame:
    """Give each row its `speed_profile`, or None. A missing speed gets a stand-in so that later checks can go on.

    A service keeps to its own speed under a profile that is for all services.
    """
    chosen, own = [], []
    for row, known in zip(rows.itertuples(), speed_profiles(rows), strict=True) if "speed_profiles" in rows else ():
        fitting = {key: each for key, each in known.items() if row.service_line in ("", key[0]) or key[0] == row.name}
        named, general = (
            [each for key, each in fitting.items() if key[1] == name] for name in (row.service or None, "")
        )
        if len(found := named or general) > 1:
            findings.error(Message("alignment.two_speeds", origin=found[1].origin, other=found[0].origin))
        chosen.append(found[0] if found else None)
        own.append(bool(named))
    rows = rows.assign(
        speed_profile=pd.Series(chosen or None, rows.index, object).where(lambda each: each.notna(), None),
        speed_limit_kmh=np.fmin(
            rows.speed_limit_kmh, rows.own_speed_kmh.mask(np.array(own or [False] * len(rows), bool))
        ),
    )
    capped = rows.own_speed_kmh.notna() & (rows.speed_limit_kmh <= rows.own_speed_kmh)
    if names := rows.origin[rows.speed_profile.notna() & rows.speed_kmh.notna() & ~capped].unique().tolist():
        findings.note(
            "assumption", "speed_from_profile", Message("alignment.speed_from_profile", names=some(names)), names
        )
    require(rows, layer, "speed_kmh", findings, among=rows.speed_profile.isna())
    return rows.fillna({"speed_kmh": layer["speed_kmh"].example})


def _check_profiles_services(rows: pd.DataFrame, findings: Findings) -> None:
    if "speed_profiles" not in rows:
        return
    named, served = {}, set()
    for service, profiles in zip(rows.service, speed_profiles(rows), strict=True):
        for (_, name), profile in profiles.items():
            named[profile.origin] = name
            served |= {profile.origin} if name in ("", service) else set()
    for origin in (origin for origin in named if origin not in served):
        findings.error(Message("alignment.no_such_service", origin=origin, service=named[origin]))


def _trains_by_hour(trains: pd.DataFrame, periods: PeriodSettings, findings: Findings) -> FloatArray:
    given = trains[list(HOUR_COLUMNS)].to_numpy(float)
    hourly = np.isfinite(given).any(axis=1)
    twice = hourly & trains[["trains_day", "trains_night", "trains_evening"]].notna().any(axis=1)
    for origin in trains.origin[twice]:
        findings.error(Message("traffic.two_kinds_of_counts", origin=origin))
    if (hourly & np.isnan(given).any(axis=1)).any():
        findings.note("assumption", "empty_hours", Message("traffic.empty_hours"))
    counts = np.nan_to_num(given)
    counts[~hourly] = _spread(trains[~hourly], RAIL, "trains", periods, findings)
    _note_spreading(trains.origin[~hourly].tolist(), "track", periods, findings)
    return np.asarray(counts * _shares(trains, "track", findings))


def _vehicles_by_hour(roads: pd.DataFrame, periods: PeriodSettings, findings: Findings) -> dict[str, FloatArray]:
    """Return the hourly counts of light and of heavy vehicles."""
    roads = roads.copy()
    by_period = roads[ROAD_COUNTS].notna().any(axis=1)
    daily = roads.vehicles_daily.notna() & ~by_period
    if both := roads.origin[roads.vehicles_daily.notna() & by_period].tolist():
        message = Message("traffic.daily_total_unused", count=len(both), names=some(both))
        findings.note("warning", "daily_total_unused", message, both)
    for field in ("heavy_pct", "night_pct"):
        if names := roads.origin[roads[field].notna() & roads.vehicles_daily.isna() & by_period].tolist():
            findings.note(
                "warning", "unused_field", Message("traffic.share_unused", field=field, names=some(names)), names
            )
    require(roads, ROAD, "heavy_pct", findings, among=daily)
    fill_default(roads, "night_pct", DEFAULT_NIGHT_PCT, findings, what="daily total", among=daily)
    night, night_share = hours(periods.night), roads.night_pct[daily].to_numpy() / 100
    profile = np.outer(night_share, _even(night)) + np.outer(1 - night_share, _even(~night))
    counts: dict[str, FloatArray] = {}
    for vehicle, share_pct in (("light", 100 - roads.heavy_pct), ("heavy", roads.heavy_pct)):
        counts[vehicle] = np.zeros((len(roads), 24))
        counts[vehicle][daily] = (roads.vehicles_daily * share_pct / 100)[daily].to_numpy()[:, None] * profile
        counts[vehicle][~daily] = _spread(roads[~daily], ROAD, vehicle, periods, findings)
    _note_spreading(roads.origin.tolist(), "road", periods, findings)
    shares = _shares(roads, "road", findings)
    return {vehicle: hourly * shares for vehicle, hourly in counts.items()}


def _shares(lines: pd.DataFrame, noun: str, findings: Findings) -> FloatArray:
    if count := lines.line[lines.share_pct < 100].nunique():
        message = Message("traffic.shared_counts", count=count, noun=term(noun))
        findings.note("assumption", "shared_counts", message, lines.origin[lines.share_pct < 100].unique())
    return np.asarray(lines.share_pct.fillna(100).to_numpy(float)[:, None] / 100)


def _even(span: BoolArray) -> FloatArray:
    return np.asarray(span / max(span.sum(), 1))


def _spread(frame: pd.DataFrame, layer: Layer, prefix: str, periods: PeriodSettings, findings: Findings) -> FloatArray:
    for period in ("day", "night", "evening") if periods.separate_evening else ("day", "night"):
        require(frame, layer, f"{prefix}_{period}", findings)
    day, evening, night = (frame[f"{prefix}_{period}"].to_numpy(float) for period in ("day", "evening", "night"))
    day_hours, evening_hours = hours(periods.day), hours(periods.evening_span)
    counts = np.outer(day, _even(day_hours))
    if periods.separate_evening:
        counts += np.outer(evening, _even(evening_hours))
    elif (refined := np.isfinite(evening)).any():
        if not periods.evening_in_day:
            findings.error(Message("traffic.no_evening", prefix=prefix))
        for origin in frame.origin[evening > day]:
            findings.error(Message("traffic.evening_exceeds_day", origin=origin, prefix=prefix))
        parts = np.outer(day - evening, _even(day_hours & ~evening_hours)) + np.outer(evening, _even(evening_hours))
        counts[refined] = parts[refined]
        start, end = periods.evening_span
        message = Message("traffic.evening_in_day", start=start, end=end)
        findings.note("assumption", "evening_in_day", message)
    return np.asarray(counts + np.outer(night, _even(hours(periods.night))))


def _note_spreading(origins: list[str], noun: str, periods: PeriodSettings, findings: Findings) -> None:
    if origins:
        day, night = (f"{start:02}–{end:02}" for start, end in (periods.day, periods.night))
        spans = Message("traffic.spans", day=day, night=night)
        message = Message("traffic.even_spread", count=len(origins), noun=term(noun), spans=spans)
        findings.note("assumption", "even_spread", message, origins)
