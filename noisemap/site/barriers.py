"""Barriers, on the ground or on decks, with their tops at absolute elevations."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np

from noisemap.arrays import FloatArray, RecordArray
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.changes import Pieces, digests
from noisemap.site.decks import Decks
from noisemap.site.edges import BARRIER, DECK_WALL, NO_EDGES, make_edges
from noisemap.site.obstacles import NO_BANDS, reflectance
from noisemap.site.relief import Relief
from noisemap.site.segments import SegmentTable, split

BARRIER_STEP_M = 4.0
ON_DECK_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Barriers:
    edges: SegmentTable  # the owner of one on the ground is its barrier's index in the layer
    reflectance: FloatArray  # by (barrier, band)

    @cached_property
    def pieces(self) -> Pieces:
        """An edge also counts as changed if its barrier is, because sampling asks which edges belong together."""
        rows = self.edges.rows
        whole = np.append(digests(self.reflectance), np.uint64(0))
        grounded = rows[rows["owner"] >= 0]
        np.add.at(whole, grounded["owner"], Pieces.of_segments(grounded, "owner").digests)
        return Pieces.of_segments(rows, "owner", whole[rows["owner"]])


NO_BARRIERS = Barriers(SegmentTable(NO_EDGES), NO_BANDS)


def place_barriers(
    layer: gpd.GeoDataFrame, relief: Relief, decks: Decks, reflecting: bool, findings: Findings
) -> Barriers:
    edges = _edges(layer, relief, decks, findings)
    return Barriers(SegmentTable(edges), reflectance(layer, "barrier", reflecting, findings))


def _edges(barriers: gpd.GeoDataFrame, relief: Relief, decks: Decks, findings: Findings) -> RecordArray:
    start, end, owner = split(barriers.geometry.to_numpy(), BARRIER_STEP_M, include_z=True)
    if not len(owner):
        return NO_EDGES
    deck = decks.under((start[:, :2] + end[:, :2]) / 2)
    on_deck = np.bincount(owner, deck >= 0, len(barriers)) / np.maximum(np.bincount(owner, minlength=len(barriers)), 1)
    base = barriers.base.to_numpy(object).copy()
    guessed = (base == "") & (on_deck >= ON_DECK_SHARE)
    base[guessed] = "deck"
    if names := barriers.origin[guessed].tolist():
        message = Message("site.default_base", count=len(names), names=some(names))
        findings.note("default", "default_base", message, names)
    if names := barriers.origin[(base == "deck") & (on_deck < 1)].tolist():
        message = Message("site.barrier_off_deck", names=some(names))
        findings.note("warning", "barrier_off_deck", message, names)
    for origin in barriers.origin[(base == "deck") & (on_deck == 0)]:
        findings.error(Message("site.no_deck", origin=origin))
    for origin in barriers.origin[(base == "z") & ~barriers.has_z]:
        findings.error(Message("site.no_z", origin=origin))
    decked, feet = (base[owner] == "deck") & (deck >= 0), []
    for ends in (start, end):
        foot_z = np.where(base[owner] == "z", ends[:, 2], relief.elevation_m(ends[:, :2]))
        foot_z[decked] = decks.surface_m(ends[decked, :2], deck[decked])
        feet.append(foot_z)
    za, zb = (foot_z + barriers.height_m.to_numpy(float)[owner] for foot_z in feet)
    middle = (start[:, :2] + end[:, :2]) / 2
    covered = np.isfinite(decks.soffit_m(middle, feet[0])) & ~decked
    through = covered & np.isinf(decks.soffit_m(middle, za))
    if names := barriers.origin.iloc[np.unique(owner[through])].tolist():
        message = Message("site.barrier_through_deck", names=some(names))
        findings.note("warning", "barrier_through_deck", message, names)
    kind, deck_z = np.where(decked, DECK_WALL, BARRIER), np.where(decked, (feet[0] + feet[1]) / 2, 0)
    edges = make_edges(start, end, za, zb, kind, np.where(decked, -1, owner), deck_z)
    return np.asarray(edges[(barriers.height_m.to_numpy()[owner] > 0) | (base[owner] == "z")])
