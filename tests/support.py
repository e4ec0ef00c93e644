"""Helpers that tests of every layer use."""

import io
import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import noisemap
from noisemap.arguments import open_project
from noisemap.compute.plan import make_plan
from noisemap.propagation.registry import with_methods

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("NOISEMAP_REFERENCE_DATA", ROOT.parent / "shared"))

IN_CI = os.environ.get("CI") == "true"  # where nothing may be skipped for want of a tool or of data
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir() and not IN_CI, reason="the reference data folder ../shared is absent"
)

CRS = "EPSG:6677"
ORIGIN = np.array([-12_000.0, -30_000.0])
LONG = [(-20_000, 0), (20_000, 0)]
TRAIN = {"trains_day": 200, "trains_night": 40, "speed_kmh": 70}
CARS = {"light_day": 9000, "heavy_day": 900, "light_night": 1200, "heavy_night": 200, "speed_kmh": 50, "flow": "steady"}


def layer(shapes, **fields):
    """Return a frame of shapes given in metres from ORIGIN."""
    frame = gpd.GeoDataFrame(geometry=list(shapes), crs=CRS).assign(**fields)
    return frame.set_geometry(frame.translate(*ORIGIN))


def lines(*vertices, **fields):
    return layer(map(shapely.LineString, vertices), **fields)


def points(xy, **fields):
    return layer(shapely.points(np.asarray(xy, float)), **fields)


def beside(distances_m, **fields):
    """Return receivers north of the line LONG."""
    return points([(0, distance_m) for distance_m in distances_m], **fields)


def levels(settings=None, **layers):
    """Return the receivers' levels."""
    return noisemap.run(grid=False, settings=settings, **layers).receivers()


def planned(settings=None, project=None, *, grid=False, **layers):
    """Return what a study prepares, for the tests of the layers below it."""
    return make_plan(with_methods(open_project(project, settings, layers)), with_grid=grid)


def write_project(folder, text="", **layers):
    """Write frames as GeoPackages, and a project file that names them and ends with `text`."""
    for name, frame in layers.items():
        frame.to_file(folder / f"{name}.gpkg")
    entries = ", ".join(f'{name} = "{name}.gpkg"' for name in layers)
    (folder / "project.toml").write_text(f"layers = {{ {entries} }}\n{text}", encoding="utf-8")
    return folder / "project.toml"


def add_db(*levels_db):
    return 10 * np.log10(sum(10 ** (np.asarray(level_db) / 10) for level_db in levels_db))


def write_dem(path, ground, *, half_m=500, cell_m=4, crs=CRS, origin=ORIGIN, unit_m=1.0):
    """Write a function of x and y, in metres from the origin, as a raster whose CRS and heights count in `unit_m`."""
    centres = np.arange(-half_m, half_m, cell_m) + cell_m / 2
    heights = ground(*np.meshgrid(centres, centres[::-1])) + np.zeros((len(centres),) * 2)
    size, half = cell_m / unit_m, half_m / unit_m
    place = rasterio.Affine(size, 0, origin[0] - half, 0, -size, origin[1] + half)
    with rasterio.open(path, "w", "GTiff", len(centres), len(centres), 1, crs, place, "float64") as dem:
        dem.write(heights / unit_m, 1)
    return path


def table(text):
    return pd.read_csv(io.StringIO(text), skipinitialspace=True)


def codes(result, kind=None):
    return {note.code for note in result.notes if kind in (None, note.kind)}
