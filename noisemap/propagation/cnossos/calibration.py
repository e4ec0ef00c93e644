"""The power of a train that is known by its level: found by computing that level beside a straight line."""

from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.indicators import Periods
from noisemap.acoustics.levels import HOUR_S
from noisemap.arrays import FloatArray
from noisemap.emission.structures import DECKS, EARTHWORKS
from noisemap.inputs.settings import Propagation
from noisemap.inputs.terrain import FlatTerrain
from noisemap.messages.findings import Findings
from noisemap.propagation.cnossos.emitters import Emitter, EmitterPower, assemble, flow_parts
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.model import Channels, Points
from noisemap.site.decks import Decks
from noisemap.site.model import Site, bare_site
from noisemap.site.relief import Relief

MEASURING_HEIGHT_M = 1.2
# Where a catalogue's levels are taken to hold: hard ground, and the default weather and range.
REFERENCE_CONDITIONS = Propagation()


class StructureShape(NamedTuple):
    """A line as built."""

    structure: str = "at_grade"
    height_m: float = 0.0
    parapet_m: float = 0.0
    width_m: float = 0.0
    resilient: bool = False
    closed: bool = False


def exposure_beside(flow: Any, section: StructureShape, distance_m: float, conditions: Propagation) -> float:
    """Return 10^(LAE/10) of the flow's sources as they are, 1.2 m above open, level ground."""
    line = SimpleNamespace(**section._asdict(), geometry=None)
    parts = flow_parts(flow, line, flow.equivalent_sources, np.ones(1))
    transfers = (_transfer(part.emitter._replace(line=0), section, distance_m, conditions) for part in parts)
    return HOUR_S * sum(float(transfer @ part.power[0]) for transfer, part in zip(transfers, parts, strict=True))


@lru_cache(maxsize=4096)
def _transfer(emitter: Emitter, section: StructureShape, distance_m: float, conditions: Propagation) -> FloatArray:
    """Return the energy at the measuring point from unit power per metre, in each band."""
    range_m = max(conditions.range_m, 4 * distance_m)
    shape = shapely.LineString([(-range_m, 0), (range_m, 0)])
    # Each band gets a period of its own, so that one run gives all eight.
    channels = Channels(("rail",), Periods(tuple(hour % 8 for hour in range(24))))
    emitters = assemble([EmitterPower(emitter, -1, shape, section.height_m, np.eye(8))], channels, FlatTerrain())
    fine = conditions.model_copy(update={"sampling": "fine", "reflections": 0, "max_distance_m": range_m})
    model = DetailedModel(channels, fine, _site(section, shape, conditions.ground_factor), emitters)
    return np.asarray(model.job(Points.at(np.array([0, distance_m]), MEASURING_HEIGHT_M)).run(bool)[0, 0], float)


def _site(section: StructureShape, shape: shapely.LineString, ground_factor: float) -> Site:
    line = gpd.GeoDataFrame([section._asdict() | {"origin": ""}], geometry=[shape])
    relief = Relief(FlatTerrain(), line[line.structure.isin(EARTHWORKS)], Findings())
    return bare_site(relief, Decks(FlatTerrain(), line[line.structure.isin(DECKS)]), ground_factor)
