"""Exposure levels and daily levels from a sheet of pass-by peaks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics import peaks
from noisemap.acoustics.levels import to_db_or_nan
from noisemap.acoustics.passby import passing_time
from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message
from noisemap.outputs.csv import write_csv
from noisemap.survey.analysis.periods import daily_energies, daily_metrics
from noisemap.survey.outcome import SurveyOutcome, check_targets, without_empty
from noisemap.survey.sheets.sheet import Sheet, SheetFile, grouped

PLACES = ("site", "point", "distance_m", "track")
COLUMNS = (
    *PLACES, "train", "peak_db", "upper_half_peak_db", "lae_db", "speed_kmh", "cars", "car_length_m", "length_m",
    "passing_s", "trains_day", "trains_night", "date", "time",
)  # fmt: skip
METHODS = ("4.1", "4.2", "kaku", "measured")
CAR_LENGTH_M = 20.0


def convert_peaks(
    file: SheetFile, *, out: Path | None = None, method: str | None = None, louder_half: bool = False
) -> SurveyOutcome:
    """Return one row per point, track, train type and method, and each point's totals."""
    check_targets([file.path], out)
    findings = Findings()
    sheet = Sheet.read(file, COLUMNS, findings)
    sheet.require("peak_db", "upper_half_peak_db", "lae_db")
    passes = _Passes(sheet)
    groups = grouped(zip(point_names(sheet), sheet.labels("track"), sheet.labels("train"), strict=True))
    counts = {key: {name: group_value(sheet, name, rows) for name in passes.counts} for key, rows in groups.items()}
    findings.raise_errors()
    methods = passes.usable_methods(method)
    records = [
        dict(zip(("point", "track", "train"), key, strict=True))
        | {"method": name}
        | passes.summary(rows, name, louder_half)
        | counts[key]
        for name in methods
        for key, rows in groups.items()
    ]
    frame = _with_daily_levels(records, findings)
    if len(groups) > len({key[0] for key in groups}) and file.values.get("trains_day") is not None:
        findings.note("warning", "counts_repeated", Message("survey.trains_for_each"))
    if out:
        write_csv(frame, out)
    shown = frame.drop(columns=["method", "trains_day", "trains_night"])
    titles = {
        "4.1": Message("survey.imaizumi_41"),
        "4.2": Message("survey.imaizumi_42"),
        "kaku": Message("survey.kaku_rule"),
    }
    tables: dict[str, pd.DataFrame] = {
        Message("survey.by_method", method=titles.get(name, Message("survey.measured_lae"))): without_empty(
            shown[frame.method == name]
        )
        for name in methods
    }
    return SurveyOutcome(findings, tables)


def point_names(sheet: Sheet) -> list[str]:
    """Name each row's measuring point. Where one track is heard at several distances, each is a point."""
    names = sheet.points()
    distance_m, tracks = sheet.numbers("distance_m"), sheet.labels("track")
    for name, rows in grouped(names).items():
        known = rows[np.isfinite(distance_m[rows])]
        heard = {frozenset(distance_m[own].tolist()) for own in grouped(tracks, known).values()}
        if max(map(len, heard), default=0) <= 1:
            continue
        if len(heard) > 1 or len(known) < len(rows):
            sheet.findings.error(Message("survey.unclear_points", where=sheet.where(int(rows[0]))))
        for row in rows:
            names[row] = f"{name} {distance_m[row]:g} m".strip()
    return names


def group_value(sheet: Sheet, name: str, rows: IntArray) -> float:
    """Return a value that belongs to a whole group of rows, and may be typed on any or all of them."""
    values = sheet.numbers(name)
    given = rows[np.isfinite(values[rows])]
    for row in given[values[given] != values[given[:1]]][:1]:
        sheet.findings.error(
            Message(
                "survey.counts_differ",
                where=sheet.where(int(row)),
                name=name,
                values=values[row],
                values_2=values[given[0]],
                rows=sheet.table.rows[given[0]],
            )
        )
    return float(values[given[0]]) if len(given) else float("nan")


class _Passes:
    """The sheet's rows as pass-bys."""

    counts = ("trains_day", "trains_night")

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.distance_m, self.lae_db = sheet.numbers("distance_m"), sheet.numbers("lae_db")
        self.peak_db, self.upper_db = sheet.numbers("peak_db"), sheet.numbers("upper_half_peak_db")
        cars, length_m, speed_kmh = sheet.numbers("cars"), sheet.numbers("length_m"), sheet.numbers("speed_kmh")
        car_length_m = sheet.defaulted("car_length_m", CAR_LENGTH_M, np.isnan(length_m) & np.isfinite(cars))
        sheet.numbers("passing_s")
        sheet.findings.raise_errors()
        length_m = _first(length_m, cars * car_length_m)
        self.passing_s = _first(sheet.numbers("passing_s"), passing_time(length_m, speed_kmh))
        self.length_m = _first(length_m, self.passing_s * speed_kmh / 3.6)
        self.typical_db = _first(self.peak_db, peaks.mean_peak(self.upper_db, distance_m=self.distance_m))

    def usable(self, method: str) -> BoolArray:
        timed = self.typical_db + self.passing_s
        needs = {"4.1": timed + self.distance_m, "4.2": timed + self.distance_m + self.length_m, "kaku": timed}
        return np.isfinite(needs.get(method, self.lae_db))

    def usable_methods(self, asked: str | None) -> list[str]:
        """Return the methods that some row allows, and say which rows and methods are left out."""
        sheet = self.sheet
        kaku = Message("survey.kaku_needs")
        needs = {
            "4.1": Message("survey.imaizumi_41_needs", kaku=kaku),
            "4.2": Message("survey.imaizumi_42_needs"),
            "kaku": kaku,
        }
        methods = [name for name in METHODS if asked in (None, name) and self.usable(name).any()]
        if not methods:
            raise InputError(
                Message("survey.nothing_to_convert", label=sheet.label, get=needs.get(asked or "4.1", "lae_db"))
            )
        for name in methods:
            sheet.skip(
                ~self.usable(name),
                "peaks_incomplete",
                Message("survey.as_method_needs", name=name, get=needs.get(name, "lae_db")),
            )
        if asked is None and np.isfinite(self.typical_db).any():
            for name in sorted(needs.keys() - methods):
                sheet.findings.note(
                    "skipped", "peaks_method", Message("survey.method_needs", name=name, needs=needs[name])
                )
        near, *_, far = peaks.MEASURED_AT_M
        if methods != ["measured"] and ((self.distance_m < near) | (self.distance_m > far)).any():
            message = Message("survey.allowances_held", near=near, far=far)
            sheet.findings.note("warning", "peaks_extrapolated", message)
        return methods

    def summary(self, group: IntArray, method: str, louder_half: bool) -> dict[str, Any]:
        """Convert each pass-by and take the energy mean, or convert the louder half's mean as the paper does."""
        rows = group[self.usable(method)[group]]
        if not len(rows):
            return {"rows": 0, "peak_db": np.nan, "lae_db": np.nan}
        peak_db, passing_s, length_m = self.typical_db[rows], self.passing_s[rows], self.length_m[rows]
        distance_m = self.distance_m[rows]
        if louder_half and method != "measured" and np.isfinite(self.peak_db[rows]).all():
            self.sheet.demand("distance_m", self.distance_m)
            self.sheet.findings.raise_errors()
            if len(rows) != peaks.RATED_TRAINS:
                message = Message("survey.louder_half", RATED_TRAINS=peaks.RATED_TRAINS)
                self.sheet.findings.note("warning", "peaks_not_twenty", message)
            peak_db = peaks.mean_peak(np.mean(peaks.louder_half(peak_db)), distance_m=distance_m)
            passing_s, length_m = passing_s.mean(keepdims=True), length_m.mean(keepdims=True)
        if method == "4.1":
            lae_db = peaks.lae_imaizumi_41(peak_db, passing_s=passing_s, distance_m=distance_m)
        elif method == "4.2":
            lae_db = peaks.lae_imaizumi_42(peak_db, passing_s=passing_s, distance_m=distance_m, length_m=length_m)
        else:
            lae_db = peaks.lae_kaku(peak_db, passing_s=passing_s) if method == "kaku" else self.lae_db[rows]
        return {"rows": len(rows), "peak_db": peaks.energy_mean(peak_db), "lae_db": peaks.energy_mean(lae_db)}


def _first(preferred: FloatArray, otherwise: FloatArray) -> FloatArray:
    return np.where(np.isnan(preferred), otherwise, preferred)


def _with_daily_levels(records: list[dict[str, Any]], findings: Findings) -> pd.DataFrame:
    """Add the daily levels, and a total for each point with several groups. One unknown part makes it unknown."""
    names = [metric.name for metric in daily_metrics()]
    rows = []
    for members in grouped((record["method"], record["point"]) for record in records).values():
        parts = [records[index] for index in members]
        for part in parts:
            part |= daily_energies(part["lae_db"], trains_day=part["trains_day"], trains_night=part["trains_night"])
        total = {name: sum(part[name] for part in parts) for name in ("rows", *_Passes.counts, *names)}
        total |= {"point": parts[0]["point"], "method": parts[0]["method"], "track": "all", "train": ""}
        rows += parts + [total] * (len(parts) > 1 and bool(np.isfinite(total["leq24h"])))
    frame = pd.DataFrame(rows)
    if frame[list(_Passes.counts)].isna().to_numpy().any():
        message = Message("survey.needs_both_counts")
        findings.note("skipped", "peaks_no_counts", message)
    frame[names] = to_db_or_nan(frame[names].to_numpy())
    return frame.rename(columns={name: f"{name}_db" for name in names})
