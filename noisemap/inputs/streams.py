"""Streams: one kind of vehicle on one line, with its level and its hourly counts. Every method starts from them."""

import numpy as np
import pandas as pd

from noisemap.emission import asj
from noisemap.emission.trains import DEFAULT_TRAIN, TRACK_DB, TRAINS
from noisemap.findings import Findings, counted, some
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import HOUR_COLUMNS, RAIL, ROAD
from noisemap.inputs.services import with_services
from noisemap.inputs.settings import Settings
from noisemap.inputs.traffic import trains_by_hour, vehicles_by_hour

REFERENCE_DISTANCE_M = 25.0
NON_STEADY_UP_TO_KMH = 60

# line is the feature's index in its layer. lae_db is one vehicle's level at lae_distance_m: beside the line as built
# if it is measured, else beside a line at grade. It leaves out correction_db.
COLUMNS = [
    *("source", "line", "origin", "label", "vehicle", "speed_kmh", "length_m"),
    *("lae_db", "lae_distance_m", "measured", "correction_db", *HOUR_COLUMNS),
]


def rail_streams(
    rail: pd.DataFrame, services: pd.DataFrame | None, settings: Settings, findings: Findings
) -> pd.DataFrame:
    trains = with_services(rail, services, findings)
    trains = trains[trains.structure != "tunnel"].rename_axis("line").reset_index()
    trains[list(HOUR_COLUMNS)] = trains_by_hour(trains, settings.periods, findings)
    require(trains, RAIL, "speed_kmh", findings)
    measured = trains.lae_db.notna()
    for origin in trains.origin[~measured & trains.lae_distance_m.notna()]:
        findings.note("warning", "unused_distance", f"{origin}: lae_distance_m is not used without lae_db.", [origin])
    fill_default(trains, "lae_distance_m", REFERENCE_DISTANCE_M, findings, what="measured level", among=measured)
    fill_default(trains, "train", DEFAULT_TRAIN, findings, what="track", among=~measured)
    fill_default(trains, "track", "welded", findings, what="track", among=~measured)
    trains["train"] = trains.train.replace("", DEFAULT_TRAIN)
    for name, among in trains.groupby("train").indices.items():
        _describe_trains(trains, str(name), trains.index.isin(among), findings)
    return trains.assign(
        source="rail",
        label=trains.service.where(trains.service != "", trains.train.where(~measured, "measured")),
        vehicle=trains.train,
        length_m=(trains.cars + trains.locomotives) * trains.car_length_m,
        measured=measured,
        correction_db=trains.correction_db.fillna(0),
    )[COLUMNS]


def _describe_trains(trains: pd.DataFrame, name: str, among: np.ndarray, findings: Findings) -> None:
    """Fill in the make-up and the level of the trains of one type."""
    kind, modelled = TRAINS[name], among & trains.lae_db.isna()
    per = {part.per for part in kind.parts}
    matters = {"cars": True, "car_length_m": "metre" in per, "locomotives": "locomotive" in per}
    for field, it_matters in matters.items():
        fill_default(trains, field, getattr(kind, field), findings, what=f"{name} train", among=modelled & it_matters)
        trains.loc[among, field] = trains[field][among].fillna(getattr(kind, field))
    for origin in trains.origin[modelled & (trains.locomotives > 0) & (not matters["locomotives"])]:
        findings.error(f"{origin}: a {name} train has no locomotives. Choose a hauled type, such as diesel_locomotive.")
    empty = modelled & (trains.cars + trains.locomotives * matters["locomotives"] == 0)
    for origin in trains.origin[empty]:
        findings.error(f"{origin}: cars is 0. Give the number of cars in a train, such as 8.")
    _report_speeds(trains[modelled], kind.valid_speed_kmh, f"the {name} train's level", findings)
    rows = trains[modelled & ~empty]
    trains.loc[rows.index, "lae_distance_m"] = kind.distance_m
    trains.loc[rows.index, "lae_db"] = [
        kind.lae_db(speed_kmh=row.speed_kmh, cars=row.cars, car_length_m=row.car_length_m, locomotives=row.locomotives)
        + TRACK_DB[row.track]
        for row in rows.itertuples()
    ]


def road_streams(road: pd.DataFrame, settings: Settings, findings: Findings) -> pd.DataFrame:
    roads = road[road.structure != "tunnel"].rename_axis("line").reset_index()
    counts = vehicles_by_hour(roads, settings.periods, findings)
    require(roads, ROAD, "speed_kmh", findings)
    flow = pd.Series(np.where(roads.speed_kmh > NON_STEADY_UP_TO_KMH, "steady", "non_steady"))
    fill_default(roads, "flow", flow, findings, what="road", shown="non_steady up to 60 km/h, and steady above")
    fill_default(roads, "surface", "dense", findings, what="road")
    fill_default(roads, "age_years", 0, findings, what="porous road", among=roads.surface == "porous")
    for (surface, name), rows in roads.groupby(["surface", "flow"]):
        valid_kmh = asj.RUNNING[surface, name].valid_speed_kmh
        _report_speeds(rows, valid_kmh, f"{name} flow on {surface} asphalt", findings)
    streams = []
    for vehicle, hourly in counts.items():
        power_db = [
            asj.sound_power_db(vehicle, speed_kmh=r.speed_kmh, surface=r.surface, flow=r.flow, age_years=r.age_years)
            for r in roads.itertuples()
        ]
        stream = roads.assign(
            source="road",
            label=vehicle,
            vehicle=vehicle,
            length_m=0.0,
            lae_db=asj.passby_lae_db(power_db, speed_kmh=roads.speed_kmh, distance_m=REFERENCE_DISTANCE_M),
            lae_distance_m=REFERENCE_DISTANCE_M,
            measured=False,
            correction_db=roads.correction_db.fillna(0),
        )
        streams.append(stream.join(pd.DataFrame(hourly, columns=list(HOUR_COLUMNS)))[COLUMNS])
    return pd.concat(streams, ignore_index=True)


def _report_speeds(
    rows: pd.DataFrame, valid_kmh: tuple[float, float] | list[float], formula: str, findings: Findings
) -> None:
    low, high = valid_kmh
    if names := rows.origin[(rows.speed_kmh < low) | (rows.speed_kmh > high)].tolist():
        message = (
            f"speed_kmh is outside the valid range of {low:g} to {high:g} km/h for {formula} on "
            f"{counted(len(names), 'line')}, so the formula is extrapolated: {some(names)}."
        )
        findings.note("warning", "speed_range", message, names)
