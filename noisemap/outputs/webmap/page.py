"""The folium page: one overlay per scenario, source and metric, with the sources drawn by structure."""

from collections.abc import Mapping
from importlib.resources import files

import folium
import jinja2
import numpy as np
from matplotlib.colors import to_rgba_array
from pyproj import CRS
from rasterio import warp
from rasterio.transform import array_bounds

from noisemap.assessment.computed import Computed
from noisemap.engine.grid import Surface
from noisemap.outputs.geotiff import transform
from noisemap.outputs.palette import BANDS, COLOURS, band_index
from noisemap.outputs.provenance import provenance

STRUCTURE_STYLES = {
    "at_grade": {"color": "#222222", "dashArray": "none"},
    "embankment": {"color": "#007a5a", "dashArray": "none"},
    "cutting": {"color": "#007a5a", "dashArray": "6 4"},
    "viaduct": {"color": "#0090ff", "dashArray": "none"},
    "steel_bridge": {"color": "#0090ff", "dashArray": "6 4"},
    "tunnel": {"color": "#777777", "dashArray": "2 6"},
}


def render_map(scenarios: Mapping[str, Computed]) -> str:
    page = folium.Map(tiles=None, control_scale=True)
    base = next(iter(scenarios.values()))
    for scenario, computed in scenarios.items():
        for name, quantity in computed.quantities.items() if computed.energy else ():
            assert computed.energy
            image, bounds = _overlay(computed.energy.level(*quantity), computed.scene.crs)
            shown = computed is base and name == "total_leq24h"
            overlay = folium.raster_layers.ImageOverlay(
                image, bounds, name=f"{scenario}: {name}", overlay=False, show=shown
            )
            overlay.add_to(page)
        for layer, weight in (("road", 1), ("rail", 3)):
            if layer in computed.scene.layers:
                folium.GeoJson(
                    computed.scene.layers[layer][["structure", "geometry"]].to_crs(4326),
                    name=f"{scenario}: {layer}",
                    show=computed is base,
                    style_function=lambda line, weight=weight: (
                        STRUCTURE_STYLES[line["properties"]["structure"]] | {"weight": weight}
                    ),
                ).add_to(page)
    folium.LayerControl().add_to(page)
    folium.FitOverlays().add_to(page)
    legend = jinja2.Template((files(__package__) / "legend.html").read_text(encoding="utf-8"), autoescape=True)
    root = page.get_root()
    assert isinstance(root, folium.Figure)
    root.html.add_child(
        folium.Element(legend.render(bands=BANDS, structures=STRUCTURE_STYLES, tags=provenance(base.scene)))
    )
    return str(root.render())


def _overlay(surface: Surface, crs: CRS) -> tuple[np.ndarray, list[list[float]]]:
    """Return the bands as an image in the page's projection, and its corners in degrees."""
    level_db = surface.read(surface.grid.whole)
    level_db[~np.isfinite(level_db)] = np.nan
    warped, placed = warp.reproject(
        level_db,
        src_transform=transform(surface.grid),
        src_crs=crs.to_wkt(),
        dst_crs="EPSG:3857",
        src_nodata=np.nan,
        dst_nodata=np.nan,
    )
    west, south, east, north = warp.transform_bounds(
        "EPSG:3857", "EPSG:4326", *array_bounds(*warped.shape[-2:], placed)
    )
    colours = (to_rgba_array([*COLOURS, "none"]) * 255).astype(np.uint8)
    return colours[band_index(warped.reshape(warped.shape[-2:]))], [[south, west], [north, east]]
