"""What a run adds on request: the peak level of the loudest pass-by, and percentile levels at receivers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics import composite
from noisemap.acoustics.levels import HOUR_S, to_db, to_db_or_nan, to_energy
from noisemap.acoustics.metrics import Metric, Periods, hours, leq
from noisemap.acoustics.passby import Passby, peak_over_lae
from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.survey.random_traffic import RandomTraffic
from noisemap.assessment.survey.routes import routes
from noisemap.engine.grid import Surface
from noisemap.engine.model import Channels, Job, Model, Points
from noisemap.engine.segments import split
from noisemap.findings import Findings, some
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS
from noisemap.study.methods import build_model
from noisemap.study.methods.decay import HORIZON_M
from noisemap.study.plan import Plan
from noisemap.study.runner import Runner

LAMAX = "rail_lamax"
PERCENTS = (5, 50, 95)
NEAREST_M = 0.5
ONE_CHANNEL = Channels(("rail",), Periods((0,) * 24))
ALL_HOURS = Metric("lamax", (1.0,) * 24)  # takes the one channel as it is
STEADY_SHARE = 1e-4  # of the roads' energy; trains with less are taken as a steady level


@dataclass(frozen=True, eq=False)
class Route:
    """One kind of train along one track: its streams, and their lines as short segments."""

    streams: pd.DataFrame
    tree: shapely.STRtree
    owner: IntArray

    def nearest(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the row in `streams` that is nearest to each place, and its distance."""
        (_, segment), distance_m = self.tree.query_nearest(shapely.points(xy), return_distance=True, all_matches=False)
        return self.owner[segment], np.maximum(distance_m, NEAREST_M)


@dataclass(frozen=True)
class Batch:
    """Up to 24 routes in one model. Each has one train in an hour of its own, so the periods keep them apart."""

    routes: list[Route]
    model: Model

    def exposures(self, energy: FloatArray) -> FloatArray:
        """Return the LAE energy by (route, receiver)."""
        return np.asarray(HOUR_S * energy[:, self.model.channels.sources.index("rail")].T)


def _batches(scene: Scene) -> list[Batch]:
    streams = scene.streams[scene.streams.source == "rail"]
    if streams.empty:
        return []
    lines = scene.audible("rail").geometry
    track = streams.line.map(pd.Series(routes(lines.to_numpy()), lines.index))
    found = []
    for _, own in streams.groupby([track, streams.groupby("line").cumcount()]):
        start, end, owner = split(lines[own.line].to_numpy(), 200.0)
        found.append(Route(own, shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1))), owner))
    batches = []
    for first in range(0, len(found), 24):
        members = found[first : first + 24]
        single = pd.concat(
            [
                r.streams.assign(**dict(zip(HOUR_COLUMNS, np.eye(24)[hour], strict=True)))
                for hour, r in enumerate(members)
            ],
            ignore_index=True,
        )
        sources = ("rail", "other") if "sources" in scene.layers else ("rail",)
        channels = Channels(sources, Periods(tuple(min(hour, len(members) - 1) for hour in range(24))))
        batches.append(Batch(members, build_model(replace(scene, streams=single), channels, Findings())))
    return batches


@dataclass(frozen=True)
class LamaxJob:
    xy: FloatArray
    jobs: list[tuple[Batch, Job]]

    def run(self, stopped: Callable[[], bool]) -> FloatArray:
        peak = np.zeros(len(self.xy))
        for batch, job in self.jobs:
            exposures = batch.exposures(job.run(stopped))
            peak[np.isnan(exposures).any(axis=0)] = np.nan
            for index in np.argsort(-np.nansum(exposures, axis=1)):
                route, exposure = batch.routes[index], exposures[index]
                length_m, speed_kmh = route.streams[["length_m", "speed_kmh"]].to_numpy(float).T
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
        return LamaxJob(points.xy, [(batch, batch.model.job(points)) for batch in self.batches])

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
    trains = scene.streams[scene.streams.source == "rail"]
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
        exposures = batch.exposures(
            runner.at_points(batch.model.with_range(range_m), points, f"Percentiles of {scene.name}")
        )
        passes += [(route, own, *route.nearest(points.xy)) for route, own in zip(batch.routes, exposures, strict=True)]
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
            trains = [(route.streams.iloc[row[index]], own[index], far[index]) for route, own, row, far in passes]
            parts = _train_distributions(trains, share, mean["rail"][index], mean["road"][index])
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
    roads = scene.streams[scene.streams.source == "road"]
    shapes = scene.layers["road"].geometry[roads.line].to_numpy() if len(roads) else np.empty(0, object)
    speed_kmh = roads.speed_kmh.to_numpy(float)
    per_m = roads[list(HOUR_COLUMNS)].to_numpy(float) @ share / (1000 * speed_kmh)
    return RandomTraffic.on(shapes, per_m, to_energy(roads.lae_db + roads.correction_db) * speed_kmh)


def _train_distributions(
    trains: list[tuple[pd.Series, float, float]], share: FloatArray, rail: float, road: float
) -> list[composite.LevelDistribution]:
    """`trains` holds each route's nearest stream, LAE energy and distance; `rail` and `road` are mean energies."""
    rates = [float(stream[list(HOUR_COLUMNS)].to_numpy(float) @ share) for stream, _, _ in trains]
    summed = sum(rate * exposure for rate, (_, exposure, _) in zip(rates, trains, strict=True))
    parts, steady = [], 0.0 if summed > 0 else rail
    for rate, (stream, exposure, distance_m) in zip(rates, trains, strict=True):
        # Scaled so that the trains give the map's own Leq, also where the counts change along a track.
        own = rail * rate * exposure / summed if summed > 0 else 0
        if own <= STEADY_SHARE * road:
            steady += own
            continue
        unit = Passby(distance_m=distance_m, speed_kmh=stream.speed_kmh, cars=1, car_length_m=stream.length_m)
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


def extra_surfaces(plan: Plan, name: str, runner: Runner) -> dict[str, Surface]:
    """Return the rasters that the project asks for, by their names in the outputs."""
    scene, findings = plan.scenes[name], plan.findings[name]
    if scene.settings.outputs.percentiles and "receivers" not in scene.layers:
        findings.note("skipped", "percentiles_nowhere", "Percentile levels are given at receivers, and there are none.")
    if not (plan.grid and scene.settings.outputs.lamax and (peaks := lamax_model(scene, findings))):
        return {}
    height_m = scene.settings.grid.height_m
    energy = runner.on_grid(peaks, plan.grid, plan.tiles[name], height_m, plan.area, f"Mapping peaks of {name}")
    return {LAMAX: energy.level("rail", ALL_HOURS)}
