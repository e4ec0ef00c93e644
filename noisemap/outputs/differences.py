"""The contours of a scenario's change from the base."""

import math
from collections.abc import Callable

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from noisemap.arrays import FloatArray
from noisemap.assessment.difference import NEWLY_EXPOSED_DB, NO_LONGER_EXPOSED_DB
from noisemap.assessment.isolines import TRACE_CELLS, isobands, isolines, surroundings
from noisemap.compute.grid import GridValues
from noisemap.outputs.palette import DIFFERENCE_BANDS

EDGES_DB = [band.from_db for band in DIFFERENCE_BANDS[2:-1]]
MARKS = {"newly_exposed": f"{NEWLY_EXPOSED_DB:g}", "no_longer_exposed": f"{NO_LONGER_EXPOSED_DB:g}"}


def change_lines(surface: GridValues, crs: CRS) -> gpd.GeoDataFrame:
    sized = _mapped(surface, lambda change_db: np.where(_marked(change_db), -np.inf, change_db))
    frame = gpd.GeoDataFrame({"change_db": list(map(float, EDGES_DB))}, geometry=isolines(sized, EDGES_DB), crs=crs)
    return frame[~frame.is_empty]


def change_bands(surface: GridValues, crs: CRS) -> gpd.GeoDataFrame:
    """Return one row per band. The newly exposed area, and the one no longer exposed, have no from_db or to_db."""
    # A mark is traced as a value just in the outermost band, and its own area is then cut out of the others.
    held = _mapped(surface, lambda db: np.where(_marked(db), np.sign(db) * (EDGES_DB[-1] + 1), db))
    bands = isobands(held, (-math.inf, *EDGES_DB, math.inf))
    marks = _mapped(surface, lambda db: np.where(np.isfinite(db), np.sign(db) * _marked(db), db))
    lost = gained = shapely.MultiPolygon()
    if any(_marked(surface.read(surroundings(block))).any() for block in surface.blocks(TRACE_CELLS)):
        lost, _, gained = isobands(marks, (-math.inf, -0.5, 0.5, math.inf))
        bands = [_polygons(band.difference(lost).difference(gained)) for band in bands]
    columns = {
        "from_db": [math.nan, math.nan, *EDGES_DB, math.nan],
        "to_db": [math.nan, *EDGES_DB, math.nan, math.nan],
        "label": [band.label for band in DIFFERENCE_BANDS],
        "colour": [band.colour for band in DIFFERENCE_BANDS],
    }
    frame = gpd.GeoDataFrame(columns, geometry=[lost, *bands, gained], crs=crs)
    return frame[~frame.is_empty]


def _marked(change_db: FloatArray) -> np.ndarray:
    return np.asarray((change_db == NEWLY_EXPOSED_DB) | (change_db == NO_LONGER_EXPOSED_DB))


def _mapped(surface: GridValues, convert: Callable[[FloatArray], FloatArray]) -> GridValues:
    return GridValues(surface.grid, surface.tiles, lambda window: convert(surface.read(window)))


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.area > 1e-6])
