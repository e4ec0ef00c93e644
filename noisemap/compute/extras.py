"""What a run adds on request: the peak level of the loudest pass-by, and percentile levels at receivers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics import composite
from noisemap.acoustics.indicators import Leq, Periods, hours, leq
from noisemap.acoustics.levels import HOUR_S, to_db, to_db_or_nan, to_energy
from noisemap.acoustics.passby import Passby, peak_over_lae
from noisemap.arrays import FloatArray, IntArray
from noisemap.compute.grid import GridValues
from noisemap.compute.plan import Plan
from noisemap.compute.random_traffic import RandomTraffic
from noisemap.compute.runner import Runner
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS
from noisemap.messages.findings import Findings, some
from noisemap.propagation.decay.builder import HORIZON_M
from noisemap.propagation.model import Channels, Job, Model, Points
from noisemap.propagation.registry import build_model
from noisemap.site.segments import split
from noisemap.site.tracks import track_numbers

LAMAX = "rail_lamax"
PERCENTS = (5, 50, 95)
NEAREST_M = 0.5
SEGMENT_M = 200.0
ONE_CHANNEL = Channels(("rail",), Periods((0,) * 24))
ALL_HOURS = Leq("lamax", (1.0,) * 24)  # takes the one channel as it is
STEADY_SHARE = 1e-4  # of the roads' energy; trains with less are taken as a steady level


@dataclass(frozen=True, eq=False)
class TrainPath:
    """One kind of train along one track, by segment: its two ends, and the train's length and speed there."""

    ends: FloatArray
    length_m: FloatArray
    speed_kmh: FloatArray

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
        return TrainPath(self.ends[kept], self.length_m[kept], self.speed_kmh[kept])


@dataclass(frozen=True)
class Batch:
    """Up to 24 routes in one model. Each has one train in an hour of its own, so the periods keep them apart.

    `hourly` holds each route's true counts, by (segment, hour).
    """

    track_numbers: list[TrainPath]
    hourly: list[FloatArray]
    model: Model


def _exposures(energy: FloatArray) -> FloatArray:
    """Return the LAE energy by (route, receiver), from a batch's energies. Its first source is the trains."""
    return np.asarray(HOUR_S * energy[:, 0].T)


def _batches(scene: Scene) -> list[Batch]:
    flows = scene.flows[scene.flows.source == "rail"]
    if flows.empty:
        return []
    lines = scene.audible("rail").geometry
    track = flows.line.map(pd.Series(track_numbers(lines.to_numpy()), lines.index))
    groups = [own for _, own in flows.groupby([track, flows.groupby("line").cumcount()])]
    return [_batch(scene, groups[first : first + 24]) for first in range(0, len(groups), 24)]


def _batch(scene: Scene, members: list[pd.DataFrame]) -> Batch:
    found, hourly, singles = [], [], []
    for hour, own in enumerate(members):
        start, end, owner = split(scene.layers["rail"].geometry[own.line].to_numpy(), SEGMENT_M)
        found.append(
            TrainPath(np.stack([start, end], axis=1), *own[["length_m", "speed_kmh"]].to_numpy(float)[owner].T)
        )
        hourly.append(own[list(HOUR_COLUMNS)].to_numpy(float)[owner])
        singles.append(own.assign(**dict(zip(HOUR_COLUMNS, np.eye(24)[hour], strict=True))))
    sources = ("rail", "other") if "sources" in scene.layers else ("rail",)
    channels = Channels(sources, Periods(tuple(min(hour, len(members) - 1) for hour in range(24))))
    flows = pd.concat(singles, ignore_index=True)
    return Batch(found, hourly, build_model(replace(scene, flows=flows), channels, Findings()))


@dataclass(frozen=True)
class LamaxJob:
    xy: FloatArray
    jobs: list[tuple[list[TrainPath], Job]]

    def run(self, stopped: Callable[[], bool]) -> FloatArray:
        peak = np.zeros(len(self.xy))
        for members, job in self.jobs:
            exposures = _exposures(job.run(stopped))
            peak[np.isnan(exposures).any(axis=0)] = np.nan
            for index in np.argsort(-np.nansum(exposures, axis=1)):
                route, exposure = members[index], exposures[index]
                length_m, speed_kmh = route.length_m, route.speed_kmh
                # A peak is at most the exposure spread over the passing time, so most routes need no search.
                rival = np.flatnonzero(exposure * (speed_kmh / 3.6 / length_m).max() > peak)
                row, distance_m = route.nearest(self.xy[rival])
                over_db = peak_over_lae(distance_m=distance_m, length_m=length_m[row], speed_kmh=speed_kmh[row])
                peak[rival] = np.maximum(peak[rival], exposure[rival] * to_energy(over_db))
        return peak.astype(np.float32).reshape(-1, 1, 1)


@dataclass(frozen=True)
class LamaxModel:
    """A Model whose one channel holds 10^(LAmax/10) of the loudest train."""

    batches: list[Batch]
    channels: Channels = ONE_CHANNEL

    def job(self, points: Points) -> LamaxJob:
        jobs = [
            ([route.around(points) for route in batch.track_numbers], batch.model.job(points)) for batch in self.batches
        ]
        return LamaxJob(points.xy, jobs)

    def with_range(self, max_distance_m: float) -> "LamaxModel":
        return LamaxModel([replace(batch, model=batch.model.with_range(max_distance_m)) for batch in self.batches])


def lamax_model(scene: Scene, findings: Findings) -> Model | None:
    """Return the model of the loudest single pass-by, or None if the scene has no trains."""
    if not (batches := _batches(scene)):
        findings.note("skipped", "lamax_without_trains", "lamax is the peak of a train, and there are none.")
        return None
    _check_lengths(scene)
    message = (
        "rail_lamax is the peak of the loudest kind of train on its own, from its LAE, length and speed. "
        "Measured peaks average about 1 dB more, single trains vary, and two that meet are louder."
    )
    findings.note("assumption", "lamax", message)
    _note_measured(scene, findings)
    return LamaxModel(batches)


def _check_lengths(scene: Scene) -> None:
    trains = scene.flows[scene.flows.source == "rail"]
    remedy = "peaks and percentiles need the train's length. Give cars, such as 8."
    Findings([f"{origin}: {remedy}" for origin in trains.origin[~(trains.length_m > 0)]]).raise_errors()


def _note_measured(scene: Scene, findings: Findings) -> None:
    unknown = scene.layers["rail"][lambda rail: rail.lae_db.notna() & rail.cars.isna()].origin.tolist()
    if unknown:
        message = f"Peaks take the train type's usual length where lae_db is given without cars: {some(unknown)}."
        findings.note("default", "default_train_length", message, unknown)


def percentile_columns(
    scene: Scene, model: Model, points: Points, energy: FloatArray, runner: Runner, findings: Findings
) -> dict[str, FloatArray]:
    """Return L5, L50 and L95 of all sources together by day and by night. `energy` is the model's at the points."""
    propagation = scene.settings.propagation
    range_m = propagation.max_distance_m or (HORIZON_M if scene.settings.method == "decay" else propagation.range_m)
    passes = []
    if batches := _batches(scene):
        _check_lengths(scene)
        _note_measured(scene, findings)
    for batch in batches:
        exposures = _exposures(
            runner.at_points(batch.model.with_range(range_m), points, f"Percentiles of {scene.name}")
        )
        for route, hourly, exposure in zip(batch.track_numbers, batch.hourly, exposures, strict=True):
            segment, distance_m = route.nearest(points.xy)
            passes.append((hourly[segment], exposure, distance_m, route.length_m[segment], route.speed_kmh[segment]))
    columns: dict[str, FloatArray] = {}
    for period, span in (("day", scene.settings.periods.day), ("night", scene.settings.periods.night)):
        mean: dict[str, FloatArray] = {source: np.zeros(len(points)) for source in ("rail", "road", "other")}
        mean |= {
            source: model.channels.metric_energy(energy, source, leq("", span)) for source in model.channels.sources
        }
        share = hours(span) / hours(span).sum()
        traffic = _road_traffic(scene, share)
        levels = np.full((len(PERCENTS), len(points)), np.nan)
        for index in np.flatnonzero(sum(mean.values(), np.zeros(len(points))) > 0).tolist():
            trains = [_Trains(hourly[index] @ share, *(own[index] for own in rest)) for hourly, *rest in passes]
            parts = _train_distributions(trains, mean["rail"][index], mean["road"][index])
            if mean["road"][index] > 0:
                parts.append(traffic.distribution(points.xy[index], mean_energy=mean["road"][index], range_m=range_m))
            together = composite.combine(*parts, composite.step_distribution(to_db(mean["other"][index]), 1.0))
            levels[:, index] = [together.percentile_db(percent) for percent in PERCENTS]
        columns |= {
            f"total_l{p}_{period}": np.where(own > 0, own, np.nan) for p, own in zip(PERCENTS, levels, strict=True)
        }
    message = (
        "Percentile levels are estimates: trains run at even intervals, road vehicles at random, and there is no "
        "background but the mapped sources, so a measured L95 is usually higher."
    )
    findings.note("assumption", "percentiles", message)
    return columns


def _road_traffic(scene: Scene, share: FloatArray) -> RandomTraffic:
    roads = scene.flows[scene.flows.source == "road"]
    shapes = scene.layers["road"].geometry[roads.line].to_numpy() if len(roads) else np.empty(0, object)
    speed_kmh = roads.speed_kmh.to_numpy(float)
    per_m = roads[list(HOUR_COLUMNS)].to_numpy(float) @ share / (1000 * speed_kmh)
    return RandomTraffic.on(shapes, per_m, to_energy(roads.lae_db + roads.correction_db) * speed_kmh)


class _Trains(NamedTuple):
    """One route as a receiver hears it."""

    hourly: float
    exposure: float
    distance_m: float
    length_m: float
    speed_kmh: float


def _train_distributions(trains: list[_Trains], rail: float, road: float) -> list[composite.LevelDistribution]:
    """`rail` and `road` are the map's mean energies at the receiver."""
    summed = sum(each.hourly * each.exposure for each in trains)
    parts, steady = [], 0.0 if summed > 0 else rail
    for rate, exposure, distance_m, length_m, speed_kmh in trains:
        # Scaled so that the trains give the map's own Leq, also where the counts change along a track.
        own = rail * rate * exposure / summed if summed > 0 else 0
        if own <= STEADY_SHARE * road:
            steady += own
            continue
        unit = Passby(distance_m=distance_m, speed_kmh=speed_kmh, cars=1, car_length_m=length_m)
        passby = replace(unit, power_db=float(to_db(own * HOUR_S / rate)) - unit.lae_db)
        parts.append(composite.rail_distribution(passby, trains_hourly=rate))
    return [*parts, composite.step_distribution(to_db(steady), 1.0)]


def extra_columns(
    scene: Scene, model: Model, points: Points, energy: FloatArray, runner: Runner, findings: Findings
) -> dict[str, FloatArray]:
    """Return the receivers' columns that the project asks for."""
    columns = {}
    if scene.settings.outputs.lamax and (peaks := lamax_model(scene, findings)):
        columns[LAMAX] = to_db_or_nan(runner.at_points(peaks, points, f"Peaks at receivers of {scene.name}").ravel())
    if scene.settings.outputs.percentiles:
        columns |= percentile_columns(scene, model, points, energy, runner, findings)
    return columns


def extra_surfaces(plan: Plan, name: str, runner: Runner) -> dict[str, GridValues]:
    """Return the rasters that the project asks for, by their names in the outputs."""
    scene, findings = plan.scenes[name], plan.findings[name]
    if scene.settings.outputs.percentiles and "receivers" not in scene.layers:
        findings.note("skipped", "percentiles_nowhere", "Percentile levels are given at receivers, and there are none.")
    if not (plan.grid and scene.settings.outputs.lamax and (peaks := lamax_model(scene, findings))):
        return {}
    height_m = scene.settings.grid.height_m
    energy = runner.on_grid(peaks, plan.grid, plan.tiles[name], height_m, plan.area, f"Mapping peaks of {name}")
    return {LAMAX: energy.level("rail", ALL_HOURS)}
