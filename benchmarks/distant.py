"""Distant sound by default, against a converged run and a range of 5 km: python -m benchmarks.distant"""

import geopandas as gpd
import numpy as np
import shapely

import noisemap
from benchmarks.common import SHARED
from benchmarks.sampling import report

PLACES, MATTERS_FROM_DB = 500, 40


def district(name):
    folder = SHARED / "data" / name
    layers = {layer: folder / f"{layer}.gpkg" for layer in ("rail", "road", "buildings")}
    return layers | {
        "terrain": folder / "terrain.tif",
        "receivers": gpd.read_file(folder / "engine/receivers.gpkg")[:PLACES],
    }


def open_road():
    line, places = (
        shapely.LineString([(-8000, 0), (8000, 0)]),
        shapely.points(np.zeros(PLACES), np.linspace(10, 499, PLACES)),
    )
    traffic = {"vehicles_daily": [40_000], "heavy_pct": 20, "speed_kmh": 100}
    return {
        "road": gpd.GeoDataFrame(traffic, geometry=[line], crs=6677),
        "receivers": gpd.GeoDataFrame(geometry=places, crs=6677),
    }


def levels_db(layers, **propagation):
    settings = {"method": "detailed", "propagation": propagation}
    result = noisemap.run(settings=settings, grid=False, cache=False, **layers)
    return result.receivers().total_leq24h.to_numpy()


if __name__ == "__main__":
    for name, layers in {"Koenji": district("koenji"), "Oji": district("oji"), "Open road": open_road()}.items():
        default_db = levels_db(layers)
        report(f"{name} | `converged`", default_db - levels_db(layers, sampling="converged"))
        wide_db = levels_db(layers, max_distance_m=5000, sampling="fine")
        report(f"{name} | 5 km by beams, at `fine`", (default_db - wide_db)[wide_db > MATTERS_FROM_DB])
