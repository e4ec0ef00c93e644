"""Single pass-bys: the exposure that each kind of train on each track gives on its own."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import Periods, Span, hours
from noisemap.acoustics.levels import HOUR_S
from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.emission.flows import RUNNING, Flow, hourly_counts
from noisemap.emission.local_sources import SIGNALS
from noisemap.inputs.alignments.chains import joints, meetings, single_lines
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.propagation.model import Channels, Job, Model, Points, Stopped
from noisemap.propagation.registry import build_model
from noisemap.site.model import Site
from noisemap.site.segments import split
from noisemap.site.tracks import track_numbers

NEAREST_M = 0.5
SEGMENT_M = 200.0


@dataclass(frozen=True, eq=False)
class TrainPath:
    """One kind of train along one track, by segment: its two ends, and the train's length, speed and counts there."""

    ends: FloatArray
    length_m: FloatArray
    speed_kmh: FloatArray
    hourly: FloatArray  # by (segment, hour)

    def nearest(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the segment that is nearest to each place, and its distance."""
        tree = shapely.STRtree(shapely.linestrings(self.ends))
        (_, segment), distance_m = tree.query_nearest(shapely.points(xy), return_distance=True, all_matches=False)
        return segment, np.maximum(distance_m, NEAREST_M)

    def around(self, points: Points) -> "TrainPath":
        """Return only the segments that can be the nearest to one of these points."""
        west, south, east, north = points.bounds()
        middle_m = np.hypot(*(self.ends.mean(axis=1) - [(west + east) / 2, (south + north) / 2]).T)
        kept = middle_m <= middle_m.min() + np.hypot(east - west, north - south) + SEGMENT_M / 2
        return TrainPath(self.ends[kept], self.length_m[kept], self.speed_kmh[kept], self.hourly[kept])


@dataclass(frozen=True)
class PassbyJob:
    paths: list[TrainPath]
    jobs: list[Job]

    def exposures(self, stopped: Stopped) -> FloatArray:
        """Return the LAE energy by (path, receiver)."""
        return np.vstack([HOUR_S * job.run(stopped)[:, 0].T for job in self.jobs])


@dataclass(frozen=True, eq=False)
class Passbys:
    """Each model serves up to 24 paths. Each path has one train in an hour of its own, so periods keep them apart."""

    paths: list[TrainPath]
    models: list[Model]

    @classmethod
    def of(cls, site: Site, span: Span = (0, 24)) -> "Passbys":
        return cls.of_trains(site, trains_of(site, span))

    @classmethod
    def of_trains(cls, site: Site, groups: list[list[Flow]]) -> "Passbys":
        models = [_model(site, groups[first : first + 24]) for first in range(0, len(groups), 24)]
        return cls([_path(flows) for flows in groups], models)

    def job(self, points: Points) -> PassbyJob:
        return PassbyJob([path.around(points) for path in self.paths], [model.job(points) for model in self.models])

    def with_range(self, max_distance_m: float) -> "Passbys":
        return Passbys(self.paths, [model.with_range(max_distance_m) for model in self.models])


def trains_of(site: Site, span: Span) -> list[list[Flow]]:
    """Join the flows that are one kind of train on the features of one track, if it runs within the span.

    A kind is known by its label. Where the labels change along a track, it carries on as the one most like it.
    """
    heard = [
        each
        for each in site.flows
        if each.source == "rail" and each.part not in SIGNALS and each.hourly[hours(span)].any()
    ]
    if not heard:
        return []
    features = site.scene.layers["rail"].geometry[sorted({flow.line for flow in heard})]
    # The parts of one feature may be tracks side by side.
    parts, owner = single_lines(features.to_numpy())
    parts_of = pd.Series(owner).groupby(features.index[owner]).indices
    by_line: dict[int, dict[tuple[str, int], list[Flow]]] = defaultdict(lambda: defaultdict(list))
    for flow in heard:
        own = parts_of[flow.line]
        for number, piece in enumerate(single_lines(np.array([flow.shape]))[0] if len(own) > 1 else [flow.shape]):
            part = own[shapely.distance(parts[own], piece.interpolate(0.5, normalized=True)).argmin()]
            by_line[part][flow.kind].append(
                replace(flow, shape=piece, span=(*flow.span, number)) if len(own) > 1 else flow
            )
    names = site.scene.layers["rail"]["name"][features.index].to_numpy()[owner]
    track, bounds = track_numbers(parts, names), shapely.bounds(parts)
    trains: dict[int, list[list[Flow]]] = defaultdict(list)
    for line in np.lexsort((bounds[:, 1], bounds[:, 0])).tolist():
        kinds, free = dict(by_line[line]), list(trains[track[line]])
        pairs = [(_unlikeness(own[0], train), kind, at) for kind, own in kinds.items() for at, train in enumerate(free)]
        taken: set[int] = set()
        for _, kind, at in sorted(pairs):
            if kind in kinds and at not in taken:
                free[at] += kinds.pop(kind)
                taken.add(at)
        trains[track[line]] += [list(kinds[kind]) for kind in sorted(kinds)]
    found = [train for number in sorted(trains) for train in trains[number]]
    return _onto_branches(found, by_line, parts, joints(parts, names))


def _onto_branches(
    trains: list[list[Flow]],
    by_line: dict[int, dict[tuple[str, int], list[Flow]]],
    parts: RecordArray,
    partner: IntArray,
) -> list[list[Flow]]:
    """Join the two halves of a kind of train that turns off its track at a junction."""
    train_of = {id(flow): at for at, train in enumerate(trains) for flow in train}
    for ends in meetings(parts)[0]:
        here, there = (by_line[end % len(parts)] for end in ends)
        onward = {kind for end in partner[ends] if end >= 0 for kind in by_line[end % len(parts)]}
        for kind in sorted((here.keys() & there.keys()) - onward):
            a, b = (train_of[id(each[kind][0])] for each in (here, there))
            if a != b:
                train_of |= dict.fromkeys(map(id, trains[b]), a)
                trains[a], trains[b] = trains[a] + trains[b], []
    return [train for train in trains if train]


def _unlikeness(flow: Flow, train: list[Flow]) -> tuple[bool, float, float]:
    last = next((each for each in reversed(train) if each.part == RUNNING), train[-1])
    return (
        all(each.kind != flow.kind for each in train),
        abs(flow.length_m - last.length_m),
        abs(flow.lae_db - last.lae_db),
    )


def _path(flows: list[Flow]) -> TrainPath:
    start, end, owner = split(np.array([flow.shape for flow in flows], object), SEGMENT_M)
    length_m, speed_kmh = np.array([(flow.length_m, flow.speed_kmh) for flow in flows], float)[owner].T
    return TrainPath(np.stack([start, end], axis=1), length_m, speed_kmh, hourly_counts(flows)[owner])


def _model(site: Site, groups: list[list[Flow]]) -> Model:
    singles = tuple(replace(flow, hourly=np.eye(24)[hour]) for hour, flows in enumerate(groups) for flow in flows)
    periods = Periods(tuple(min(hour, len(groups) - 1) for hour in range(24)))
    # Each train has a level within range of any track, whichever model it is in.
    tracks = tuple(each for each in site.ranged or site.flows if isinstance(each, Flow) and each.source == "rail")
    return build_model(
        replace(site, flows=singles, steady=(), ranged=tracks), Channels(("rail",), periods, by_clock=False)
    )


def report_train_lengths(site: Site, findings: Findings) -> None:
    flows = site.flows_of("rail")
    for flow in flows:
        if not flow.length_m > 0:
            findings.error(Message("compute.needs_train_length", origin=flow.origin))
    if flows:
        trains = site.scene.traffic["rail"].rows
        if unknown := trains.origin[trains.lae_db.notna() & trains.cars.isna()].unique().tolist():
            message = Message("compute.default_train_length", names=some(unknown))
            findings.note("default", "default_train_length", message, unknown)
