"""Each function draws one survey result and saves it as PNG, SVG or PDF."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure

from noisemap.acoustics.composite import LevelDistribution
from noisemap.acoustics.levels import DAY_S
from noisemap.arrays import FloatArray
from noisemap.outputs import figures
from noisemap.survey.analysis.events import Event
from noisemap.survey.sheets.log import Log

COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)  # Okabe and Ito's, safe for colour blindness
LEVEL = "A-weighted level (dB)"


@contextmanager
def _panels(path: Path, count: int = 1, *, columns: int = 1, height: float = 4.0) -> Iterator[list[Any]]:
    style: Any = {
        "font.size": 10,
        "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "0.9",
        "legend.fontsize": "small",
    }
    with figures.style(), matplotlib.rc_context(style):
        columns = min(columns, count)
        rows = -(-count // columns)
        figure = Figure(figsize=(9.5, height * rows), layout="constrained")
        yield [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)


def plot_log(path: Path, log: Log, events: Sequence[Event], used: Sequence[bool]) -> None:
    """Draw the log with its events, and below it one typical event."""
    scale = DAY_S if log.clock else 1.0
    kept = [event for event, use in zip(events, used, strict=True) if use]
    with _panels(path, 2 if kept else 1, height=3.4) as (axes, *detail):
        starts = np.union1d(np.arange(0, len(log.time_s), max(1, len(log.time_s) // 2000)), log.after_gaps)
        breaks = np.searchsorted(starts, log.after_gaps)
        time, low, high = (
            np.insert(values, breaks, np.nan)
            for values in (log.time_s[starts], *(f.reduceat(log.level_db, starts) for f in (np.minimum, np.maximum)))
        )
        axes.fill_between(time / scale, low, high, color="0.6", linewidth=0.6)
        for use, marker, name in ((True, "o", "pass-by, used"), (False, "x", "left out")):
            chosen = [event for event, state in zip(events, used, strict=True) if state == use]
            x, y = [event.time_s / scale for event in chosen], [event.peak_db for event in chosen]
            axes.plot(x, y, marker, markersize=4, label=f"{name} ({len(chosen):,})")
        for index, after in enumerate(log.after_gaps[:200]):
            span = log.time_s[after - 1] / scale, log.time_s[after] / scale
            axes.axvspan(*span, color=COLOURS[4], alpha=0.3, label=None if index else "gap")
        if log.clock:
            locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.DateFormatter("%m-%d\n%H:%M" if log.dated else "%H:%M"))  # type: ignore[no-untyped-call]
        axes.set(title="The log", ylabel=LEVEL, xlabel="" if log.clock else "Time (s)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
        if kept:
            _draw_event(detail[0], log, sorted(kept, key=lambda event: event.lae_db)[len(kept) // 2])


def _draw_event(axes: Any, log: Log, event: Event) -> None:
    shown = slice(*np.searchsorted(log.time_s, [event.start_s - 20, event.end_s + 20]))
    axes.plot(log.time_s[shown] - event.time_s, log.level_db[shown], color="0.3", linewidth=1)
    axes.axvspan(event.start_s - event.time_s, event.end_s - event.time_s, alpha=0.15, label="summed for LAE")
    axes.axhline(event.background_db, color=COLOURS[1], linestyle="--", label="background")
    axes.set(title=f"The median pass-by: LAE {event.lae_db:.1f} dB", xlabel="Time (s)", ylabel=LEVEL)
    axes.legend(loc="upper right")


def plot_histories(path: Path, cases: Mapping[str, tuple[FloatArray, Mapping[str, FloatArray]]]) -> None:
    """Draw each case's level against time, by each model."""
    with _panels(path, len(cases), columns=2) as panels:
        for axes, (name, (time_s, models)) in zip(panels, cases.items(), strict=True):
            for model, level_db in models.items():
                axes.plot(time_s, level_db, "--" if model == "points" else "-", label=model)
            top = max(level_db.max() for level_db in models.values())
            axes.set(title=name, xlabel="Time from the train's middle (s)", ylabel=LEVEL, ylim=(top - 30, top + 3))
            axes.legend(loc="upper right")


def plot_distributions(path: Path, points: Mapping[str, Mapping[str, LevelDistribution]]) -> None:
    """Draw, for each point, how long each level is exceeded by the road, the trains and both."""
    with _panels(path, len(points), columns=2) as panels:
        for axes, (name, sources) in zip(panels, points.items(), strict=True):
            top = max(0, *(source.percentile_db(0.1) for source in sources.values())) + 3
            levels = np.linspace(max(0, max(source.percentile_db(99.5) for source in sources.values()) - 5), top, 500)
            for source, distribution in sources.items():
                colour = COLOURS[("road", "rail", "total").index(source)]
                axes.plot(levels, 100 * distribution.share_above(levels), label=source, color=colour)
            axes.set(title=name, xlabel=LEVEL, ylabel="Time exceeded (%)", yticks=[5, 25, 50, 75, 95], ylim=(0, 101))
            axes.legend(loc="upper right")


def plot_responses(
    path: Path, frequency_hz: FloatArray, designs: Mapping[str, Mapping[str, FloatArray]], tone_hz: float | None
) -> None:
    """Draw the acceleration of each part of the track, one line a design."""
    parts = list(next(iter(designs.values())))
    with _panels(path, len(parts), height=2.7) as panels:
        for axes, part in zip(panels, parts, strict=True):
            for name, response in designs.items():
                axes.semilogx(frequency_hz, response[part], label=name)
            if tone_hz:
                axes.axvline(tone_hz, color="0.3", linestyle="--", label="motor tone")
            axes.set(title=f"Acceleration of the {part}", ylabel="dB re 1 m/s² per kN")
            axes.set_xticks([20, 50, 100, 200, 500, 1000])
            axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
            axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        panels[0].legend(loc="lower right", ncols=3)
        panels[-1].set_xlabel("Frequency (Hz)")


def plot_fit(path: Path, measured_db: FloatArray, predictions: Mapping[str, FloatArray]) -> None:
    """Draw each kind of prediction's error against the measured level."""
    with _panels(path, height=4.5) as (axes,):
        axes.axhspan(-1, 1, color="0.92", zorder=0, label="within 1 dB")
        axes.axhline(0, color="0.3", linewidth=0.8)
        for (name, predicted_db), marker in zip(predictions.items(), "xo+", strict=False):
            axes.plot(measured_db, predicted_db - measured_db, marker, markersize=7, label=name)
        axes.set(title="Errors of the map at the measured points", xlabel="Measured (dB)", ylabel="Map − measured (dB)")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
