"""A third method, written outside the package: each flow falls by 3 dB a doubling from its nearest point."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from noisemap.propagation.method import Method


@dataclass(frozen=True)
class ToyJob:
    xy: np.ndarray
    lines: list  # of vertices
    at_one_metre: np.ndarray  # by (flow, source, period)
    range_m: float

    def run(self, stopped=None):
        shapes = np.array([shapely.LineString(each) for each in self.lines], object)
        distance_m = np.maximum(shapely.distance(shapely.points(self.xy)[:, None], shapes), 1)
        return np.tensordot((distance_m <= self.range_m) / distance_m, self.at_one_metre, 1).astype(np.float32)


@dataclass(frozen=True)
class ToyModel:
    everything: ToyJob
    shape: tuple

    def job(self, points):
        return replace(self.everything, xy=points.xy)

    def with_range(self, max_distance_m):
        return replace(self, everything=replace(self.everything, range_m=max_distance_m))


def build(site, channels, memo):
    energy = np.zeros((len(site.flows), *channels.shape))
    for row, flow in zip(energy, site.flows, strict=True):
        one = 10 ** ((flow.lae_db + flow.correction_db) / 10) * flow.lae_distance_m / 3600
        row[channels.sources.index(flow.source)] = one * flow.hourly @ channels.periods.members
    lines = [shapely.get_coordinates(flow.shape) for flow in site.flows]
    return ToyModel(ToyJob(np.zeros((0, 2)), lines, energy, site.range_m), channels.shape)


TOY = Method(
    name="toy",
    title={"en": "Toy method", "ja": "玩具の方法"},
    build=build,
    uses_obstacles=False,
    uses_height=False,
    uses_steady_sources=False,
    default_range_m=150,
    uncertainty_db=7,
    about={"en": "It only spreads sound.", "ja": "幾何拡散のみを考慮する。"},
    validity="Never trust it.",
)
