"""Which tracks a section's trains run on. At any place, the tracks that get them share them: none counts twice."""

from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from noisemap.arrays import FloatArray
from noisemap.importers.gtfs.sections import MAX_DETOUR, OFF_SHAPE_M, TrackSection
from noisemap.inputs.layers.steps import ALIGNED, Steps

STEP_M = 10.0
BESIDE_M = 40.0
JOINED_M = 1.0
# The classes of track that each kind of route may use. A track without a class serves any.
HEAVY = ("main", "branch", "high_speed", "subway")
USABLE = {
    **dict.fromkeys(("main", "high_speed"), HEAVY),
    "subway": (*HEAVY, "light_rail", "monorail", "guideway"),
    "tram": ("tram", "light_rail", "guideway"),
    "monorail": ("monorail", "guideway"),
    "funicular": ("funicular",),
}


class Matcher:
    """The project's tracks in one CRS. Those that are not `open` get no trains."""

    def __init__(self, tracks: gpd.GeoDataFrame) -> None:
        self.steps = Steps(tracks.geometry.to_numpy(), STEP_M)
        self.classes = tracks.line_class.to_numpy()[self.steps.owner]
        self.line = tracks.groupby(["name", "line_class"]).ngroup().to_numpy()[self.steps.owner]
        self.open = tracks.open.to_numpy()[self.steps.owner]
        self._usable = {name: np.isin(self.classes, ("", *each)) & self.open for name, each in USABLE.items()}
        self._graphs: dict[str, Any] = {}

    def match(self, section: TrackSection) -> tuple[pd.Series, bool]:
        """Return, by step, how many tracks share the trains there; and whether the section's course is known."""
        usable = self._usable[section.line_class]
        course = section.line if section.shaped else self._routed(section)
        path = course or section.line
        near = self.steps.tree.query(path, "dwithin", BESIDE_M)
        near = near[usable[near]]
        at_m = shapely.line_locate_point(path, shapely.points(self.steps.middle[near]))
        foot, ahead, behind = (_along(path, at_m + shift_m) for shift_m in (0, 1, -1))
        heading = (ahead - behind) / np.maximum(np.hypot(*(ahead - behind).T), 1e-9)[:, None]
        off_m = np.hypot(*(self.steps.middle[near] - foot).T)
        fits = np.abs((heading * self.steps.heading[near]).sum(axis=1)) > ALIGNED
        fits &= (at_m > 1e-6) & (at_m < path.length - 1e-6) & (off_m <= BESIDE_M)
        near, at_m, foot, heading, off_m = (each[fits] for each in (near, at_m, foot, heading, off_m))
        if not len(near):
            return pd.Series(dtype=int), bool(course)
        rank = self._ranks(section, near, at_m, off_m)
        point, step, _ = self.steps.abreast(foot, heading, BESIDE_M)
        rival = pd.Series(self.line[step]).map(rank).where(usable[step]).to_numpy()
        own = rank[self.line[near]].to_numpy()
        beaten = np.bincount(point, rival < own[point], len(near)) > 0
        sharing = np.bincount(point, rival == own[point], len(near)).astype(int)
        return pd.Series(np.maximum(sharing, 1), near)[~beaten], bool(course)

    def _ranks(self, section: TrackSection, near: Any, at_m: FloatArray, off_m: FloatArray) -> pd.Series:
        """Where named lines run side by side, prefer the route's class, then the longest company, then the nearest."""
        seen = pd.DataFrame({"other": self.classes[near] != section.line_class, "at": at_m // 50, "off_m": off_m})
        lines = seen.groupby(self.line[near]).agg({"other": "all", "at": "nunique", "off_m": "mean"})
        lines["brief"] = lines["at"] < 0.8 * lines["at"].max()
        order = lines.sort_values(["brief", "other", "off_m"]).index
        return pd.Series(np.arange(len(order)), order)

    @cached_property
    def _nodes(self) -> tuple[KDTree, Any]:
        """Return the ends of all steps, and the pairs of them that touch."""
        tree = KDTree(np.vstack([self.steps.start, self.steps.end]))
        return tree, tree.query_pairs(JOINED_M, output_type="ndarray")

    def _graph(self, line_class: str) -> Any:
        if line_class not in self._graphs:
            (tree, touching), own = self._nodes, np.flatnonzero(self._usable[line_class])
            edges = np.vstack([np.column_stack([own, own + len(self.steps)]), touching])
            lengths_m = np.hypot(*(tree.data[edges[:, 0]] - tree.data[edges[:, 1]]).T) + 1e-6
            graph = coo_array((lengths_m, edges.T.astype(np.int32)), shape=(tree.n, tree.n)).tocsr()
            self._graphs[line_class] = graph + graph.T
        return self._graphs[line_class]

    def _routed(self, section: TrackSection) -> shapely.LineString | None:
        """Return the shortest way along the tracks between a section's stations, if there is one."""
        tree, stations = self._nodes[0], shapely.get_coordinates(section.line)
        starts, goals = (self._platforms(xy, section.line_class) for xy in stations)
        if not (len(starts) and len(goals)):
            return None
        limit_m = MAX_DETOUR * section.line.length
        options = {"indices": starts, "limit": limit_m, "min_only": True, "return_predecessors": True}
        distances_m, before, _ = dijkstra(self._graph(section.line_class), **options)
        nodes = [goals[np.argmin(distances_m[goals])]]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        if len(nodes) < 2 or (line := shapely.linestrings(tree.data[nodes[::-1]]).simplify(0.05)).length == 0:
            return None
        # Run on to abreast of each station, so that one section begins where the last one ends.
        xy = shapely.get_coordinates(line).copy()
        for end, inner in ((0, 1), (-1, -2)):
            outward = (xy[end] - xy[inner]) / (length_m := np.hypot(*(xy[end] - xy[inner])))
            xy[end] += outward * max((stations[end] - xy[end]) @ outward, -length_m / 2)
        return shapely.linestrings(xy)

    def _platforms(self, xy: FloatArray, line_class: str) -> Any:
        tree = self._nodes[0]
        nodes = np.array(tree.query_ball_point(xy, OFF_SHAPE_M), int)
        nodes = nodes[self._usable[line_class][nodes % len(self.steps)]]
        off_m = np.hypot(*(tree.data[nodes] - xy).T)
        return nodes[off_m <= off_m.min(initial=np.inf) + BESIDE_M / 2]


def _along(line: shapely.LineString, at_m: FloatArray) -> FloatArray:
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(line, np.clip(at_m, 0, line.length))))
