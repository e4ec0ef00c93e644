"""From a file to a checked frame."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from noisemap.inputs.crs import crs_label
from noisemap.inputs.layers.feature_labels import Origins, origin
from noisemap.inputs.layers.fields import fill_default, is_empty, match_columns, read_cell, read_field
from noisemap.inputs.layers.files import label_of, open_frame
from noisemap.inputs.layers.geometry import tidy_geometry
from noisemap.inputs.layers.guesses import report_guesses
from noisemap.inputs.schema import Layer
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, term


def read_layer(layer: Layer, file: LayerFile, folder: Path, findings: Findings) -> gpd.GeoDataFrame | None:
    """Return one file's features in its own CRS, or None if it has none that can be read.

    It has the schema's fields that the file or its defaults give; `completed` adds the others. `origin` names each
    feature for messages, `file` names its file, `feature` is its number there, and `absent` holds the fields for
    which the file has no column.
    """
    label = label_of(layer.name, file)
    try:
        raw = open_frame(layer.name, file, folder, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    columns = match_columns(layer, [c for c in raw.columns if c != raw.active_geometry_name], file, label, findings)
    frame = read_fields(layer, raw, columns, _origins(layer, raw, columns, label), file, findings)
    frame = frame.assign(file=_repeated(label, len(raw)), feature=raw.index.to_numpy())
    frame = gpd.GeoDataFrame(frame, geometry=raw.geometry.to_numpy(), crs=raw.crs)
    del raw  # a large layer's shapes are not to be held twice
    frame = tidy_geometry(frame, layer, label, findings)
    report_guesses(frame, layer, label, findings)
    return None if frame.empty else frame


def _origins(layer: Layer, raw: pd.DataFrame, columns: dict[str, Any], label: str) -> Any:
    prefix = "row" if raw.index.name == "row" else "feature", label
    names = np.full(len(raw), "", object)
    for naming in {"name", "id"}.intersection(columns):
        names = read_field(layer[naming], raw[columns[naming]], str, Findings())
    if raw.index.dtype.kind == "i":
        return Origins.of(prefix, raw.index, names)
    return [origin(prefix, number, name) for number, name in zip(raw.index, names, strict=True)]


def _repeated(value: object, count: int) -> pd.Series:
    column = np.empty(count, object)
    column.fill(value)
    return pd.Series(column, dtype=object)


def read_fields(
    layer: Layer,
    raw: pd.DataFrame,
    columns: dict[str, str],
    origins: Sequence[str],
    file: LayerFile,
    findings: Findings,
) -> pd.DataFrame:
    """Return the fields that have a column or a default, with the project's defaults filled in."""
    blank = pd.Series(np.full(len(raw), np.nan))
    frame = pd.DataFrame({"origin": pd.array(origins, dtype=Origins.dtype)})
    for field in (field for field in layer.fields if field.name in columns or field.name in file.defaults):
        cells = raw[columns[field.name]] if field.name in columns else blank
        column = read_field(field, cells, origins.__getitem__, findings)
        frame[field.name] = pd.Series(column, dtype=column.dtype)
    frame["absent"] = _repeated(frozenset(field.name for field in layer.fields if field.name not in columns), len(raw))
    label = label_of(layer.name, file)
    for field in (field for field in layer.fields if field.name in file.defaults):
        given = file.defaults[field.name]
        try:
            value = read_cell(field, given)
        except ValueError as error:
            findings.error(Message("layer.bad_default", label=label, field=field.name, given=given, error=error))
            value = field.choices[0] if field.choices else field.example
        fill_default(
            frame,
            field.name,
            value,
            findings,
            what=Message("layer.feature_of", layer=term(layer.name)),
            shown=Message("layer.project_default", given=given),
        )
    _check_percentages(frame, layer, label, findings)
    return frame


def _check_percentages(frame: pd.DataFrame, layer: Layer, label: str, findings: Findings) -> None:
    """Catch shares that were written as fractions. A slope under 1% is common, so it is no sign of that."""
    for name in (f.name for f in layer.fields if f.unit == "%" and f.name in frame and f.name != "gradient_pct"):
        values = frame[name]
        if name == "night_pct" and (small := (values > 0) & (values < 1)).any():
            for where, value in zip(frame.origin[small], values[small], strict=True):
                findings.error(
                    Message("layer.night_share_under_1", where=where, name=name, value=value, value_2=100 * value)
                )
        elif 0 < (most := values.max()) <= 1:
            message = Message("layer.percent_as_fraction", label=label, name=name, most=most, most_2=100 * most)
            findings.note("warning", "percent_as_fraction", message, frame.origin[values > 0])


def completed(frame: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """Return the frame with every field of the schema. Absent ones share one column until they are written to."""
    frame = frame.copy(deep=False)
    blanks = {True: pd.Series(np.nan, frame.index), False: _repeated("", len(frame)).set_axis(frame.index)}
    for field in layer.fields:
        numeric = field.kind in ("number", "flag")
        if field.name not in frame:
            frame[field.name] = blanks[numeric]
        elif not numeric and frame[field.name].hasnans:  # only some of the layer's files have it
            frame[field.name] = frame[field.name].where(frame[field.name].notna(), "")
    return frame


def require(frame: pd.DataFrame, layer: Layer, name: str, findings: Findings, *, among: object = True) -> None:
    """Report the rows that lack a field: once for a file without the column, else row by row."""
    field, lacking = layer[name], frame[is_empty(frame[name]) & among]
    example = field.choices[0] if field.choices else f"{field.example:g}"
    for file, where, absent in zip(lacking.file, lacking.origin, lacking.absent, strict=True):
        if name in absent:
            findings.error(Message("layer.field_missing", file=file, name=name, help=field.help, example=example))
        else:
            findings.error(Message("layer.cell_empty", where=where, name=name, example=example))


def require_z(frame: gpd.GeoDataFrame, findings: Findings) -> None:
    """A refused feature goes on the ground, in place, so that later checks can go on."""
    lacking = (frame["base"] == "z") & ~frame.has_z
    for where in frame.origin[lacking]:
        findings.error(Message("site.no_z", origin=where))
    if lacking.any():
        frame["base"] = frame["base"].mask(lacking, "ground")


def _in_plan(part: gpd.GeoDataFrame, crs: CRS) -> gpd.GeoDataFrame:
    """Transform x and y alone, since Z is in metres already."""
    if part.crs == crs:
        return part
    return part.set_crs(part.crs.to_2d(), allow_override=True).to_crs(crs.to_2d()).set_crs(crs, allow_override=True)


def joined(parts: list[gpd.GeoDataFrame], crs: CRS, findings: Findings) -> gpd.GeoDataFrame:
    """Return a layer's files as one frame in the project's CRS."""
    frame = pd.concat([_in_plan(part, crs) for part in parts], ignore_index=True)
    lost = ~np.isfinite(frame.bounds).all(axis=1)
    for file in frame.file[lost].unique():
        findings.error(Message("crs.cannot_transform", file=file, crs=crs_label(crs)))
    return frame[~lost].reset_index(drop=True) if lost.any() else frame
