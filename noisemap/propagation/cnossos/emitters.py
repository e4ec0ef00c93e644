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
from noisemap.site.segments import SegmentTable, split
from noisemap.site.surfaces import surface_m

# Nearer to traffic than this is inside the vehicle, and cells there would show as beads along the line.
NEAREST_M = {"rail": 2.5, "road": 2.5, "other": 0.5}
GRADED_STEP_M = 16.0


class Emitter(NamedTuple):
    """One height and pattern of sound on one feature."""

    source: str
    line: int  # the feature's index in its layer
    mount: int
    height_m: float
    pattern: str
    gs: float
    span: tuple[float, ...] = ()  # which part of the feature


class EmitterPower(NamedTuple):
    """What one flow adds to an emitter."""

    emitter: Emitter
    label: str  # of the flow, or "steady"
    shape: shapely.Geometry
    surface: shapely.Geometry  # the line whose Z it stands on, unless it is on the ground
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


def flow_parts(
    flow: Flow, built: StructureShape, surface: shapely.Geometry, factor: float, vehicles: FloatArray
) -> list[EmitterPower]:
    """Return a flow's sources on its line, times `factor`, with the deck's own sound.

    `vehicles` is the count in each period.
    """
    on_deck, sources = built.structure in DECKS, scaled(flow.equivalent_sources, factor)
    standing = ON_DECK if built.closed else ON_OPEN_DECK if on_deck else ON_GROUND
    placed = [(standing, each) for each in sources]
    on_deck &= flow.from_wheels  # a horn, bell or portal does not shake it
    if (
        flow.source == "rail" and not flow.radiates_evenly and sources[-1].pattern == "omni"
    ):  # CNOSSOS-EU bridge track has a term of its own
        placed[-1] = standing, scaled(sources[-1:], float(to_energy(RESILIENT_TRACK_DB * built.resilient)))[0]
    elif on_deck:
        vehicle = "train" if flow.source == "rail" else flow.label
        rolling = sum(each.rolling_power for each in sources)
        power = deck_power(vehicle, built.structure, rolling, resilient=built.resilient)
        placed += [(UNDER_DECK, EquivalentSource(-DECK_DEPTH_M, "omni", power))] if power.any() else []
    parts = []
    for mount, each in placed:
        gs = 0.0 if mount == UNDER_DECK else flow.ground_factor
        emitter = Emitter(flow.source, flow.line, mount, each.height_m, each.pattern, gs, flow.span)
        parts.append(EmitterPower(emitter, flow.label, flow.shape, surface, np.outer(vehicles, each.power)))
    return parts


def steady_part(source: SteadySource, channels: Channels) -> EmitterPower:
    """A line with a Z lies on that, as on a deck that screens nothing."""
    mount = ON_DECK if source.on_deck else ON_OPEN_DECK if source.shape.has_z else ON_GROUND
    place = (source.start_m,) if source.shape.length else source.shape.coords[0]
    emitter = Emitter("other", source.index, mount, source.height_m, "omni", source.ground_factor, place)
    hours = source.hourly @ channels.periods.members
    return EmitterPower(emitter, "steady", source.shape, source.shape, np.outer(hours, source.power))


def assemble(parts: list[EmitterPower], channels: Channels) -> Emitters:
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
    shapes = np.array([part.shape for part in first.values()], object)
    surfaces = np.array([part.surface for part in first.values()], object)
    graded = rows["mount"] != ON_GROUND
    graded[graded] = [np.ptp(shapely.get_coordinates(each, include_z=True)[:, 2]) > 0 for each in surfaces[graded]]
    segments = np.concatenate([cut(shapes, graded, GRADED_STEP_M), cut(shapes, ~graded, MAX_EDGE_M)])
    is_point = shapely.length(shapes)[segments["emitter"]] == 0
    point_z = np.nan_to_num(shapely.get_z(shapes[segments["emitter"][is_point]]))
    segments["za"][is_point] = segments["zb"][is_point] = point_z
    raised = np.flatnonzero((rows["mount"][segments["emitter"]] != ON_GROUND) & ~is_point)
    same = {id(surface): index for index, surface in enumerate(surfaces)}
    surface_of = np.array([same[id(surface)] for surface in surfaces], int)[segments["emitter"][raised]]
    for z, x, y in (("za", "ax", "ay"), ("zb", "bx", "by")):
        segments[z][raised] = surface_m(surfaces, surface_of, np.column_stack([segments[x], segments[y]])[raised])
    return Emitters(rows, power.astype(np.float32), SegmentTable(segments), list(first))


def cut(shapes: RecordArray, chosen: RecordArray, longest_m: float) -> RecordArray:
    parts, owner = shapely.get_parts(shapes[chosen], return_index=True)
    owner, is_point = np.flatnonzero(chosen)[owner], shapely.get_dimensions(parts) == 0
    start, end, line = split(parts[~is_point], longest_m)
    xy, point = shapely.get_coordinates(parts[is_point], return_index=True)
    segments = np.zeros(len(line) + len(point), SEGMENT)
    segments["ax"], segments["ay"] = np.vstack([start, xy]).T
    segments["bx"], segments["by"] = np.vstack([end, xy]).T
    segments["emitter"] = np.concatenate([owner[~is_point][line], owner[is_point][point]])
    return segments
