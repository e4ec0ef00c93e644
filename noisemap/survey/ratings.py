"""The Shinkansen rating and WECPNL from a sheet of peaks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics import peaks
from noisemap.acoustics.indicators import hours
from noisemap.acoustics.levels import DAY_S, HOUR_S
from noisemap.arrays import FloatArray, IntArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, without_empty
from noisemap.survey.peaks import PLACES, group_value, point_names
from noisemap.survey.sheets.sheet import Sheet, SheetFile, grouped

FLIGHTS = {"day": (7, 19), "evening": (19, 22), "night": (22, 7)}
COLUMNS = (*PLACES, "peak_db", "date", "time", *(f"flights_{period}" for period in FLIGHTS))


def rate_peaks(file: SheetFile, rating: str, *, out: Path | None = None) -> SurveyOutcome:
    check_targets([file.path], out)
    findings = Findings()
    sheet = Sheet.read(file, COLUMNS, findings)
    sheet.require("peak_db")
    peak_db, points = sheet.numbers("peak_db"), point_names(sheet)
    sheet.demand("peak_db", peak_db)  # a missing train would change both the run of 20 and the count of flights
    time_s = sheet.times()[0] if sheet.has("time") else None
    findings.raise_errors()
    rate = _shinkansen if rating == "shinkansen" else _wecpnl
    rows = [
        {"point": point} | row for point, own in grouped(points).items() for row in rate(sheet, own, peak_db, time_s)
    ]
    findings.raise_errors()
    frame = pd.DataFrame(rows)
    if out:
        write_csv(frame, out)
    title = Message("survey.shinkansen_rating") if rating == "shinkansen" else "WECPNL"
    return SurveyOutcome(findings, {title: without_empty(frame)})


def _shinkansen(sheet: Sheet, rows: IntArray, peak_db: FloatArray, time_s: FloatArray | None) -> list[dict[str, Any]]:
    size = peaks.RATED_TRAINS
    if len(rows) < size:
        raise InputError(Message("survey.too_few_peaks", where=sheet.where(int(rows[0])), count=len(rows), size=size))
    if time_s is not None:
        rows = rows[np.argsort(time_s[rows], kind="stable")]
    whole = len(rows) - len(rows) % size
    sheet.skip(
        np.isin(np.arange(len(sheet)), rows[whole:]), "rating_remainder", Message("survey.short_of_a_run", size=size)
    )
    records = []
    for start in range(0, whole, size):
        rating_db = peaks.shinkansen_rating(peak_db[rows[start : start + size]])
        verdicts = {f"over_{limit:g}_db": "yes" if rating_db > limit else "no" for limit in peaks.SHINKANSEN_LIMITS_DB}
        records.append({"trains": f"{start + 1} to {start + size}", "rating_db": rating_db} | verdicts)
    return records


def _wecpnl(sheet: Sheet, rows: IntArray, peak_db: FloatArray, time_s: FloatArray | None) -> list[dict[str, Any]]:
    flights = {period: group_value(sheet, f"flights_{period}", rows) for period in FLIGHTS}
    given = np.isfinite(list(flights.values()))
    if time_s is not None and not given.any():
        days = max(1, int(np.ceil(np.ptp(time_s[rows]) / DAY_S)))
        hour = (time_s[rows] // HOUR_S % 24).astype(int)
        flights = {period: float(hours(span)[hour].sum() / days) for period, span in FLIGHTS.items()}
        message = Message("survey.every_flight", count=days)
        sheet.findings.note("assumption", "flights_from_times", message)
    elif not given.all() or not sum(flights.values()):
        raise InputError(Message("survey.needs_flights", where=sheet.where(int(rows[0]))))
    mean_db = peaks.energy_mean(peak_db[rows])
    counts = {f"flights_{period}": count for period, count in flights.items()}
    return [{"peaks": len(rows), "peak_db": mean_db} | counts | {"wecpnl": float(peaks.wecpnl(mean_db, **flights))}]
