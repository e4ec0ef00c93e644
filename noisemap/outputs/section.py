"""A vertical section, and its picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colors, patheffects
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.ndimage import distance_transform_edt

from noisemap.arrays import FloatArray
from noisemap.messages.findings import Note
from noisemap.outputs.figures import BARRIER, INK, style
from noisemap.outputs.palette import COLOURS, EDGES_DB
from noisemap.outputs.report.words import Words
from noisemap.propagation.method import Method
from noisemap.version import __version__

FORMATS = (".png", ".svg", ".pdf")
WIDTH_IN = 10.0
HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
LOOKS: dict[str, dict[str, Any]] = {
    "building": {"facecolor": "#eceef1", "edgecolor": INK, "linewidth": 0.7},
    "open": {"facecolor": "none", "edgecolor": INK, "linewidth": 0.7, "linestyle": "--"},
    "deck": {"facecolor": "#9aa0a8", "edgecolor": INK, "linewidth": 0.7},
    "parapet": {"edgecolor": INK, "linewidth": 2.2, "zorder": 5},
    "wall": {"edgecolor": BARRIER, "linewidth": 2.2},
}


class Block(NamedTuple):
    """A rectangle in the section. `kind` is building, deck, parapet, wall, or open for what screens nothing."""

    kind: str
    from_m: float
    to_m: float
    bottom_m: float
    top_m: float


class Mark(NamedTuple):
    """Where a track or a road crosses the section."""

    source: str
    name: str
    across_m: float
    elevation_m: float


@dataclass(frozen=True)
class Section:
    """The levels in a vertical plane across a line.

    Attributes
    ----------
    across_m : numpy.ndarray
        From the line, to the right when looking towards rising chainage.
    elevation_m : numpy.ndarray
    level_db : numpy.ndarray
        By (elevation, across). It is NaN in the ground or a building, and minus infinity with no source in range.
    ground_m : numpy.ndarray
        The ground's elevation at each `across_m`.
    """

    across_m: FloatArray
    elevation_m: FloatArray
    level_db: FloatArray
    ground_m: FloatArray
    blocks: tuple[Block, ...]
    marks: tuple[Mark, ...]
    title: str = ""
    notes: tuple[Note, ...] = ()


def draw_section(section: Section, quantity: str, method: Method, say: Words, path: Path) -> None:
    """Draw to scale, with the bands and colours of the maps."""
    width_m, top_m = np.ptp(section.across_m), section.elevation_m[-1]
    bottom_m = section.elevation_m[0] - width_m / 30
    with style():
        height_in = 0.92 * WIDTH_IN * (top_m - bottom_m) / width_m + 1.6
        figure = Figure((WIDTH_IN, min(height_in, 11)), layout="constrained")
        axes = figure.add_subplot(aspect="equal", xlim=section.across_m[[0, -1]], ylim=(bottom_m, top_m))
        filled = _draw_levels(axes, section)
        axes.fill_between(section.across_m, bottom_m, section.ground_m, facecolor="#ddd3c3", edgecolor=INK, zorder=4)
        for block in section.blocks:
            size_m = block.to_m - block.from_m, block.top_m - block.bottom_m
            look: Any = {"zorder": 3} | LOOKS[block.kind]
            axes.add_artist(Rectangle((block.from_m, block.bottom_m), *size_m, **look))
        _draw_marks(axes, section, bottom_m, say)
        axes.set(xlabel=say("across"), ylabel=say("elevation"))
        axes.set_title(section.title, loc="left", size=11)
        axes.set_title(f"{say.text(method.title)} · noisemap {__version__}", loc="right", size=7, color="#555b64")
        figure.colorbar(filled, location="bottom", label=quantity, aspect=45, shrink=0.6, extendrect=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=160)


def _draw_levels(axes: Any, section: Section) -> Any:
    level_db = section.level_db
    if (hidden := np.isnan(level_db)).any() and not hidden.all():
        level_db = level_db[tuple(distance_transform_edt(hidden, return_distances=False, return_indices=True))]
    plane = section.across_m, section.elevation_m, np.ma.masked_invalid(level_db), EDGES_DB
    bands = colors.ListedColormap(COLOURS[1:-1]).with_extremes(under=COLOURS[0], over=COLOURS[-1])
    filled = axes.contourf(*plane, cmap=bands, norm=colors.BoundaryNorm(EDGES_DB, bands.N), extend="both")
    if np.isfinite(level_db).any():
        # Labels go high up, where neither the ground nor a building hides them.
        lines = axes.contour(*plane, colors="white", linewidths=0.4, zorder=2)
        for level, line in zip(EDGES_DB, lines.get_paths(), strict=True):
            x, y = line.vertices.T
            inside = (abs(x) < 0.95 * section.across_m[-1]) & (y < section.elevation_m[-3])
            if (inside := inside & ~_covered(section, x, y)).any():
                best = np.where(inside, y, -np.inf).argmax()
                axes.text(x[best], y[best], str(level), ha="center", va="center", path_effects=HALO, zorder=6)
    return filled


def _covered(section: Section, x: FloatArray, y: FloatArray) -> Any:
    covered = y < np.interp(x, section.across_m, section.ground_m) + 1
    for block in section.blocks:
        covered |= (x > block.from_m - 1) & (x < block.to_m + 1) & (y > block.bottom_m - 1) & (y < block.top_m + 1)
    return covered


def _draw_marks(axes: Any, section: Section, bottom_m: float, say: Words) -> None:
    """Mark each track and road, and name those whose names have room in the ground below."""
    named_m: list[float] = []
    for mark in sorted(section.marks, key=lambda mark: abs(mark.across_m)):
        look = {"color": "white", "markeredgecolor": INK, "markersize": 6, "zorder": 6}
        axes.plot(mark.across_m, mark.elevation_m, "^" if mark.source == "rail" else "o", **look)
        if all(abs(mark.across_m - other_m) > np.ptp(section.across_m) / 8 for other_m in named_m):
            named_m.append(mark.across_m)
            name = mark.name or say(f"key_{mark.source}")
            middle_m = (bottom_m + section.elevation_m[0]) / 2
            axes.text(mark.across_m, middle_m, name, ha="center", va="center", zorder=6, clip_on=True)
