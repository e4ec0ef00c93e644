"""Reading the tables whose rows name a line: services, profile and stretches."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from noisemap.inputs.hour_columns import hour_names, looks_like_hour
from noisemap.inputs.layers.fields import cell_text
from noisemap.inputs.layers.files import label_of
from noisemap.inputs.layers.reader import completed, read_fields
from noisemap.inputs.safe_io import check_size
from noisemap.inputs.schema import SERVICES, Layer
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import suggestion
from noisemap.inputs.tables import read_table
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some


def read_rows(layer: Layer, file: LayerFile, folder: Path, findings: Findings) -> pd.DataFrame | None:
    label, names = label_of(layer.name, file), [field.name for field in layer.fields]
    try:
        raw, origins = _cells(layer, file, folder, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    if raw.empty or "line" not in raw:
        findings.error(
            Message("traffic.services_need_line" if layer is SERVICES else "alignment.needs_line", label=label)
        )
        return None
    for column in (column for column in raw.columns if column not in names):
        if layer is SERVICES and looks_like_hour(column) and raw[column].dropna().map(cell_text).ne("").any():
            findings.error(Message("traffic.unclear_hour", label=label, column=column))
            continue
        message = Message("layer.unused_column", label=label, column=column, advice=suggestion(str(column), names))
        findings.note("warning", "unused_column", message)
    columns = {name: name for name in names if name in raw}
    return completed(read_fields(layer, raw, columns, origins, file, findings), layer).assign(file=label)


def _cells(layer: Layer, file: LayerFile, folder: Path, findings: Findings) -> tuple[pd.DataFrame, list[str]]:
    aliases = {column: name for name, column in file.fields.items()}
    if not isinstance(file.path, Path):
        frame = file.path.rename(columns=aliases)
        frame = frame.rename(columns=_hours(layer, frame.columns, file, findings))
        return frame, [Message("common.row", label=label_of(layer.name, file), number=index) for index in frame.index]
    fields = {field.name: field for field in layer.fields}
    if (folder / file.path).is_file():
        check_size(folder / file.path)
    table = read_table(folder / file.path, columns=fields, encoding=file.encoding, sheet=file.layer, aliases=aliases)
    hours = _hours(layer, table.names, file, findings)
    fields |= {column: fields[name] for column, name in hours.items()}
    cells = {
        hours.get(name, name): table.numbers(name, findings, unit=fields[name].unit)
        if name in fields and fields[name].kind == "number"
        else table.text(name)
        for name in table.names
    }
    return pd.DataFrame(cells), [table.where(index) for index in range(len(table))]


def _hours(layer: Layer, columns: Iterable[str], file: LayerFile, findings: Findings) -> dict[str, str]:
    if layer is not SERVICES:
        return {}
    label, own = label_of(layer.name, file), Findings()
    hours = hour_names(columns, label, own)
    own.raise_errors()
    if read := [
        Message("traffic.heading_as", column=column, name=name) for column, name in hours.items() if column != name
    ]:
        findings.note("assumption", "hour_columns", Message("traffic.hour_columns", label=label, names=some(read)))
    return hours
