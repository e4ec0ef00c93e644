"""contours.gpkg: the lines between the 5 dB bands, and the filled bands."""

import math
from pathlib import Path

import geopandas as gpd
from pyproj import CRS

from noisemap.assessment.computed import Computed
from noisemap.assessment.isolines import isobands, isolines
from noisemap.engine.grid import Surface
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.palette import BANDS, EDGES_DB
from noisemap.outputs.provenance import provenance


def contour_lines(surface: Surface, crs: CRS) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame({"level_db": list(map(float, EDGES_DB))}, geometry=isolines(surface, EDGES_DB), crs=crs)
    return frame[~frame.is_empty]


def contour_bands(surface: Surface, crs: CRS) -> gpd.GeoDataFrame:
    """Return one row per band. The lowest has no from_db, and the highest no to_db."""
    columns = {
        "from_db": [math.nan, *EDGES_DB],
        "to_db": [*EDGES_DB, math.nan],
        "label": [band.label for band in BANDS],
        "colour": [band.colour for band in BANDS],
    }
    frame = gpd.GeoDataFrame(columns, geometry=isobands(surface, (-math.inf, *EDGES_DB, math.inf)), crs=crs)
    return frame[~frame.is_empty]


def write_contours(computed: Computed, path: Path) -> None:
    assert computed.energy is not None
    crs, tags = computed.scene.crs, provenance(computed.scene)
    for source, metric in computed.quantities.values():
        surface = computed.energy.level(source, metric)
        for layer, shape, trace in (
            ("lines", "MultiLineString", contour_lines),
            ("bands", "MultiPolygon", contour_bands),
        ):
            frame = trace(surface, crs)
            frame.insert(0, "metric", metric.name)
            frame.insert(0, "source", source)
            write_layer(frame, path, layer, shape, tags, append=True)
