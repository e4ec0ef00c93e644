"""Where the decay law rests on measurements, and where it is extrapolated."""

import geopandas as gpd
import shapely

from noisemap.acoustics.decay import MEASURED_RANGE_M
from noisemap.inputs.scene import Scene


def measured_range(scene: Scene) -> gpd.GeoDataFrame | None:
    """Return the strip whose nearest track is as far away as the measured sites, or None if the law is not used."""
    if scene.settings.method != "decay" or "rail" not in scene.layers or scene.audible("rail").empty:
        return None
    tracks = scene.audible("rail").geometry.force_2d().to_numpy()
    nearest_m, farthest_m = MEASURED_RANGE_M
    # A centimetre of slack keeps a receiver at exactly 12.5 or 50 m inside.
    inner, outer = (shapely.union_all(shapely.buffer(tracks, m)) for m in (nearest_m - 0.01, farthest_m + 0.01))
    row = {"from_m": [nearest_m], "to_m": [farthest_m], "meaning": ["Rail levels outside this strip are extrapolated"]}
    return gpd.GeoDataFrame(row, geometry=[outer.difference(inner)], crs=scene.crs)
