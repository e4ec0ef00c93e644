"""The power of a train that is known by its level: found by computing that level beside a straight line."""

from functools import lru_cache

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.indicators import Periods
from noisemap.acoustics.levels import HOUR_S
from noisemap.arrays import FloatArray
from noisemap.emission.flows import Flow
from noisemap.inputs.settings import Propagation
from noisemap.inputs.terrain import FLAT
from noisemap.messages.findings import Findings
from noisemap.propagation.cnossos.emitters import Emitter, EmitterPower, assemble, flow_parts
from noisemap.propagation.cnossos.model import HORIZON_M, DetailedModel
from noisemap.propagation.model import Channels, Points
from noisemap.site.ground_cover import GroundCover
from noisemap.site.lines import StructureShape
from noisemap.site.topography import Topography, build_structures

MEASURING_HEIGHT_M = 1.2
# Where a catalogue's levels are taken to hold: hard ground, and the default weather, and a line 1 km long.
REFERENCE_CONDITIONS = Propagation(max_distance_m=500)


def exposure_beside(flow: Flow, built: StructureShape, conditions: Propagation) -> float:
    """Return 10^(LAE/10) of the flow's sources as they are, at its `lae_distance_m` over open, level ground."""
    exposure = 0.0
    for part in flow_parts(flow, built, flow.shape, 1.0, np.ones(1)):
        emitter = part.emitter._replace(source="rail", line=0, span=())
        exposure += float(_transfer(emitter, built, flow.lae_distance_m, flow.lae_length_m, conditions) @ part.power[0])
    return HOUR_S * exposure


@lru_cache(maxsize=4096)
def _transfer(
    emitter: Emitter, built: StructureShape, distance_m: float, length_m: float | None, conditions: Propagation
) -> FloatArray:
    """Return the energy at the measuring point from unit power per metre, in each band."""
    range_m = max(conditions.max_distance_m or HORIZON_M, 4 * distance_m)
    half_m = length_m / 2 if length_m else range_m
    shape = shapely.LineString([(-half_m, 0), (half_m, 0)])
    shape = shape if built.structure == "at_grade" else shapely.force_3d(shape, built.height_m)
    # Each band gets a period of its own, so that one run gives all eight.
    channels = Channels(("rail",), Periods(tuple(hour % 8 for hour in range(24))))
    emitters = assemble([EmitterPower(emitter, "", shape, shape, np.eye(8))], channels)
    line = gpd.GeoDataFrame(
        [built._asdict() | {"origin": "", "source": "rail", "strip_m": 0.0, "designed": False}], geometry=[shape]
    )
    topography = Topography(
        build_structures(FLAT, line, None, Findings()), GroundCover.uniform(conditions.ground_factor)
    )
    fine = conditions.model_copy(update={"sampling": "fine", "reflections": 0})
    model = DetailedModel(channels, fine, ((conditions.favourable_share,),) * 8, range_m, topography, emitters)
    return np.asarray(model.job(Points.at(np.array([0, distance_m]), MEASURING_HEIGHT_M)).run()[0, 0], float)
