"""Pass-bys, period levels and the trains' daily levels from a sound level meter's log."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Span
from noisemap.acoustics.levels import DAY_S, to_db_or_nan
from noisemap.acoustics.peaks import energy_mean
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some
from noisemap.outputs.csv import write_csv
from noisemap.survey.analysis.events import CLEAR_MARGIN_DB, FAINT_DB, Detection, Event, find_events, flag_faint
from noisemap.survey.analysis.periods import daily_energies
from noisemap.survey.analysis.sampling import ENOUGH_SHARE, sampling_margin_db
from noisemap.survey.log_periods import daily_table, log_times, period_table
from noisemap.survey.outcome import SurveyOutcome, check_targets, without_empty
from noisemap.survey.sheets.columns import check_option
from noisemap.survey.sheets.log import Log, read_log
from noisemap.survey.sheets.sheet import Sheet, SheetFile

MAX_INTERVAL_S = 5.0
MATCH_S = 30.0
MAX_SHOWN = 30
FLAGS = {
    "low_margin": Message("survey.low_margin", clear_margin_db=CLEAR_MARGIN_DB),
    "faint": Message("survey.faint", faint_db=FAINT_DB),
    "gap": Message("survey.gap"),
    "long": Message("survey.long"),
    "overlap": Message("survey.overlap"),
    "unlisted": Message("survey.unlisted"),
}


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """`seen` is an observer's list of trains. The counts are those of a whole day, 07–22 and 22–07."""

    detection: Detection
    point: str | None = None
    interval_s: float | None = None
    start: str | None = None
    seen: Path | None = None
    trains_day: float | None = None
    trains_night: float | None = None
    day: str = "07-22"
    hourly: bool = False
    out: Path | None = None
    periods: Path | None = None
    plot: Path | None = None


def analyse_log(file: SheetFile, options: RecordOptions) -> SurveyOutcome:
    check_targets([file.path, options.seen], options.out, options.periods, plot=options.plot)
    day = _checked(options)
    findings = Findings()
    log = read_log(file, findings, interval_s=options.interval_s, start=options.start)
    _note_gaps(log, findings)
    events = _events(log, options.detection, findings)
    labels = [("", "")] * len(events)
    if options.seen:
        events, labels = _match(events, log, SheetFile(options.seen, dates=file.dates), findings)
    elif options.detection.min_peak_db is None:
        events = flag_faint(events)
    # A listed train is a train however faint, and leaving the faint ones out would raise the mean.
    used = [set(event.flags) <= ({"low_margin"} if options.seen else set()) for event in events]
    _note_flags(events, used, findings)
    table = _event_table(log, events, labels, used, options.point or Path(file.path or "").stem)
    kept = [event for event, use in zip(events, used, strict=True) if use]
    periods = period_table(log, kept, day, hourly=options.hourly)
    if options.out:
        write_csv(table, options.out)
    if options.periods:
        write_csv(periods, options.periods)
    if options.plot:
        from noisemap.survey.plots import plot_log

        plot_log(options.plot, log, events, used)
    outcome = SurveyOutcome(findings)
    if 0 < len(table) <= MAX_SHOWN:
        outcome.tables["Events"] = without_empty(table.drop(columns="point"))
    outcome.tables[Message("survey.periods_table")] = without_empty(periods.drop(columns=["l1_db", "l10_db", "l90_db"]))
    if (daily := daily_table(log, kept, day, findings)) is not None:
        outcome.tables[Message("survey.typical_day")] = without_empty(daily)
    if kept:
        _summarise(outcome, table[table.used == "yes"], log, options)
    return outcome


def _checked(options: RecordOptions) -> Span:
    """Check the options, and return the day's hours."""
    detection = options.detection
    check_option("--trains-day", options.trains_day, "trains_day")
    check_option("--trains-night", options.trains_night, "trains_night")
    check_option("--min-peak-db", detection.min_peak_db, "level_db")
    check_option("--background-db", detection.background_db, "level_db")
    if not 0 <= detection.min_duration_s < detection.max_duration_s:
        raise InputError(Message("survey.bad_durations"))
    if (options.trains_day is None) != (
        options.trains_night is None
    ) or options.trains_day == options.trains_night == 0:
        raise InputError(Message("survey.give_both_counts"))
    match = re.fullmatch(r"(\d{1,2})[-–](\d{1,2})", options.day.strip())
    if not match or not int(match[1]) < int(match[2]) < min(25, int(match[1]) + 24):
        raise InputError(Message("survey.bad_day", day=options.day))
    return int(match[1]), int(match[2]) % 24


def _note_gaps(log: Log, findings: Findings) -> None:
    if len(log.after_gaps):
        starts = log.time_s[log.after_gaps - 1] + log.interval_s
        lengths = log.time_s[log.after_gaps] - starts
        gaps = [
            Message("survey.gap_from", length=length, start=start)
            for length, start in zip(lengths.round(2), log_times(log, starts), strict=True)
        ]
        message = Message("survey.log_gaps", count=len(gaps), names=some(gaps))
        findings.note("warning", "log_gaps", message, gaps)


def _events(log: Log, detection: Detection, findings: Findings) -> list[Event]:
    if log.interval_s > MAX_INTERVAL_S:
        message = Message("survey.samples_too_sparse", interval_s=log.interval_s)
        findings.note("skipped", "log_too_coarse", message)
        return []
    if log.interval_s > 1:
        message = Message("survey.samples_sparse", interval_s=log.interval_s)
        findings.note("warning", "log_coarse", message)
    events, others = find_events(log, detection)
    if others:
        quiet = Message("survey.or_below", min_peak_db=detection.min_peak_db) if detection.min_peak_db else ""
        message = Message("survey.not_events", count=others, min_duration_s=detection.min_duration_s, quiet=quiet)
        findings.note("skipped", "short_sounds", message)
    if not events:
        findings.note("warning", "no_events", Message("survey.no_passbys"))
    return events


def _match(
    events: list[Event], log: Log, file: SheetFile, findings: Findings
) -> tuple[list[Event], list[tuple[str, str]]]:
    """Give each listed train the nearest event, and flag the events with none or several."""
    sheet = Sheet.read(file, ("date", "time", "track", "train"), findings)
    sheet.require("time")
    names = list(zip(sheet.labels("track"), sheet.labels("train"), strict=True))
    seen_s, dated = sheet.times(log.zone)
    if not log.clock:
        raise InputError(Message("survey.no_clock"))
    if not (dated and log.dated):  # the list begins on the day that brings it nearest to the log's first day
        seen_s = seen_s - DAY_S * np.floor((seen_s[0] - log.time_s[0]) / DAY_S + 1 / 24)
    starts, ends = np.array([(event.start_s, event.end_s) for event in events]).reshape(-1, 2).T
    trains: list[list[int]] = [[] for _ in events]
    unheard = np.ones(len(sheet), dtype=bool)
    for row, time_s in enumerate(seen_s if events else ()):
        off_s = np.maximum(starts - time_s, time_s - ends)
        if off_s.min() <= MATCH_S:
            trains[int(off_s.argmin())].append(row)
            unheard[row] = False
    reason = Message("survey.no_event_near", match_s=MATCH_S)
    sheet.skip(unheard, "trains_unheard", reason)
    flags = [() if len(rows) == 1 else ("overlap",) if rows else ("unlisted",) for rows in trains]
    flagged = [replace(event, flags=event.flags + more) for event, more in zip(events, flags, strict=True)]
    return flagged, [names[rows[0]] if len(rows) == 1 else ("", "") for rows in trains]


def _note_flags(events: list[Event], used: list[bool], findings: Findings) -> None:
    counts = Counter((flag, use) for event, use in zip(events, used, strict=True) for flag in event.flags)
    for (flag, use), count in counts.items():
        fate = Message("survey.kept") if use else Message("survey.left_out")
        findings.note(
            "warning", f"events_{flag}", Message("survey.flagged", count=count, fault=FLAGS[flag], flag=flag, fate=fate)
        )


def _event_table(
    log: Log, events: list[Event], labels: list[tuple[str, str]], used: list[bool], point: str
) -> pd.DataFrame:
    levels = ("lae_db", "peak_db", "duration_s", "background_db")
    return pd.DataFrame(
        {"point": [point] * len(events), "time": log_times(log, np.array([event.time_s for event in events]))}
        | {"track": [track for track, _ in labels], "train": [train for _, train in labels]}
        | {name: np.array([getattr(event, name) for event in events]) for name in levels}
        | {"flags": [" ".join(event.flags) for event in events], "used": ["yes" if use else "no" for use in used]}
    )


def _summarise(outcome: SurveyOutcome, used: pd.DataFrame, log: Log, options: RecordOptions) -> None:
    """Add the mean pass-by, and what it gives over a day, with the error that comes of measuring only some trains."""
    groups = list(used.groupby(["track", "train"], sort=False))
    rows = [
        {"track": track, "train": train, "passbys": len(own)}
        | {"lae_db": energy_mean(own.lae_db), "margin_db": sampling_margin_db(own.lae_db.to_numpy())}
        | {"peak_db": energy_mean(own.peak_db), "duration_s": own.duration_s.mean()}
        for (track, train), own in groups + [(("all", ""), used)] * (len(groups) > 1)
    ]
    outcome.tables[Message("survey.mean_passby")] = without_empty(pd.DataFrame(rows))
    if not options.seen:
        message = Message("survey.all_taken_as_trains")
        outcome.findings.note("assumption", "events_are_trains", message)
    if options.trains_day is None or options.trains_night is None:
        outcome.remarks.append(Message("survey.give_counts"))
        return
    days = max(1, int(np.ceil((log.time_s[-1] - log.time_s[0]) / DAY_S - 0.01)))
    trains = days * (options.trains_day + options.trains_night)
    share = len(used) / trains
    energies = daily_energies(
        energy_mean(used.lae_db), trains_day=options.trains_day, trains_night=options.trains_night
    )
    margin_db = sampling_margin_db(used.lae_db.to_numpy(), trains=trains if share <= 1 else None)
    levels = {f"{name}_db": float(to_db_or_nan(energy)) for name, energy in energies.items()}
    outcome.tables[Message("survey.daily_levels")] = pd.DataFrame([levels | {"margin_db": margin_db}])
    sure = Message("survey.within_margin", margin_db=margin_db) if len(used) > 1 else Message("survey.unknown_accuracy")
    outcome.remarks.append(Message("survey.share_measured", count=len(used), trains=trains, share=share, sure=sure))
    if share > 1:
        message = Message("survey.more_events_than_trains")
        outcome.findings.note("warning", "more_events_than_trains", message)
    elif share < ENOUGH_SHARE:
        message = Message("survey.too_few_measured", enough_share=ENOUGH_SHARE, share=share)
        outcome.findings.note("warning", "few_trains", message)
