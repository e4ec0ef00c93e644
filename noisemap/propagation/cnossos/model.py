"""Sources in a site, cut into jobs."""

from dataclasses import dataclass, replace

import numpy as np

from noisemap.acoustics.air import air_absorption_db_per_km
from noisemap.arrays import Bounds, FloatArray, IntArray, RecordArray
from noisemap.inputs.settings import Propagation
from noisemap.propagation.cnossos.emitters import Emitters
from noisemap.propagation.cnossos.job import SAMPLINGS, DetailedJob
from noisemap.propagation.cnossos.kernel.crossings import MAX_BREAKLINE_GAP_M
from noisemap.propagation.cnossos.kernel.records import SETTINGS, SWEEP
from noisemap.propagation.model import Channels, Points
from noisemap.site.model import Site

MAX_DEM_SIDE = 8000  # nodes of terrain across one job's range


@dataclass(frozen=True)
class DetailedModel:
    channels: Channels
    propagation: Propagation
    site: Site
    emitters: Emitters

    @property
    def longest_range_m(self) -> float:
        terrain = self.site.relief.terrain
        return np.inf if terrain.is_flat else MAX_DEM_SIDE * terrain.cell_m / 2

    def with_range(self, max_distance_m: float) -> "DetailedModel":
        range_m = min(max_distance_m, self.longest_range_m)
        return replace(self, propagation=self.propagation.model_copy(update={"max_distance_m": range_m}))

    def job(self, points: Points) -> DetailedJob:
        return self.job_with_emitters(points)[0]

    def job_with_emitters(self, points: Points) -> tuple[DetailedJob, IntArray]:
        """Return the job, and the index here of each of its emitters."""
        segments = self.emitters.segments.near(points.bounds(self.propagation.range_m + 1))
        # Renumbered, so that the job holds nothing of what lies out of its reach.
        emitters, segments["emitter"] = np.unique(segments["emitter"], return_inverse=True)
        bounds, settings, terrain = self._bounds(points, segments), self._settings(), self.site.relief.terrain
        dem_grid: FloatArray = np.zeros((0, 0), np.float32)
        if not terrain.is_flat:
            settings["first_column"], settings["first_row"], dem_grid = terrain.dem_grid(bounds)
        edges, reflectance = self.site.edges(bounds)
        arrays = self.site.receivers(points), edges, reflectance, np.ascontiguousarray(dem_grid), segments
        return DetailedJob(
            settings, bounds, *arrays, self.emitters.rows[emitters], self.emitters.power[emitters]
        ), emitters

    def _bounds(self, points: Points, segments: RecordArray) -> Bounds:
        """Return the bounds of every path, and of the ground just past its end."""
        range_m = self.propagation.range_m
        beyond_m = max(MAX_BREAKLINE_GAP_M, self.site.relief.terrain.cell_m) + 1
        low, high = np.reshape(points.bounds(range_m + beyond_m), (2, 2))
        has_points = ((segments["ax"] == segments["bx"]) & (segments["ay"] == segments["by"])).any()
        if not len(segments) or not (self.propagation.reflections or has_points):
            # A piece can be heard from a little past its segment's end.
            ends = np.vstack([points.xy, *(np.column_stack([segments[f"{e}x"], segments[f"{e}y"]]) for e in "ab")])
            slack_m = beyond_m + range_m / 4
            low, high = np.maximum(low, ends.min(axis=0) - slack_m), np.minimum(high, ends.max(axis=0) + slack_m)
        return float(low[0]), float(low[1]), float(high[0]), float(high[1])

    def _settings(self) -> RecordArray:
        given, settings = self.propagation, np.zeros(1, SETTINGS)
        values = {
            "sweeps": np.array(SAMPLINGS[given.sampling], SWEEP),
            "range_m": given.range_m,
            "favourable_share": given.favourable_share,
            "reflections": given.reflections,
            "lateral": given.lateral_diffraction,
            "air": air_absorption_db_per_km(given.temperature_c, given.humidity_pct) * np.log(10) / 10 / 1000,
            "sources": self.channels.shape[0],
            "periods": self.channels.shape[1],
            "relief": not self.site.relief.is_flat,
            "cell_m": self.site.relief.terrain.cell_m,
        }
        for name, value in values.items():
            settings[name] = value
        return settings
