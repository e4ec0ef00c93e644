"""One level as a plain folium map, for users to add their own layers to."""

from typing import Any

import folium
import geopandas as gpd
import numpy as np
import shapely
from branca.colormap import StepColormap

from noisemap.compute.grid import GridValues
from noisemap.inputs.scene import Scene
from noisemap.outputs.contours import contour_bands
from noisemap.outputs.palette import COLOURS, EDGES_DB
from noisemap.outputs.symbols import BARRIER_STROKES, INK

OPACITY = 0.7
TOLERANCE_CELLS = 0.1
DEGREE_DECIMALS = 7  # about a centimetre
LINE_STYLES = {
    "rail": {"color": INK, "weight": 2.5},
    "road": {"color": INK, "weight": 1},
    "barriers": {"color": BARRIER_STROKES[-1].colour, "weight": 3},
}


def folium_map(level: GridValues, name: str, scene: Scene, **options: Any) -> folium.Map:
    """Only shapes and the package's own words go in, so no text of the user's can become markup."""
    page = folium.Map(**options)
    bands = contour_bands(level, scene.crs)[["label", "colour", "geometry"]]
    if len(bands):
        folium.GeoJson(
            _in_degrees(bands.set_geometry(bands.simplify(TOLERANCE_CELLS * level.grid.spacing_m))),
            name=name,
            style_function=lambda band: {
                "fillColor": band["properties"]["colour"],
                "fillOpacity": OPACITY,
                "weight": 0,
            },
            tooltip=folium.GeoJsonTooltip(["label"], aliases=["dB"]),
        ).add_to(page)
    for layer, style in LINE_STYLES.items():
        if layer in scene.layers:
            lines = _in_degrees(scene.layers[layer][["geometry"]])
            folium.GeoJson(lines, name=layer, style_function=lambda _, style=style: style).add_to(page)
    edges_db = [EDGES_DB[0] - 5, *EDGES_DB, EDGES_DB[-1] + 5]
    legend = StepColormap(COLOURS, edges_db, edges_db[0], edges_db[-1], f"{name} (dB)", tick_labels=list(EDGES_DB))
    legend.add_to(page)
    if "location" not in options:
        west, south, east, north = (
            gpd.GeoSeries([shapely.box(*level.grid.bounds())], crs=scene.crs).to_crs(4326).total_bounds
        )
        page.fit_bounds([[south, west], [north, east]])
    return page


def _in_degrees(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    frame = frame.to_crs(4326)
    return frame.set_geometry(
        shapely.transform(frame.geometry.to_numpy(), lambda xy: np.round(xy, DEGREE_DECIMALS)), crs=4326
    )
