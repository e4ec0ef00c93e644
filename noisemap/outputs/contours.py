"""The rows of contours.gpkg: the lines between the 5 dB bands, and the filled bands."""

import math

import geopandas as gpd
import shapely
from pyproj import CRS

from noisemap.assessment.isolines import isobands, isolines
from noisemap.compute.grid import GridValues
from noisemap.outputs.palette import BANDS, EDGES_DB

BAND_EDGES_DB = (-math.inf, *EDGES_DB, math.inf)
LAYER_SHAPES = {"lines": "MultiLineString", "bands": "MultiPolygon"}


def contour_lines(surface: GridValues, crs: CRS) -> gpd.GeoDataFrame:
    return line_rows(isolines(surface, EDGES_DB), crs)


def contour_bands(surface: GridValues, crs: CRS) -> gpd.GeoDataFrame:
    return band_rows(isobands(surface, BAND_EDGES_DB), crs)


def line_rows(lines: list[shapely.MultiLineString], crs: CRS) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame({"level_db": list(map(float, EDGES_DB))}, geometry=lines, crs=crs)
    return frame[~frame.is_empty]


def band_rows(bands: list[shapely.MultiPolygon], crs: CRS) -> gpd.GeoDataFrame:
    """Return one row per band. The lowest has no from_db, and the highest no to_db."""
    columns = {
        "from_db": [math.nan, *EDGES_DB],
        "to_db": [*EDGES_DB, math.nan],
        "label": [band.label for band in BANDS],
        "colour": [band.colour for band in BANDS],
    }
    frame = gpd.GeoDataFrame(columns, geometry=bands, crs=crs)
    return frame[~frame.is_empty]
