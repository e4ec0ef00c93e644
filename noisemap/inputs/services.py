"""The table of services: several kinds of train, and hourly counts, on one line."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray
from noisemap.inputs.hour_columns import hour_names, looks_like_hour
from noisemap.inputs.layers.fields import cell_text, is_empty
from noisemap.inputs.layers.files import label_of
from noisemap.inputs.layers.reader import completed, read_fields
from noisemap.inputs.safe_io import check_size
from noisemap.inputs.schema import HOUR_COLUMNS, SERVICES, TRAIN_FIELDS
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import suggestion
from noisemap.inputs.tables import read_table
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed, some

COUNTS = ("trains_day", "trains_night", "trains_evening")
# These describe one kind of train, so a service of another kind does not inherit them.
STOCK = ("cars", "locomotives", "car_length_m", "lae_db", "lae_distance_m")


def read_services(file: LayerFile, folder: Path, findings: Findings) -> pd.DataFrame | None:
    label, names = label_of("services", file), [field.name for field in SERVICES.fields]
    try:
        raw, origins = _cells(file, folder, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    if raw.empty or "line" not in raw:
        findings.error(Message("traffic.services_need_line", label=label))
        return None
    for column in (column for column in raw.columns if column not in names):
        if looks_like_hour(column) and raw[column].dropna().map(cell_text).ne("").any():
            findings.error(Message("traffic.unclear_hour", label=label, column=column))
            continue
        message = Message("layer.unused_column", label=label, column=column, advice=suggestion(str(column), names))
        findings.note("warning", "unused_column", message)
    columns = {name: name for name in names if name in raw}
    return completed(read_fields(SERVICES, raw, columns, origins, file, findings), SERVICES).assign(file=label)


def _cells(file: LayerFile, folder: Path, findings: Findings) -> tuple[pd.DataFrame, list[str]]:
    aliases = {column: name for name, column in file.fields.items()}
    if not isinstance(file.path, Path):
        frame = file.path.rename(columns=aliases)
        frame = frame.rename(columns=_hours(frame.columns, file, findings))
        return frame, [Message("common.row", label=label_of("services", file), number=index) for index in frame.index]
    fields = {field.name: field for field in SERVICES.fields}
    if (folder / file.path).is_file():
        check_size(folder / file.path)
    table = read_table(folder / file.path, columns=fields, encoding=file.encoding, sheet=file.layer, aliases=aliases)
    hours = _hours(table.names, file, findings)
    fields |= {column: fields[name] for column, name in hours.items()}
    cells = {
        hours.get(name, name): table.numbers(name, findings, unit=fields[name].unit)
        if name in fields and fields[name].kind == "number"
        else table.text(name)
        for name in table.names
    }
    return pd.DataFrame(cells), [table.where(index) for index in range(len(table))]


def _hours(columns: Iterable[str], file: LayerFile, findings: Findings) -> dict[str, str]:
    label, own = label_of("services", file), Findings()
    hours = hour_names(columns, label, own)
    own.raise_errors()
    if read := [
        Message("traffic.heading_as", column=column, name=name) for column, name in hours.items() if column != name
    ]:
        findings.note("assumption", "hour_columns", Message("traffic.hour_columns", label=label, names=some(read)))
    return hours


def line_keys(rail: pd.DataFrame) -> pd.Series:
    """Return what the table of services calls each track. A track that several lines use comes once for each."""
    ids = [dict.fromkeys(filter(None, map(str.strip, text.split(";")))) for text in rail.line_id]
    keys = pd.Series([list(own) or [name] for own, name in zip(ids, rail["name"], strict=True)], rail.index, object)
    return keys.explode()[lambda key: key != ""]


def with_services(rail: pd.DataFrame, services: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    """Return one row per kind of train on each track. The index is the track's."""
    plain = rail.assign(service="", **dict.fromkeys(HOUR_COLUMNS, np.nan))
    if services is None:
        return plain
    keys = line_keys(rail)
    known = list(keys.unique())
    for row in services[~services.line.isin(known)].itertuples():
        advice = suggestion(row.line, known[:200]) if known else Message("traffic.name_the_tracks")
        findings.error(Message("traffic.no_such_track", origin=row.origin, line=row.line, advice=advice))
    pairs = pd.DataFrame({"line": keys.to_numpy(), "track_index": keys.index}).merge(services, on="line")
    served = plain.loc[pairs.track_index].copy()
    other_stock = ((pairs.train != "") & (pairs.train != served.train.to_numpy())).to_numpy()
    _warn_of_overrides(served, pairs, other_stock, findings)
    served.loc[other_stock, list(STOCK)] = np.nan
    _warn_of_stale_level(served, pairs, findings)
    for field in TRAIN_FIELDS:
        given = (pairs[field.name] != "") if field.choices else pairs[field.name].notna()
        served[field.name] = np.where(given | (field.name in COUNTS), pairs[field.name], served[field.name])
    for column in ("service", "origin", "file", "absent", *HOUR_COLUMNS):
        served[column] = pairs[column].to_numpy()
    replaced = rail.origin[rail.index.isin(served.index) & (rail[list(COUNTS)] > 0).any(axis=1)].tolist()
    if replaced:
        message = Message("traffic.counts_replaced", count=len(replaced), names=some(replaced))
        findings.note("warning", "counts_replaced", message, replaced)
    return pd.concat([plain[~plain.index.isin(served.index)], served]).sort_index(kind="stable")


def _warn_of_overrides(served: pd.DataFrame, pairs: pd.DataFrame, other_stock: BoolArray, findings: Findings) -> None:
    overridden = {}
    for name in (field.name for field in TRAIN_FIELDS if field.name not in COUNTS):
        given = ~is_empty(pairs[name]).to_numpy() | (other_stock & (name in STOCK))
        differs = given & ~is_empty(served[name]).to_numpy() & (pairs[name].to_numpy() != served[name].to_numpy())
        if differs.any():
            overridden[name] = differs
    if overridden:
        tracks = served.origin[np.any(list(overridden.values()), axis=0)].unique().tolist()
        message = Message(
            "traffic.fields_overridden", names=listed(overridden), count=len(tracks), names_2=some(tracks)
        )
        findings.note("warning", "fields_overridden", message, tracks)


def _warn_of_stale_level(served: pd.DataFrame, pairs: pd.DataFrame, findings: Findings) -> None:
    inherited = served.lae_db.notna().to_numpy() & pairs.lae_db.isna().to_numpy()
    changed = pairs[["speed_kmh", "cars"]].notna().any(axis=1).to_numpy()
    if rows := pairs.origin[inherited & changed].unique().tolist():
        message = Message("traffic.level_inherited", names=some(rows))
        findings.note("warning", "level_inherited", message, rows)
