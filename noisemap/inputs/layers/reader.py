"""From a file to a checked frame."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from noisemap.findings import Findings, InputError
from noisemap.inputs.crs import crs_label
from noisemap.inputs.layers.fields import fill_default, is_empty, match_columns, read_cell, read_field
from noisemap.inputs.layers.files import label_of, open_frame
from noisemap.inputs.layers.geometry import tidy_geometry
from noisemap.inputs.schema import Layer
from noisemap.inputs.settings import LayerFile


def read_layer(layer: Layer, file: LayerFile, folder: Path, findings: Findings) -> gpd.GeoDataFrame | None:
    """Return one file's features in its own CRS, or None if it has none that can be read.

    Beside the schema's fields, `origin` names each feature for messages, `file` names its file, `feature` is its
    number there, and `absent` holds the fields for which the file has no column.
    """
    label = label_of(layer.name, file)
    try:
        raw = open_frame(layer.name, file, folder, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    columns = match_columns(layer, [c for c in raw.columns if c != raw.active_geometry_name], file, label, findings)
    origins = [f"{label}, feature {number}" for number in raw.index]
    for naming in {"name", "id"}.intersection(columns):
        names = read_field(layer[naming], raw[columns[naming]], origins.__getitem__, findings)
        origins = [f"{origin} ({name})" if name else origin for origin, name in zip(origins, names, strict=True)]
    frame = read_fields(layer, raw, columns, origins, file, findings).assign(file=label, feature=list(raw.index))
    frame = tidy_geometry(
        gpd.GeoDataFrame(frame, geometry=raw.geometry.to_numpy(), crs=raw.crs), layer, label, findings
    )
    return None if frame.empty else frame


def read_fields(
    layer: Layer, raw: pd.DataFrame, columns: dict[str, str], origins: list[str], file: LayerFile, findings: Findings
) -> pd.DataFrame:
    """Return every field of the schema, with the project's defaults filled in."""
    blank = pd.Series(np.full(len(raw), np.nan))
    values = {}
    for field in layer.fields:
        cells = raw[columns[field.name]] if field.name in columns else blank
        column = read_field(field, cells, origins.__getitem__, findings)
        values[field.name] = pd.Series(column, dtype=column.dtype)
    absent = frozenset(field.name for field in layer.fields if field.name not in columns)
    frame = pd.DataFrame(values).assign(origin=origins, absent=[absent] * len(raw))
    label = label_of(layer.name, file)
    for field in (field for field in layer.fields if field.name in file.defaults):
        given = file.defaults[field.name]
        try:
            value = read_cell(field, given)
        except ValueError as error:
            findings.error(f'{label}: the default for {field.name} is "{given}". {error}')
            value = field.choices[0] if field.choices else field.example
        fill_default(frame, field.name, value, findings, what=f"{layer.name} feature", shown=f"the project's {given}")
    return frame


def require(frame: pd.DataFrame, layer: Layer, name: str, findings: Findings, *, among: object = True) -> None:
    """Report the rows that lack a field: once for a file without the column, else row by row."""
    field, lacking = layer[name], frame[is_empty(frame[name]) & among]
    example = field.choices[0] if field.choices else f"{field.example:g}"
    for file, origin, absent in zip(lacking.file, lacking.origin, lacking.absent, strict=True):
        if name in absent:
            findings.error(
                f"{file}: the field {name} is missing ({field.help}). Add it, or in the project name its column "
                f'with fields = {{ {name} = "..." }} or give defaults = {{ {name} = {example} }}.'
            )
        else:
            findings.error(f"{origin}: {name} is empty. Give a value, such as {example}.")


def joined(parts: list[gpd.GeoDataFrame], crs: CRS, findings: Findings) -> gpd.GeoDataFrame:
    """Return a layer's files as one frame in the project's CRS."""
    frame = pd.concat([part.to_crs(crs) for part in parts], ignore_index=True)
    lost = ~np.isfinite(frame.bounds).all(axis=1)
    for file in frame.file[lost].unique():
        findings.error(f"{file}: its coordinates cannot be brought into {crs_label(crs)}. Check the layer's CRS.")
    return frame[~lost].reset_index(drop=True)
