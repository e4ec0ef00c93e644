"""Percentile levels, from the way in which each source's level varies in time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from noisemap.acoustics import composite
from noisemap.acoustics.indicators import Leq, Percentile, Span, hours
from noisemap.acoustics.levels import HOUR_S, to_db, to_energy
from noisemap.acoustics.passby import Passby
from noisemap.arrays import FloatArray
from noisemap.compute.passbys import PassbyJob, Passbys
from noisemap.compute.random_traffic import RandomTraffic
from noisemap.emission.flows import Flow, hourly_counts
from noisemap.propagation.model import Channels, Job, Model, Points, Stopped, never
from noisemap.propagation.registry import build_model, method_of
from noisemap.site.model import Site

STEADY_SHARE = 1e-4  # of the roads' energy; trains with less are taken as a steady level


class _Period(NamedTuple):
    span: Span
    traffic: RandomTraffic


@dataclass(frozen=True)
class PercentileJob:
    xy: FloatArray
    wanted: tuple[Percentile, ...]
    periods: list[_Period]
    channels: Channels
    means: Job
    passbys: PassbyJob
    range_m: float

    def run(self, stopped: Stopped = never) -> FloatArray:
        energy, paths = self.means.run(stopped), self.passbys.paths
        passes = []
        for path, exposure in zip(paths, self.passbys.exposures(stopped) if paths else (), strict=True):
            segment, distance_m = path.nearest(self.xy)
            passes.append((path.hourly[segment], exposure, distance_m, path.length_m[segment], path.speed_kmh[segment]))
        found = np.zeros((len(self.xy), len(self.wanted)))
        for span, traffic in self.periods:
            mean: dict[str, FloatArray] = dict.fromkeys(("rail", "road", "other"), np.zeros(len(self.xy)))
            mean |= {source: self.channels.energy_of(energy, source, Leq("", span)) for source in self.channels.sources}
            share, columns = _shares(span), [index for index, each in enumerate(self.wanted) if each.span == span]
            for index in np.flatnonzero(mean["rail"] + mean["road"] + mean["other"] > 0).tolist():
                if stopped():
                    raise InterruptedError
                trains = [_Trains(hourly[index] @ share, *(own[index] for own in rest)) for hourly, *rest in passes]
                parts = _train_distributions(trains, mean["rail"][index], mean["road"][index])
                if (road := mean["road"][index]) > 0:
                    parts.append(traffic.distribution(self.xy[index], mean_energy=road, range_m=self.range_m))
                together = composite.combine(*parts, composite.step_distribution(to_db(mean["other"][index]), 1.0))
                level_db = np.array([together.percentile_db(self.wanted[column].percent) for column in columns])
                found[index, columns] = np.where(level_db > 0, to_energy(level_db), 0)
        found[np.isnan(energy).any(axis=(1, 2))] = np.nan
        return found


@dataclass(frozen=True, eq=False)
class PercentileModel:
    """Gives 10^(L/10) of each of the `wanted` levels. One that is not above 0 dB counts as silence."""

    wanted: tuple[Percentile, ...]
    periods: list[_Period]
    channels: Channels
    means: Model
    passbys: Passbys
    range_m: float

    @classmethod
    def of(cls, site: Site, channels: Channels, wanted: tuple[Percentile, ...]) -> "PercentileModel":
        spans, range_m = dict.fromkeys(each.span for each in wanted), method_of(site.settings).cutoff_m(site.settings)
        periods = [_Period(span, _road_traffic(site.flows_of("road"), _shares(span))) for span in spans]
        return cls(
            wanted, periods, channels, build_model(site, channels), Passbys.of(site).with_range(range_m), range_m
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.wanted),)

    def job(self, points: Points) -> PercentileJob:
        jobs = self.means.job(points), self.passbys.job(points)
        return PercentileJob(points.xy, self.wanted, self.periods, self.channels, *jobs, self.range_m)

    def with_range(self, max_distance_m: float) -> "PercentileModel":
        means, passbys = self.means.with_range(max_distance_m), self.passbys.with_range(max_distance_m)
        return replace(self, means=means, passbys=passbys, range_m=max_distance_m)


def _shares(span: Span) -> FloatArray:
    return np.asarray(hours(span) / hours(span).sum())


def _road_traffic(flows: tuple[Flow, ...], share: FloatArray) -> RandomTraffic:
    speed_kmh = np.array([flow.speed_kmh for flow in flows], float)
    power = to_energy([flow.lae_db + flow.correction_db for flow in flows]) * speed_kmh
    per_m = hourly_counts(flows) @ share / (1000 * speed_kmh)
    return RandomTraffic.on(np.array([flow.shape for flow in flows], object), per_m, power)


class _Trains(NamedTuple):
    """One kind of train as it passes a receiver."""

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
