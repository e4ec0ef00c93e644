"""From a site to the detailed method's model."""

from collections.abc import Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.emission.flows import Flow, SteadySource, hourly_counts
from noisemap.inputs.settings import Propagation
from noisemap.memo import Memo
from noisemap.propagation.cnossos.calibration import REFERENCE_CONDITIONS, exposure_beside
from noisemap.propagation.cnossos.emitters import EmitterPower, Emitters, assemble, cut, flow_parts, steady_part
from noisemap.propagation.cnossos.measured_sites import measured_beside
from noisemap.propagation.cnossos.model import HORIZON_M, DetailedModel, max_range_m
from noisemap.propagation.cnossos.weather import favourable_shares, mean_weather
from noisemap.propagation.model import Channels
from noisemap.site.edges import MAX_EDGE_M
from noisemap.site.ground_cover import GroundCover
from noisemap.site.lines import StructureShape, as_measured, structure_shapes
from noisemap.site.model import Site
from noisemap.site.segments import SegmentTable


def build(site: Site, channels: Channels, memo: Memo) -> DetailedModel:
    propagation, cover = site.settings.propagation, site.topography.cover
    measured_in = mean_weather(site.settings)
    emitters = memo(_emitters, site.flows, site.silenced, site.steady, site.lines, cover, measured_in, channels)
    mapped_m = max(site.range_m, site.settings.grid.margin_m or 0)
    horizon_m = propagation.max_distance_m or min(max(HORIZON_M, mapped_m), max_range_m(site.scene.terrain))
    near = memo(_places, site.ranged) if site.ranged else None
    shares = favourable_shares(site.settings, channels)
    return DetailedModel(channels, propagation, shares, horizon_m, site.topography, emitters, mapped_m, near)


def _places(sources: tuple[Flow | SteadySource, ...]) -> SegmentTable:
    shapes = np.array([each.shape for each in sources], object)
    return SegmentTable(cut(shapes, np.ones(len(shapes), bool), MAX_EDGE_M))


def _emitters(
    flows: tuple[Flow, ...],
    silenced: tuple[Flow, ...],
    steady: tuple[SteadySource, ...],
    lines: gpd.GeoDataFrame,
    cover: GroundCover,
    propagation: Propagation,
    channels: Channels,
) -> Emitters:
    return assemble(list(emitter_powers(flows, silenced, steady, lines, cover, propagation, channels)), channels)


def emitter_powers(
    flows: tuple[Flow, ...],
    silenced: tuple[Flow, ...],
    steady: tuple[SteadySource, ...],
    lines: gpd.GeoDataFrame,
    cover: GroundCover,
    propagation: Propagation,
    channels: Channels,
) -> Iterator[EmitterPower]:
    built = structure_shapes(lines)
    surfaces = dict(zip(built, lines.geometry, strict=True))
    beside = measured_beside(silenced or flows, lines, cover)
    for flow, vehicles in zip(flows, hourly_counts(flows) @ channels.periods.members, strict=True):
        own = flow.parent or flow
        height_m, g = beside.get((own.feature, own.kind), (built[own.feature].height_m, propagation.ground_factor))
        scale = _scale(
            own, built[own.feature]._replace(height_m=height_m), propagation.model_copy(update={"ground_factor": g})
        )
        yield from flow_parts(
            flow, built[flow.feature], surfaces[flow.feature], float(to_energy(flow.correction_db)) * scale, vehicles
        )
    yield from (steady_part(source, channels) for source in steady)


def _scale(flow: Flow, built: StructureShape, conditions: Propagation) -> float:
    """Return the factor that makes a flow's sources give its level."""
    if flow.measured:
        if site := flow.measured_on:
            flow, built = replace(flow, equivalent_sources=site.equivalent_sources), as_measured(site, built)
    elif flow.lae_length_m or (flow.source == "rail" and flow.family != "cnossos"):
        built, conditions = StructureShape(), REFERENCE_CONDITIONS
    else:
        return 1.0
    return float(to_energy(flow.lae_db)) / exposure_beside(flow, built, conditions)
