"""Barriers, on the ground or on decks, with their tops at absolute elevations."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.emission.flows import SteadySource
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.blocks import Blocks
from noisemap.site.changes import Pieces, digests
from noisemap.site.decks import Decks
from noisemap.site.edges import BARRIER, DECK_WALL, NO_EDGES, SAME_DECK_M, SNAP_M, STANDOFF_M, left_normals, make_edges
from noisemap.site.obstacles import NO_BANDS, reflectance
from noisemap.site.relief import Relief
from noisemap.site.segments import SegmentTable, split
from noisemap.site.surfaces import surface_m

BARRIER_STEP_M = 4.0
ON_DECK_SHARE = 0.9
ALONG_DECK_M = 20.0
OFF_GROUND_M = 1.5
AT_WALL_M = 0.3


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
    layer: gpd.GeoDataFrame,
    relief: Relief,
    decks: Decks,
    lines: gpd.GeoDataFrame,
    steady: tuple[SteadySource, ...],
    reflecting: bool,
    findings: Findings,
) -> Barriers:
    sources = np.array([*lines.geometry, *(each.shape for each in steady if each.shape.length)], object)
    edges = _edges(layer, relief, decks, sources, findings)
    return Barriers(SegmentTable(edges), reflectance(layer, "barrier", reflecting, findings))


def _edges(
    barriers: gpd.GeoDataFrame, relief: Relief, decks: Decks, sources: RecordArray, findings: Findings
) -> RecordArray:
    start, end, owner = split(barriers.geometry.to_numpy(), BARRIER_STEP_M, include_z=True)
    if not len(owner):
        return NO_EDGES
    deck, along, unsure = decks.under(start[:, :2], end[:, :2], (start[:, 2] + end[:, 2]) / 2)
    base = _bases(barriers, owner, np.hypot(*(end - start)[:, :2].T) * along, deck, unsure, findings)
    height_m, by_z, near = barriers.height_m.to_numpy(float)[owner], base[owner] == "z", deck >= 0
    middle, deck_z = (start[:, :2] + end[:, :2]) / 2, np.full((2, len(owner)), np.nan)
    deck_z[:, near] = [decks.surface_m(ends[near, :2], deck[near]) for ends in (start, end)]
    # A Z at about a deck's level is on that deck, and so is a top above it.
    over_m = (start[:, 2] + end[:, 2]) / 2 - deck_z.mean(axis=0)
    decked = near & ((base[owner] == "deck") | (by_z & (over_m > -SAME_DECK_M) & (over_m + height_m > 0)))
    ground_z, stepped = _footing_m(start[:, :2], end[:, :2], relief)
    if names := barriers.origin.iloc[np.unique(owner[stepped & ~by_z & ~decked])].tolist():
        findings.note("assumption", "barrier_on_wall", Message("site.barrier_on_wall", names=some(names)), names)
    feet = np.where(by_z, [start[:, 2], end[:, 2]], np.where(decked, deck_z, ground_z))
    za, zb = feet + height_m
    covered = np.isfinite(decks.soffit_m(middle, feet[0])) & ~decked
    through = covered & np.isinf(decks.soffit_m(middle, za))
    if names := barriers.origin.iloc[np.unique(owner[through])].tolist():
        message = Message("site.barrier_through_deck", names=some(names))
        findings.note("warning", "barrier_through_deck", message, names)
    kind, under_z = np.where(decked, DECK_WALL, BARRIER), np.where(decked, deck_z.mean(axis=0), ground_z.mean(axis=0))
    edges = make_edges(start, end, za, zb, kind, np.where(decked, -1, owner), np.where(decked, under_z, 0))
    _report_off_ground(barriers, owner, feet.mean(axis=0) - under_z, by_z, findings)
    astride = _on_sources(start[:, :2], end[:, :2], feet[0], za, sources, relief)
    if names := barriers.origin.iloc[np.unique(owner[astride])].tolist():
        findings.note(
            "warning", "barrier_on_centreline", Message("site.barrier_on_centreline", names=some(names)), names
        )
    return np.asarray(edges[((height_m > 0) | by_z) & ~astride])


def _bases(
    barriers: gpd.GeoDataFrame,
    owner: IntArray,
    along_deck_m: FloatArray,
    deck: IntArray,
    unsure: BoolArray,
    findings: Findings,
) -> RecordArray:
    """Return what each barrier stands on. The other arguments are by edge."""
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
    along_m = np.bincount(owner, along_deck_m, len(barriers))
    if names := barriers.origin[(base == "") & (along_m >= ALONG_DECK_M)].tolist():
        findings.note("warning", "barrier_under_deck", Message("site.barrier_under_deck", names=some(names)), names)
    if names := barriers.origin.iloc[np.unique(owner[unsure & (base[owner] == "deck")])].tolist():
        findings.note("warning", "barrier_on_two_decks", Message("site.barrier_on_two_decks", names=some(names)), names)
    for origin in barriers.origin[(base == "deck") & (on_deck == 0)]:
        findings.error(Message("site.no_deck", origin=origin))
    return np.asarray(base)


def _footing_m(start: FloatArray, end: FloatArray, relief: Relief) -> tuple[FloatArray, BoolArray]:
    """Return the ground at both ends of each edge, and which edges are at a retaining wall. Those stand on its top."""
    aside = left_normals(start, end) * AT_WALL_M
    ground_m = np.array([[relief.elevation_m(xy + side * aside) for xy in (start, end)] for side in (0, -1, 1)])
    stepped = np.abs(ground_m[1] - ground_m[2]) > 3 * AT_WALL_M
    return np.where(stepped, ground_m.max(axis=0), ground_m[0]), stepped.any(axis=0)


def _report_off_ground(
    barriers: gpd.GeoDataFrame, owner: IntArray, above_m: FloatArray, among: BoolArray, findings: Findings
) -> None:
    """With a height of 0, Z is a barrier's top, so it cannot float."""
    height_m = barriers.height_m.to_numpy(float)[owner]
    for code, key, wrong in (
        ("barrier_buried", "site.barrier_buried", above_m < -np.minimum(height_m, OFF_GROUND_M)),
        ("barrier_floating", "site.barrier_floating", (above_m > OFF_GROUND_M) & (height_m > 0)),
    ):
        if names := barriers.origin.iloc[np.unique(owner[wrong & among])].tolist():
            message = Message(key, most_m=np.abs(above_m[wrong & among]).max(), names=some(names))
            findings.note("warning", code, message, names)


def _on_sources(
    start: FloatArray, end: FloatArray, foot_z: FloatArray, top_z: FloatArray, sources: RecordArray, relief: Relief
) -> BoolArray:
    """Return which edges run along a source at its level. Rounding would decide which side that is on."""
    edge, source = shapely.STRtree(sources).query(
        shapely.points((start + end) / 2), predicate="dwithin", distance=SNAP_M
    )
    along = np.all(
        [shapely.dwithin(sources[source], shapely.points(each[edge]), 10 * SNAP_M) for each in (start, end)], axis=0
    )
    edge, source = edge[along], source[along]
    source_z, raised = relief.elevation_m(start[edge]), shapely.has_z(sources[source])
    source_z[raised] = surface_m(sources, source[raised], start[edge[raised]])
    return np.isin(np.arange(len(start)), edge[(source_z > foot_z[edge] - SAME_DECK_M) & (source_z < top_z[edge])])


def report_in_buildings(layer: gpd.GeoDataFrame, barriers: Barriers, blocks: Blocks, findings: Findings) -> None:
    """Name the barriers that lie mostly under a roof, or between a wall and its façade points."""
    edges = barriers.edges.rows[barriers.edges.rows["owner"] >= 0]
    middles = shapely.points((edges["ax"] + edges["bx"]) / 2, (edges["ay"] + edges["by"]) / 2)
    edge, block = blocks.tree.query(middles, predicate="dwithin", distance=STANDOFF_M)
    buried = np.isin(np.arange(len(edges)), edge[np.maximum(edges["za"], edges["zb"])[edge] <= blocks.roof_z[block]])
    share = np.bincount(edges["owner"], buried, len(layer)) / np.maximum(
        np.bincount(edges["owner"], minlength=len(layer)), 1
    )
    if names := layer.origin[share > 0.5].tolist():
        findings.note("warning", "barrier_in_building", Message("site.barrier_in_building", names=some(names)), names)
