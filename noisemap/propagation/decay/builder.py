"""From a site to the decay method's model."""

import math
from dataclasses import replace

import numpy as np

from noisemap.acoustics.decay import DOUBLING_DB, RAIL_DIRECTIVITY_FLOOR, DecayLaw
from noisemap.acoustics.indicators import WHOLE_DAY
from noisemap.acoustics.levels import HOUR_S, to_db, to_energy
from noisemap.catalogues.structures import STRUCTURES
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M
from noisemap.emission.flows import Flow, hourly_counts
from noisemap.memo import Memo
from noisemap.propagation.decay.model import DecayModel
from noisemap.propagation.model import Channels
from noisemap.site.model import Site

HORIZON_M = 10_000.0  # a straight road loses under 0.06 dB at 200 m by ending here


def build(site: Site, channels: Channels, memo: Memo) -> DecayModel:
    range_m = max(site.range_m, site.settings.grid.margin_m or 0)
    cutoff_m = site.settings.propagation.max_distance_m or max(HORIZON_M, range_m)
    model = memo(_model, site.flows, channels, min(range_m, cutoff_m), cutoff_m)
    if lines := tuple(each for each in site.ranged if isinstance(each, Flow)):
        near = memo(_model, lines, Channels(("rail", "road"), WHOLE_DAY), model.range_m, cutoff_m)
        model = replace(model, mapped_near=near.segments)
    return model


def _model(flows: tuple[Flow, ...], channels: Channels, range_m: float, cutoff_m: float) -> DecayModel:
    lines = {place_of(flow): flow for flow in flows}
    number = {place: index for index, place in enumerate(lines)}
    strength = np.zeros((len(lines), *channels.shape))
    for flow, vehicles in zip(flows, hourly_counts(flows) @ channels.periods.members, strict=True):
        strength[number[place_of(flow)], channels.sources.index(flow.source)] += vehicles * exposure_of(flow) / HOUR_S
    shapes, laws = np.array([flow.shape for flow in lines.values()], object), list(map(law_of, lines.values()))
    return DecayModel.of_lines(channels, shapes, laws, strength, range_m=range_m, cutoff_m=cutoff_m)


def place_of(flow: Flow) -> tuple[object, ...]:
    """Flows with the same place share their shape and their law."""
    return flow.feature, flow.span, flow.radiates_evenly


def law_of(flow: Flow) -> DecayLaw:
    if flow.radiates_evenly:  # no decay was measured for a local source, so it only spreads
        return DecayLaw(DOUBLING_DB, STRUCTURES["at_grade"].flat_within_m, 1.0)
    structure, rail = STRUCTURES[flow.structure], flow.source == "rail"
    usual_db = structure.decay_db if rail else DOUBLING_DB
    decay_db = usual_db if np.isnan(flow.decay_db) else flow.decay_db
    return DecayLaw(decay_db, structure.flat_within_m, RAIL_DIRECTIVITY_FLOOR if rail else 1.0)


def exposure_of(flow: Flow) -> float:
    """Return one vehicle's LAE energy per unit of ∫ D/dⁿ."""
    law, distance_m, level_db = law_of(flow), flow.lae_distance_m, flow.lae_db + flow.correction_db
    if parent := flow.parent:  # its level at the reference distance, as it would be at grade
        beside = exposure_of(parent) * law_of(parent).beside_line(REFERENCE_DISTANCE_M)
        change_db = (
            flow.correction_db
            - parent.correction_db
            - (_offset_db(parent.structure, parent) if flow.source == "rail" else 0)
        )
        return float(beside * to_energy(change_db) / law.beside_line(REFERENCE_DISTANCE_M))
    if flow.lae_length_m:
        level_db += _offset_db(flow.structure, flow) if flow.from_wheels else 0
        share = 2 / math.pi * math.atan(flow.lae_length_m / 2 / distance_m)
        return float(to_energy(level_db) / (share * law.beside_line(distance_m)))
    if flow.measured_on and flow.measured_on.structure not in ("", flow.structure):
        # The structures' offsets hold at the reference distance, so the level goes there by the measured line's law.
        there = law_of(replace(flow, structure=flow.measured_on.structure, decay_db=math.nan))
        level_db += float(to_db(there.beside_line(REFERENCE_DISTANCE_M) / there.beside_line(distance_m)))
        level_db += _offset_db(flow.structure, flow) - _offset_db(flow.measured_on.structure, flow)
        distance_m = REFERENCE_DISTANCE_M
    elif flow.source == "rail" and not flow.measured:
        level_db += _offset_db(flow.structure, flow)
    return float(to_energy(level_db) / law.beside_line(distance_m))


def _offset_db(structure: str, flow: Flow) -> float:
    return STRUCTURES[structure].offset_db[flow.family]
