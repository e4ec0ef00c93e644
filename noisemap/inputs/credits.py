"""The credit that a file asks for in its own metadata."""

import warnings
from contextlib import suppress
from pathlib import Path

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError, GeometryError
from rasterio.errors import RasterioIOError

from noisemap.inputs.settings import LayerFile
from noisemap.inputs.terrain.formats import open_raster

GEOPACKAGE_KEY = "CREDIT"
GEOTIFF_KEY = "TIFFTAG_COPYRIGHT"


def stored_credit(name: str, file: LayerFile, folder: Path) -> str:
    if not isinstance(file.path, Path) or not (path := (folder / file.path).absolute()).is_file():
        return ""
    with path.open("rb") as stream:
        head = stream.read(16)
    with suppress(
        DataSourceError, DataLayerError, GeometryError, RasterioIOError
    ):  # the layer's own reader reports these
        if head.startswith(b"SQLite format 3"):
            layer = file.layer or (name if name in pyogrio.list_layers(path)[:, 0] else 0)
            info = pyogrio.read_info(path, layer=layer)
            return str(((info["dataset_metadata"] or {}) | (info["layer_metadata"] or {})).get(GEOPACKAGE_KEY, ""))
        if name == "terrain":
            with warnings.catch_warnings(action="ignore"), open_raster(path) as raster:
                return str(raster.tags().get(GEOTIFF_KEY, ""))
    return ""
