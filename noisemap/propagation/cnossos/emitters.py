"""The kernel's sources: emitters with a power for each period, and the segments that they lie on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.emission.equivalent_sources import EquivalentSource, scaled
from noisemap.emission.flows import Flow, SteadySource
from noisemap.emission.structure_borne import RESILIENT_TRACK_DB, deck_power
from noisemap.inputs.terrain import Terrain
from noisemap.propagation.cnossos.kernel.records import (
    EMITTER,
    ON_DECK,
    ON_GROUND,
    ON_OPEN_DECK,
    PATTERNS,
    SEGMENT,
    UNDER_DECK,
)
from noisemap.propagation.model import Channels
from noisemap.site.changes import Pieces, digests
from noisemap.site.edges import DECK_DEPTH_M, MAX_EDGE_M
from noisemap.site.lines import StructureShape
from noisemap.site.relief import STATION_M
from noisemap.site.segments import SegmentTable, split

# Nearer to traffic than this is inside the vehicle, and cells there would show as beads along the line.
NEAREST_M = {"rail": 2.5, "road": 2.5, "other": 0.5}


class Emitter(NamedTuple):
    """One height and pattern of sound on one feature."""

    source: str
    line: int  # the feature's index in its layer
    mount: int
    height_m: float
    pattern: str
    gs: float


class EmitterPower(NamedTuple):
    """What one flow adds to an emitter."""

    emitter: Emitter
    label: str  # of the flow, or "steady"
    shape: shapely.Geometry
    deck_m: float
    power: FloatArray  # by (period, band)


@dataclass(frozen=True)
class Emitters:
    rows: RecordArray
    power: FloatArray
    segments: SegmentTable
    names: list[Emitter]

    @cached_property
    def pieces(self) -> Pieces:
        own = digests(*(self.rows[name] for name in EMITTER.names or ()), self.power)
        return Pieces.of_segments(self.segments.rows, "emitter", own[self.segments.rows["emitter"]])


def flow_parts(flow: Flow, built: StructureShape, factor: float, vehicles: FloatArray) -> list[EmitterPower]:
    """Return a flow's sources on its line, times `factor`, with the deck's own sound.

    `vehicles` is the count in each period.
    """
    on_deck, sources = built.structure in DECKS, scaled(flow.equivalent_sources, factor)
    standing = ON_DECK if built.closed else ON_OPEN_DECK if on_deck else ON_GROUND
    placed = [(standing, each) for each in sources]
    if flow.source == "rail" and sources[-1].pattern == "omni":  # CNOSSOS-EU bridge track has a term of its own
        placed[-1] = standing, scaled(sources[-1:], float(to_energy(RESILIENT_TRACK_DB * built.resilient)))[0]
    elif on_deck:
        vehicle = "train" if flow.source == "rail" else flow.label
        power = deck_power(vehicle, built.structure, float(sources[0].power.sum()), resilient=built.resilient)
        placed += [(UNDER_DECK, EquivalentSource(-DECK_DEPTH_M, "omni", power))] if power.any() else []
    parts = []
    for mount, each in placed:
        gs = 0.0 if mount == UNDER_DECK else flow.ground_factor
        emitter = Emitter(flow.source, flow.line, mount, each.height_m, each.pattern, gs)
        parts.append(EmitterPower(emitter, flow.label, flow.shape, built.height_m, np.outer(vehicles, each.power)))
    return parts


def steady_part(source: SteadySource, channels: Channels) -> EmitterPower:
    emitter = Emitter("other", source.index, ON_GROUND, source.height_m, "omni", source.ground_factor)
    hours = channels.periods.members.sum(axis=0)
    return EmitterPower(emitter, "steady", source.shape, 0.0, np.outer(hours, source.power))


def assemble(parts: list[EmitterPower], channels: Channels, terrain: Terrain) -> Emitters:
    """Sum the parts that share an emitter, so that each path is computed once."""
    first = {part.emitter: part for part in parts}
    number = {emitter: index for index, emitter in enumerate(first)}
    power = np.zeros((len(first), channels.shape[1], 8))
    for part in parts:
        power[number[part.emitter]] += part.power
    rows = np.array(
        [
            (
                each.height_m,
                each.gs,
                total,
                NEAREST_M[each.source],
                each.mount,
                PATTERNS.index(each.pattern),
                channels.sources.index(each.source),
            )
            for each, total in zip(first, power.sum(axis=(1, 2)), strict=True)
        ],
        EMITTER,
    )
    shapes, deck_m = (
        np.array([part.shape for part in first.values()], object),
        np.array([part.deck_m for part in first.values()]),
    )
    follows_terrain = (rows["mount"] != ON_GROUND) & (not terrain.is_flat)
    pieces = [_cut(shapes, follows_terrain, STATION_M), _cut(shapes, ~follows_terrain, MAX_EDGE_M)]
    segments = np.concatenate(pieces)
    raised = np.flatnonzero(rows["mount"][segments["emitter"]] != ON_GROUND)
    for z, x, y in (("za", "ax", "ay"), ("zb", "bx", "by")):
        ground_z = terrain.elevation_m(np.column_stack([segments[x][raised], segments[y][raised]]))
        segments[z][raised] = ground_z + deck_m[segments["emitter"][raised]]
    return Emitters(rows, power.astype(np.float32), SegmentTable(segments), list(first))


def _cut(shapes: RecordArray, chosen: RecordArray, longest_m: float) -> RecordArray:
    parts, owner = shapely.get_parts(shapes[chosen], return_index=True)
    owner, is_point = np.flatnonzero(chosen)[owner], shapely.get_dimensions(parts) == 0
    start, end, line = split(parts[~is_point], longest_m)
    xy, point = shapely.get_coordinates(parts[is_point], return_index=True)
    segments = np.zeros(len(line) + len(point), SEGMENT)
    segments["ax"], segments["ay"] = np.vstack([start, xy]).T
    segments["bx"], segments["by"] = np.vstack([end, xy]).T
    segments["emitter"] = np.concatenate([owner[~is_point][line], owner[is_point][point]])
    return segments
