import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod, Transformer

from noisemap.emission.flows import hourly_counts
from noisemap.inputs.schema import HOUR_COLUMNS
from tests.support import CRS, ORIGIN, SHARED, planned

RAW = SHARED / "data" / "raw"
GEOD = Geod(ellps="WGS84")
_TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


def degrees(x, y):
    """Return the longitude and latitude of a point in metres from ORIGIN."""
    return _TO_DEGREES.transform(*(np.add(ORIGIN, (x, y))))


def written(folder, layer):
    (path,) = folder.glob(f"*_{layer}.gpkg")
    return gpd.read_file(path)


def length_m(frame):
    return sum(GEOD.geometry_length(shape) for shape in frame.to_crs(4326).geometry)


def layers_of(folder):
    return tomllib.loads((folder / "project.toml").read_text(encoding="utf-8"))["layers"]


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def hourly(folder, layer="rail", **settings):
    """Return a project's lines with the hourly counts that a run would use."""
    site = planned(settings, folder / "project.toml").sites["base"]
    flows, lines = site.flows_of(layer), site.scene.layers[layer]
    counts = pd.DataFrame(hourly_counts(flows), [flow.line for flow in flows], HOUR_COLUMNS).groupby(level=0).sum()
    return pd.concat([lines, counts.reindex(lines.index).fillna(0)], axis=1).assign(daily=counts.sum(axis=1))


def write_osm(path, *ways, extra=""):
    """Write (points in metres, tags) as OSM XML, ways first. A point of None is a node that the file lacks."""
    nodes, text = {}, ""
    for number, (points, tags) in enumerate(ways, start=1):
        refs = "".join(f'<nd ref="{nodes.setdefault(point, -len(nodes) - 1)}"/>' for point in points)
        pairs = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        text += f'<way id="{number}">{refs}{pairs}</way>'
    for point, number in nodes.items():
        text += '<node id="{}" lon="{}" lat="{}"/>'.format(number, *degrees(*point)) if point else ""
    path.write_text(f'<osm version="0.6">{text}{extra}</osm>', encoding="utf-8")
    return path


def ring(x, y, size):
    return [(x, y), (x + size, y), (x + size, y + size), (x, y + size), (x, y)]
