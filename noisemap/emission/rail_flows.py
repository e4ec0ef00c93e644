"""From the trains on each track to their levels and sound power."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import energy_sum, to_energy
from noisemap.acoustics.passby import passing_time, peak_over_lae
from noisemap.catalogues.names import CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission import equivalent_sources
from noisemap.emission.cnossos import rail as cnossos_rail
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M, EquivalentSource
from noisemap.emission.flows import Flow, MeasuredSite, flows_of, report_speeds
from noisemap.emission.local_sources import local_flows
from noisemap.emission.make_up import made_up
from noisemap.emission.speeds import cut_by_speed
from noisemap.emission.trains import TRACK_DB, TRAINS
from noisemap.inputs.alignments.track_points import TrackPoint
from noisemap.inputs.layers.fields import is_empty
from noisemap.inputs.settings import Emission
from noisemap.inputs.traffic import Traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

HORN_LIKE_DB = 103.0  # assumed: an LAE at 25 m that few trains reach by rolling alone
SLOW_SETTLES_S = 2.0  # a slow meter is then within 0.6 dB of a steady level


def rail_flows(
    traffic: Traffic, points: tuple[TrackPoint, ...], emission: Emission, findings: Findings
) -> tuple[Flow, ...]:
    if traffic.rows.empty:
        return ()
    rows = made_up(traffic.rows, findings)
    top_kmh = [max(row.speed_profile.speed_kmh) if row.speed_profile else row.speed_kmh for row in rows.itertuples()]
    trains = cut_by_speed(rows.assign(top_kmh=top_kmh), points, emission, findings)
    for name, rows in trains[trains.train.isin(TRAINS) & (~trains.measured | trains.lae_speed_kmh.notna())].groupby(
        "train"
    ):
        report_speeds(
            rows, TRAINS[str(name)].valid_speed_kmh, Message("emission.train_formula", name=term(name)), findings
        )
    _report_measured(trains[trains.measured], findings)
    levels = pd.DataFrame(map(_level, trains.itertuples()), trains.index, list(_Level._fields))
    trains = trains.assign(
        **{name: levels[name] for name in levels},
        source="rail",
        ground_factor=[cnossos_rail.tracks()[CNOSSOS_TRACKS[track]].ground_factor for track in trains.track],
    )
    running = flows_of(trains, traffic.hourly["train"])
    used = trains[traffic.hourly["train"].sum(axis=1)[trains.row] > 0]
    return running + local_flows(running, list(used.itertuples()), points, findings)


class _Level(NamedTuple):
    lae_db: float
    lae_distance_m: float
    equivalent_sources: tuple[EquivalentSource, ...]
    measured_on: MeasuredSite | None = None


def _level(train: Any) -> _Level:
    """A level that is carried over changes as the train's formula does."""
    as_measured = train.measured and not train.carried and train.train in TRAINS
    radius_m = math.inf if math.isnan(train.curve_radius_m) or as_measured else train.curve_radius_m
    here = _modelled(train, train.speed_kmh, train.cars, radius_m)
    if not train.measured:
        return here
    if not train.carried:
        return _Level(_measured_lae_db(train, train.top_kmh, train.cars), train.lae_distance_m, here.equivalent_sources)
    speed_kmh, cars = np.nan_to_num(train.lae_speed_kmh) or train.speed_kmh, np.nan_to_num(train.lae_cars) or train.cars
    there = _modelled(train, speed_kmh, cars, math.inf)
    change_db = here.lae_db - there.lae_db
    sources = equivalent_sources.scaled(there.equivalent_sources, float(to_energy(change_db)))
    site = MeasuredSite(
        train.lae_structure, train.lae_height_m, train.lae_parapet_m, train.lae_width_m, train.lae_side_slope, sources
    )
    lae_db = _measured_lae_db(train, np.nan_to_num(train.lae_speed_kmh) or train.top_kmh, cars) + change_db
    return _Level(lae_db, train.lae_distance_m, here.equivalent_sources, site)


def _measured_lae_db(train: Any, speed_kmh: float, cars: float) -> float:
    """A measured peak becomes the LAE from which LAmax gives that peak again."""
    if math.isnan(train.lamax_db):
        return float(train.lae_db)
    length_m = (cars + train.locomotives) * train.car_length_m
    return float(
        train.lamax_db - peak_over_lae(distance_m=train.lae_distance_m, length_m=length_m, speed_kmh=speed_kmh)
    )


def _modelled(train: Any, speed_kmh: float, cars: float, radius_m: float) -> _Level:
    height_m = None if math.isnan(train.source_height_m) else train.source_height_m
    if train.train in CNOSSOS_TRAINS:
        sources = equivalent_sources.cnossos_train(train.train, train.track, speed_kmh, cars or 1, radius_m)
        if train.measured and height_m is not None:
            sources = equivalent_sources.moved(sources, height_m)
        return _Level(equivalent_sources.open_lae_db(sources, REFERENCE_DISTANCE_M), REFERENCE_DISTANCE_M, sources)
    kind = TRAINS[train.train]
    rolling_db = TRACK_DB.get(train.track, 0) + kind.steel_wheels * cnossos_rail.squeal_db(radius_m)
    parts_db, plain_db = (
        kind.parts_db(
            speed_kmh=speed_kmh,
            cars=cars or float(not train.locomotives or not kind.locomotives),
            car_length_m=train.car_length_m,
            locomotives=train.locomotives,
            throttle=train.throttle,
            rolling_db=added_db,
        )
        for added_db in (rolling_db, 0)
    )
    sources = ()
    for part, part_db in parts_db.items():
        shape = equivalent_sources.stand_in_sources(part.stand_in, speed_kmh, part.height_m)
        if len(shape) > 1 and (gain := float(to_energy(part_db - plain_db[part]))) > 1:  # it comes from the wheels
            shape = equivalent_sources.scaled(shape + equivalent_sources.at_wheels(shape, gain - 1), 1 / gain)
        shape = shape if height_m is None else equivalent_sources.moved(shape, height_m)
        sources += equivalent_sources.scaled(shape, float(to_energy(part_db)))
    return _Level(float(energy_sum(list(parts_db.values()))), kind.distance_m, sources)


def _report_measured(trains: pd.DataFrame, findings: Findings) -> None:
    if names := trains.origin[trains.carried].unique().tolist():
        findings.note("assumption", "level_carried_over", Message("emission.carried_over", names=some(names)), names)
    peaks = trains[trains.lamax_db.notna()]
    if names := peaks.origin.unique().tolist():
        findings.note("assumption", "level_from_peak", Message("emission.from_peak"), names)
    brief = passing_time(peaks.length_m, peaks.lae_speed_kmh.fillna(peaks.top_kmh)) < SLOW_SETTLES_S
    if names := peaks.origin[brief].unique().tolist():
        findings.note(
            "warning", "brief_peak", Message("emission.brief_peak", seconds=SLOW_SETTLES_S, names=some(names)), names
        )
    at_25_m_db = trains.lae_db + 10 * np.log10(trains.lae_distance_m / REFERENCE_DISTANCE_M)
    horn_like = (at_25_m_db > HORN_LIKE_DB) & trains.source_height_m.isna() & (trains.label == "measured")
    if names := trains.origin[horn_like].unique().tolist():
        findings.note("warning", "source_height", Message("emission.horn_like", names=some(names)), names)
    line = trains["name"].where(trains["name"] != "", trains.line_id).mask(lambda names: names == "", trains.line)
    if (
        names := trains.origin[trains.groupby([line.astype(str), "label", "lae_db"]).track.transform("nunique") > 1]
        .unique()
        .tolist()
    ):
        findings.note(
            "warning", "level_not_rescaled", Message("emission.one_level_for_tracks", names=some(names)), names
        )
    for field in ("speed_kmh", "structure"):
        fixed = trains[is_empty(trains[f"lae_{field}"])]
        differs = fixed.groupby([line.astype(str), "label", "lae_db"])[field].transform("nunique") > 1
        if names := fixed.origin[differs].unique().tolist():
            message = Message("emission.one_level_for_all", field=field, names=some(names))
            findings.note("warning", "level_not_rescaled", message, names)
