"""Reading vector terrain, including the TIN geometries that pyogrio and shapely do not know."""

import struct
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, GeometryError
from pyproj import CRS

from noisemap.inputs.layers.formats import Dataset, UnknownFormatError, dataset
from noisemap.inputs.terrain.heights import chosen_crs
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

# Type codes of well-known binary, and the plain types that are laid out alike.
POINT, LINE, POLYGON, MULTIPOLYGON, POLYHEDRAL_SURFACE, TIN, TRIANGLE = 1, 2, 3, 6, 15, 16, 17
PLAIN_TYPES = {POLYHEDRAL_SURFACE: MULTIPOLYGON, TIN: MULTIPOLYGON, TRIANGLE: POLYGON}


def read_frame(
    path: Path, layer: str | None, given_crs: CRS | None, encoding: str | None, findings: Findings
) -> gpd.GeoDataFrame:
    """Return a layer, indexed by the feature numbers that a GIS shows."""
    try:
        with dataset(path, "terrain", layer, encoding, findings) as source:
            meta, numbers, blobs, columns = _read(source, _layer_name(path, source))
    except (UnicodeError, LookupError):
        raise InputError(Message("layer.undecodable", file=path.name)) from None
    except (DataSourceError, DataLayerError, UnknownFormatError):
        raise InputError(Message("terrain.unknown_format", file=path.name)) from None
    try:
        geometry = shapely.from_wkb(blobs, on_invalid="fix")
        unread = shapely.is_missing(geometry) & blobs.astype(bool)
        geometry[unread] = shapely.from_wkb([_plain(blob) for blob in blobs[unread]])
    except (shapely.errors.GEOSException, struct.error) as error:
        raise InputError(Message("terrain.bad_geometry", file=path.name, error=error)) from None
    fields = dict(zip(meta["fields"], columns, strict=True))
    crs = chosen_crs(meta["crs"], given_crs, path.name, findings)
    return gpd.GeoDataFrame(fields, index=numbers, geometry=geometry, crs=crs)


def _layer_name(path: Path, source: Dataset) -> str:
    layer = source.layer
    try:
        names = [name for name, geometry_type in pyogrio.list_layers(source.address) if geometry_type]
    except GeometryError:  # one of the layers is a TIN
        names = [layer or path.stem]
        if source.format == "GPKG":
            names = list(pyogrio.raw.read(source.address, sql="SELECT table_name FROM gpkg_geometry_columns")[3][0])
    if not names:
        raise InputError(Message("terrain.no_geometry", file=path.name))
    wanted = layer or (names[0] if len(names) == 1 else "terrain")
    if wanted in names:
        return str(wanted)
    problem = Message("terrain.no_layer", layer=layer) if layer else Message("terrain.several_layers")
    raise InputError(Message("terrain.name_a_layer", file=path.name, problem=problem, names=listed(names)))


def _read(source: Dataset, layer: str) -> Any:
    try:
        return pyogrio.raw.read(
            source.address, layer=layer, encoding=source.encoding, return_fids=True, **source.options
        )
    except GeometryError:
        # pyogrio refuses a layer that is declared a TIN, but passes the same geometries of an undeclared one.
        with TemporaryDirectory() as folder:
            view = Path(folder, "terrain.vrt")
            view.write_text(
                f'<OGRVRTDataSource><OGRVRTLayer name="{escape(layer)}">'
                f"<SrcDataSource>{escape(source.address)}</SrcDataSource>"
                "<GeometryType>wkbUnknown</GeometryType></OGRVRTLayer></OGRVRTDataSource>",
                encoding="utf-8",
            )
            return pyogrio.raw.read(view, return_fids=True)


def _plain(blob: bytes) -> bytes:
    """Return well-known binary with every TIN relabelled a multipolygon and every triangle a polygon."""
    data = bytearray(blob)
    position = 0
    while position < len(data):
        word = "<I" if data[position] else ">I"
        (code,) = struct.unpack_from(word, data, position + 1)
        variant, kind = divmod(code & 0xFFFF, 1000)  # variants 1 to 3 add z, m or both; so does a high bit for z
        point_bytes = 8 * (2 + (variant + 1) // 2 + (code >> 31))
        plain = PLAIN_TYPES.get(kind, kind)
        struct.pack_into(word, data, position + 1, code - kind + plain)
        (count,) = struct.unpack_from(word, data, position + 5)
        position += 5 + (point_bytes if plain == POINT else 4)
        if plain == LINE:
            position += count * point_bytes
        elif plain == POLYGON:  # a collection's members follow as geometries of their own
            for _ in range(count):
                position += 4 + struct.unpack_from(word, data, position)[0] * point_bytes
    return bytes(data)
