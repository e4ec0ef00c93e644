"""A sound level meter's log, read in chunks so that its text is never all in memory."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisemap.arrays import FloatArray, IntArray
from noisemap.inputs.tables.times import Clock, TimeReader, parse_time
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message
from noisemap.survey.sheets.columns import check_option
from noisemap.survey.sheets.sheet import Sheet, SheetFile

LOG_COLUMNS = ("time", "date", "time_s", "level_db")
CHUNK_ROWS = 50_000
GAP_INTERVALS = 1.5
_NO_READING = re.compile(r"[-–—.\s]+|nan|n/?a|#n/a", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Log:
    """Levels, each holding for one interval from its time. Times are seconds since 1970 on the meter's clock.

    `clock` is False where only elapsed time is known, and `dated` where the day is not.
    """

    time_s: FloatArray
    level_db: FloatArray
    interval_s: float
    dated: bool = True
    clock: bool = True
    zone: Clock | None = None

    @cached_property
    def after_gaps(self) -> IntArray:
        """The samples before which some are missing."""
        return np.flatnonzero(np.diff(self.time_s) > GAP_INTERVALS * self.interval_s) + 1


def read_log(file: SheetFile, findings: Findings, *, interval_s: float | None = None, start: str | None = None) -> Log:
    check_option("--interval-s", interval_s, "interval_s")
    stamps = TimeReader(file.dates, findings)
    sheet, rows, level_db, elapsed_s = _read_columns(file, stamps, findings)
    if np.isfinite(level_db).sum() < 2:
        raise InputError(Message("sheet.log_too_short", label=sheet.label))
    if sheet.has("time"):
        if start is not None:
            raise InputError(Message("sheet.has_own_times", label=sheet.label))
        time_s, dated = stamps.finish(), stamps.dated
    else:
        if not sheet.has("time_s") and interval_s is None:
            raise InputError(Message("sheet.no_times", label=sheet.label))
        origin_s, dated = (0.0, False) if start is None else parse_time(start, "--start", file.dates)
        # Counting by rows lets an empty row stand for a missing sample.
        time_s = origin_s + (elapsed_s if sheet.has("time_s") else (rows - rows[0]) * (interval_s or 0))
    if (np.diff(time_s) <= 0).all():  # newest first
        time_s, level_db, rows = time_s[::-1], level_db[::-1], rows[::-1]
    if interval_s is None or sheet.has("time") or sheet.has("time_s"):
        time_s, interval_s = _regular(time_s, interval_s, sheet.label, rows)
    if missing := int(np.isnan(level_db).sum()):
        findings.note(
            "skipped", "log_empty_levels", Message("sheet.no_level_in_rows", label=sheet.label, count=missing)
        )
        time_s, level_db = time_s[~np.isnan(level_db)], level_db[~np.isnan(level_db)]
    return Log(time_s, level_db, interval_s, dated, sheet.has("time") or start is not None, zone=stamps.clock)


def _read_columns(
    file: SheetFile, stamps: TimeReader, findings: Findings
) -> tuple[Sheet, IntArray, FloatArray, FloatArray]:
    """Return the last chunk, and every sample's row number, level and elapsed time."""
    rows: list[IntArray] = []
    levels, elapsed = [], [np.empty(0)]
    for table in file.chunks(LOG_COLUMNS, CHUNK_ROWS):
        sheet = Sheet(table, file, findings)
        sheet.require("level_db")
        if not rows:
            sheet.note_unused(LOG_COLUMNS)
        cells = table.text("level_db")
        if blanks := set(filter(_NO_READING.fullmatch, set(cells))):
            table.cells["level_db"] = ["" if cell in blanks else cell for cell in cells]
        rows.append(np.array(table.rows, dtype=np.int32))
        levels.append(sheet.numbers("level_db"))
        if sheet.has("time"):
            stamps.add(table)
        elif sheet.has("time_s"):
            elapsed.append(sheet.numbers("time_s").astype(float))
            sheet.demand("time_s", elapsed[-1])
        findings.raise_errors()
    return sheet, np.concatenate(rows), np.concatenate(levels), np.concatenate(elapsed)


def _regular(time_s: FloatArray, asked_s: float | None, label: str, rows: IntArray) -> tuple[FloatArray, float]:
    """Return evenly spaced times and their interval. Times that a spreadsheet has rounded need the interval given."""
    steps = np.diff(time_s)
    if (steps < 0).any():
        raise InputError(Message("sheet.time_goes_back", label=label, rows=rows[np.argmax(steps < 0) + 1]))
    usual_s = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    even = np.abs(steps - usual_s) < 0.25 * usual_s
    short = ~even & (steps <= usual_s)
    if not short.any() and even.mean() >= 0.9:
        found_s = float(f"{steps[even].mean():.4g}")
        if asked_s is not None and abs(asked_s / found_s - 1) > 0.01:
            raise InputError(Message("sheet.other_interval", label=label, found_s=found_s, asked_s=asked_s))
        if found_s > 3600 * 1.01:
            raise InputError(Message("sheet.hours_apart", label=label))
        return time_s, asked_s or found_s
    if asked_s is None:
        raise InputError(
            Message("sheet.uneven_times", label=label, rows=rows[np.argmax(short if short.any() else ~even) + 1])
        )
    return _respaced(time_s, asked_s, max(usual_s, asked_s), label, rows), asked_s


def _respaced(time_s: FloatArray, interval_s: float, rounding_s: float, label: str, rows: IntArray) -> FloatArray:
    """Space each unbroken stretch evenly, and check that it stays within the rounding of the written times."""
    longest_s = max(GAP_INTERVALS * rounding_s, 1.01 * (interval_s + rounding_s) if rounding_s < 2 * interval_s else 0)
    starts = np.append(0, np.flatnonzero(np.diff(time_s) > longest_s) + 1)
    even_s = np.arange(len(time_s), dtype=float) * interval_s
    lag_s = np.maximum.reduceat(time_s - even_s, starts)  # rounding down makes a written time early, never late
    even_s += np.repeat(lag_s, np.diff(starts, append=len(time_s)))
    if (astray := np.abs(even_s - time_s) > 1.5 * rounding_s).any():
        raise InputError(
            Message("sheet.times_misfit", label=label, rows=rows[np.argmax(astray)], interval_s=interval_s)
        )
    return even_s
