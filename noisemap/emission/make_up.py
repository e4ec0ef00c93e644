"""What each train is made of and runs on, with the defaults filled in and the faults reported."""

import numpy as np
import pandas as pd

from noisemap.catalogues.names import CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission.cnossos import rail as cnossos_rail
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M
from noisemap.emission.flows import report_unused
from noisemap.emission.trains import DEFAULT_TRAIN, FREE_NOTCH, TRACK_DB, TRAINS
from noisemap.inputs.layers.fields import fill_default, is_empty
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import MEASURED_SITE_FIELDS, RAIL
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, some, term


def made_up(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A train is `measured` if it has lae_db, and `carried` if that was measured on another line."""
    trains = rows.assign(measured=rows.lae_db.notna())
    measured, described = trains.measured, np.any([~is_empty(trains[name]) for name in MEASURED_SITE_FIELDS], axis=0)
    trains["carried"] = measured & described
    if (measured & ~described).any():
        findings.note("assumption", "measured_level", Message("emission.measured_level"))
    report_unused(
        trains[~measured], ["lae_distance_m", *MEASURED_SITE_FIELDS], Message("emission.without_lae"), findings
    )
    shaped = measured & (trains.lae_height_m.notna() | trains.lae_parapet_m.notna())
    if names := trains.origin[shaped & is_empty(trains.lae_structure)].unique().tolist():
        findings.note("warning", "no_lae_structure", Message("emission.no_lae_structure", names=some(names)), names)
    as_measured = Message("emission.as_measured")
    report_unused(trains[measured], ["throttle"], as_measured, findings)
    report_unused(trains[measured & ~described], ["curve_radius_m"], as_measured, findings)
    fill_default(trains, "lae_distance_m", REFERENCE_DISTANCE_M, findings, what="measured level", among=measured)
    fill_default(trains, "train", DEFAULT_TRAIN, findings, what="track", among=~measured | trains.carried)
    fill_default(trains, "track", "welded", findings, what="track", among=~measured)
    fill_default(
        trains,
        "cars",
        trains.lae_cars,
        findings,
        what="measured level",
        among=trains.carried & trains.lae_cars.notna(),
        shown="lae_cars",
    )
    trains = trains.assign(
        label=trains.service.where(
            trains.service != "", rows.train.mask(~measured, trains.train).replace("", "measured")
        ),
        train=trains.train.replace("", DEFAULT_TRAIN),
        track=trains.track.replace("", "welded"),
    )
    typed = [
        (_cnossos_trains if name in CNOSSOS_TRAINS else _catalogue_trains)(own.copy(), str(name), findings)
        for name, own in trains.groupby("train")
    ]
    trains = pd.concat(typed).sort_index()
    return trains.assign(length_m=(trains.cars + trains.locomotives) * trains.car_length_m)


def _catalogue_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    kind, modelled = TRAINS[name], ~trains.measured
    per, what = {part.per for part in kind.parts}, Message("emission.kind_of_train", name=term(name))
    for field, matters in {"cars": True, "car_length_m": "metre" in per, "locomotives": "locomotive" in per}.items():
        fill_default(trains, field, getattr(kind, field), findings, what=what, among=modelled & matters)
        if getattr(kind, field):  # the LAE of a peak rests on the train's length
            fill_default(trains, field, getattr(kind, field), findings, what=what, among=trains.lamax_db.notna())
        trains[field] = trains[field].fillna(getattr(kind, field))
    if any(part.throttled for part in kind.parts):
        shown = Message("emission.default_throttle", notch=FREE_NOTCH)
        fill_default(trains, "throttle", FREE_NOTCH, findings, what=what, among=modelled, shown=shown)
    else:
        report_unused(trains[modelled], ["throttle"], Message("emission.without_diesel"), findings)
    if not kind.steel_wheels:
        report_unused(trains, ["curve_radius_m"], Message("emission.without_steel_wheels"), findings)
    for row in trains[modelled & ~trains.track.isin(TRACK_DB)].itertuples():
        findings.error(
            Message("emission.track_needs_cnossos", origin=row.origin, track=row.track, names=listed(TRACK_DB))
        )
    return _with_sound(trains, name, "locomotive" in per, findings).assign(family=kind.family)


def _cnossos_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    vehicle = CNOSSOS_TRAINS[name]
    require(trains, RAIL, "cars", findings, among=~trains.measured | trains.lamax_db.notna())
    report_unused(
        trains[~trains.measured], ["throttle", "source_height_m"], Message("emission.by_cnossos_train"), findings
    )
    trains = trains.fillna({"cars": 1, "locomotives": 0, "car_length_m": cnossos_rail.vehicles()[vehicle].length_m})
    message = Message("emission.cnossos_vehicle", name=name, assumed=Message(f"catalogue.vehicle_{vehicle}"))
    findings.note("assumption", "cnossos_vehicle", message)
    for track in trains.track.unique():
        assumed = Message(f"catalogue.track_{CNOSSOS_TRACKS[track]}")
        findings.note("assumption", "cnossos_track", Message("emission.cnossos_track", track=track, assumed=assumed))
    return _with_sound(trains, name, False, findings).assign(family="cnossos")


def _with_sound(trains: pd.DataFrame, name: str, hauled: bool, findings: Findings) -> pd.DataFrame:
    """A train with nothing to make a sound with gets a car, so that later checks can go on."""
    for origin in trains.origin[~trains.measured & (trains.locomotives > 0) & (not hauled)]:
        advice = Message("emission.choose_hauled")
        findings.error(Message("emission.no_locomotives", origin=origin, name=name, advice=advice))
    empty = (~trains.measured | trains.carried | trains.lamax_db.notna()) & (
        trains.cars + trains.locomotives * hauled == 0
    )
    for origin in trains.origin[empty]:
        findings.error(Message("emission.no_cars", origin=origin))
    return trains.assign(cars=trains.cars.mask(empty, 1))
