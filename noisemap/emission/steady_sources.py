"""The sources layer: sound that does not come from traffic."""

import geopandas as gpd

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.levels import to_energy
from noisemap.emission.flows import SteadySource
from noisemap.inputs.layers import fill_default
from noisemap.inputs.schema import SPECTRUM_FIELDS
from noisemap.messages.findings import Findings

DEFAULT_HEIGHT_M = 1.0


def steady_sources(layer: gpd.GeoDataFrame, findings: Findings) -> tuple[SteadySource, ...]:
    placed = layer[["origin", "height_m", "gs", "geometry"]].fillna({"gs": -1})
    fill_default(placed, "height_m", DEFAULT_HEIGHT_M, findings, what="source")
    powers = to_energy(layer[list(SPECTRUM_FIELDS)].to_numpy(float) + A_WEIGHTING_DB)
    return tuple(
        SteadySource(row.Index, row.geometry, row.height_m, row.gs, power)
        for row, power in zip(placed.itertuples(), powers, strict=True)
    )
