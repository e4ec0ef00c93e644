"""The picture of a long section."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from noisemap.assessment.long_sections import LongSection
from noisemap.catalogues.structures import DECKS
from noisemap.inputs.alignments.routes import chainage
from noisemap.outputs.figures import BARRIER, INK, style
from noisemap.outputs.report.words import Words

WIDTH_IN = 10.0
GROUND, EARTH_EDGE, LIMIT = "#e6dccb", "#8a7a5c", "#b3261e"
STRUCTURES = {
    "embankment": "#9bbb6b",
    "cutting": "#e0a458",
    "viaduct": "#7fa6d6",
    "steel_bridge": "#a58bc4",
    "tunnel": "#555b64",
}
SERIES = ("#1f5fa8", "#c2571a", "#2e7d4f", "#7b4fa3", "#555b64")
LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.005, 1), "frameon": False, "fontsize": 7}


def draw_long_section(section: LongSection, title: str, say: Words, path: Path) -> None:
    with style():
        figure = long_figure(section, say, WIDTH_IN)
        figure.suptitle(title, x=0.01, ha="left", size=11)
        figure.supxlabel(about_levels(section, say), x=0.01, ha="left", size=7, wrap=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=160)


def long_figure(section: LongSection, say: Words, width_in: float) -> Figure:
    """Call it within `figures.style()`."""
    figure = Figure((width_in, 0.72 * width_in), layout="constrained")
    profile, speeds, walls, *sides = figure.subplots(5, sharex=True, height_ratios=[3, 1.3, 1, 2, 2])
    _draw_profile(profile, section, say)
    _draw_speeds(speeds, section.speeds, say)
    _draw_walls(walls, section.walls, say)
    sides[1].sharey(sides[0])
    for axes, side in zip(sides, ("left", "right"), strict=True):
        _draw_levels(axes, section, side, say)
    for axes in figure.axes:
        axes.grid(color="#e4e6ea", linewidth=0.5)
        axes.set_axisbelow(True)
        if axes.get_legend_handles_labels()[0] and axes is not sides[1]:
            axes.legend(**LEGEND)
    sides[1].set(xlabel=say("long_chainage"), xlim=section.profile.chainage_m.iloc[[0, -1]])
    sides[1].xaxis.set_major_formatter(FuncFormatter(lambda at_m, _: chainage(at_m)))
    figure.align_ylabels()
    return figure


def about_levels(section: LongSection, say: Words) -> str:
    if section.standard is None:
        return say("long_levels", distance=f"{section.beside_m:g}")
    return say("long_limits", distance=f"{section.beside_m:g}", standard=section.standard.title)


def _draw_profile(axes: Any, section: LongSection, say: Words) -> None:
    at_m, ground_m, line_m, structure = (section.profile[name].to_numpy() for name in section.profile)
    low_m, high_m = np.nanmin([ground_m, line_m]), np.nanmax([ground_m, line_m])
    room_m = max(0.15 * (high_m - low_m), 2)
    axes.fill_between(
        at_m, low_m - room_m, ground_m, facecolor=GROUND, edgecolor=EARTH_EDGE, linewidth=0.7, label=say("long_ground")
    )
    for name, colour in STRUCTURES.items():
        if (own := structure == name).any():
            label, own = say.term(name.replace("_", " ")), own | np.r_[False, own[:-1]]
            if name == "tunnel":
                axes.plot(
                    at_m,
                    np.where(own, np.fmin(line_m, ground_m), np.nan),
                    color=colour,
                    linewidth=4,
                    alpha=0.5,
                    label=label,
                )
            else:
                look = (
                    {"facecolor": "none", "edgecolor": colour, "hatch": "|||"} if name in DECKS else {"color": colour}
                )
                axes.fill_between(at_m, ground_m, line_m, own, linewidth=0, label=label, **look)
    axes.plot(at_m, line_m, color=INK, linewidth=1.3, label=say("long_line"))
    for station_m, name in section.stations.items():
        top = station_m, np.interp(station_m, at_m, np.fmax(line_m, ground_m))
        axes.plot(*top, "s", color="white", markeredgecolor=INK, markersize=5)
        axes.annotate(name or say("long_station"), top, (0, 5), textcoords="offset points", ha="center")
    axes.set(ylabel=say("elevation"), ylim=(low_m - room_m, high_m + 1.5 * room_m))


def _steps(rows: pd.DataFrame, column: str) -> tuple[Any, Any]:
    """Return a line through the rows' values, which is broken where no row holds."""
    rows = rows.sort_values("from_m")
    apart = np.append(rows.from_m.to_numpy()[1:] - rows.to_m.to_numpy()[:-1] > 1, False)
    values = rows[column].to_numpy(float)
    heights = np.column_stack([values, values, np.where(apart, np.nan, values)])
    return rows[["from_m", "to_m", "to_m"]].to_numpy().ravel(), heights.ravel()


def _draw_speeds(axes: Any, speeds: pd.DataFrame, say: Words) -> None:
    for number, (service, rows) in enumerate(speeds.groupby("service")):
        label = say.term(str(service)) if number < len(SERIES) else None
        axes.plot(*_steps(rows, "speed_kmh"), color=SERIES[min(number, len(SERIES) - 1)], linewidth=1, label=label)
    axes.set(ylabel="km/h", ylim=(0, 1.15 * max([10, *speeds.speed_kmh])))


def _draw_walls(axes: Any, walls: pd.DataFrame, say: Words) -> None:
    """Walls on the left stand above the axis, and those on the right hang below it."""
    for kind, colour, rows in (
        ("long_wall", BARRIER, walls[~walls.parapet]),
        ("long_parapet", "#9aa0a8", walls[walls.parapet]),
    ):
        for side, sign in (("left", 1), ("right", -1)):
            own = rows[rows.side == side]
            label = say(kind) if len(own) and say(kind) not in axes.get_legend_handles_labels()[1] else None
            axes.bar(
                own.from_m,
                sign * own.top_m,
                own.to_m - own.from_m,
                align="edge",
                color=colour,
                antialiased=False,
                label=label,
            )
    most_m = 1.2 * max([2, *walls.top_m])
    axes.axhline(0, color=INK, linewidth=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda height_m, _: f"{abs(height_m):g}"))
    axes.set(ylabel=say("long_walls"), ylim=(-most_m, most_m))
    for side, place in (("left", (0.003, 0.96, "top")), ("right", (0.003, 0.04, "bottom"))):
        axes.text(*place[:2], say.term(side), transform=axes.transAxes, va=place[2], fontsize=6)


def _draw_levels(axes: Any, section: LongSection, side: str, say: Words) -> None:
    titles = {each.name: say.text(each.title) for each in section.standard.criteria} if section.standard else {}
    own = section.levels[section.levels.side == side]
    for number, (quantity, rows) in enumerate(own.groupby("quantity", sort=False)):
        at_m, colour = rows.chainage_m.to_numpy(), SERIES[number % len(SERIES)]
        gaps = np.flatnonzero(np.diff(at_m) > 1.6 * np.diff(at_m).min(initial=np.inf)) + 1
        at_m, level_db, limit_db = (
            np.insert(rows[name].to_numpy(float), gaps, np.nan) for name in ("chainage_m", "level_db", "limit_db")
        )
        axes.plot(at_m, level_db, color=colour, linewidth=1.1, label=titles.get(quantity) or say("metric_leq24h"))
        if np.isfinite(limit_db).any():
            axes.plot(at_m, limit_db, color=colour, linewidth=0.8, linestyle="--", label=say("limit"))
            over = say("long_over") if number == own.quantity.nunique() - 1 else None
            axes.fill_between(
                at_m,
                limit_db,
                level_db,
                level_db > limit_db,
                interpolate=True,
                color=LIMIT,
                alpha=0.25,
                linewidth=0,
                label=over,
            )
    axes.set(ylabel=say("long_side", side=say.term(side).capitalize()))
