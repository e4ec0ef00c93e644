"""What all figures share: a font that has Japanese, and shapes as patches."""

import functools
import importlib.util
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

INK, BARRIER = "#1c1f24", "#00a7b5"


@functools.cache
def font_family() -> list[str]:
    """Importing matplotlib_fontja would restyle the user's own plots, so only its font file is taken."""
    package = importlib.util.find_spec("matplotlib_fontja")
    assert package and package.origin
    font_manager.fontManager.addfont(Path(package.origin).parent / "fonts" / "ipaexg.ttf")
    return ["DejaVu Sans", "IPAexGothic"]


def style() -> AbstractContextManager[None]:
    """Users' names are drawn as typed, never as mathematics."""
    settings: Any = {"font.family": font_family(), "font.size": 8, "text.parse_math": False, "text.usetex": False}
    return matplotlib.rc_context(settings)


def patch(shapes: Any, **look: Any) -> PathPatch:
    """Return polygons, or lines, as one patch. That draws many thousands at once."""
    parts = shapely.get_parts(np.asarray(shapes, object))
    if len(parts) and shapely.get_dimensions(parts[0]) == 2:
        parts = shapely.get_rings(shapely.orient_polygons(parts))
    xy, owner = shapely.get_coordinates(parts, return_index=True)
    codes = np.where(np.diff(owner, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO)
    return PathPatch(Outline(xy, codes), **look)
