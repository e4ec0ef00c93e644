"""The field `guessed`, in which an importer marks the values that its source did not give.

A mark reads "height_m=7; speed_kmh=40". It lapses once the user has put another value into the field.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from noisemap.inputs.layers.fields import cell_text, is_empty, read_cell
from noisemap.inputs.schema import Layer
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some


def guess(frame: pd.DataFrame, name: str, values: Any) -> None:
    """Fill a field's empty cells in place from a value or a column, and mark them. An empty value is no guess."""
    values = pd.Series(values, frame.index)
    numeric = pd.api.types.is_numeric_dtype(values)
    for column, blank in ((name, np.nan if numeric else ""), ("guessed", "")):
        if column not in frame:
            frame[column] = blank
    rows = (frame[name].isna() | is_empty(frame[name])) & values.notna() & ~is_empty(values)
    if rows.any():
        frame.loc[rows, name] = values[rows]
        marks = frame.guessed[rows] + f"; {name}=" + values[rows].map(cell_text)
        frame.loc[rows, "guessed"] = marks.str.removeprefix("; ")


def report_guesses(frame: pd.DataFrame, layer: Layer, label: str, findings: Findings) -> None:
    if "guessed" not in frame:
        return
    codes, texts = pd.factorize(frame.guessed.fillna(""))
    marks = [dict(re.findall(r"(\w+) *=? *([^;]*)", text)) for text in texts]
    for field in (field for field in layer.fields if field.name in frame and any(field.name in m for m in marks)):
        column = frame[field.name].to_numpy()
        guessed = np.array([_value(layer, field.name, mark) for mark in marks], dtype=object)[codes]
        rows = (guessed == column) | np.array([mark.get(field.name) == "" for mark in marks])[codes]
        if rows.any():
            values = sorted(set(column[rows]))
            shown = some([cell_text(value) for value in values], 4).replace(";", ",")
            if field.kind == "number" and len(values) > 4:
                shown = Message("layer.guessed_range", values=values[0], values_2=values[-1])
            message = Message("layer.guessed", label=label, field=field.name, count=int(rows.sum()), shown=shown)
            findings.note("default", "guessed", message, frame.origin[rows] if "origin" in frame else ())
            if field.name == "structure":
                _warn_of_subways(frame[rows], label, findings)
    if drawn := int(np.array(["geometry" in mark for mark in marks])[codes].sum()):
        message = Message("layer.guessed_course", count=drawn)
        if layer.name == "area":
            message = Message("layer.guessed_area")
        findings.note("warning", "guessed", Message("layer.guessed_geometry", label=label, message=message))


def _warn_of_subways(lines: pd.DataFrame, label: str, findings: Findings) -> None:
    if "line_class" in lines and (count := int(((lines.line_class == "subway") & (lines.structure != "tunnel")).sum())):
        message = Message("layer.maybe_underground", label=label, count=count)
        findings.note("warning", "subway", message)


def _value(layer: Layer, name: str, mark: dict[str, str]) -> float | str | None:
    try:
        return read_cell(layer[name], mark[name])
    except (KeyError, ValueError):
        return None
