"""What a project's map gives for each measurement, by whichever method the project uses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.levels import DAY_S
from noisemap.arrays import FloatArray, IntArray
from noisemap.compute.runner import Runner
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.propagation.model import TOTAL, Channels, Points
from noisemap.propagation.registry import build_model
from noisemap.site.model import Site
from noisemap.site.tracks import abreast, track_numbers
from noisemap.survey.sheets.measurements import LAE, Measurement
from noisemap.survey.sheets.sheet import grouped, label_key

MAX_DISTANCE_M = 1000.0


@dataclass(frozen=True)
class LocatedMeasurement:
    """A measurement in its scene.

    `beside` are the lines at the point. `heard` are all whose sound it holds, or None for the whole layer.
    `scale` turns Leq24h energy into that of the mean pass-by, and is 1 for a daily level.
    """

    measurement: Measurement
    beside: tuple[int, ...]
    heard: tuple[int, ...] | None
    scale: float
    distance_m: float


def named(lines: gpd.GeoDataFrame, name: str, where: str, findings: Findings) -> IntArray:
    """Return the lines with this name or line_id."""
    names = lines[[column for column in ("name", "line_id") if column in lines]]
    matches = np.asarray(lines.index[(names.map(label_key) == label_key(name)).any(axis=1)])
    if not len(matches):
        known = sorted(set(names.to_numpy().ravel()) - {""})
        advice = suggestion(name, known[:200]) if known else Message("survey.name_the_lines")
        findings.error(Message("survey.no_such_line", where=where, name=name, advice=advice))
    return matches


def whole_tracks(lines: gpd.GeoDataFrame, parts: Sequence[int]) -> IntArray:
    """Return the lines that carry on from these."""
    route = pd.Series(track_numbers(lines.geometry.to_numpy()), lines.index)
    return np.asarray(lines.index[route.isin(route[list(parts)])])


def locate(measurements: Sequence[Measurement], site: Site, layer: str, findings: Findings) -> list[LocatedMeasurement]:
    """Find the lines that each measurement is of."""
    lines, daily = site.scene.audible(layer), site.scene.traffic[layer].by_line.sum(axis=1)
    targets = []
    for each in measurements:
        track = each.track
        remedy = Message("survey.pool_tracks", origin=each.origin)
        candidates = lines.loc[named(lines, track, remedy, findings)] if track else lines
        if candidates.empty:
            continue
        distance_m = float(candidates.distance(shapely.Point(each.x, each.y)).min())
        if distance_m > MAX_DISTANCE_M:
            findings.error(Message("survey.point_too_far", origin=each.origin, point=each.point, distance_m=distance_m))
            continue
        beside = candidates.index[abreast(candidates.geometry.to_numpy(), np.array([each.x, each.y]))].tolist()
        heard = tuple(whole_tracks(lines, beside).tolist()) if track or each.metric == LAE else None
        scale = DAY_S / daily[beside].sum() if each.metric == LAE else 1.0
        targets.append(LocatedMeasurement(each, tuple(beside), heard, scale, distance_m))
    findings.raise_errors()
    return targets


@dataclass(frozen=True)
class Comparison:
    """With `total`, daily levels that name no track hold every source, not only the layer."""

    targets: Sequence[LocatedMeasurement]
    layer: str
    channels: Channels
    total: bool
    runner: Runner

    def energies(self, site: Site, *, only: IntArray | None = None) -> FloatArray:
        """Return each measurement's energy at the site, or the part of it that comes from the lines `only`."""
        found = np.zeros(len(self.targets))
        metrics = {metric.name: metric for metric in site.settings.averages}
        for heard, rows in grouped(target.heard for target in self.targets).items():
            flows = site.flows
            for lines in (heard, only):
                if lines is not None:
                    flows = tuple(flow for flow in flows if flow.source == self.layer and flow.line in lines)
            if only is not None:  # a horn or a bell has a level of its own, which no fit changes
                flows = tuple(flow for flow in flows if not flow.lae_length_m)
            if not flows:
                continue
            own = [self.targets[row].measurement for row in rows]
            points = Points.at(np.array([(m.x, m.y) for m in own]), np.array([m.height_m for m in own]))
            model = build_model(replace(site, flows=flows), self.channels)
            source = TOTAL if self.total and heard is None and only is None else self.layer
            for row, each, energy in zip(rows, own, self.runner.at_points(model, points, "Points"), strict=True):
                metric = metrics["leq24h" if each.metric == LAE else each.metric]
                found[row] = self.channels.energy_of(energy, source, metric) * self.targets[row].scale
        return found
