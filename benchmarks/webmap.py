"""Koenji's map.html against the same content as plain folium GeoJSON layers.

python -m benchmarks.webmap [RESULT_FOLDER]

Without a folder it first runs Koenji's detailed.toml. The plain page holds the bands of every source and metric, the
tracks, the roads and the buildings. It gets every advantage short of a new design: coordinates cut to 0.1 m, no
attributes but a colour, a canvas renderer, one band layer switched on, and Leaflet read from disk.
It cannot answer a tap.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import folium
import geopandas as gpd
import numpy as np
import shapely

import noisemap
from benchmarks.common import SHARED
from noisemap.outputs.webmap.page import LEAFLET
from tools.browser import DESKTOP, PHONE, Visit, chromium

REPEATS = 3


def geojson(frame, name, style, show=True):
    frame = frame.to_crs(4326)
    rounded = frame.set_geometry(shapely.transform(frame.geometry.to_numpy(), lambda xy: np.round(xy, 6)))
    return folium.GeoJson(rounded, name=name, style_function=style, show=show)


def write_plain_page(results, path):
    page = folium.Map(tiles=None, prefer_canvas=True)
    page.default_js, page.default_css = ([(end, (LEAFLET / f"leaflet.{end}").as_uri())] for end in ("js", "css"))

    def filled(band):
        return {"fillColor": band["properties"]["colour"], "fillOpacity": 1, "weight": 0}

    bands = gpd.read_file(results / "base" / "contours.gpkg", layer="bands")
    for (source, metric), own in bands.groupby(["source", "metric"]):
        name = f"{source}_{metric}"
        geojson(own[["colour", "geometry"]], name, filled, show=name == "total_leq24h").add_to(page)
    inputs = results / "noisemap_inputs.gpkg"
    for name in set(gpd.list_layers(inputs).name) & {"road", "buildings", "rail"}:
        shapes = gpd.read_file(inputs, layer=name, columns=[])
        geojson(shapes, name, lambda _: {"color": "#555", "weight": 1}).add_to(page)
    west, south, east, north = bands.to_crs(4326).total_bounds
    page.fit_bounds([[south, west], [north, east]])
    folium.LayerControl().add_to(page)
    page.save(path)


def ready_s(browser, path, device):
    """Return the time from asking for the page until its first view is painted."""
    visit = Visit(browser, "about:blank", **device)
    start_s = time.perf_counter()
    visit.page.goto(path.as_uri(), timeout=0)
    visit.settle()
    visit.page.screenshot(clip={"x": 0, "y": 0, "width": 1, "height": 1}, timeout=0)
    taken_s = time.perf_counter() - start_s
    assert not visit.errors, visit.errors
    visit.context.close()
    return taken_s


def main(results, scratch):
    pages = {"map.html": results / "map.html", "plain folium": scratch / "plain.html"}
    assert not (results / "map_tiles").exists(), "the map is not a single file"
    write_plain_page(results, pages["plain folium"])
    rows = {"size, MB": [path.stat().st_size / 1e6 for path in pages.values()]}
    with chromium() as browser:
        for name, device in (("desktop", DESKTOP), ("phone", PHONE)):
            turns = [[ready_s(browser, path, device) for path in pages.values()] for _ in range(REPEATS)]
            rows[f"ready at {name} size, s"] = [statistics.median(times_s) for times_s in zip(*turns, strict=True)]
    print(f"{'':26}" + "".join(f"{name:>14}" for name in (*pages, "ratio")))
    for name, (ours, plain) in rows.items():
        print(f"{name:26}{ours:14.2f}{plain:14.2f}{plain / ours:14.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        given = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
        main(given or noisemap.run(SHARED / "data/koenji/detailed.toml", out=scratch / "out").folder, scratch)
