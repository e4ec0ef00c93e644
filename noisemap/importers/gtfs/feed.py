"""A feed's tables, and the trains that run on one service day. Terms are those of the GTFS Schedule reference."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.inputs.tables.encoding import detect_encoding
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some, term

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The basic route types, and the extended ones of the same meaning.
LINE_CLASSES = {
    **dict.fromkeys((2, *range(100, 118), 300, 403), "main"),
    **dict.fromkeys((0, 5, *range(900, 907)), "tram"),
    **dict.fromkeys((1, 400, 401, 402, 404, 500, 600), "subway"),
    **{7: "funicular", 1400: "funicular", 12: "monorail", 405: "monorail", 101: "high_speed"},
}
CHUNK_ROWS = 200_000
SEARCHED_DAYS = 400
MAX_RUNS = 20_000_000


class Feed:
    def __init__(self, label: str, files: Mapping[str, Path], findings: Findings) -> None:
        self.label, self.files, self.findings = label, files, findings

    def fault(self, name: str, problem: str) -> InputError:
        return InputError(Message("gtfs.fault", label=self.label, name=name, problem=problem))

    def table(
        self, name: str, needed: Sequence[str], optional: Sequence[str] = (), *, must: bool = True
    ) -> pd.DataFrame:
        """Return columns as trimmed text. An optional column or table that is absent is empty."""
        if not must and (name not in self.files or self.files[name].stat().st_size < 8):
            return pd.DataFrame(columns=[*needed, *optional], dtype=str)
        return pd.concat(self.chunks(name, needed, optional), ignore_index=True)

    def chunks(self, name: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        if name not in self.files:
            raise InputError(Message("gtfs.file_missing", label=self.label, name=name))
        encoding = detect_encoding(self.files[name], None, self.findings)
        options = {"dtype": str, "na_filter": False, "index_col": False, "skipinitialspace": True}
        try:
            with pd.read_csv(self.files[name], encoding=encoding, chunksize=CHUNK_ROWS, **options) as reader:
                while True:
                    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                        if (chunk := next(reader, None)) is None:
                            return
                    chunk = chunk.rename(columns=lambda column: column.strip().lower())
                    if missing := [column for column in needed if column not in chunk]:
                        raise self.fault(name, Message("gtfs.column_missing", missing=missing[0]))
                    chunk = chunk.reindex(columns=[*needed, *optional], fill_value="").astype(str)
                    chunk = chunk.apply(lambda column: column.str.strip())
                    yield chunk[chunk[list(needed)].ne("").any(axis=1)]
        except (pd.errors.ParserError, pd.errors.EmptyDataError, pd.errors.ParserWarning) as error:
            raise self.fault(name, Message("gtfs.not_csv", strip=str(error).strip())) from None

    def parsed(
        self, name: str, cells: pd.Series, values: pd.Series, example: str, *, may_lack: bool = False
    ) -> pd.Series:
        if (bad := values.isna() & ((cells != "") | (not may_lack))).any():
            raise self.fault(name, Message("gtfs.bad_cell", cells=cells.name, iloc=cells[bad].iloc[0], example=example))
        return values

    def numbers(self, name: str, cells: pd.Series) -> pd.Series:
        return self.parsed(name, cells, pd.to_numeric(cells, errors="coerce").replace([np.inf, -np.inf], np.nan), "1")

    def days(self, name: str, cells: pd.Series) -> pd.Series:
        """Return dates as ordinal numbers, which hold the year 9999 too."""
        return self.parsed(name, cells, cells.map({cell: _ordinal(cell) for cell in cells.unique()}), "20260401")

    def seconds(self, name: str, cells: pd.Series, *, may_lack: bool = False) -> pd.Series:
        codes, texts = pd.factorize(cells)
        parts = (
            pd.Series(texts, dtype=str).str.extract(r"^([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?$").astype(float)
        )
        values = (parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)).to_numpy()[codes]
        return self.parsed(name, cells, pd.Series(values, cells.index), "25:10:00", may_lack=may_lack)

    def credit(self) -> str:
        publishers = self.table("feed_info", ["feed_publisher_name"], must=False)
        names = list(publishers.feed_publisher_name) or list(
            self.table("agency", ["agency_name"], must=False).agency_name
        )
        return f"Timetable (GTFS): {', '.join(filter(None, names[:3])) or self.label}"


def _ordinal(text: str) -> float:
    try:
        return date.fromisoformat(text).toordinal()
    except ValueError:
        return np.nan


def rail_trips(feed: Feed, asked: Sequence[str]) -> pd.DataFrame:
    """Return the trips by rail, indexed by trip_id, with their route's name and line_class."""
    routes = feed.table("routes", ["route_id", "route_type"], ["route_short_name", "route_long_name"])
    routes["line_class"] = feed.numbers("routes", routes.route_type).map(LINE_CLASSES)
    names = routes[["route_short_name", "route_long_name", "route_id"]]
    routes["route"] = names.where(names != "").bfill(axis=1).iloc[:, 0]
    trips = feed.table("trips", ["route_id", "service_id", "trip_id"], ["shape_id"])
    if (twice := trips.trip_id[trips.trip_id.duplicated()]).size:
        raise feed.fault("trips", Message("gtfs.trip_twice", iloc=twice.iloc[0]))
    if (lost := trips.route_id[~trips.route_id.isin(routes.route_id)]).size:
        raise feed.fault("trips", Message("gtfs.unknown_route", iloc=lost.iloc[0]))
    rail = routes.line_class.notna()
    if not rail.any():
        raise InputError(Message("gtfs.no_rail", label=feed.label, names=some(list(routes.route_type.unique()))))
    for name in (name for name in asked if not names[rail].eq(name).any(axis=None)):
        raise InputError(
            Message("gtfs.no_such_route", label=feed.label, name=name, names=some(list(routes.route[rail]), 30))
        )
    if not rail.all():
        message = Message("gtfs.not_rail", count=int((~rail).sum()))
        feed.findings.note("skipped", "other_routes", message)
    routes = routes[rail & (names.isin(asked).any(axis=1) | (not asked))].drop_duplicates("route_id")
    return trips.merge(routes[["route_id", "route", "line_class"]]).set_index("trip_id")


def trips_on(feed: Feed, trips: pd.DataFrame, asked: date | None) -> pd.DataFrame:
    """Return the trips of a day. Without one, take the first weekday with the commonest set of services."""
    weekly = feed.table("calendar", ["service_id", *WEEKDAYS, "start_date", "end_date"], must=False)
    changes = feed.table("calendar_dates", ["service_id", "date", "exception_type"], must=False)
    weekly, changes = (table[table.service_id.isin(trips.service_id)] for table in (weekly, changes))
    first, last = (feed.days("calendar", weekly[key]).to_numpy(int) for key in ("start_date", "end_date"))
    runs = np.column_stack([feed.numbers("calendar", weekly[name]) == 1 for name in WEEKDAYS])
    dates = feed.days("calendar_dates", changes.date).to_numpy(int)
    added = (feed.numbers("calendar_dates", changes.exception_type) == 1).to_numpy()
    if not len(span := np.concatenate([first, last, dates[added]])):
        raise feed.fault("calendar", Message("gtfs.no_days"))

    if dateless := sorted(set(trips.service_id) - {*weekly.service_id, *changes.service_id}):
        message = Message("gtfs.dateless", names=some(dateless))
        feed.findings.note("warning", "dateless_service", message)

    def services(day: int) -> frozenset[str]:
        usual = weekly.service_id[(first <= day) & (day <= last) & runs[:, date.fromordinal(day).weekday()]]
        today = dates == day
        return frozenset(usual).difference(changes.service_id[today & ~added]).union(changes.service_id[today & added])

    day = asked.toordinal() if asked else None
    if day is None:
        days = range(span.min(), min(span.max() + 1, span.min() + SEARCHED_DAYS))
        served = {day: running for day in days if (running := services(day))}
        weekdays = pd.Series(
            {day: each for day, each in served.items() if date.fromordinal(day).weekday() < 5} or served
        )
        day = int(weekdays.map(weekdays.value_counts()).idxmax()) if served else int(span.min())
    chosen, running = date.fromordinal(day), trips[trips.service_id.isin(services(day))]
    valid = Message("gtfs.covers", fromordinal=date.fromordinal(span.min()), fromordinal_2=date.fromordinal(span.max()))
    if running.empty:
        raise InputError(Message("gtfs.no_trains_that_day", label=feed.label, chosen=chosen, valid=valid))
    if asked is None:
        message = Message("gtfs.day_counted", title=term(WEEKDAYS[chosen.weekday()].title()), chosen=chosen)
        feed.findings.note("default", "service_day", message)
    if span.max() < date.today().toordinal():
        feed.findings.note("warning", "feed_expired", Message("gtfs.out_of_date", valid=valid))
    return running.assign(day=chosen.isoformat())


def hops_of(feed: Feed, trips: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each run of a train from a stop to the next: trip, origin, goal, leave_s and reach_s."""
    calls = _calls(feed, trips)
    onward = calls.trip.eq(calls.trip.shift(-1))
    hops = calls.assign(goal=calls.origin.shift(-1), reach_s=calls.reach_s.shift(-1))[onward]
    if idle := trips.index[~np.isin(np.arange(len(trips)), hops.trip)].tolist():
        message = Message("gtfs.idle_trips", count=len(idle), names=some(idle))
        feed.findings.note("skipped", "short_trips", message)
    table = feed.table("frequencies", ["trip_id", "start_time", "end_time", "headway_secs"], must=False)
    if (table := table[table.trip_id.isin(trips.index)]).empty:
        return hops
    start_s, end_s = (feed.seconds("frequencies", table[key]) for key in ("start_time", "end_time"))
    headway_s, trip = feed.numbers("frequencies", table.headway_secs), trips.index.get_indexer(table.trip_id)
    if ((headway_s <= 0) | (end_s < start_s)).any():
        raise feed.fault("frequencies", Message("gtfs.bad_headway"))
    if ((end_s - start_s) / headway_s * np.bincount(hops.trip, minlength=len(trips))[trip]).sum() > MAX_RUNS:
        raise feed.fault("frequencies", Message("gtfs.too_many_runs", max_runs=MAX_RUNS))
    starts = pd.DataFrame({"trip": trip, "start_s": list(map(np.arange, start_s, end_s, headway_s))})
    repeated = hops.assign(first_s=hops.groupby("trip").leave_s.transform("first")).merge(
        starts.explode("start_s").dropna()
    )
    shift_s = repeated.pop("start_s").astype(float) - repeated.pop("first_s")
    repeated = repeated.assign(leave_s=repeated.leave_s + shift_s, reach_s=repeated.reach_s + shift_s)
    return pd.concat([hops[~hops.trip.isin(trip)], repeated], ignore_index=True)


def _calls(feed: Feed, trips: pd.DataFrame) -> pd.DataFrame:
    parts, strays = [], set()
    known = pd.Index(feed.table("trips", ["trip_id"]).trip_id)
    for chunk in feed.chunks("stop_times", ["trip_id", "stop_id", "stop_sequence"], ["arrival_time", "departure_time"]):
        strays |= set(chunk.trip_id[known.get_indexer(chunk.trip_id) < 0])
        chunk = chunk.assign(trip=trips.index.get_indexer(chunk.trip_id)).query("trip >= 0")
        reach_s, leave_s = (
            feed.seconds("stop_times", chunk[f"{k}_time"], may_lack=True) for k in ("arrival", "departure")
        )
        times = {"reach_s": reach_s.fillna(leave_s), "leave_s": leave_s.fillna(reach_s)}
        order = feed.numbers("stop_times", chunk.stop_sequence)
        parts.append(pd.DataFrame({"trip": chunk.trip, "order": order, "origin": chunk.stop_id, **times}))
    if strays:
        message = Message("gtfs.stray_trips", count=len(strays), names=some(sorted(strays)))
        feed.findings.note("warning", "stray_calls", message)
    calls = pd.concat(parts).drop_duplicates().sort_values(["trip", "order"], ignore_index=True)
    ends = ~calls.trip.duplicated() | ~calls.trip.duplicated(keep="last")
    for bad, problem in (
        (ends & calls.leave_s.isna(), Message("gtfs.no_end_times")),
        (calls.duplicated(["trip", "order"]), Message("gtfs.sequence_twice")),
    ):
        if bad.any():
            raise feed.fault(
                "stop_times", Message("gtfs.bad_trip", index=trips.index[calls.trip[bad].iloc[0]], problem=problem)
            )
    if untimed := int(calls.leave_s.isna().sum()):
        feed.findings.note("assumption", "untimed_stops", Message("gtfs.interpolated", count=untimed))
    # Some feeds start again at 00:00 where they should go on with 24:00.
    timed_s = calls.leave_s.ffill()
    next_day_s = 86_400 * (timed_s.groupby(calls.trip).diff() < -43_200).groupby(calls.trip).cumsum()
    leave_s = (calls.leave_s + next_day_s).interpolate()
    reach_s = (leave_s - (calls.leave_s - calls.reach_s) % 86_400).fillna(leave_s)
    return calls.assign(leave_s=leave_s, reach_s=reach_s).drop(columns="order")
