"""Viaducts and bridges: decks with parapets, open beneath."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.engine.detailed.path import DECK_DEPTH_M, SAME_DECK_M
from noisemap.engine.detailed.records import DECK_SIDE
from noisemap.engine.segments import split
from noisemap.inputs.terrain import Terrain
from noisemap.study.methods.detailed.edges import NO_EDGES, make_edges, shapes_at
from noisemap.study.methods.detailed.relief import STATION_M

JOINING_GAP_M = 1.0  # decks at one level that are nearer than this are one, with no parapets between them
REACH_M = 1.5  # how far outside a deck's side a barrier can be drawn and still stand on it


class Decks:
    """`lines` are the viaducts and bridges, with height_m, parapet_m, width_m and `closed` filled in."""

    def __init__(self, terrain: Terrain, lines: gpd.GeoDataFrame) -> None:
        self._terrain, self._lines = terrain, lines.geometry.force_2d().to_numpy()
        self._height_m, self._parapet_m = lines.height_m.to_numpy(float), lines.parapet_m.to_numpy(float)
        self._half_m, self._closed = lines.width_m.to_numpy(float) / 2, lines.closed.to_numpy(bool)
        self._slabs = shapely.STRtree(shapely.buffer(self._lines, self._half_m, cap_style="flat"))
        self._reach = shapely.STRtree(shapely.buffer(self._lines, self._half_m + REACH_M))

    def surface_m(self, xy: FloatArray, deck: RecordArray) -> FloatArray:
        """Return the elevation of each point's deck there. A deck is level across its width."""
        centre = shapely.get_coordinates(shapely.shortest_line(self._lines[deck], shapely.points(xy)))[::2]
        return np.asarray(self._terrain.elevation_m(centre) + self._height_m[deck])

    def under(self, xy: FloatArray) -> RecordArray:
        """Return the deck that could carry a barrier at each point, the nearest of several, or −1."""
        found, points = np.full(len(xy), -1), shapely.points(xy)
        point, deck = self._reach.query(points, predicate="intersects")
        order = np.argsort(self._half_m[deck] - shapely.distance(self._lines[deck], points[point]), kind="stable")
        found[point[order]] = deck[order]
        return found

    def soffit_m(self, xy: FloatArray, z: FloatArray) -> FloatArray:
        """Return the underside of a closed deck over each receiver, or infinity."""
        soffit_m, deck = np.full(len(xy), np.inf), shapes_at(self._slabs, xy)
        covered = np.flatnonzero(deck >= 0)
        surface_m = self.surface_m(xy[covered], deck[covered])
        below = self._closed[deck[covered]] & (z[covered] < surface_m)
        soffit_m[covered[below]] = surface_m[below] - DECK_DEPTH_M
        return soffit_m

    def sides(self) -> RecordArray:
        """Return the outer sides of the closed decks, each with its parapet's top."""
        closed = np.flatnonzero(self._closed)
        if not len(closed):
            return NO_EDGES
        start, end, owner = split(np.array([self._outer_sides(int(deck)) for deck in closed]), STATION_M)
        deck = closed[owner]
        za, zb = self.surface_m(start, deck), self.surface_m(end, deck)
        return make_edges(
            start, end, za + self._parapet_m[deck], zb + self._parapet_m[deck], DECK_SIDE, deck_z=(za + zb) / 2
        )

    def _outer_sides(self, deck: int) -> shapely.MultiLineString:
        half_m, sides = self._half_m[deck], []
        others = [
            other
            for other in np.sort(self._reach.query(self._reach.geometries[deck], predicate="intersects"))
            if other != deck and self._closed[other] and abs(self._height_m[other] - self._height_m[deck]) < SAME_DECK_M
        ]
        slabs = shapely.union_all(self._slabs.geometries[others])
        for part in shapely.get_parts(self._lines[deck]):
            for line in (part, part.reverse()):  # the right side of each direction has the deck on its left
                side = shapely.segmentize(line.offset_curve(-half_m, join_style="mitre"), 2.0)
                start, end, _ = split(np.array([side]), STATION_M)
                outward = np.column_stack([end[:, 1] - start[:, 1], start[:, 0] - end[:, 0]])
                outward /= np.hypot(*outward.T)[:, None]
                probes = ((start + end) / 2 + gap_m * outward for gap_m in (0.05, JOINING_GAP_M))
                outer = ~np.any([shapely.intersects_xy(slabs, probe) for probe in probes], axis=0)
                kept = shapely.multilinestrings(np.stack([start[outer], end[outer]], axis=1)) if outer.any() else None
                sides += list(shapely.get_parts(shapely.simplify(shapely.line_merge(kept, directed=True), 0.001)))
        return shapely.MultiLineString(sides)
