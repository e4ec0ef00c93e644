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
from noisemap.messages.findings import Findings, InputError, counted, some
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
    "low_margin": f"less than {CLEAR_MARGIN_DB:g} dB above the background",
    "faint": f"over {FAINT_DB:g} dB below the mean event, so hardly trains unless --min-peak-db or --seen says so",
    "gap": "cut by a gap or an end of the log",
    "long": "too long for a train",
    "overlap": "shared by two listed trains",
    "unlisted": "not among the listed trains",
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
    outcome.tables["Periods"] = without_empty(periods.drop(columns=["l1_db", "l10_db", "l90_db"]))
    if (daily := daily_table(log, kept, day, findings)) is not None:
        outcome.tables["A typical day of the log"] = without_empty(daily)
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
        raise InputError("--min-duration-s must be from 0 to below --max-duration-s.")
    if (options.trains_day is None) != (
        options.trains_night is None
    ) or options.trains_day == options.trains_night == 0:
        raise InputError("Give both --trains-day (07–22) and --trains-night (22–07). One of them may be 0.")
    match = re.fullmatch(r"(\d{1,2})[-–](\d{1,2})", options.day.strip())
    if not match or not int(match[1]) < int(match[2]) < min(25, int(match[1]) + 24):
        raise InputError(f'--day is "{options.day}". Give its first and last hour, such as 06-22.')
    return int(match[1]), int(match[2]) % 24


def _note_gaps(log: Log, findings: Findings) -> None:
    if len(log.after_gaps):
        starts = log.time_s[log.after_gaps - 1] + log.interval_s
        lengths = log.time_s[log.after_gaps] - starts
        gaps = [
            f"{length:,.6g} s from {start}"
            for length, start in zip(lengths.round(2), log_times(log, starts), strict=True)
        ]
        message = f"The log has {counted(len(gaps), 'gap')} ({some(gaps)}). Levels are those of the time logged."
        findings.note("warning", "log_gaps", message, gaps)


def _events(log: Log, detection: Detection, findings: Findings) -> list[Event]:
    if log.interval_s > MAX_INTERVAL_S:
        message = f"Samples {log.interval_s:g} s apart cannot show pass-bys, and percentiles are those of the samples."
        findings.note("skipped", "log_too_coarse", message)
        return []
    if log.interval_s > 1:
        message = f"With samples {log.interval_s:g} s apart, peaks and durations are rough. Log at 1 s or less."
        findings.note("warning", "log_coarse", message)
    events, others = find_events(log, detection)
    if others:
        quiet = f" or below {detection.min_peak_db:g} dB" if detection.min_peak_db else ""
        message = (
            f"Not counted as events: {counted(others, 'sound')} shorter than {detection.min_duration_s:g} s{quiet}."
        )
        findings.note("skipped", "short_sounds", message)
    if not events:
        findings.note("warning", "no_events", "No pass-by stands out from the background.")
    return events


def _match(
    events: list[Event], log: Log, file: SheetFile, findings: Findings
) -> tuple[list[Event], list[tuple[str, str]]]:
    """Give each listed train the nearest event, and flag the events with none or several."""
    sheet = Sheet.read(file, ("date", "time", "track", "train"), findings)
    sheet.require("time")
    names = list(zip(sheet.labels("track"), sheet.labels("train"), strict=True))
    seen_s, dated = sheet.times()
    if not log.clock:
        raise InputError("The log has no clock times to match the listed trains to. Give --start.")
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
    reason = f"with no event within {MATCH_S:g} s; if those trains were too quiet to find, the mean is too high"
    sheet.skip(unheard, "trains_unheard", reason)
    flags = [() if len(rows) == 1 else ("overlap",) if rows else ("unlisted",) for rows in trains]
    flagged = [replace(event, flags=event.flags + more) for event, more in zip(events, flags, strict=True)]
    return flagged, [names[rows[0]] if len(rows) == 1 else ("", "") for rows in trains]


def _note_flags(events: list[Event], used: list[bool], findings: Findings) -> None:
    counts = Counter((flag, use) for event, use in zip(events, used, strict=True) for flag in event.flags)
    for (flag, use), count in counts.items():
        fate = "kept, net of the background" if use else "left out of the trains' levels"
        findings.note("warning", f"events_{flag}", f"{counted(count, 'event')} {FLAGS[flag]} ({flag}): {fate}.")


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
    outcome.tables["The mean pass-by (margin at 95% confidence)"] = without_empty(pd.DataFrame(rows))
    if not options.seen:
        message = "Every clear event was taken for a train. Check the plot, or list the trains with --seen."
        outcome.findings.note("assumption", "events_are_trains", message)
    if options.trains_day is None or options.trains_night is None:
        outcome.remarks.append("Give --trains-day and --trains-night for the trains' daily levels and their margin.")
        return
    days = max(1, int(np.ceil((log.time_s[-1] - log.time_s[0]) / DAY_S - 0.01)))
    trains = days * (options.trains_day + options.trains_night)
    share = len(used) / trains
    energies = daily_energies(
        energy_mean(used.lae_db), trains_day=options.trains_day, trains_night=options.trains_night
    )
    margin_db = sampling_margin_db(used.lae_db.to_numpy(), trains=trains if share <= 1 else None)
    levels = {f"{name}_db": float(to_db_or_nan(energy)) for name, energy in energies.items()}
    outcome.tables["The trains' daily levels, by the timetable"] = pd.DataFrame([levels | {"margin_db": margin_db}])
    sure = f"within ±{margin_db:.1f} dB at 95% confidence" if len(used) > 1 else "of unknown accuracy"
    outcome.remarks.append(
        f"{len(used):,} of {trains:,.0f} trains were measured ({share:.0%}). If they are typical, the daily levels "
        f"are {sure}, apart from the meter's error and the weather."
    )
    if share > 1:
        message = "There are more events than trains in the timetable, so some are other sounds, or the counts are low."
        outcome.findings.note("warning", "more_events_than_trains", message)
    elif share < ENOUGH_SHARE:
        message = (
            f"Kaku found that ±1 dB takes about {ENOUGH_SHARE:.0%} of the trains, and only {share:.0%} were measured."
        )
        outcome.findings.note("warning", "few_trains", message)
