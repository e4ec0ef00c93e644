"""map.html: the consultation map."""

from noisemap.outputs.webmap.page import render_map, write_map

__all__ = ["render_map", "write_map"]
