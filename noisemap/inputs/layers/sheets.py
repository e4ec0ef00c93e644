"""A layer from a CSV or Excel sheet with WKT or coordinates."""

import csv
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from noisemap.inputs.crs import DEGREES, parse_crs
from noisemap.inputs.layers.formats import companion
from noisemap.inputs.schema import Layer
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.tables import Table, read_table
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed, term

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
SPELLINGS = {
    "wkt": ("geometry", "geom", "the_geom", "wkt_geom", "shape"),
    "longitude": ("lon", "lng", "long", "経度"),
    "latitude": ("lat", "緯度"),
    "x": ("easting", "east", "x_m", "x座標"),
    "y": ("northing", "north", "y_m", "y座標"),
}
MAX_CELL_CHARACTERS = 100_000_000


def read_sheet(layer: Layer, file: LayerFile, path: Path, findings: Findings) -> gpd.GeoDataFrame:
    """Return the rows as features, indexed by their row number."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARACTERS))  # the WKT of a long line
    fields = {file.fields.get(field.name, field.name): field for field in layer.fields}
    aliases = {other: name for name, others in SPELLINGS.items() for other in others if other not in fields}
    aliases |= {name[:10]: name for name in fields if name[:10] not in fields}
    table = read_table(path, columns=[*SPELLINGS, *fields], encoding=file.encoding, sheet=file.layer, aliases=aliases)
    table.report(findings)
    own = Findings()
    cells = {
        name: table.numbers(name, own, unit=fields[name].unit)
        if name in fields and fields[name].kind == "number"
        else table.text(name)
        for name in table.names
        if name not in SPELLINGS
    }
    frame = pd.DataFrame(cells, index=pd.Index(table.rows, name="row"))
    shapes, crs = _from_wkt(table, own) if "wkt" in table.names else _from_coordinates(table, file, own, findings)
    own.raise_errors()
    if (prj := companion(path, ".prj")).is_file():
        crs = parse_crs(prj.read_text(encoding="utf-8-sig", errors="replace"), prj.name)
    features = gpd.GeoDataFrame(frame, geometry=shapes, crs=crs)
    if "wkt" in table.names or "point" in layer.shapes or features.empty:
        return features
    return _joined_up(features, layer, file.fields.get("name", "name"), table.label, findings)


def _from_wkt(table: Table, findings: Findings) -> tuple[NDArray[np.object_], CRS | None]:
    texts = pd.Series(table.text("wkt"), dtype=object).str.normalize("NFKC")
    codes = texts.str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
    if len(codes) > 1:
        findings.error(Message("crs.several", label=table.label, names=listed(codes)))
    plain = [re.sub(r"(?i)^SRID=\d+;", "", text) or None for text in texts]
    shapes = np.array([_shape(text) for text in plain], dtype=object)
    for index in (index for index, text in enumerate(plain) if text and shapes[index] is None):
        findings.error(Message("layer.not_wkt", where=table.where(index), texts=texts[index][:40]))
    return shapes, parse_crs(int(codes[0]), table.label) if len(codes) else None


def _shape(text: str | None) -> shapely.Geometry | None:
    try:
        return shapely.from_wkt(text, on_invalid="fix")
    except NotImplementedError:  # curves
        return None


def _from_coordinates(
    table: Table, file: LayerFile, errors: Findings, findings: Findings
) -> tuple[NDArray[np.object_], CRS | None]:
    pairs = [pair for pair in (("x", "y"), ("longitude", "latitude")) if set(pair) <= set(table.names)]
    if not pairs:
        raise InputError(Message("layer.sheet_without_geometry", label=table.label))
    projected = file.crs is not None and parse_crs(file.crs, table.label).is_projected
    pair = pairs[0] if projected else pairs[-1]
    x, y = (table.numbers(name, errors, unit="m" if pair[0] == "x" else None) for name in pair)
    for index in np.flatnonzero(np.array(table.text(pair[0]), bool) != np.array(table.text(pair[1]), bool)):
        errors.error(Message("layer.half_a_point", where=table.where(int(index)), pair=pair[0], pair_2=pair[1]))
    shapes = shapely.points(x, y)
    shapes[np.isnan(x + y)] = None
    degrees = pair[0] == "longitude" and file.crs is None
    if degrees:
        message = Message("crs.degrees", label=table.label)
        findings.note("assumption", "crs_degrees", message)
    return shapes, DEGREES if degrees else None


def _joined_up(points: gpd.GeoDataFrame, layer: Layer, key: str, label: str, findings: Findings) -> gpd.GeoDataFrame:
    """Join each run of rows with one name into a line or a ring. The first row gives the fields."""
    points = points[points.geometry.notna()]
    names = points[key].replace("", None).ffill().fillna("") if key in points else pd.Series("", points.index)
    runs = (names != names.shift()).cumsum()
    cells = pd.DataFrame(points.drop(columns="geometry")).replace("", None)
    firsts = points.index.to_series().groupby(runs).first()
    for column in (field.name for field in layer.fields if field.name in cells):
        for run in np.flatnonzero(cells[column].groupby(runs).nunique() > 1):
            raise InputError(
                Message(
                    "layer.changes_along_rows",
                    label=label,
                    iloc=firsts.iloc[run],
                    column=column,
                    shapes=term(layer.shapes[0]),
                )
            )
    shapes = [shapely.get_coordinates(run) for _, run in points.geometry.groupby(runs)]
    make, least = (shapely.Polygon, 3) if "polygon" in layer.shapes else (shapely.LineString, 2)
    message = Message("layer.rows_joined", label=label, shapes=term(layer.shapes[0]))
    findings.note("assumption", "joined_rows", message)
    fields = cells.groupby(runs).first().set_axis(pd.Index(firsts, name="row"))
    return gpd.GeoDataFrame(fields, geometry=[make(xy) if len(xy) >= least else None for xy in shapes], crs=points.crs)
