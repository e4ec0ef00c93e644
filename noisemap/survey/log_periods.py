"""Tables of a log's levels by period."""

from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Span
from noisemap.acoustics.levels import HOUR_S, to_db_or_nan, to_energy
from noisemap.arrays import FloatArray
from noisemap.inputs.tables.times import format_times
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.survey.analysis.events import Event
from noisemap.survey.analysis.periods import daily_metrics, period_edges, statistics, typical_day
from noisemap.survey.sheets.log import Log

MIN_HOUR_COVER_S = 600.0


def log_times(log: Log, time_s: FloatArray) -> list[str]:
    return format_times(time_s, dated=log.dated) if log.clock else [f"{time:.1f} s" for time in time_s]


def period_table(log: Log, events: list[Event], day: Span, *, hourly: bool) -> pd.DataFrame:
    """Return the levels of each day and night, or each hour, and of the whole log."""
    event_s, exposure = _exposures(events)

    def row(name: str, start_s: float, end_s: float) -> dict[str, Any]:
        levels = log.level_db[slice(*np.searchsorted(log.time_s, [start_s, end_s]))]
        own, logged_s = exposure[slice(*np.searchsorted(event_s, [start_s, end_s]))], len(levels) * log.interval_s
        head = {"period": name, "start": log_times(log, np.array([start_s]))[0]}
        head_and_share = head | {"logged_pct": 100 * logged_s / (end_s - start_s)}
        if not len(levels):
            return head_and_share | {"passbys": 0}
        rail = {"passbys": len(own), "rail_leq_db": float(to_db_or_nan(own.sum() / logged_s))}
        return head_and_share | statistics(levels) | rail

    rows = []
    if log.clock or hourly:
        edges = period_edges(log, list(range(24)) if hourly else list(day))
        names = ["hour" if hourly else "day" if start_s // HOUR_S % 24 == day[0] else "night" for start_s in edges]
        rows = [row(*period) for period in zip(names, edges, edges[1:], strict=False)]
    whole = row("whole log", log.time_s[0], log.time_s[-1] + log.interval_s)
    return pd.DataFrame([*rows, whole], columns=list(whole))


def daily_table(log: Log, events: list[Event], day: Span, findings: Findings) -> pd.DataFrame | None:
    """Return Leq24h, Ldn and the rest from each clock hour's mean, if the log has some of every hour."""
    total, logged_s = typical_day(log, log.time_s, to_energy(log.level_db) * log.interval_s)
    if not log.clock or logged_s.min() < MIN_HOUR_COVER_S:
        message = Message("survey.needs_whole_day")
        findings.note("skipped", "log_not_a_day", message)
        return None
    sources = {"all sound": total} | ({"pass-bys used": typical_day(log, *_exposures(events))[0]} if events else {})
    return pd.DataFrame(
        {"source": source} | {f"{m.name}_db": float(to_db_or_nan(hourly @ m.weights)) for m in daily_metrics(day)}
        for source, hourly in sources.items()
    )


def _exposures(events: list[Event]) -> tuple[FloatArray, FloatArray]:
    return np.array([event.time_s for event in events]), to_energy([event.lae_db for event in events])
