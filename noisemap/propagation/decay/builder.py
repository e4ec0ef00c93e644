"""From a site to the decay method's model."""

import numpy as np

from noisemap.acoustics.decay import DOUBLING_DB, RAIL_DIRECTIVITY_FLOOR, DecayLaw
from noisemap.acoustics.levels import HOUR_S, to_energy
from noisemap.catalogues.structures import STRUCTURES
from noisemap.emission.flows import Flow, hourly_counts
from noisemap.memo import Memo
from noisemap.propagation.decay.model import DecayModel
from noisemap.propagation.model import Channels
from noisemap.site.model import Site

HORIZON_M = 10_000.0  # a straight road loses under 0.06 dB at 200 m by ending here


def build(site: Site, channels: Channels, memo: Memo) -> DecayModel:
    range_m = max(site.range_m, site.settings.grid.margin_m or 0)
    cutoff_m = site.settings.propagation.max_distance_m or max(HORIZON_M, range_m)
    return memo(_model, site.flows, channels, min(range_m, cutoff_m), cutoff_m)


def _model(flows: tuple[Flow, ...], channels: Channels, range_m: float, cutoff_m: float) -> DecayModel:
    # The flows of a line share its shape and its law.
    lines = {flow.feature: flow for flow in flows}
    number = {feature: index for index, feature in enumerate(lines)}
    strength = np.zeros((len(lines), *channels.shape))
    for flow, vehicles in zip(flows, hourly_counts(flows) @ channels.periods.members, strict=True):
        strength[number[flow.feature], channels.sources.index(flow.source)] += vehicles * exposure_of(flow) / HOUR_S
    shapes, laws = np.array([flow.shape for flow in lines.values()], object), list(map(law_of, lines.values()))
    return DecayModel.of_lines(channels, shapes, laws, strength, range_m=range_m, cutoff_m=cutoff_m)


def law_of(flow: Flow) -> DecayLaw:
    structure, rail = STRUCTURES[flow.structure], flow.source == "rail"
    usual_db = structure.decay_db if rail else DOUBLING_DB
    decay_db = usual_db if np.isnan(flow.decay_db) else flow.decay_db
    return DecayLaw(decay_db, structure.flat_within_m, RAIL_DIRECTIVITY_FLOOR if rail else 1.0)


def exposure_of(flow: Flow) -> float:
    """Return one vehicle's LAE energy per unit of ∫ D/dⁿ."""
    by_structure = flow.source == "rail" and not flow.measured
    offset_db = STRUCTURES[flow.structure].offset_db[flow.family] if by_structure else 0.0
    return float(
        to_energy(flow.lae_db + flow.correction_db + offset_db) / law_of(flow).beside_line(flow.lae_distance_m)
    )
