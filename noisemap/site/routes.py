"""Tracks joined end to end, so that a place along a line has a chainage."""

from collections import Counter
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray

SIDES = {"left": 1.0, "right": -1.0}  # looking towards rising chainage
SNAP_M = 0.01


@dataclass(frozen=True)
class Route:
    name: str
    shape: shapely.LineString
    tracks: gpd.GeoSeries  # the features that share its name

    def frame(self, chainage_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the places at these chainages, and the unit vectors that point to the left there."""
        xy = shapely.get_coordinates(self.shape)
        steps = np.diff(xy, axis=0)
        lengths_m = np.hypot(*steps.T)
        starts_m = np.cumsum(lengths_m) - lengths_m
        piece = np.clip(np.searchsorted(starts_m, chainage_m, side="right") - 1, 0, len(steps) - 1)
        along = steps[piece] / lengths_m[piece, None]
        return xy[piece] + along * (chainage_m - starts_m[piece])[:, None], along[:, ::-1] * (-1, 1)

    def track_at(self, xy: FloatArray) -> IntArray:
        """Return the layer's index of the feature under each place."""
        nearest = self.tracks.sindex.nearest(shapely.points(xy), return_all=False)[1]
        return np.asarray(self.tracks.index[nearest])

    def cuts(self, length_m: float) -> FloatArray:
        """Return the chainages that divide the route. A short rest goes to the last piece."""
        return np.append(np.arange(max(round(self.shape.length / length_m), 1)) * length_m, self.shape.length)


def routes(tracks: gpd.GeoDataFrame) -> list[Route]:
    """Join the tracks that share a name. Chainage runs the way that the first of them was drawn."""
    names = tracks["name"].where(tracks["name"] != "", tracks.get("line_id", "")).replace("", "unnamed")
    found = []
    for name, shapes in tracks.geometry.force_2d().groupby(names, sort=False):
        parts = shapely.get_parts(shapely.set_precision(shapes.to_numpy(), SNAP_M, mode="pointwise"))
        parts = shapely.remove_repeated_points(parts[shapely.length(parts) > 0])
        parts = parts[np.sort(np.unique(shapely.to_wkb(shapely.normalize(parts)), return_index=True)[1])]
        chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts)))
        found += [Route(str(name), chain, shapes) for chain in _as_drawn(chains, parts)]
    totals, seen = Counter(route.name for route in found), Counter[str]()
    for index, route in enumerate(found):
        seen[route.name] += 1
        if totals[route.name] > 1:
            found[index] = Route(f"{route.name} ({seen[route.name]})", route.shape, route.tracks)
    return found


def _as_drawn(chains: np.ndarray, parts: np.ndarray) -> list[shapely.LineString]:
    """Return the chains in the order and direction of their first parts."""
    early, late = (shapely.line_interpolate_point(parts, share, normalized=True) for share in (0.49, 0.51))
    chain_of = shapely.STRtree(chains).nearest(early)
    ordered = []
    for index in dict.fromkeys([*chain_of, *range(len(chains))]):
        chain, first = chains[index], int(np.argmax(chain_of == index))
        ordered.append(chain if chain.project(early[first]) <= chain.project(late[first]) else chain.reverse())
    return ordered


def chainage(distance_m: float) -> str:
    """Return 1250 as "1+250"."""
    kilometres, metres = divmod(round(distance_m), 1000)
    return f"{kilometres}+{metres:03}"
