"""A copy of the input layers among the results, so that the folder can be moved alone."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import geopandas as gpd
import shapely

from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance
from noisemap.outputs.qgis import styles
from noisemap.outputs.qgis.tree import MapLayer

FILE = "noisemap_inputs.gpkg"
# From the top of the map down, with whether each is ticked at first.
SHOWN = {
    **dict.fromkeys(("receivers", "barriers", "sources", "rail", "buildings", "road"), True),
    **dict.fromkeys(("area", "zones", "ground"), False),
}
SHAPES = {0: ("point", "MultiPoint"), 1: ("line", "MultiLineString"), 2: ("polygon", "MultiPolygon")}


def copy_inputs(scenes: Iterable[Scene], out: Path) -> dict[str, list[MapLayer]]:
    """Write each different layer once, and return every scenario's layers."""
    written: dict[str, gpd.GeoDataFrame] = {}
    found: dict[str, list[MapLayer]] = {}
    for scene in scenes:
        found[scene.name] = []
        for name, layer, dimensions, frame in _parts(scene):
            shape, geometry_type = SHAPES[dimensions]
            table = next((table for table, other in written.items() if _same(frame, other)), None)
            if table is None:
                table = f"{name}_{scene.name}" if name in written else name
                written[table] = frame
                tags = {key: value for key, value in provenance(scene).items() if key != "scenario"}
                write_layer(frame, out / FILE, table, geometry_type, tags)
            lines = layer in ("rail", "road")
            style = styles.source_lines(layer, list(frame.structure)) if lines else styles.input_layer(layer, shape)
            title = name.replace("_", " ").capitalize()
            found[scene.name].append(MapLayer(title, FILE, style, shape, table, checked=SHOWN[layer]))
    return found


def _parts(scene: Scene) -> Iterator[tuple[str, str, int, gpd.GeoDataFrame]]:
    """Yield each layer with its own fields. One that mixes points and lines comes in two."""
    for layer in (layer for layer in SHOWN if layer in scene.layers):
        frame = scene.layers[layer]
        columns = [field.name for field in LAYERS[layer].fields if frame[field.name].notna().any()]
        frame = gpd.GeoDataFrame(frame[columns], geometry=frame.geometry.force_2d())
        parts = frame.groupby(shapely.get_dimensions(frame.geometry))
        for dimensions, part in parts:
            name = f"{layer}_{SHAPES[dimensions][0]}s" if len(parts) > 1 else layer
            yield name, layer, dimensions, part


def _same(frame: gpd.GeoDataFrame, other: gpd.GeoDataFrame) -> bool:
    return frame.shape == other.shape and bool(frame.to_wkb().equals(other.to_wkb()))
