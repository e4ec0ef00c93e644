"""Where a method's rail levels rest on measurements, and where they are extrapolated."""

import geopandas as gpd
import shapely

from noisemap.inputs.scene import Scene
from noisemap.messages.text import Message
from noisemap.propagation.registry import method_of


def measured_range_m(scene: Scene) -> tuple[float, float] | None:
    """Return the distances from a track at which the method was measured, or None if no level is extrapolated."""
    return method_of(scene.settings).measured_range_m if "rail" in scene.layers else None


def measured_range(scene: Scene) -> gpd.GeoDataFrame | None:
    """Return the strip whose nearest track is that far away."""
    span_m = measured_range_m(scene)
    if span_m is None or scene.audible("rail").empty:
        return None
    tracks = scene.audible("rail").geometry.force_2d().to_numpy()
    nearest_m, farthest_m = span_m
    # A centimetre of slack keeps a receiver at exactly either distance inside.
    inner, outer = (shapely.union_all(shapely.buffer(tracks, m)) for m in (nearest_m - 0.01, farthest_m + 0.01))
    row = {"from_m": [nearest_m], "to_m": [farthest_m], "meaning": [Message("method.outside_strip")]}
    return gpd.GeoDataFrame(row, geometry=[outer.difference(inner)], crs=scene.crs)
