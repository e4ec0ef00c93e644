"""Flows: one kind of vehicle on one line, with its level and its hourly counts. Every method starts from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_energy
from noisemap.emission import asj, equivalent_sources
from noisemap.emission.cnossos import rail as cnossos_rail
from noisemap.emission.cnossos import road as cnossos_road
from noisemap.emission.equivalent_sources import CNOSSOS_SURFACES, CNOSSOS_TRACKS, CNOSSOS_TRAINS
from noisemap.emission.trains import DEFAULT_TRAIN, TRACK_DB, TRAINS
from noisemap.inputs.layers.fields import fill_default, is_empty
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import HOUR_COLUMNS, RAIL, ROAD
from noisemap.inputs.services import with_services
from noisemap.inputs.settings import Settings
from noisemap.inputs.traffic import trains_by_hour, vehicles_by_hour
from noisemap.messages.findings import Findings, counted, some

REFERENCE_DISTANCE_M = 25.0
NON_STEADY_UP_TO_KMH = 60

# line is the feature's index in its layer. lae_db is one vehicle's level at lae_distance_m: beside the line as built
# if it is measured, else beside a line at grade. It leaves out correction_db. The sources have their true power for
# a road vehicle and a CNOSSOS-EU train; for other trains they give only the spectrum.
COLUMNS = [
    *("source", "line", "origin", "label", "family", "speed_kmh", "length_m", "ground_factor"),
    *("lae_db", "lae_distance_m", "measured", "correction_db", "equivalent_sources", *HOUR_COLUMNS),
]


def rail_flows(
    rail: pd.DataFrame, services: pd.DataFrame | None, settings: Settings, findings: Findings
) -> pd.DataFrame:
    trains = with_services(rail, services, findings)
    trains = trains[trains.structure != "tunnel"].rename_axis("line").reset_index()
    trains[list(HOUR_COLUMNS)] = trains_by_hour(trains, settings.periods, findings)
    require(trains, RAIL, "speed_kmh", findings)
    measured = trains.lae_db.notna()
    if measured.any():
        message = (
            "Where lae_db is given, it is the train's level as measured: speed_kmh, cars, track and structure do not "
            "change it."
        )
        findings.note("assumption", "measured_level", message)
    _report_unused(trains[~measured], ["lae_distance_m"], "without lae_db", findings)
    fill_default(trains, "lae_distance_m", REFERENCE_DISTANCE_M, findings, what="measured level", among=measured)
    fill_default(trains, "train", DEFAULT_TRAIN, findings, what="track", among=~measured)
    fill_default(trains, "track", "welded", findings, what="track", among=~measured)
    trains = trains.assign(
        source="rail",
        label=trains.service.where(trains.service != "", trains.train.replace("", "measured")),
        train=trains.train.replace("", DEFAULT_TRAIN),
        track=trains.track.replace("", "welded"),
        speed_kmh=trains.speed_kmh.fillna(RAIL["speed_kmh"].example),  # already an error
        measured=measured,
        correction_db=trains.correction_db.fillna(0),
    )
    trains["ground_factor"] = [cnossos_rail.tracks()[CNOSSOS_TRACKS[track]].ground_factor for track in trains.track]
    typed = [
        (_cnossos_trains if name in CNOSSOS_TRAINS else _catalogue_trains)(rows.copy(), str(name), findings)
        for name, rows in trains.groupby("train")
    ]
    trains = pd.concat(typed).sort_index() if typed else trains
    return trains.assign(length_m=(trains.cars + trains.locomotives) * trains.car_length_m).reindex(columns=COLUMNS)


def _catalogue_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    kind, modelled = TRAINS[name], ~trains.measured
    per = {part.per for part in kind.parts}
    for field, matters in {"cars": True, "car_length_m": "metre" in per, "locomotives": "locomotive" in per}.items():
        fill_default(trains, field, getattr(kind, field), findings, what=f"{name} train", among=modelled & matters)
        trains[field] = trains[field].fillna(getattr(kind, field))
    sound = modelled & _check_make_up(trains, name, "locomotive" in per, findings)
    for row in trains[modelled & ~trains.track.isin(TRACK_DB)].itertuples():
        findings.error(f"{row.origin}: track {row.track} needs a cnossos_ train. Or use one of: {', '.join(TRACK_DB)}.")
    _report_unused(trains, ["curve_radius_m"], "without a cnossos_ train (add squeal with correction_db)", findings)
    _report_speeds(trains[modelled], kind.valid_speed_kmh, f"the {name} train's level", findings)
    trains.loc[sound, "lae_distance_m"] = kind.distance_m
    trains.loc[sound, "lae_db"] = [
        kind.lae_db(speed_kmh=row.speed_kmh, cars=row.cars, car_length_m=row.car_length_m, locomotives=row.locomotives)
        + TRACK_DB.get(row.track, 0)
        for row in trains[sound].itertuples()
    ]
    return trains.assign(family=kind.family, equivalent_sources=trains.speed_kmh.map(equivalent_sources.rolling_noise))


def _cnossos_trains(trains: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    vehicle, modelled = CNOSSOS_TRAINS[name], ~trains.measured
    require(trains, RAIL, "cars", findings, among=modelled)
    trains = trains.fillna({"cars": 1, "locomotives": 0, "car_length_m": vehicle.length_m, "curve_radius_m": np.inf})
    _check_make_up(trains, name, False, findings)
    findings.note("assumption", "cnossos_vehicle", f"{name} assumes {vehicle.assumed}.")
    for track in trains.track.unique():
        assumed = cnossos_rail.tracks()[CNOSSOS_TRACKS[track]].assumed
        findings.note("assumption", "cnossos_track", f"For CNOSSOS-EU trains, {track} track assumes {assumed}.")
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
        advice = "Choose a hauled type such as diesel_locomotive, or give them a row in the table of services."
        findings.error(f"{origin}: a {name} train has no locomotives. {advice}")
    empty = ~trains.measured & (trains.cars + trains.locomotives * hauled == 0)
    for origin in trains.origin[empty]:
        findings.error(f"{origin}: cars is 0. Give the number of cars in a train, such as 8.")
    return ~empty


def road_flows(road: pd.DataFrame, settings: Settings, findings: Findings) -> pd.DataFrame:
    roads = road[road.structure != "tunnel"].rename_axis("line").reset_index()
    counts = vehicles_by_hour(roads, settings.periods, findings)
    require(roads, ROAD, "speed_kmh", findings)
    fill_default(roads, "surface", "dense", findings, what="road")
    roads = roads.assign(
        source="road",
        family=settings.emission.road,
        speed_kmh=roads.speed_kmh.fillna(ROAD["speed_kmh"].example),  # already an error
        length_m=0.0,
        ground_factor=0.0,
        lae_distance_m=REFERENCE_DISTANCE_M,
        measured=False,
        correction_db=roads.correction_db.fillna(0),
    )
    cnossos = settings.emission.road == "cnossos"
    vehicles = _cnossos_vehicles(roads, settings, findings) if cnossos else _asj_vehicles(roads, findings)
    flows = [
        roads.assign(label=name, **vehicles[name]).join(pd.DataFrame(hourly, columns=list(HOUR_COLUMNS)))[COLUMNS]
        for name, hourly in counts.items()
    ]
    return pd.concat(flows, ignore_index=True)


def _asj_vehicles(roads: pd.DataFrame, findings: Findings) -> dict[str, dict[str, object]]:
    for row in roads[~roads.surface.isin(asj.SURFACES)].itertuples():
        findings.error(
            f'{row.origin}: surface {row.surface} needs road = "cnossos" under [emission]. Or use dense or porous.'
        )
    roads = roads.assign(surface=roads.surface.where(roads.surface.isin(asj.SURFACES), "dense"))
    _report_unused(
        roads, ["medium_pct", "gradient_pct", "junction"], 'without road = "cnossos" under [emission]', findings
    )
    flow = pd.Series(np.where(roads.speed_kmh > NON_STEADY_UP_TO_KMH, "steady", "non_steady"))
    fill_default(roads, "flow", flow, findings, what="road", shown="non_steady up to 60 km/h, and steady above")
    fill_default(roads, "age_years", 0, findings, what="porous road", among=roads.surface == "porous")
    for (surface, name), rows in roads.groupby(["surface", "flow"]):
        _report_speeds(rows, asj.RUNNING[surface, name].valid_speed_kmh, f"{name} flow on {surface} asphalt", findings)
    vehicles: dict[str, dict[str, object]] = {}
    for vehicle in ("light", "heavy"):
        power_db = [
            asj.sound_power_db(vehicle, speed_kmh=r.speed_kmh, surface=r.surface, flow=r.flow, age_years=r.age_years)
            for r in roads.itertuples()
        ]
        lae_db = asj.passby_lae_db(power_db, speed_kmh=roads.speed_kmh, distance_m=REFERENCE_DISTANCE_M)
        # The spectrum is CNOSSOS-EU's, and the level stays ASJ's.
        shapes = {key: _at_zero_db(vehicle, *key) for key in set(zip(roads.speed_kmh, roads.surface, strict=True))}
        parts = [
            equivalent_sources.scaled(shapes[speed_kmh, surface], energy)
            for speed_kmh, surface, energy in zip(roads.speed_kmh, roads.surface, to_energy(lae_db), strict=True)
        ]
        vehicles[vehicle] = {"lae_db": lae_db, "equivalent_sources": pd.Series(parts, dtype=object)}
    return vehicles


def _at_zero_db(vehicle: str, speed_kmh: float, surface: str) -> tuple[equivalent_sources.EquivalentSource, ...]:
    shape = equivalent_sources.cnossos_vehicle(vehicle, speed_kmh, surface=surface)
    return equivalent_sources.scaled(
        shape, float(to_energy(-equivalent_sources.open_lae_db(shape, REFERENCE_DISTANCE_M)))
    )


def _cnossos_vehicles(roads: pd.DataFrame, settings: Settings, findings: Findings) -> dict[str, dict[str, object]]:
    _report_unused(roads, ["flow", "age_years"], "by CNOSSOS-EU emission", findings)
    fill_default(roads, "medium_pct", 50, findings, what="road")
    fill_default(roads, "gradient_pct", 0, findings, what="road")
    require(roads, ROAD, "junction_distance_m", findings, among=roads.junction != "")
    for name, rows in roads.groupby("surface"):
        valid_kmh = cnossos_road.surfaces()[CNOSSOS_SURFACES[str(name)]].speed_range_kmh
        _report_speeds(rows, valid_kmh, f"the {name} surface", findings)
    vehicles: dict[str, dict[str, object]] = {}
    for vehicle in ("light", "heavy"):
        parts = [
            equivalent_sources.cnossos_vehicle(
                vehicle,
                row.speed_kmh,
                medium_share=row.medium_pct / 100,
                surface=row.surface,
                temperature_c=settings.propagation.temperature_c,
                gradient_pct=row.gradient_pct,
                junction=row.junction,
                junction_distance_m=np.nan_to_num(row.junction_distance_m),
            )
            for row in roads.itertuples()
        ]
        lae_db = [equivalent_sources.open_lae_db(each, REFERENCE_DISTANCE_M) for each in parts]
        vehicles[vehicle] = {"lae_db": lae_db, "equivalent_sources": pd.Series(parts, dtype=object)}
    return vehicles


def _report_unused(rows: pd.DataFrame, fields: list[str], reason: str, findings: Findings) -> None:
    for field in fields:
        if names := rows.origin[~is_empty(rows[field])].tolist():
            findings.note("warning", "unused_field", f"{field} is not used {reason}: {some(names)}.", names)


def _report_speeds(rows: pd.DataFrame, valid_kmh: Sequence[float], formula: str, findings: Findings) -> None:
    low, high = valid_kmh
    if names := rows.origin[(rows.speed_kmh < low) | (rows.speed_kmh > high)].tolist():
        message = (
            f"speed_kmh is outside the valid range of {low:g} to {high:g} km/h for {formula} on "
            f"{counted(len(names), 'line')}, so the formula is extrapolated: {some(names)}."
        )
        findings.note("warning", "speed_range", message, names)
