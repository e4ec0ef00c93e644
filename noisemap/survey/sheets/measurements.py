"""Measured levels and the places of their points, gathered from one or more sheets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
from pyproj import CRS, Transformer

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.inputs.crs import crs_label
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, both, listed
from noisemap.survey.sheets.sheet import Sheet, SheetFile, grouped, label_key

LAE = "lae"
METRICS = ("leq24h", "ldn", "leq_day", "leq_night")
COLUMNS = (
    *("site", "point", "x", "y", "lon", "lat", "height_m", "track", "used", "method", "rows"),
    *("trains_day", "trains_night", *(f"{name}_db" for name in (LAE, *METRICS))),
)
HEIGHT_M = 1.2
USED = {"": True, "yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}

Place = tuple[float, float, float]  # x, y and height, which may be NaN


@dataclass(frozen=True)
class Measurement:
    """A level at a point. `metric` is a daily level, or "lae" for the mean pass-by on `track` ("" for any)."""

    point: str
    track: str
    metric: str
    level_db: float
    x: float
    y: float
    height_m: float
    origin: str


@dataclass(frozen=True)
class _Reading:
    point: str
    track: str
    metric: str
    level_db: float
    weight: float
    origin: str


def read_measurements(
    files: Sequence[SheetFile],
    crs: CRS,
    sheet_crs: CRS | None,
    receivers: gpd.GeoDataFrame | None,
    findings: Findings,
    *,
    by_track: bool = True,
) -> list[Measurement]:
    """Return one energy mean per point, track and metric. A point is placed by any sheet, or else as a receiver."""
    places: dict[str, Place] = {}
    readings: list[_Reading] = []
    for file in _each_its_own(files):
        sheet = Sheet.read(file, COLUMNS, findings, keeps_all=True)
        points = sheet.points()
        if not any(points):
            sheet.require("x", "lon", "point")
            points = [sheet.where(row) for row in range(len(sheet))]
        _add_places(places, sheet, points, crs, sheet_crs)
        readings += _readings(sheet, points, by_track)
    findings.raise_errors()
    if not readings:
        raise InputError(Message("sheet.no_levels", names=listed(f"{m}_db" for m in METRICS)))
    measurements = []
    for rows in grouped((label_key(each.point), label_key(each.track), each.metric) for each in readings).values():
        own = [readings[row] for row in rows]
        first, energy = own[0], to_energy([each.level_db for each in own])
        level_db = float(to_db(np.average(energy, weights=[each.weight for each in own])))
        place = _place(first, places, receivers, findings)
        measurements.append(Measurement(first.point, first.track, first.metric, level_db, *place, first.origin))
    findings.raise_errors()
    return measurements


def _each_its_own(files: Sequence[SheetFile]) -> Sequence[SheetFile]:
    """Keep --sheet to the workbooks, and each --column to the sheets that have its heading."""
    if len(files) == 1:
        return files
    files = [
        file if str(file.path).lower().endswith((".xlsx", ".xlsm")) else replace(file, sheet=None) for file in files
    ]
    own = [replace(file, headings=[pair for pair in file.headings if _has(file, pair)]) for file in files]
    for pair in files[0].headings:
        if not any(pair in file.headings for file in own):
            raise InputError(Message("sheet.column_fits_none", pair=pair))
    return own


def _has(file: SheetFile, pair: str) -> bool:
    try:
        return bool(list(replace(file, headings=[pair]).chunks(COLUMNS, None)))
    except InputError:
        return False


def _add_places(places: dict[str, Place], sheet: Sheet, points: list[str], crs: CRS, sheet_crs: CRS | None) -> None:
    if not any(map(sheet.has, ("x", "y", "lon", "lat"))):
        return
    names, source = ("x", "y"), sheet_crs or crs
    if not (sheet.has("x") or sheet.has("y")):
        names, source = ("lon", "lat"), sheet_crs if sheet_crs and sheet_crs.is_geographic else CRS("EPSG:4326")
    if sheet_crs != source:
        message = Message("sheet.places_read_in", label=sheet.label, names=both(names), crs=crs_label(source))
        sheet.findings.note("assumption", "points_crs", message)
    first, second = map(sheet.numbers, names)
    sheet.demand(names[0], first, np.isfinite(second))
    sheet.demand(names[1], second, np.isfinite(first))
    x, y = Transformer.from_crs(source, crs, always_xy=True).transform(first.tolist(), second.tolist())
    for row in np.flatnonzero(np.isfinite(first + second)).tolist():
        place = x[row], y[row], float(sheet.numbers("height_m")[row])
        if not np.isfinite(place[:2]).all():
            sheet.findings.error(Message("sheet.place_outside", where=sheet.where(row), crs=crs_label(source)))
        elif (np.abs(np.subtract(places.setdefault(label_key(points[row]), place), place)) > 0.1).any():
            sheet.findings.error(Message("sheet.point_twice", where=sheet.where(row), points=points[row]))


def _readings(sheet: Sheet, points: list[str], by_track: bool) -> list[_Reading]:
    """Return each row's LAE, or else its daily levels."""
    if len(set(sheet.table.text("method")) - {""}) > 1:
        raise InputError(Message("sheet.several_methods", label=sheet.label))
    levels = {name: sheet.numbers(f"{name}_db") for name in (LAE, *METRICS)}
    given = np.asarray(np.isfinite(list(levels.values())).any(axis=0))
    if not given.any():
        if not (sheet.has("x") or sheet.has("lon")):
            sheet.require(*(f"{name}_db" for name in levels))
        return []
    tracks, used = sheet.table.text("track"), _used(sheet)
    sheet.skip(~given, "no_level", Message("sheet.having_no_level"))
    sheet.skip(given & ~used, "marked_unused", Message("sheet.marked_unused"))
    # Means by train type count as often as their trains run, or else as often as they were measured.
    weights = sheet.numbers("trains_day") + sheet.numbers("trains_night")
    if not (weights[given] > 0).all():
        weights = np.where(sheet.numbers("rows") > 0, sheet.numbers("rows"), 1)
    by_pass = {points[row] for row in np.flatnonzero(np.isfinite(levels[LAE]) & used)}
    readings = []
    for row in np.flatnonzero(given & used).tolist():
        # Daily levels of single tracks are never pooled: they add up, where pass-bys average.
        track = "" if tracks[row] == "all" or (not by_track and points[row] in by_pass) else tracks[row]
        for name in (LAE,) if points[row] in by_pass else METRICS:
            if np.isfinite(levels[name][row]):
                readings.append(_Reading(points[row], track, name, levels[name][row], weights[row], sheet.where(row)))
    if by_pass and any(np.isfinite(levels[name]).any() for name in METRICS):
        message = Message("sheet.daily_unused", label=sheet.label)
        sheet.findings.note("assumption", "lae_preferred", message)
    return readings


def _used(sheet: Sheet) -> np.ndarray:
    cells = [cell.lower() for cell in sheet.table.text("used")]
    for row, cell in enumerate(cells):
        if cell not in USED:
            sheet.findings.error(Message("sheet.bad_used", where=sheet.where(row), cell=cell))
    return np.array([USED.get(cell, False) for cell in cells])


def _place(
    reading: _Reading, places: dict[str, Place], receivers: gpd.GeoDataFrame | None, findings: Findings
) -> Place:
    key = label_key(reading.point)
    if key not in places and receivers is not None:
        named = receivers[receivers["id"].map(label_key) == key]
        if len(named) == 1:
            places[key] = named.geometry.x.iloc[0], named.geometry.y.iloc[0], named.height_m.iloc[0]
    if key not in places:
        findings.error(Message("sheet.point_without_place", origin=reading.origin, point=reading.point))
        return np.nan, np.nan, np.nan
    x, y, height_m = places[key]
    if np.isnan(height_m):
        findings.note("default", "default_height_m", Message("sheet.default_height", height_m=HEIGHT_M))
    return x, y, HEIGHT_M if np.isnan(height_m) else height_m
