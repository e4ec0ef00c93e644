"""The table of stretches: values that hold between two chainages, in place of the line's own."""

from itertools import combinations, compress

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.inputs.alignments.chains import JOINT_M
from noisemap.inputs.alignments.pieces import cut, ends_m
from noisemap.inputs.alignments.polylines import SAME_PLACE_M
from noisemap.inputs.alignments.profiles import speed_profiles
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.layers.fields import is_empty
from noisemap.inputs.schema import STRETCH_FIELDS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, some


def with_stretches(pieces: gpd.GeoDataFrame, rows: pd.DataFrame, findings: Findings) -> gpd.GeoDataFrame:
    """`pieces` and `rows` are those of one line."""
    given = pd.DataFrame({name: ~is_empty(rows[name]) for name in STRETCH_FIELDS})
    _check_places(pieces, rows, findings)
    borders_m = rows[["from_m", "to_m"]].to_numpy(float).ravel()
    pieces = cut(pieces, (borders_m - start_m for start_m in pieces.start_chainage_m))
    middle_m = (pieces.start_chainage_m.to_numpy() + ends_m(pieces)) / 2
    at_grade = pieces.structure.isin(["", "at_grade"]).to_numpy() & (pieces.height_m == 0).to_numpy()
    pieces["height_m"] = pieces.height_m.mask(at_grade)  # it says nothing of a structure that a stretch puts there
    for name in given.columns[given.any()]:
        own = rows[given[name]]
        if name not in pieces:
            message = Message("alignment.field_of_other_layer", field=name, names=some(own.origin))
            findings.note("warning", "unused_field", message, own.origin)
            continue
        values = pieces[name].to_numpy().copy()
        for from_m, to_m, value in zip(own.from_m, own.to_m, own[name], strict=True):
            values[(middle_m >= from_m) & (middle_m < to_m)] = value
        if name == "speed_kmh":  # it holds in place of the profile for all services
            held = ((middle_m[:, None] >= own.from_m.to_numpy()) & (middle_m[:, None] < own.to_m.to_numpy())).any(
                axis=1
            )
            pieces["speed_profiles"] = [
                {key: each for key, each in known.items() if key[1] or not fixed}
                for known, fixed in zip(speed_profiles(pieces), held, strict=True)
            ]
        pieces[name] = pd.Series(values, pieces.index, values.dtype)
    return pieces


def _check_places(pieces: gpd.GeoDataFrame, rows: pd.DataFrame, findings: Findings) -> None:
    start_m, end_m = pieces.start_chainage_m.min(), ends_m(pieces).max()
    span = {"start": chainage(start_m), "end": chainage(end_m)}
    for row in rows.itertuples():
        if row.to_m <= row.from_m:
            findings.error(Message("alignment.stretch_backwards", origin=row.origin))
        elif row.to_m <= start_m or row.from_m >= end_m:
            findings.error(
                Message("alignment.stretch_off_line", origin=row.origin, start=span["start"], end=span["end"])
            )
        elif row.from_m < start_m - JOINT_M or row.to_m > end_m + JOINT_M:
            message = Message("alignment.stretch_past_end", origin=row.origin, start=span["start"], end=span["end"])
            findings.note("warning", "stretch_past_end", message, [row.origin])
    check_overlaps(rows, findings)


def check_overlaps(rows: pd.DataFrame, findings: Findings, shared: gpd.GeoDataFrame | None = None) -> None:
    """Check the rows of one line, or those of two lines on the pieces that are `shared`, where they may agree."""
    given, values = (
        np.column_stack([~is_empty(rows[name]) for name in STRETCH_FIELDS]),
        rows[list(STRETCH_FIELDS)].to_numpy(),
    )
    from_m, to_m, lines = rows.from_m.to_numpy(), rows.to_m.to_numpy(), rows.line.to_numpy()
    first_m, last_m = (-np.inf, np.inf) if shared is None else (shared.start_chainage_m.to_numpy(), ends_m(shared))
    for a, b in combinations(range(len(rows)), 2):
        both = given[a] & given[b]
        if shared is not None:
            both &= (lines[a] != lines[b]) & (values[a] != values[b])
        common_m = np.minimum(min(to_m[a], to_m[b]), last_m) - np.maximum(max(from_m[a], from_m[b]), first_m)
        if both.any() and np.any(common_m > SAME_PLACE_M):
            names = listed(list(compress(STRETCH_FIELDS, both)))
            findings.error(
                Message("alignment.overlap", origin=rows.origin.iloc[b], other=rows.origin.iloc[a], names=names)
            )
