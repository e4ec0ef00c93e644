"""The table of services: several kinds of train, and hourly counts, on one line."""

import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray
from noisemap.inputs.layers.fields import is_empty
from noisemap.inputs.schema import HOUR_COLUMNS, MEASURED_SITE_FIELDS, RAIL, TRAIN_FIELDS
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, sentences, some

COUNTS = ("trains_day", "trains_night", "trains_evening")
# These describe one kind of train, so a service of another kind does not inherit them.
STOCK = (
    "cars",
    "locomotives",
    "car_length_m",
    "lae_db",
    "lamax_db",
    "lae_distance_m",
    "throttle",
    "source_height_m",
    *MEASURED_SITE_FIELDS,
)


def line_keys(rail: pd.DataFrame) -> pd.Series:
    """Return what the table of services calls each track. A track that several lines use comes once for each."""
    ids = [dict.fromkeys(filter(None, map(str.strip, text.split(";")))) for text in rail.line_id]
    keys = pd.Series([list(own) or [name] for own, name in zip(ids, rail["name"], strict=True)], rail.index, object)
    return keys.explode()[lambda key: key != ""]


def with_services(rail: pd.DataFrame, services: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    """Return one row per kind of train on each track. The index is the track's."""
    plain = _with_one_level(rail, findings).assign(
        service="", service_line="", stops=np.nan, own_speed_kmh=np.nan, **dict.fromkeys(HOUR_COLUMNS, np.nan)
    )
    if services is None:
        return plain
    keys = line_keys(rail)
    known = list(keys.unique())
    for row in services[~services.line.isin(known)].itertuples():
        advice = suggestion(row.line, known[:200]) if known else Message("traffic.name_the_tracks")
        findings.error(Message("traffic.no_such_track", origin=row.origin, line=row.line, advice=advice))
    pairs = pd.DataFrame({"line": keys.to_numpy(), "track_index": keys.index}).merge(
        _with_one_level(services, findings), on="line"
    )
    served = plain.loc[pairs.track_index].copy()
    other_stock = ((pairs.train != "") & (pairs.train != served.train.to_numpy())).to_numpy()
    _warn_of_overrides(served, pairs, other_stock, findings)
    for name in STOCK:
        served.loc[other_stock, name] = "" if RAIL[name].choices else np.nan
    # What is said of a track's own measurement does not describe a service's.
    measured_anew = pairs.lae_db.notna().to_numpy() & (served.lae_db.notna() | served.lamax_db.notna()).to_numpy()
    unsaid = np.any(
        [~is_empty(served[name]).to_numpy() & is_empty(pairs[name]).to_numpy() for name in MEASURED_SITE_FIELDS], axis=0
    )
    if names := pairs.origin[measured_anew & unsaid].unique().tolist():
        findings.note("warning", "site_not_inherited", Message("traffic.site_not_inherited", names=some(names)), names)
    for name in ("lamax_db", *MEASURED_SITE_FIELDS):
        served.loc[measured_anew, name] = "" if RAIL[name].choices else np.nan
    served["own_speed_kmh"], served["service_line"] = pairs.speed_kmh.to_numpy(), pairs.line.to_numpy()
    _warn_of_stale_level(served, pairs, findings)
    for field in TRAIN_FIELDS:
        given = (pairs[field.name] != "") if field.choices else pairs[field.name].notna()
        served[field.name] = np.where(given | (field.name in COUNTS), pairs[field.name], served[field.name])
    for column in ("service", "stops", "origin", "file", "absent", *HOUR_COLUMNS):
        served[column] = pairs[column].to_numpy()
    replaced = rail.origin[rail.index.isin(served.index) & (rail[list(COUNTS)] > 0).any(axis=1)].tolist()
    if replaced:
        message = Message("traffic.counts_replaced", count=len(replaced), names=some(replaced))
        findings.note("warning", "counts_replaced", message, replaced)
    return pd.concat([plain[~plain.index.isin(served.index)], served]).sort_index(kind="stable")


def _with_one_level(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Put a measured level of either kind in lae_db. Where lamax_db is kept, it is still a peak."""
    if names := rows.origin[rows.lae_db.notna() & rows.lamax_db.notna()].unique().tolist():
        findings.note("warning", "unused_field", Message("traffic.two_levels", names=some(names)), names)
    return rows.assign(lae_db=rows.lae_db.fillna(rows.lamax_db), lamax_db=rows.lamax_db.where(rows.lae_db.isna()))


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
        if "speed_kmh" in overridden:
            message = sentences(message, Message("traffic.use_speed_limit"))
        findings.note("warning", "fields_overridden", message, tracks)


def _warn_of_stale_level(served: pd.DataFrame, pairs: pd.DataFrame, findings: Findings) -> None:
    inherited = served.lae_db.notna().to_numpy() & pairs.lae_db.isna().to_numpy()
    follows = served[["lae_speed_kmh", "lae_cars"]].notna().to_numpy()
    changed = (pairs[["speed_kmh", "cars"]].notna().to_numpy() & ~follows).any(axis=1)
    if rows := pairs.origin[inherited & changed].unique().tolist():
        message = Message("traffic.level_inherited", names=some(rows))
        findings.note("warning", "level_inherited", message, rows)
