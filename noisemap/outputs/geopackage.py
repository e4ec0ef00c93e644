"""Writing a layer of a GeoPackage."""

from pathlib import Path

import geopandas as gpd
import pyogrio


def write_layer(
    frame: gpd.GeoDataFrame, path: Path, layer: str, shape: str, tags: dict[str, str], *, append: bool = False
) -> None:
    """Write or extend one layer. `shape` is its geometry type, which an empty frame cannot show."""
    extend = append and path.exists() and layer in pyogrio.list_layers(path)[:, 0]
    # Version 1.3 opens without a warning in the GDAL of long-term QGIS releases.
    options = {} if path.exists() else {"dataset_options": {"VERSION": "1.3"}}
    # The tags go on the layer: with tags on the whole file, GDAL leaves an .aux.xml beside it at every read.
    pyogrio.write_dataframe(
        frame, path, layer=layer, driver="GPKG", geometry_type=shape, append=extend, layer_metadata=tags, **options
    )
