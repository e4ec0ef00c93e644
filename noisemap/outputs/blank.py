"""Blank input layers with their QGIS forms, and their field reference, made from the schema."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from noisemap.inputs.schema import HOUR_COLUMNS, LAYERS, STRETCHES, TABLES, Field, Layer
from noisemap.outputs.csv import write_csv
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.qgis import styles
from noisemap.outputs.qgis.forms import embed_style, form

DTYPES = {"number": "float64", "text": "string", "choice": "string", "flag": "boolean"}
GEOMETRY_TYPES = {"point": "Point", "line": "MultiLineString", "polygon": "MultiPolygon"}
FILES = (*(f"{name}.gpkg" for name in LAYERS), *(f"{name}.csv" for name in TABLES))


def write_blank_layers(folder: Path, crs: CRS) -> None:
    for layer in LAYERS.values():
        columns = {field.name: pd.Series(dtype=DTYPES[field.kind]) for field in layer.fields}
        frame = gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries([], crs=crs))
        shape = GEOMETRY_TYPES[layer.shapes[0]]
        path = folder / f"{layer.name}.gpkg"
        write_layer(frame, path, layer.name, shape, {"DESCRIPTION": layer.help})
        embed_style(path, layer.name, [*styles.input_layer(layer.name, layer.shapes[0]), *form(layer)])
    for table in TABLES.values():
        write_csv(pd.DataFrame(columns=[field.name for field in _own_fields(table)]), folder / f"{table.name}.csv")


def _own_fields(layer: Layer) -> tuple[Field, ...]:
    """Stretches take any field of a line, so only the usual ones are listed."""
    usual = ("structure", "height_m", "parapet_m")
    return tuple(each for each in layer.fields if layer is not STRETCHES or each.required or each.name in usual)


def field_reference() -> str:
    """Return the Markdown page that lists every layer's fields."""
    intro = (
        "# Layers and their fields\n\n"
        "The files in this folder are blank layers to draw in QGIS. `noisemap init DIR --crs EPSG:6677` writes them in "
        "your own CRS, with a project file. Fields in **bold** are required. [The manual](../docs/inputs.md) has the "
        "rules. `python -m tools.make_layers` regenerates this folder from the schema that validates input.\n"
    )
    return "\n".join([intro, *map(_section, (*LAYERS.values(), *TABLES.values()))])


def _section(layer: Layer) -> str:
    shapes = f" ({' or '.join(f'{shape}s' for shape in layer.shapes)})" if layer.shapes else ""
    rows = [_row(field) for field in _own_fields(layer) if field.name not in HOUR_COLUMNS[2:-1]]
    table = ["", "| Field | Values | Meaning |", "|---|---|---|", *rows] if rows else []
    text = "\n".join([f"## {layer.name}{shapes}", "", f"{layer.help}.", *table, ""])
    return text.replace(f"| `{HOUR_COLUMNS[-1]}`", f"| … | | |\n| `{HOUR_COLUMNS[-1]}`")


def _row(field: Field) -> str:
    values = {
        "number": f"{field.limits[0]:g} to {field.limits[1]:,.0f} {field.unit or ''}".strip(),
        "text": "text",
        "choice": ", ".join(f"`{choice}`" for choice in field.choices),
        "flag": "true or false",
    }[field.kind]
    name = f"**`{field.name}`**" if field.required else f"`{field.name}`"
    return f"| {name} | {values} | {field.help} |"
