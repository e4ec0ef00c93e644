"""From the traffic on each road to the levels and sound power of its light and heavy vehicles."""

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.catalogues.names import CNOSSOS_SURFACES
from noisemap.emission import asj, equivalent_sources
from noisemap.emission.cnossos import road as cnossos_road
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M
from noisemap.emission.flows import Flow, flows_of, report_speeds, report_unused
from noisemap.emission.speeds import cut_by_speed
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import require
from noisemap.inputs.schema import ROAD
from noisemap.inputs.settings import Emission
from noisemap.inputs.traffic import Traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, term

NON_STEADY_UP_TO_KMH = 60


def road_flows(traffic: Traffic, emission: Emission, temperature_c: float, findings: Findings) -> tuple[Flow, ...]:
    model = emission.road
    roads = traffic.rows.assign(
        source="road",
        family=model,
        length_m=0.0,
        ground_factor=0.0,
        lae_distance_m=REFERENCE_DISTANCE_M,
        measured=False,
    )
    fill_default(roads, "surface", "dense", findings, what="road")
    roads = cut_by_speed(roads, (), emission, findings)
    vehicles = (
        _cnossos_vehicles(roads, temperature_c, findings) if model == "cnossos" else _asj_vehicles(roads, findings)
    )
    return tuple(
        flow
        for name, hourly in traffic.hourly.items()
        for flow in flows_of(roads.assign(label=name, **vehicles[name]), hourly)
    )


def _asj_vehicles(roads: pd.DataFrame, findings: Findings) -> dict[str, dict[str, object]]:
    for row in roads[~roads.surface.isin(asj.SURFACES)].itertuples():
        findings.error(Message("emission.surface_needs_cnossos", origin=row.origin, surface=row.surface))
    roads = roads.assign(surface=roads.surface.where(roads.surface.isin(asj.SURFACES), "dense"))
    report_unused(roads, ["medium_pct", "gradient_pct", "junction"], Message("emission.without_cnossos_road"), findings)
    flow = pd.Series(np.where(roads.speed_kmh > NON_STEADY_UP_TO_KMH, "steady", "non_steady"))
    fill_default(roads, "flow", flow, findings, what="road", shown=Message("emission.default_flow"))
    fill_default(roads, "age_years", 0, findings, what="porous road", among=roads.surface == "porous")
    for (surface, name), rows in roads.groupby(["surface", "flow"]):
        report_speeds(
            rows,
            asj.RUNNING[surface, name].valid_speed_kmh,
            Message("emission.asj_formula", name=term(name), surface=term(surface)),
            findings,
        )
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
    return equivalent_sources.at_level(equivalent_sources.cnossos_vehicle(vehicle, speed_kmh, surface=surface), 0.0)


def _gradient_pct(line: shapely.LineString) -> float:
    return round(
        float(100 * np.abs(np.diff(shapely.get_coordinates(line, include_z=True)[:, 2])).sum() / line.length), 1
    )


def _cnossos_vehicles(roads: pd.DataFrame, temperature_c: float, findings: Findings) -> dict[str, dict[str, object]]:
    report_unused(roads, ["flow", "age_years"], Message("emission.by_cnossos_road"), findings)
    fill_default(roads, "medium_pct", 50, findings, what="road")
    designed = pd.Series(shapely.has_z(roads.geometry.to_numpy()), roads.index)
    own_pct = roads.geometry[designed].map(_gradient_pct).reindex(roads.index).astype(float)
    fill_default(
        roads, "gradient_pct", own_pct, findings, what="road", among=designed, shown=Message("emission.own_gradient")
    )
    fill_default(roads, "gradient_pct", 0, findings, what="road")
    require(roads, ROAD, "junction_distance_m", findings, among=roads.junction != "")
    for name, rows in roads.groupby("surface"):
        valid_kmh = cnossos_road.surfaces()[CNOSSOS_SURFACES[str(name)]].speed_range_kmh
        report_speeds(rows, valid_kmh, Message("emission.surface_formula", name=name), findings)
    vehicles: dict[str, dict[str, object]] = {}
    for vehicle in ("light", "heavy"):
        parts = [
            equivalent_sources.cnossos_vehicle(
                vehicle,
                row.speed_kmh,
                medium_share=row.medium_pct / 100,
                surface=row.surface,
                temperature_c=temperature_c,
                gradient_pct=row.gradient_pct,
                junction=row.junction,
                junction_distance_m=np.nan_to_num(row.junction_distance_m),
            )
            for row in roads.itertuples()
        ]
        lae_db = [equivalent_sources.open_lae_db(each, REFERENCE_DISTANCE_M) for each in parts]
        vehicles[vehicle] = {"lae_db": lae_db, "equivalent_sources": pd.Series(parts, dtype=object)}
    return vehicles
