"""From a site to the detailed method's model."""

from collections.abc import Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.emission.flows import Flow, SteadySource, hourly_counts
from noisemap.inputs.settings import Propagation
from noisemap.memo import Memo
from noisemap.propagation.cnossos.calibration import REFERENCE_CONDITIONS, exposure_beside
from noisemap.propagation.cnossos.emitters import EmitterPower, Emitters, assemble, flow_parts, steady_part
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.model import Channels
from noisemap.site.ground_cover import GroundCover
from noisemap.site.lines import StructureShape, as_measured, structure_shapes
from noisemap.site.model import Site


def build(site: Site, channels: Channels, memo: Memo) -> DetailedModel:
    propagation, cover = site.settings.propagation, site.topography.cover
    emitters = memo(_emitters, site.flows, site.steady, site.lines, cover, propagation, channels)
    return DetailedModel(channels, propagation, site.range_m, site.topography, emitters)


def _emitters(
    flows: tuple[Flow, ...],
    steady: tuple[SteadySource, ...],
    lines: gpd.GeoDataFrame,
    cover: GroundCover,
    propagation: Propagation,
    channels: Channels,
) -> Emitters:
    return assemble(list(emitter_powers(flows, steady, lines, cover, propagation, channels)), channels)


def emitter_powers(
    flows: tuple[Flow, ...],
    steady: tuple[SteadySource, ...],
    lines: gpd.GeoDataFrame,
    cover: GroundCover,
    propagation: Propagation,
    channels: Channels,
) -> Iterator[EmitterPower]:
    built = structure_shapes(lines)
    surfaces = dict(zip(built, lines.geometry, strict=True))
    for flow, vehicles in zip(flows, hourly_counts(flows) @ channels.periods.members, strict=True):
        factor = float(to_energy(flow.correction_db)) * _scale(
            flow.parent or flow, built[flow.feature], cover, propagation
        )
        yield from flow_parts(flow, built[flow.feature], surfaces[flow.feature], factor, vehicles)
    yield from (steady_part(source, channels) for source in steady)


def _scale(flow: Flow, built: StructureShape, cover: GroundCover, propagation: Propagation) -> float:
    """Return the factor that makes a flow's sources give its level."""
    if flow.measured:
        conditions = propagation.model_copy(update={"ground_factor": _g_beside(flow.shape, flow.lae_distance_m, cover)})
        if site := flow.measured_on:
            flow, built = replace(flow, equivalent_sources=site.equivalent_sources), as_measured(site, built)
    elif flow.lae_length_m or (flow.source == "rail" and flow.family != "cnossos"):
        built, conditions = StructureShape(), REFERENCE_CONDITIONS
    else:
        return 1.0
    return float(to_energy(flow.lae_db)) / exposure_beside(flow, built, conditions)


def _g_beside(shape: shapely.Geometry, distance_m: float, cover: GroundCover) -> float:
    """Return the mean ground factor between a line and its measuring distance."""
    if not len(cover.g):
        return cover.default_g
    shares = (np.arange(20) + 0.5) / 20
    offsets = shapely.offset_curve(shape, distance_m * np.linspace(-0.9, 0.9, 10))
    places = shapely.line_interpolate_point(offsets[~shapely.is_empty(offsets), None], shares, normalized=True)
    return round(float(cover.g_at(shapely.get_coordinates(places)).mean()), 2)
