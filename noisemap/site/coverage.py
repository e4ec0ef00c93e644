"""Whether the terrain covers the ground that matters."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings

SAMPLES = 20_000


def report_coverage(
    terrain: Terrain, area: gpd.GeoDataFrame | None, places: list[gpd.GeoDataFrame], range_m: float, findings: Findings
) -> None:
    """Sample the area to map, or else all that is within range of `places`: the sources and receivers."""
    if not terrain.is_flat:
        terrain.report_coverage(_around(places, range_m) if area is None else _within(area), findings)


def _within(area: gpd.GeoDataFrame) -> FloatArray:
    points = gpd.GeoSeries([area.union_all()]).sample_points(SAMPLES, rng=np.random.default_rng(0))
    return np.asarray(points.get_coordinates(), float)


def _around(places: list[gpd.GeoDataFrame], range_m: float) -> FloatArray:
    shapes = np.array([shape for layer in places for shape in layer.geometry], object)
    on_shapes, random = shapely.get_coordinates(shapely.segmentize(shapes, 50.0)), np.random.default_rng(0)
    if not len(on_shapes):
        return np.zeros((0, 2))
    around = random.choice(on_shapes, SAMPLES) + random.uniform(-range_m, range_m, (SAMPLES, 2))
    return np.vstack([random.permutation(on_shapes)[:200], around])
