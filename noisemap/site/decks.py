"""Viaducts and bridges: decks with parapets, open beneath."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.inputs.alignments.chains import joints
from noisemap.site.edges import (
    DECK_DEPTH_M,
    DECK_SIDE,
    NO_EDGES,
    SAME_DECK_M,
    SNAP_M,
    left_normals,
    make_edges,
    shapes_at,
)
from noisemap.site.segments import split
from noisemap.site.surfaces import surface_m

JOINING_GAP_M = 1.0  # decks at one level that are nearer than this are one, with no parapets between them
EDGE_STEP_M = 16.0
ALONG_SINE = 0.17  # of 10°
PROBE_STEP_M = 2.0
REACH_M = 1.5  # how far outside a deck's side a barrier can be drawn and still stand on it


class Decks:
    """`lines` are the viaducts and bridges, with their surfaces in Z."""

    def __init__(self, lines: gpd.GeoDataFrame) -> None:
        lines = lines.explode()  # the parts of one feature may be tracks side by side
        self._surfaces, self._lines = lines.geometry.to_numpy(), lines.geometry.force_2d().simplify(0.001).to_numpy()
        self._parapet_m = lines.parapet_m.to_numpy(float)
        self._half_m, self._closed = lines.width_m.to_numpy(float) / 2, lines.closed.to_numpy(bool)
        self._slabs = shapely.STRtree(shapely.buffer(self._lines, self._half_m, cap_style="flat"))
        self._partner = joints(self._lines)
        self._reach = shapely.STRtree(shapely.buffer(self._lines, self._half_m + REACH_M))

    def surface_m(self, xy: FloatArray, deck: RecordArray) -> FloatArray:
        """Return the elevation of each point's deck there. A deck is level across its width."""
        return surface_m(self._surfaces, deck, xy)

    def under(self, start: FloatArray, end: FloatArray, z: FloatArray) -> tuple[IntArray, BoolArray, BoolArray]:
        """Return each edge's deck or −1, whether it runs along that, and whether one at another level fits too.

        A deck just under the edge's `z`, where that is given, comes first. Then comes one that it runs along.
        """
        middle = (start + end) / 2
        edge, deck = self._reach.query(shapely.points(middle), predicate="intersects")
        first_m, last_m = (shapely.distance(self._lines[deck], shapely.points(xy[edge])) for xy in (start, end))
        along = np.abs(first_m - last_m) <= ALONG_SINE * np.hypot(*(end - start)[edge].T)
        level_z = self.surface_m(middle[edge], deck)
        over_m = np.nan_to_num(z[edge] - level_z)
        misfit = np.where(over_m > -SAME_DECK_M, np.abs(over_m) // SAME_DECK_M, np.inf)
        from_side_m = np.abs(self._half_m[deck] - (first_m + last_m) / 2).round(1)
        order = np.lexsort((level_z, from_side_m, ~along, misfit, edge))
        best = order[np.unique(edge[order], return_index=True)[1]]
        found, runs_along, own_z = np.full(len(start), -1), np.zeros(len(start), bool), np.zeros(len(start))
        found[edge[best]], runs_along[edge[best]], own_z[edge[best]] = deck[best], along[best], level_z[best]
        rival = along & np.isnan(z[edge]) & (np.abs(level_z - own_z[edge]) >= SAME_DECK_M)
        return found, runs_along, np.isin(np.arange(len(start)), edge[rival])

    def soffit_m(self, xy: FloatArray, z: FloatArray) -> FloatArray:
        """Return the underside of a closed deck over each receiver, or infinity."""
        soffit_m, deck = np.full(len(xy), np.inf), shapes_at(self._slabs, xy)
        covered = np.flatnonzero(deck >= 0)
        top_m = self.surface_m(xy[covered], deck[covered])
        below = self._closed[deck[covered]] & (z[covered] < top_m)
        soffit_m[covered[below]] = top_m[below] - DECK_DEPTH_M
        return soffit_m

    def beneath(self, xy: FloatArray, z: FloatArray) -> FloatArray:
        """Return the surface of the highest closed deck that each point stands over, or NaN."""
        point, deck = self._slabs.query(shapely.points(xy), predicate="intersects")
        top_m, found_m = self.surface_m(xy[point], deck), np.full(len(xy), np.nan)
        over = self._closed[deck] & (z[point] >= top_m - SNAP_M)
        np.fmax.at(found_m, point[over], top_m[over])
        return found_m

    def sides(self) -> RecordArray:
        """Return the outlines of the closed decks: the outer sides with their parapets, and the free ends without."""
        edges = [NO_EDGES]
        for deck in np.flatnonzero(self._closed).tolist():
            for outline, parapet_m in zip(self._outline(deck), (self._parapet_m[deck], 0.0), strict=True):
                start, end, _ = split(np.array([self._free(outline, deck)]), EDGE_STEP_M)
                za, zb = (self.surface_m(xy, np.full(len(xy), deck)) for xy in (start, end))
                edges.append(make_edges(start, end, za + parapet_m, zb + parapet_m, DECK_SIDE, deck_z=(za + zb) / 2))
        return np.concatenate(edges)

    def _free(self, outline: RecordArray, deck: int) -> shapely.Geometry:
        """Return the parts of a deck's outline that no other deck adjoins at about its level."""
        start, end, _ = split(outline, PROBE_STEP_M)
        free = np.ones(len(start), bool)
        for gap_m in (0.05, JOINING_GAP_M):
            xy = (start + end) / 2 - gap_m * left_normals(start, end)
            probe, other = self._slabs.query(shapely.points(xy), predicate="intersects")
            probe, other = (each[(other != deck) & self._closed[other]] for each in (probe, other))
            step_m = self.surface_m(xy[probe], other) - self.surface_m(xy[probe], np.full(len(probe), deck))
            free[probe[np.abs(step_m) < SAME_DECK_M]] = False
        pieces = shapely.MultiLineString(list(np.stack([start[free], end[free]], axis=1)))
        return shapely.simplify(shapely.line_merge(pieces, directed=True), 0.001)

    def _outward(self, end: int) -> FloatArray:
        """Return the heading out of a line at one of the ends, where the lines' starts are numbered first."""
        xy = shapely.get_coordinates(self._lines[end % len(self._lines)])
        step = xy[0] - xy[1] if end < len(self._lines) else xy[-1] - xy[-2]
        return np.asarray(step / max(np.hypot(*step), 1e-9))

    def _mitre(self, end: int, side: int) -> FloatArray:
        """Return how far a side runs on, in half widths, to close a bend to the next deck. The right `side` is 1."""
        if self._partner[end] < 0:
            return np.zeros(2)
        own, onward = self._outward(end), -self._outward(self._partner[end])
        turn = side * (own[0] * onward[1] - own[1] * onward[0])
        return np.asarray(own * min(max(turn, 0) / max(1 + float(own @ onward), 1e-9), 1))

    def _outline(self, deck: int) -> tuple[RecordArray, RecordArray]:
        """Return a deck's sides and its ends, each with the deck on its left."""
        half_m, sides, ends = self._half_m[deck], [], []
        centre = shapely.remove_repeated_points(self._lines[deck])
        for line, end in ((centre, deck + len(self._lines)), (centre.reverse(), deck)) if centre.length else ():
            side = line.offset_curve(-half_m, join_style="mitre")
            if isinstance(side, shapely.LineString) and not side.is_empty:
                xy, start = shapely.get_coordinates(side), (end + len(self._lines)) % (2 * len(self._lines))
                xy[0], xy[-1] = xy[0] + half_m * self._mitre(start, -1), xy[-1] + half_m * self._mitre(end, 1)
                side = shapely.LineString(xy)
            sides.append(side)
            last = shapely.get_coordinates(line)[-2:]
            aside = half_m * left_normals(last[:1], last[1:])[0]
            ends += [] if line.is_closed else [shapely.LineString([last[1] - aside, last[1] + aside])]
        return np.array(sides, object), np.array(ends, object)
