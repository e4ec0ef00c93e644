"""Everything that stands between sources and receivers, ready to be cut out for a job."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import Bounds, FloatArray, RecordArray
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings, counted, some
from noisemap.propagation.cnossos.kernel.records import BARRIER, DECK_WALL, GROUND, RECEIVER
from noisemap.propagation.model import Points
from noisemap.site import obstacles
from noisemap.site.decks import Decks
from noisemap.site.edges import NO_EDGES, make_edges, outlines, shapes_at, walls_of
from noisemap.site.relief import Relief
from noisemap.site.segments import SegmentTable, split

# Keeps a receiver off the very line of a wall or a source, where "which side" has no answer.
NUDGE_M = np.array([0.000137, 0.000219])
BARRIER_STEP_M = 4.0
ON_DECK_SHARE = 0.9
NO_SHAPES = shapely.STRtree([])


@dataclass(frozen=True)
class Site:
    relief: Relief
    decks: Decks
    default_g: float
    fixed: SegmentTable  # all edges but the buildings', which are many and are made when needed
    barrier_reflectance: FloatArray
    cover: shapely.STRtree
    cover_g: FloatArray
    footprints: shapely.STRtree
    roof_z: FloatArray
    screens: RecordArray  # false for a building that is taken as open
    building_reflectance: FloatArray

    def edges(self, bounds: Bounds) -> tuple[RecordArray, FloatArray]:
        """Return the edges within bounds, with owners numbered afresh, and each owner's reflectance."""
        near = np.sort(self.footprints.query(shapely.box(*bounds)))
        near = near[self.screens[near]]
        fixed = self.fixed.near(bounds)
        walls = fixed["kind"] == BARRIER
        barriers, renumbered = np.unique(fixed["owner"][walls], return_inverse=True)
        fixed["owner"][walls] = len(near) + renumbered
        reflectance = np.vstack([self.building_reflectance[near], self.barrier_reflectance[barriers]])
        return np.concatenate([walls_of(self.footprints.geometries[near], self.roof_z[near]), fixed]), reflectance

    def receivers(self, points: Points) -> RecordArray:
        xy, rows = points.xy + NUDGE_M, np.zeros(len(points), RECEIVER)
        rows["x"], rows["y"], rows["facade_m"] = xy[:, 0], xy[:, 1], points.facade_m
        rows["ground_z"] = self.relief.elevation_m(xy)
        rows["z"] = rows["ground_z"] + points.height_m
        rows["tins"], rows["earthworks"] = self.relief.terrain.covered(xy), self.relief.on_earthworks(xy)
        rows["g"], rows["soffit_z"] = self.g_at(xy), self.decks.soffit_m(xy, rows["z"])
        building = shapes_at(self.footprints, xy)
        inside = np.flatnonzero(building >= 0)
        roof_z = self.roof_z[building[inside]]
        roofed = self.screens[building[inside]] | (rows["z"][inside] <= roof_z)
        rows["roofs"][inside[roofed]], rows["roof_z"][inside[roofed]] = 1, roof_z[roofed]
        return rows

    def g_at(self, xy: FloatArray) -> FloatArray:
        return np.asarray(np.append(self.cover_g, self.default_g)[shapes_at(self.cover, xy)])


def bare_site(relief: Relief, decks: Decks, default_g: float) -> Site:
    """Return a site with the lines' own structures and nothing else."""
    fixed = SegmentTable(np.concatenate([decks.sides(), relief.breaklines()]))
    none, no_bands = np.zeros(0), np.zeros((0, 8), np.float32)
    return Site(
        relief, decks, default_g, fixed, no_bands, NO_SHAPES, none, NO_SHAPES, none, none.astype(bool), no_bands
    )


def with_obstacles(site: Site, scene: Scene, lines: gpd.GeoDataFrame, findings: Findings) -> Site:
    rows = [site.fixed.rows]
    if (barriers := scene.layers.get("barriers")) is not None:
        rows.append(_barrier_edges(barriers, site, findings))
        site = replace(site, barrier_reflectance=obstacles.reflectance(barriers, "barrier", scene, findings))
    if (cover := scene.layers.get("ground")) is not None:
        shapes = obstacles.without_overlaps(cover, -cover.area.to_numpy(), "the smaller one's g holds", findings)
        g = cover.g.to_numpy(float)
        start, end, owner = outlines(shapes)
        rise = g[owner] - site.default_g
        rows.append(make_edges(start, end, rise, rise, GROUND)[rise != 0])
        site = replace(site, cover=shapely.STRtree(shapes), cover_g=g)
    if (buildings := scene.layers.get("buildings")) is not None:
        centres = shapely.get_coordinates(buildings.centroid.to_numpy())
        heights_m = obstacles.building_heights_m(buildings, findings)
        roof_z = site.relief.elevation_m(centres) + heights_m
        shapes = obstacles.without_overlaps(buildings, roof_z, "the higher roof holds", findings)
        site = replace(
            site,
            footprints=shapely.STRtree(shapes),
            roof_z=roof_z,
            screens=~_over_tracks(buildings, heights_m, scene, lines, findings),
            building_reflectance=obstacles.reflectance(buildings, "building", scene, findings),
        )
    return replace(site, fixed=SegmentTable(np.concatenate(rows)))


def _over_tracks(
    buildings: gpd.GeoDataFrame, heights_m: FloatArray, scene: Scene, lines: gpd.GeoDataFrame, findings: Findings
) -> RecordArray:
    """Return which buildings a track runs through. A footprint cannot tell a closed hall from a platform's canopy."""

    def roofing(sources: gpd.GeoDataFrame) -> RecordArray:
        source, building = buildings.sindex.query(sources.geometry, predicate="intersects")
        inside = ~shapely.touches(sources.geometry.to_numpy()[source], buildings.geometry.to_numpy()[building])
        return np.unique(building[inside & (heights_m[building] > sources.height_m.fillna(1).to_numpy()[source])])

    stations = roofing(lines[lines.source == "rail"])
    if names := buildings.origin.iloc[stations].tolist():
        message = (
            f"{counted(len(names), 'building')} over a track, taken as open and as screening nothing: {some(names)}."
        )
        findings.note("warning", "building_over_track", message, names)
    others = [lines[lines.source == "road"], *([scene.layers["sources"]] if "sources" in scene.layers else [])]
    if names := buildings.origin.iloc[np.setdiff1d(np.concatenate(list(map(roofing, others))), stations)].tolist():
        message = f"{counted(len(names), 'building')} over a road or source, taken as having no roof: {some(names)}."
        findings.note("warning", "building_over_source", message, names)
    return np.isin(np.arange(len(buildings)), stations)


def _barrier_edges(barriers: gpd.GeoDataFrame, site: Site, findings: Findings) -> RecordArray:
    start, end, owner = split(barriers.geometry.to_numpy(), BARRIER_STEP_M, include_z=True)
    if not len(owner):
        return NO_EDGES
    deck = site.decks.under((start[:, :2] + end[:, :2]) / 2)
    on_deck = np.bincount(owner, deck >= 0, len(barriers)) / np.maximum(np.bincount(owner, minlength=len(barriers)), 1)
    base = barriers.base.to_numpy(object).copy()
    guessed = (base == "") & (on_deck >= ON_DECK_SHARE)
    base[guessed] = "deck"
    if names := barriers.origin[guessed].tolist():
        message = f"{counted(len(names), 'barrier')} without base, lying on a deck: took deck. {some(names)}."
        findings.note("default", "default_base", message, names)
    if names := barriers.origin[(base == "deck") & (on_deck < 1)].tolist():
        message = f"Where it leaves its deck, a barrier stands on the ground: {some(names)}."
        findings.note("warning", "barrier_off_deck", message, names)
    for origin in barriers.origin[(base == "deck") & (on_deck == 0)]:
        findings.error(
            f"{origin}: base is deck, but it is on no viaduct or bridge. Move it, or set the line's width_m."
        )
    for origin in barriers.origin[(base == "z") & ~barriers.has_z]:
        findings.error(f"{origin}: base is z, but the line has no Z values. Give it some, or set base to ground.")
    decked, feet = (base[owner] == "deck") & (deck >= 0), []
    for ends in (start, end):
        foot_z = np.where(base[owner] == "z", ends[:, 2], site.relief.elevation_m(ends[:, :2]))
        foot_z[decked] = site.decks.surface_m(ends[decked, :2], deck[decked])
        feet.append(foot_z)
    za, zb = (foot_z + barriers.height_m.to_numpy(float)[owner] for foot_z in feet)
    middle = (start[:, :2] + end[:, :2]) / 2
    covered = np.isfinite(site.decks.soffit_m(middle, feet[0])) & ~decked
    through = covered & np.isinf(site.decks.soffit_m(middle, za))
    if names := barriers.origin.iloc[np.unique(owner[through])].tolist():
        message = f"A barrier that rises through a deck does not screen that deck's traffic: {some(names)}."
        findings.note("warning", "barrier_through_deck", f"{message} Set base to deck, or move it outside.", names)
    kind, deck_z = np.where(decked, DECK_WALL, BARRIER), np.where(decked, (feet[0] + feet[1]) / 2, 0)
    edges = make_edges(start, end, za, zb, kind, np.where(decked, -1, owner), deck_z)
    return np.asarray(edges[(barriers.height_m.to_numpy()[owner] > 0) | (base[owner] == "z")])
