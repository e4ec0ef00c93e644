"""Percentile levels of roads and trains together, from a sheet of sources."""

from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics import composite
from noisemap.acoustics.composite import LevelDistribution
from noisemap.acoustics.levels import HOUR_S, to_db
from noisemap.arrays import FloatArray
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, first_panels, without_empty
from noisemap.survey.passby import LEVELS, TRAIN_COLUMNS, read_trains
from noisemap.survey.percentiles import check_order
from noisemap.survey.sheets.sheet import Sheet, SheetFile, grouped

TRAFFIC = ("vehicles_hourly", "heavy_pct", "road_distance_m", "lanes")
ROAD_COLUMNS = ("l5", "l50", "l95", "sigma_db", "road_leq_db", *TRAFFIC)
COLUMNS = ("point", "site", "name", *ROAD_COLUMNS, "trains_hourly", "duration_s", *TRAIN_COLUMNS)
PERCENTS = (5, 50, 95)
SKEW_DB = 3.0
MAX_SIGMA_DB = 15.0
USUAL_SIGMA_DB = 4.3  # from the median L5 − L50 of Kitamura's 28 sites, 7 dB


def compose(file: SheetFile, *, out: Path | None = None, plot: Path | None = None) -> SurveyOutcome:
    """Combine the roads and trains of each point. A row holds a road, a track, or one of each."""
    check_targets([file.path], out, plot=plot)
    findings = Findings()
    sheet = Sheet.read(file, COLUMNS, findings)
    names = sheet.points()
    if len(sheet) > 1 and not any(names):
        findings.note("assumption", "rows_are_points", Message("survey.rows_as_points"))
        names = [Message("survey.row", row=row) for row in sheet.table.rows]
    roads, tracks = _roads(sheet), _tracks(sheet)
    for row in set(range(len(sheet))) - roads.keys() - tracks.keys():
        findings.error(Message("survey.no_source", where=sheet.where(row)))
    findings.raise_errors()
    points = {}
    for name, rows in grouped(names).items():
        parts = {"road": [roads[r] for r in rows if r in roads], "rail": [tracks[r] for r in rows if r in tracks]}
        points[name] = {source: composite.combine(*members) for source, members in parts.items() if members}
        points[name]["total"] = composite.combine(*points[name].values())
    frame = pd.DataFrame(
        [{"point": name, "source": source} | _levels(source, own) for name, own in points.items() for source in own]
    )
    if out:
        write_csv(frame, out)
    if plot:
        from noisemap.survey.plots import plot_distributions

        plot_distributions(plot, first_panels(points, findings))
    return SurveyOutcome(findings, {Message("survey.composite"): without_empty(frame)})


def _levels(source: str, sources: dict[str, LevelDistribution]) -> dict[str, float]:
    own = sources[source]
    levels = {f"l{percent}_db": own.percentile_db(percent) for percent in PERCENTS} | {"leq_db": own.leq_db}
    levels["l50_eq10_db"] = (
        _shortcut(sources["road"], sources["rail"]) if source == "total" and len(sources) == 3 else 0
    )
    return {name: level if level > 0 else np.nan for name, level in levels.items()}  # below 0 dB nothing is heard


def _shortcut(road: LevelDistribution, rail: LevelDistribution) -> float:
    """Return Kawakami's estimate of L50, where trains are brief and well above the road as it assumes."""
    l5, l50 = road.percentile_db(5), road.percentile_db(50)
    share = float(rail.share_above(l50))
    if not 0 < share < 0.3 or rail.levels_db[-1] < l50 + 10:
        return np.nan
    return float(composite.median_with_trains(l50=l50, sigma_db=composite.road_sigma(l5=l5, l50=l50), rail_share=share))


def _roads(sheet: Sheet) -> dict[int, LevelDistribution]:
    given = {name: sheet.numbers(name) for name in ROAD_COLUMNS}
    check_order(sheet, {name: given[name] for name in ("l5", "l50", "l95")})
    sheet.findings.raise_errors()
    l5 = np.where(np.isnan(given["l5"]), _regression(sheet, given), given["l5"])
    l50, sigma_db = given["l50"], composite.road_sigma(l5=l5, l50=given["l50"])
    for fallback in (given["sigma_db"], composite.road_sigma_from_leq(l5=l5, leq=given["road_leq_db"])):
        sigma_db = np.where(np.isnan(sigma_db), fallback, sigma_db)
    traffic_only = np.isfinite(l5) & np.isnan([given["l5"], sigma_db, given["road_leq_db"]]).all(axis=0)
    if rows_named := sheet.row_names(traffic_only):
        message = Message(
            "survey.usual_sigma", label=sheet.label, usual_sigma_db=USUAL_SIGMA_DB, names=some(rows_named)
        )
        sheet.findings.note("default", "default_sigma_db", message, rows_named)
    sigma_db = np.where(traffic_only, USUAL_SIGMA_DB, sigma_db)
    l50 = np.where(np.isnan(l50), l5 - composite.L5_SIGMAS * sigma_db, l50)
    return _checked_roads(sheet, given, l5, l50, sigma_db)


def _checked_roads(
    sheet: Sheet, given: dict[str, FloatArray], l5: FloatArray, l50: FloatArray, sigma_db: FloatArray
) -> dict[int, LevelDistribution]:
    rows: list[int] = np.flatnonzero(np.isfinite(list(given.values())).any(axis=0)).tolist()
    for row in rows:
        if np.isnan(l50[row] + sigma_db[row]):
            sheet.findings.error(Message("survey.unknown_distribution", where=sheet.where(row)))
        elif not 0 <= sigma_db[row] <= MAX_SIGMA_DB:
            sheet.findings.error(Message("survey.no_such_road", where=sheet.where(row), l5=l5[row], l50=l50[row]))
        elif abs(l5[row] + given["l95"][row] - 2 * l50[row]) > SKEW_DB:
            message = Message("survey.skewed", where=sheet.where(row))
            sheet.findings.note("warning", "road_not_normal", message)
    sheet.findings.raise_errors()
    return {row: composite.road_distribution(l50=l50[row], sigma_db=sigma_db[row]) for row in rows}


def _regression(sheet: Sheet, given: dict[str, FloatArray]) -> FloatArray:
    """Return L5 from the traffic, in rows that give traffic and no measured spread."""
    vehicles, heavy_pct, distance_m, lanes = (given[name] for name in TRAFFIC)
    wanted = np.isnan(given["l5"]) & np.isnan(given["l50"] + given["sigma_db"]) & np.isfinite(vehicles)
    for name in TRAFFIC:
        sheet.demand(name, given[name], wanted)
    for row in np.flatnonzero(wanted & np.isfinite(lanes) & ~np.isin(lanes, list(composite.L5_REGRESSION))).tolist():
        sheet.findings.error(Message("survey.bad_lanes", where=sheet.where(row), lanes=lanes[row]))
    sheet.findings.raise_errors()
    l5, (near, far) = np.full(len(sheet), np.nan), composite.FITTED_DISTANCES_M
    for row in np.flatnonzero(wanted).tolist():
        traffic = {"vehicles_hourly": vehicles[row], "heavy_share": heavy_pct[row] / 100, "distance_m": distance_m[row]}
        l5[row] = composite.road_l5(lanes=int(lanes[row]), **traffic)
    cautions = {
        Message("survey.regression_used"): True,
        Message("survey.four_lanes"): lanes == 4,
        Message("survey.regression_extrapolated", near=near, far=far): (distance_m < near) | (distance_m > far),
        Message("survey.heavy_pct_under_1"): heavy_pct < 1,
    }
    for message, applies in cautions.items():
        if (wanted & applies).any():
            sheet.findings.note("warning", "road_regression", message)
    return l5


def _tracks(sheet: Sheet) -> dict[int, LevelDistribution]:
    """Trains are pass-bys, or where the row has a duration, blocks of one level."""
    hourly, duration_s = sheet.numbers("trains_hourly"), sheet.numbers("duration_s")
    levels = {name: sheet.numbers(name) for name in LEVELS}
    wanted = np.asarray(np.isfinite([hourly, *levels.values()]).any(axis=0))
    sheet.demand("trains_hourly", hourly, wanted)
    blocks = wanted & np.isfinite(duration_s)
    block_db = np.where(np.isnan(levels["peak_db"]), levels["lae_db"] - to_db(duration_s), levels["peak_db"])
    sheet.demand("peak_db", block_db, blocks)
    passbys = {row: own for row, (own,) in read_trains(sheet, wanted & ~blocks, ("directional",)).items()}
    shares = (
        hourly * [passbys[row].passing_s if row in passbys else duration_s[row] for row in range(len(sheet))] / HOUR_S
    )
    for row in np.flatnonzero(shares > 1).tolist():
        sheet.findings.error(Message("survey.trains_fill_the_hour", where=sheet.where(row)))
    sheet.findings.raise_errors()
    steps = {row: composite.step_distribution(block_db[row], shares[row]) for row in np.flatnonzero(blocks).tolist()}
    return steps | {row: composite.rail_distribution(own, trains_hourly=hourly[row]) for row, own in passbys.items()}
