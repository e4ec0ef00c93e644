"""A copy of the input layers among the results, so that the folder can be moved alone."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS
from noisemap.messages.text import Message
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance
from noisemap.outputs.qgis import styles
from noisemap.outputs.qgis.tree import MapLayer

FILE = "noisemap_inputs.gpkg"
# From the top of the map down, with whether each is ticked at first.
SHOWN = {
    **dict.fromkeys(("receivers", "track_points", "barriers", "sources", "rail", "buildings", "road"), True),
    **dict.fromkeys(("land_take", "area", "zones", "ground"), False),
}
TOWN_SCALE = 7500
ROWS_AT_ONCE = 20_000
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
                for start in range(0, len(frame), ROWS_AT_ONCE):
                    rows = frame.iloc[start : start + ROWS_AT_ONCE]
                    write_layer(rows.set_geometry(rows.force_2d()), out / FILE, table, geometry_type, tags, append=True)
            lines = layer in ("rail", "road")
            style = styles.source_lines(layer, list(frame.structure)) if lines else styles.input_layer(layer, shape)
            title = Message(f"qgis.input_{name}")
            # From afar, a town's houses and lanes would hide every colour.
            scale = TOWN_SCALE if layer in ("buildings", "road") and "buildings" in scene.layers else None
            found[scene.name].append(
                MapLayer(title, FILE, style, shape, table, checked=SHOWN[layer], closer_than=scale)
            )
    return found


def _parts(scene: Scene) -> Iterator[tuple[str, str, int, gpd.GeoDataFrame]]:
    """Yield each layer with its own fields. One that mixes points and lines comes in two."""
    for layer in (layer for layer in SHOWN if layer in scene.layers):
        frame = scene.layers[layer]
        columns = [field.name for field in LAYERS[layer].fields if frame[field.name].notna().any()]
        frame, dimensions = frame[[*columns, "geometry"]], shapely.get_dimensions(frame.geometry.to_numpy())
        kinds = np.unique(dimensions).tolist()
        for kind in kinds:
            name = f"{layer}_{SHAPES[kind][0]}s" if len(kinds) > 1 else layer
            yield name, layer, kind, frame[dimensions == kind] if len(kinds) > 1 else frame


def _same(frame: gpd.GeoDataFrame, other: gpd.GeoDataFrame) -> bool:
    fields, others = (each.drop(columns="geometry") for each in (frame, other))
    return bool(
        fields.equals(others) and shapely.equals_exact(frame.geometry.to_numpy(), other.geometry.to_numpy()).all()
    )
