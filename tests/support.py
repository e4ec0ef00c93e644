"""Helpers that tests of every layer use."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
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
