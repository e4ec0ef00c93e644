"""From the trains on each track to their levels and sound power."""

import numpy as np
import pandas as pd

from noisemap.catalogues.names import CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission import equivalent_sources
from noisemap.emission.cnossos import rail as cnossos_rail
from noisemap.emission.flows import REFERENCE_DISTANCE_M, Flow, flows_of, report_speeds, report_unused
from noisemap.emission.trains import DEFAULT_TRAIN, TRACK_DB, TRAINS
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import RAIL
from noisemap.inputs.traffic import Traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, term


def rail_flows(traffic: Traffic, findings: Findings) -> tuple[Flow, ...]:
    trains = traffic.rows.copy()
    measured = trains.lae_db.notna()
    if measured.any():
        message = Message("emission.measured_level")
        findings.note("assumption", "measured_level", message)
    report_unused(trains[~measured], ["lae_distance_m"], Message("emission.without_lae"), findings)
    fill_default(trains, "lae_distance_m", REFERENCE_DISTANCE_M, findings, what="measured level", among=measured)
    fill_default(trains, "train", DEFAULT_TRAIN, findings, what="track", among=~measured)
    fill_default(trains, "track", "welded", findings, what="track", among=~measured)
    trains = trains.assign(
        source="rail",
        label=trains.service.where(trains.service != "", trains.train.replace("", "measured")),
        train=trains.train.replace("", DEFAULT_TRAIN),
        track=trains.track.replace("", "welded"),
        measured=measured,
    )
    trains["ground_factor"] = [cnossos_rail.tracks()[CNOSSOS_TRACKS[track]].ground_factor for track in trains.track]
    typed = [
        (_cnossos_trains if name in CNOSSOS_TRAINS else _catalogue_trains)(rows.copy(), str(name), findings)
        for name, rows in trains.groupby("train")
    ]
    if not typed:
        return ()
    trains = pd.concat(typed).sort_index()
    length_m = (trains.cars + trains.locomotives) * trains.car_length_m
    return flows_of(trains.assign(length_m=length_m), traffic.hourly["train"])


def _catalogue_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    kind, modelled = TRAINS[name], ~trains.measured
    per = {part.per for part in kind.parts}
    for field, matters in {"cars": True, "car_length_m": "metre" in per, "locomotives": "locomotive" in per}.items():
        fill_default(
            trains,
            field,
            getattr(kind, field),
            findings,
            what=Message("emission.kind_of_train", name=term(name)),
            among=modelled & matters,
        )
        trains[field] = trains[field].fillna(getattr(kind, field))
    sound = modelled & _check_make_up(trains, name, "locomotive" in per, findings)
    for row in trains[modelled & ~trains.track.isin(TRACK_DB)].itertuples():
        findings.error(
            Message("emission.track_needs_cnossos", origin=row.origin, track=row.track, names=listed(TRACK_DB))
        )
    report_unused(trains, ["curve_radius_m"], Message("emission.without_cnossos_train"), findings)
    report_speeds(trains[modelled], kind.valid_speed_kmh, Message("emission.train_formula", name=term(name)), findings)
    trains.loc[sound, "lae_distance_m"] = kind.distance_m
    trains.loc[sound, "lae_db"] = [
        kind.lae_db(speed_kmh=row.speed_kmh, cars=row.cars, car_length_m=row.car_length_m, locomotives=row.locomotives)
        + TRACK_DB.get(row.track, 0)
        for row in trains[sound].itertuples()
    ]
    return trains.assign(family=kind.family, equivalent_sources=trains.speed_kmh.map(equivalent_sources.rolling_noise))


def _cnossos_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    vehicle, modelled = cnossos_rail.vehicles()[CNOSSOS_TRAINS[name]], ~trains.measured
    require(trains, RAIL, "cars", findings, among=modelled)
    trains = trains.fillna({"cars": 1, "locomotives": 0, "car_length_m": vehicle.length_m, "curve_radius_m": np.inf})
    _check_make_up(trains, name, False, findings)
    findings.note(
        "assumption",
        "cnossos_vehicle",
        Message(
            "emission.cnossos_vehicle", name=name, assumed=Message(f"catalogue.vehicle_{name.removeprefix('cnossos_')}")
        ),
    )
    for track in trains.track.unique():
        assumed = Message(f"catalogue.track_{CNOSSOS_TRACKS[track]}")
        findings.note("assumption", "cnossos_track", Message("emission.cnossos_track", track=track, assumed=assumed))
    parts = [
        equivalent_sources.cnossos_train(name, row.track, row.speed_kmh, row.cars or 1, row.curve_radius_m)
        for row in trains.itertuples()
    ]
    trains["equivalent_sources"] = pd.Series(parts, trains.index, object)
    trains.loc[modelled, "lae_distance_m"] = REFERENCE_DISTANCE_M
    trains.loc[modelled, "lae_db"] = [
        equivalent_sources.open_lae_db(each, REFERENCE_DISTANCE_M) for each in trains.equivalent_sources[modelled]
    ]
    return trains.assign(family="cnossos")


def _check_make_up(trains: pd.DataFrame, name: str, hauled: bool, findings: Findings) -> pd.Series:
    """Return which trains have anything to make a sound with."""
    for origin in trains.origin[~trains.measured & (trains.locomotives > 0) & (not hauled)]:
        advice = Message("emission.choose_hauled")
        findings.error(Message("emission.no_locomotives", origin=origin, name=name, advice=advice))
    empty = ~trains.measured & (trains.cars + trains.locomotives * hauled == 0)
    for origin in trains.origin[empty]:
        findings.error(Message("emission.no_cars", origin=origin))
    return ~empty
