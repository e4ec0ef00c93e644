"""The engine's sources: emitters with a power for each period, and the segments that they lie on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray, RecordArray
from noisemap.emission.equivalent_sources import EquivalentSource
from noisemap.emission.structure_borne import RESILIENT_TRACK_DB, deck_power
from noisemap.emission.structures import DECKS
from noisemap.inputs.layers import fill_default
from noisemap.inputs.schema import SPECTRUM_FIELDS
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.propagation.cnossos.kernel.path import DECK_DEPTH_M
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
from noisemap.site.edges import MAX_EDGE_M
from noisemap.site.relief import STATION_M
from noisemap.site.segments import SegmentTable, split

DEFAULT_SOURCE_HEIGHT_M = 1.0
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
    flow: int  # its row in the scene's flows, or −1 in the sources layer
    shape: Any
    deck_m: float
    power: FloatArray  # by (period, band)


@dataclass(frozen=True)
class Emitters:
    rows: RecordArray
    power: FloatArray
    segments: SegmentTable
    names: list[Emitter]


def flow_parts(
    flow: Any, line: Any, equivalent_sources: Iterable[EquivalentSource], vehicles: FloatArray
) -> list[EmitterPower]:
    """Return a flow's sources on its line, with the deck's own sound. `vehicles` is the count in each period."""
    on_deck, equivalent_sources = line.structure in DECKS, list(equivalent_sources)
    standing = ON_DECK if line.closed else ON_OPEN_DECK if on_deck else ON_GROUND
    placed = [(standing, each.height_m, each.pattern, each.power) for each in equivalent_sources]
    if (
        flow.source == "rail" and equivalent_sources[-1].pattern == "omni"
    ):  # CNOSSOS-EU bridge track has a term of its own
        placed[-1] = (*placed[-1][:3], placed[-1][3] * to_energy(RESILIENT_TRACK_DB * line.resilient))
    elif on_deck:
        vehicle = "train" if flow.source == "rail" else flow.label
        power = deck_power(vehicle, line.structure, float(equivalent_sources[0].power.sum()), resilient=line.resilient)
        placed += [(UNDER_DECK, -DECK_DEPTH_M, "omni", power)] if power.any() else []
    return [
        EmitterPower(
            Emitter(
                flow.source,
                flow.line,
                mount,
                height_m,
                pattern,
                0.0 if mount == UNDER_DECK else flow.ground_factor,
            ),
            flow.Index,
            line.geometry,
            line.height_m,
            np.outer(vehicles, power),
        )
        for mount, height_m, pattern, power in placed
    ]


def steady_parts(layer: gpd.GeoDataFrame, channels: Channels, findings: Findings) -> list[EmitterPower]:
    """Return the features of the sources layer."""
    placed = layer[["origin", "height_m", "gs", "geometry"]].copy()
    fill_default(placed, "height_m", DEFAULT_SOURCE_HEIGHT_M, findings, what="source")
    hours, powers = (
        channels.periods.members.sum(axis=0),
        to_energy(layer[list(SPECTRUM_FIELDS)].to_numpy(float) + A_WEIGHTING_DB),
    )
    return [
        EmitterPower(
            Emitter("other", row.Index, ON_GROUND, row.height_m, "omni", row.gs),
            -1,
            row.geometry,
            0.0,
            np.outer(hours, power),
        )
        for row, power in zip(placed.fillna({"gs": -1}).itertuples(), powers, strict=True)
    ]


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
