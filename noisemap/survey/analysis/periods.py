"""Levels over periods: of a log, and of a day's trains."""

import numpy as np

from noisemap.acoustics.indicators import LDN, LEQ24H, Leq, Span, hours
from noisemap.acoustics.levels import HOUR_S, to_db_or_nan, to_energy
from noisemap.acoustics.percentiles import PERCENTS
from noisemap.arrays import FloatArray, IntArray
from noisemap.survey.sheets.log import Log

GUIDELINE_DAY: Span = (7, 22)


def daily_metrics(day: Span = GUIDELINE_DAY) -> tuple[Leq, ...]:
    return LEQ24H, LDN, Leq("leq_day", day), Leq("leq_night", (day[1], day[0]))


def daily_energies(lae_db: float, *, trains_day: float, trains_night: float) -> dict[str, float]:
    """Return each daily metric's energy from the trains of 07–22 and 22–07."""
    by_day = hours(GUIDELINE_DAY)
    hourly = np.where(by_day, trains_day / by_day.sum(), trains_night / (~by_day).sum()) * to_energy(lae_db) / HOUR_S
    return {metric.name: float(hourly @ metric.weights) for metric in daily_metrics()}


def statistics(level_db: FloatArray) -> dict[str, float]:
    """Return Leq, the highest level and the percentile levels of equally long samples."""
    exceeded = np.percentile(level_db, [100 - percent for percent in PERCENTS])
    percentiles = {f"l{percent}_db": float(level) for percent, level in zip(PERCENTS, exceeded, strict=True)}
    return {"leq_db": float(to_db_or_nan(to_energy(level_db).mean())), "max_db": float(level_db.max())} | percentiles


def period_edges(log: Log, starting_hours: list[int]) -> FloatArray:
    """Return the times, at these hours of each day, that cut the log into periods, with one before and one after."""
    first, last = (int(time_s // HOUR_S) for time_s in log.time_s[[0, -1]])
    every = np.arange(first - 24, last + 25)
    edges = every[np.isin(every % 24, starting_hours)]
    return np.asarray(
        HOUR_S * edges[np.searchsorted(edges, first, "right") - 1 : np.searchsorted(edges, last, "right") + 1]
    )


def typical_day(log: Log, time_s: FloatArray, exposure: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean energy that these exposures give in each clock hour, and the seconds logged in it."""
    logged_s = np.bincount(_hour(log.time_s), minlength=24) * log.interval_s
    return np.bincount(_hour(time_s), exposure, minlength=24) / np.maximum(logged_s, 1e-9), logged_s


def _hour(time_s: FloatArray) -> IntArray:
    return (time_s // HOUR_S % 24).astype(np.intp)
