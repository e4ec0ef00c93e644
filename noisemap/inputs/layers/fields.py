"""Finding a layer's fields among its columns, and reading their values."""

import difflib
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from noisemap.inputs.layers.spellings import FLAGS, LIKELY_FIELDS, VALUES
from noisemap.inputs.schema import Field, Layer
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import suggestion
from noisemap.inputs.tables import parse_number
from noisemap.inputs.tables.numbers import UNSURE, NotANumberError
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, sentences, term

SHAPEFILE_NAME_LENGTH = 10
INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff"))


def fold(text: object) -> str:
    return "_".join(unicodedata.normalize("NFKC", str(text)).translate(INVISIBLE).casefold().replace("-", " ").split())


def _shortened(name: str) -> set[str]:
    """Return what a Shapefile leaves of a name: ten bytes, in either of the usual encodings."""
    cut = (name.encode(code, "replace")[:SHAPEFILE_NAME_LENGTH].decode(code, "ignore") for code in ("utf-8", "cp932"))
    return {fold(each) for each in cut}


def _stem(name: str) -> str:
    """Return a name without its unit, and without a word for "number of"."""
    return re.sub(r"^(n|no|nr|num|number)_(of_)?|_(db|dba|m|kmh|pct|years|count)$", "", name)


def match_columns(layer: Layer, columns: list[Any], file: LayerFile, label: str, findings: Findings) -> dict[str, Any]:
    """Return the column that holds each field."""
    names = [field.name for field in layer.fields]
    for key, table in (("fields", file.fields), ("defaults", file.defaults)):
        for name in set(table) - set(names):
            findings.error(
                Message(
                    "layer.unknown_field",
                    label=label,
                    key=key,
                    name=name,
                    layer=layer.name,
                    advice=suggestion(name, names),
                )
            )
    found: dict[str, Any] = {}
    for name in names:
        wanted = file.fields.get(name, name)
        hits = [column for column in columns if fold(column).replace("_", "") == fold(wanted).replace("_", "")] or [
            column for column in columns if fold(column).rstrip("\ufffd") in _shortened(wanted)
        ]
        if len(hits) > 1:
            findings.error(Message("layer.two_columns", label=label, hits=hits[0], hits_2=hits[1], name=name))
        elif not hits and name in file.fields:
            advice = suggestion(file.fields[name], map(str, columns))
            findings.error(Message("layer.no_column", label=label, fields=file.fields[name], name=name, advice=advice))
        found |= {name: hits[0]} if hits else {}
    for column in (column for column in columns if column not in found.values()):
        unfound = [name for name in names if name not in found]
        likely = [name for name in unfound if name == LIKELY_FIELDS.get(fold(column))]
        likely = likely or [name for name in unfound if _stem(name) == _stem(fold(column))]
        for name in likely or difflib.get_close_matches(fold(column), unfound, 1, 0.82):
            advice = Message("layer.if_it_holds", name=name, column=column)
            findings.note(
                "warning", "unused_column", Message("layer.unused_column", label=label, column=column, advice=advice)
            )
    return found


def read_field(field: Field, cells: pd.Series, where: Callable[[int], str], findings: Findings) -> np.ndarray:
    """Return floats with NaN for empty cells (numbers and flags), or text with "" for them.

    A refused cell is an error, and gets a valid stand-in so that later checks do not report it again.
    """
    if field.kind == "number" and isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fi":
        numbers = cells.to_numpy(float, copy=True)
        if not ((numbers < field.limits[0]) | (numbers > field.limits[1])).any():
            return np.asarray(numbers)
    if cells.dtype == object:
        cells = cells.map(lambda cell: str(cell) if isinstance(cell, list | dict | np.ndarray | bool) else cell)
    codes, distinct = pd.factorize(cells)
    values, refusals = [], {}
    for code, cell in enumerate(distinct):
        try:
            values.append(read_cell(field, cell))
        except ValueError as error:
            values.append("" if field.lenient else field.choices[0] if field.choices else field.example)
            refusals[code] = f'"{cell}"' if isinstance(cell, str) else cell_text(cell), error.args[0]
    refused = np.flatnonzero(np.isin(codes, list(refusals))).tolist()
    for index in refused[: 1 if field.lenient else None]:
        shown, remedy = refusals[codes[index]]
        message = Message("layer.bad_cell", where=where(index), field=field.name, cell=shown, remedy=remedy)
        if field.lenient:
            message = sentences(message, Message("layer.taken_as_empty", count=len(refused)))
            findings.note("warning", "unknown_word", message, map(where, refused))
        else:
            findings.error(message)
    numeric = field.kind in ("number", "flag")
    return np.asarray(np.array([*values, np.nan if numeric else ""], dtype=float if numeric else object)[codes])


def read_cell(field: Field, cell: Any) -> float | str:
    """Return one value, or raise ValueError with the remedy."""
    text = cell_text(cell)
    if field.kind == "text":
        return text
    if field.kind == "choice":
        known = VALUES.get(field.name, {}) | {fold(choice): choice for choice in field.choices}
        if text and fold(text) not in known:
            hint = suggestion(text, field.choices)
            choices = Message("layer.choices", names=listed(field.choices))
            raise ValueError(sentences(hint, choices) if hint.key == "common.did_you_mean" else hint)
        return known.get(fold(text), "")
    if not text:
        return np.nan
    if field.kind == "flag":
        if fold(text) not in FLAGS:
            raise ValueError(Message("layer.give_flag"))
        return FLAGS[fold(text)]
    # A count typed as "1.200" is as likely to be twelve hundred.
    doubtful = isinstance(cell, str) and field.unit is None and field.limits[1] >= 1000
    return _number(field, text, UNSURE if doubtful else None)


def cell_text(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    text = unicodedata.normalize("NFC", str(cell)).translate(INVISIBLE).replace("\xa0", " ").strip()
    return "" if text in ("NULL", "<Null>") else text  # as QGIS and ArcGIS copy an empty cell


def _number(field: Field, text: str, decimal: str | None) -> float:
    unit = Message("layer.in_unit", unit=field.unit) if field.unit else ""
    try:
        value = parse_number(text, unit=field.unit, decimal=decimal)
    except NotANumberError:
        raise ValueError(Message("layer.give_number", unit=unit, example=field.example)) from None
    low, high = field.limits
    if not low <= value <= high:
        raise ValueError(Message("layer.give_number_within", unit=unit, low=low, high=high, example=field.example))
    return value


def is_empty(column: pd.Series) -> pd.Series:
    return column.isna() if column.dtype.kind == "f" else column == ""


def fill_default(
    frame: pd.DataFrame, name: str, value: Any, findings: Findings, *, what: str, among: Any = True, shown: str = ""
) -> None:
    """Fill a field's empty cells in place, and say so. `what` is the noun for a row, and `among` limits the rows."""
    empty = is_empty(frame[name]) & among
    if empty.any():
        frame.loc[empty, name] = value[empty] if isinstance(value, pd.Series) else value
        message = Message(
            "layer.default", count=int(empty.sum()), noun=term(what), name=name, shown=shown or cell_text(value)
        )
        findings.note("default", f"default_{name}", message, frame.origin[empty])
