"""A small town with every kind of layer, and ways to compare and to start runs."""

import os
import subprocess
import sys

import numpy as np
import shapely

from tests.support import CARS, ROOT, TRAIN, layer, lines, points

SETTINGS = {"grid": {"spacing_m": 25}, "propagation": {"max_distance_m": 120}}
LENGTH_M = 2400


def town():
    random = np.random.default_rng(1)
    corners = np.column_stack([np.arange(10, LENGTH_M, 40), random.choice([-60, -35, 20, 45], LENGTH_M // 40)])
    hills = [(x, y, 3 * np.sin(x / 170) + y / 50) for x in range(-300, LENGTH_M + 400, 150) for y in (-400, 0, 400)]
    bands = {f"lw_{band}": 85.0 for band in (63, 125, 250, 500, 1000, 2000, 4000, 8000)}
    return {
        "rail": lines([(0, 0), (1200, 3)], [(1200, 3), (LENGTH_M, 0)], **TRAIN, structure="at_grade"),
        "road": lines([(300, -200), (310, 200)], **CARS),
        "sources": points([(500, 70)], **bands),
        "buildings": layer(shapely.box(*corners.T, *(corners + 14).T), height_m=random.uniform(4, 12, len(corners))),
        "barriers": lines([(100, 8), (220, 8)], [(2200, -8), (2300, -8)], height_m=3.0),
        "ground": layer([shapely.box(50, 10, 280, 90)], g=1.0),
        "terrain": points(hills),
        "receivers": points([(150, 15), (340, 95), (2250, -18)], height_m=1.5),
        "area": layer([shapely.Polygon([(0, -100), (LENGTH_M, -75), (LENGTH_M, 100), (0, 100)])]),
    }


def numbers(result, scenario="base"):
    """Return every level of a result."""
    names = list(result.summary["scenarios"][scenario]["levels"])
    rasters = [result.raster(name, scenario=scenario).ravel() for name in names]
    return np.concatenate([*rasters, result.receivers(scenario=scenario)[names].to_numpy(float).ravel()])


def assert_same(found, expected, tolerance_db=0.0):
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance_db, equal_nan=True)


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def start(*arguments, **options):
    """Start Python on this checkout."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **pipes | options)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())
