"""map.html."""

from noisemap.outputs.webmap.page import render_map

__all__ = ["render_map"]
