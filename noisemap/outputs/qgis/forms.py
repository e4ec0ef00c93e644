"""Forms for drawing input layers in QGIS: drop-down lists, units, ranges and required fields."""

import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd
import pyogrio

from noisemap.inputs.schema import Field, Layer
from noisemap.outputs.qgis.drawing import Style
from noisemap.outputs.qgis.xml import document, node, option

NULL_CHOICE = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a QGIS value map spells NULL
NOT_NULL, EXPRESSION = 1, 4  # QgsFieldConstraints
# The field that, once filled in, excuses a required one.
STAND_INS = {
    "rail": dict.fromkeys(("trains_day", "trains_night", "speed_kmh"), "line_id"),
    "road": dict.fromkeys(("light_day", "light_night", "heavy_day", "heavy_night"), "vehicles_daily"),
}
EVERYDAY = {"name", "structure", "height_m", "parapet_m", "train", "cars", "lae_db", "status", "lanes", "width_m"}
EVERYDAY |= {"vehicles_daily", "heavy_pct", "floors", "use", "dwellings", "population"}
MAX_ON_ONE_TAB = 12


def form(layer: Layer) -> Style:
    fields = layer.fields
    stand_ins = STAND_INS.get(layer.name, {})
    checks = [part for field in fields for part in _checks(field, stand_ins.get(field.name))]
    return [
        node("fieldConfiguration", *(node("field", _widget(field), name=field.name) for field in fields)),
        node("aliases", *(node("alias", field=field.name, name=_alias(field)) for field in fields)),
        node("constraints", *checks[::2]),
        node("constraintExpressions", *checks[1::2]),
        node("editorlayout", "tablayout"),
        node("attributeEditorForm", *_tabs(fields)),
    ]


def _alias(field: Field) -> str:
    return field.name + (f" ({field.unit})" if field.unit else "") + (" *" if field.required else "")


def _widget(field: Field) -> Element:
    kind, settings = "TextEdit", {}
    if field.kind in ("choice", "flag"):
        values = field.choices or ("true", "false")
        kind, settings = "ValueMap", {"map": [{"(not set)": NULL_CHOICE}, *({value: value} for value in values)]}
    return node("editWidget", node("config", option(settings)), type=kind)


def _checks(field: Field, stand_in: str | None) -> tuple[Element, Element]:
    """Return a field's constraint and its expression. QGIS shows the description beside the field as a tip."""
    tests, tip = [], f"{field.help}."
    if field.kind == "number":
        low, high = field.limits
        tests.append(f'coalesce("{field.name}" >= {low:g} AND "{field.name}" <= {high:.0f}, true)')
        tip += f" From {low:g} to {high:,.0f}{f' {field.unit}' if field.unit else ''}."
    if field.required and stand_in:
        tests.append(f'("{field.name}" IS NOT NULL OR "{stand_in}" IS NOT NULL)')
        tip += f" Required, unless {stand_in} is given."
    not_null = field.required and not stand_in
    flags = {"constraints": NOT_NULL * not_null + EXPRESSION, "notnull_strength": not_null, "exp_strength": 1}
    return (
        node("constraint", field=field.name, unique_strength=0, **flags),
        node("constraint", field=field.name, exp=" AND ".join(tests) or "true", desc=tip),
    )


def _tabs(fields: tuple[Field, ...]) -> list[Element]:
    def tab(field: Field) -> str:
        return "Main" if field.required or field.name in EVERYDAY or len(fields) <= MAX_ON_ONE_TAB else "More"

    return [
        node(
            "attributeEditorContainer",
            *(node("attributeEditorField", name=field.name, showLabel=1) for field in fields if tab(field) == name),
            name=name,
            groupBox=0,
            columnCount=1,
            showLabel=1,
        )
        for name in sorted(set(map(tab, fields)))
    ]


def embed_style(path: Path, layer: str, style: Style) -> None:
    """Store a layer's default style in its GeoPackage, where QGIS looks for it."""
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": pyogrio.read_info(path, layer=layer)["geometry_name"],
        "styleName": layer,
        "styleQML": document(*style, labelsEnabled=any(part.tag == "labeling" for part in style)),
        "styleSLD": "",
        "useAsDefault": True,
        "description": "noisemap",
        "owner": "",
        "ui": "",
    }
    pyogrio.write_dataframe(pd.DataFrame([row]), path, layer="layer_styles", driver="GPKG", layer_options={"FID": "id"})
    with closing(sqlite3.connect(path)) as database:
        database.execute("ALTER TABLE layer_styles ADD COLUMN update_time DATETIME")
