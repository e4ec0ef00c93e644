"""Routes: the chains of one line's features, along which a place has a chainage."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray
from noisemap.inputs.alignments.chains import Chain, chains, single_lines

SIDES = {"left": 1.0, "right": -1.0}  # looking towards rising chainage
SNAP_M = 0.01


@dataclass(frozen=True, eq=False)
class Route:
    name: str
    chain: Chain
    features: IntArray  # the layer's index of each part of the chain
    given_m: FloatArray  # the chainage that each part says it starts at, as it was drawn, or NaN

    @property
    def start_m(self) -> float:
        """The chainage at its start, by the lowest that is given."""
        return 0.0 if np.isnan(self.given_m).all() else float(self.implied_starts_m[np.nanargmin(self.given_m)])

    @property
    def implied_starts_m(self) -> FloatArray:
        return np.asarray(self.given_m - self.chain.starts_m - self.chain.turned * shapely.length(self.chain.parts))

    @property
    def end_m(self) -> float:
        return float(self.start_m + self.chain.shape.length)

    @property
    def shape(self) -> shapely.LineString:
        return shapely.remove_repeated_points(shapely.force_2d(self.chain.shape))

    def frame(self, chainage_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the places at these chainages, and the unit vectors that point to the left there."""
        xy = shapely.get_coordinates(shapely.remove_repeated_points(self.shape, SNAP_M))
        steps = np.diff(xy, axis=0)
        lengths_m = np.hypot(*steps.T)
        starts_m = self.start_m + np.cumsum(lengths_m) - lengths_m
        piece = np.clip(np.searchsorted(starts_m, chainage_m, side="right") - 1, 0, len(steps) - 1)
        along = steps[piece] / lengths_m[piece, None]
        return xy[piece] + along * (chainage_m - starts_m[piece])[:, None], along[:, ::-1] * (-1, 1)

    def chainage_at(self, xy: FloatArray) -> FloatArray:
        return np.asarray(self.start_m + shapely.line_locate_point(self.shape, shapely.points(xy)))

    def feature_at(self, chainage_m: FloatArray) -> IntArray:
        part = np.searchsorted(self.chain.starts_m, chainage_m - self.start_m, side="right") - 1
        return np.asarray(self.features[np.maximum(part, 0)])

    def cuts(self, length_m: float) -> FloatArray:
        """Return the chainages that divide the route. A short rest goes to the last piece."""
        count = max(round(self.shape.length / length_m), 1)
        return np.append(self.start_m + np.arange(count) * length_m, self.end_m)


def routes(lines: gpd.GeoDataFrame) -> list[Route]:
    """Join the lines that share a name. Of lines that are drawn on top of each other, one is enough."""
    names = lines["name"].where(lines["name"] != "", lines.get("line_id", "")).replace("", "unnamed")
    course = lines.geometry.force_2d().set_precision(SNAP_M, mode="pointwise").normalize().to_wkb()
    found = []
    for name, own in lines[~names.to_frame().assign(course=course).duplicated()].groupby(names, sort=False):
        several = routes_of(own, str(name))
        for number, route in enumerate(several, start=1):
            found.append(replace(route, name=f"{name} ({number})") if len(several) > 1 else route)
    return found


def routes_of(lines: gpd.GeoDataFrame, name: str) -> list[Route]:
    """Chainage rises the way that a feature with `start_chainage_m` was drawn, or else most of the line."""
    parts, owner = single_lines(lines.geometry.to_numpy())
    given_m = np.where(np.diff(owner, prepend=-1) > 0, lines.start_chainage_m.to_numpy(float)[owner], np.nan)
    found = []
    for chain in chains(parts):
        own_m = given_m[chain.numbers]
        if not np.isnan(own_m).all() and chain.turned[np.nanargmin(own_m)]:
            chain = chain.reversed()
        found.append(Route(name, chain, lines.index.to_numpy()[owner[chain.numbers]], given_m[chain.numbers]))
    return found


def chainage(distance_m: float) -> str:
    """Return 1250 as "1+250"."""
    kilometres, metres = divmod(abs(round(distance_m)), 1000)
    return f"{'-' if round(distance_m) < 0 else ''}{kilometres}+{metres:03}"
