"""Sources in a site, cut into jobs."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from noisemap.acoustics.air import air_absorption_db_per_km
from noisemap.arrays import Bounds, FloatArray, IntArray, RecordArray
from noisemap.inputs.settings import DEFAULT_RANGE_M, Propagation
from noisemap.inputs.terrain import Terrain
from noisemap.propagation.cnossos.emitters import Emitters
from noisemap.propagation.cnossos.job import SAMPLINGS, DetailedJob
from noisemap.propagation.cnossos.kernel.crossings import MAX_BREAKLINE_GAP_M
from noisemap.propagation.cnossos.kernel.records import RECEIVER, SETTINGS, SWEEP
from noisemap.propagation.model import Channels, Model, Points
from noisemap.site.changes import changed_boxes
from noisemap.site.edges import BARRIER, shapes_at, walls_of
from noisemap.site.segments import SegmentTable
from noisemap.site.topography import Topography

HORIZON_M = 2500.0
REFLECTED_M = 1000.0  # along the path from a line
MAX_DEM_SIDE = 8000  # nodes of terrain across one job's range
# Keeps a receiver off the very line of a wall or a source, where "which side" has no answer.
NUDGE_M = np.array([0.000137, 0.000219])


def max_range_m(terrain: Terrain) -> float:
    return np.inf if terrain.is_flat else MAX_DEM_SIDE * terrain.cell_m / 2


@dataclass(frozen=True, eq=False)
class DetailedModel:
    """Receivers within `mapped_m` of any source get the energy of all sources within `horizon_m`."""

    channels: Channels
    propagation: Propagation
    favourable: tuple[tuple[float, ...], ...]  # its share of the time, by (period, sector)
    horizon_m: float
    topography: Topography
    emitters: Emitters
    mapped_m: float = np.inf
    mapped_near: SegmentTable | None = None  # the sources from which `mapped_m` counts, if they are not its own

    @property
    def shape(self) -> tuple[int, int]:
        return self.channels.shape

    def with_range(self, max_distance_m: float) -> "DetailedModel":
        reach_m = min(max_distance_m, max_range_m(self.topography.relief.terrain))
        return replace(self, horizon_m=reach_m, mapped_m=reach_m)

    def changes_from(self, earlier: Model) -> FloatArray | None:
        """A job holds nothing from farther away than its reach."""
        if not isinstance(earlier, DetailedModel) or self.mapped_near or earlier.mapped_near:
            return None
        if any(
            getattr(self, name) != getattr(earlier, name)
            for name in ("channels", "propagation", "favourable", "horizon_m", "mapped_m")
        ):
            return None
        reach_m = self.horizon_m + self._beyond_m
        sources = [] if self.emitters is earlier.emitters else [(earlier.emitters.pieces, self.emitters.pieces)]
        of_sources, of_site = changed_boxes(sources, reach_m), self.topography.changes_from(earlier.topography, reach_m)
        return None if of_sources is None or of_site is None else np.vstack([of_sources, of_site])

    @property
    def _beyond_m(self) -> float:
        """How far past a path's end its ground is looked at."""
        return max(MAX_BREAKLINE_GAP_M, self.topography.relief.terrain.cell_m) + 1

    @property
    def _range_m(self) -> float:
        """How far beams find the sources. A given distance is searched to its end."""
        return self.horizon_m if self.propagation.max_distance_m else min(self.horizon_m, DEFAULT_RANGE_M)

    @property
    def _reflected_m(self) -> float:
        return self.horizon_m if self.propagation.max_distance_m else min(self.horizon_m, REFLECTED_M)

    def job(self, points: Points) -> DetailedJob:
        return self.job_with_emitters(points)[0]

    def job_with_emitters(self, points: Points) -> tuple[DetailedJob, IntArray]:
        """Return the job, and the index here of each of its emitters."""
        segments = self.emitters.segments.near(points.bounds(self.horizon_m + self._beyond_m))
        # Renumbered, so that the job holds nothing of what lies out of its reach.
        emitters, segments["emitter"] = np.unique(segments["emitter"], return_inverse=True)
        bounds, settings, terrain = self._bounds(points, segments), self._settings(), self.topography.relief.terrain
        dem_grid: FloatArray = np.zeros((0, 0), np.float32)
        if not terrain.is_flat:
            settings["first_column"], settings["first_row"], dem_grid = terrain.dem_grid(bounds)
        edges, reflectance = self._edges(bounds)
        mapped = np.ones(len(points), bool)
        if self.mapped_m < self.horizon_m:
            mapped = (self.mapped_near or self.emitters.segments).within(points.xy, self.mapped_m)
        arrays = self._receivers(points), mapped, edges, reflectance, np.ascontiguousarray(dem_grid), segments
        return DetailedJob(
            settings, bounds, *arrays, self.emitters.rows[emitters], self.emitters.power[emitters]
        ), emitters

    def _edges(self, bounds: Bounds) -> tuple[RecordArray, FloatArray]:
        """Return the edges within bounds, with owners numbered afresh, and each owner's reflectance."""
        buildings, barriers = self.topography.buildings, self.topography.barriers
        near = np.sort(buildings.footprints.query(shapely.box(*bounds)))
        near = near[buildings.screens[near]]
        fixed = self.topography.edges_near(bounds)
        walls = fixed["kind"] == BARRIER
        owners, renumbered = np.unique(fixed["owner"][walls], return_inverse=True)
        fixed["owner"][walls] = len(near) + renumbered
        reflectance = np.vstack([buildings.reflectance[near], barriers.reflectance[owners]])
        return np.concatenate(
            [walls_of(buildings.footprints.geometries[near], buildings.roof_z[near]), fixed]
        ), reflectance

    def _receivers(self, points: Points) -> RecordArray:
        site, buildings = self.topography, self.topography.buildings
        xy, rows = points.xy + NUDGE_M, np.zeros(len(points), RECEIVER)
        rows["x"], rows["y"], rows["facade_m"] = xy[:, 0], xy[:, 1], points.facade_m
        rows["ground_z"] = site.relief.elevation_m(xy)
        rows["z"] = rows["ground_z"] + points.height_m
        rows["tins"], rows["earthworks"] = site.relief.terrain.covered(xy), site.relief.on_earthworks(xy)
        rows["g"], rows["soffit_z"] = site.cover.g_at(xy), site.decks.soffit_m(xy, rows["z"])
        building = shapes_at(buildings.footprints, xy)
        inside = np.flatnonzero(building >= 0)
        roof_z = buildings.roof_z[building[inside]]
        roofed = buildings.screens[building[inside]] | (rows["z"][inside] <= roof_z)
        rows["roofs"][inside[roofed]], rows["roof_z"][inside[roofed]] = 1, roof_z[roofed]
        return rows

    def _bounds(self, points: Points, segments: RecordArray) -> Bounds:
        """Return the bounds of every path, and of the ground just past its end."""
        beyond_m = self._beyond_m
        low, high = np.reshape(points.bounds(self.horizon_m + beyond_m), (2, 2))
        has_points = ((segments["ax"] == segments["bx"]) & (segments["ay"] == segments["by"])).any()
        if not has_points:
            # A piece can be heard from a little past its segment's end.
            ends = np.vstack([points.xy, *(np.column_stack([segments[f"{e}x"], segments[f"{e}y"]]) for e in "ab")])
            slack_m = beyond_m + (self._reflected_m if self.propagation.reflections else self._range_m / 4)
            low, high = np.maximum(low, ends.min(axis=0) - slack_m), np.minimum(high, ends.max(axis=0) + slack_m)
        return float(low[0]), float(low[1]), float(high[0]), float(high[1])

    def _settings(self) -> RecordArray:
        given, settings = self.propagation, np.zeros(1, SETTINGS)
        values = {
            "sweeps": np.array(SAMPLINGS[given.sampling], SWEEP),
            "range_m": self._range_m,
            "horizon_m": self.horizon_m,
            "reflected_m": self._reflected_m,
            "sectors": len(self.favourable[0]),
            "reflections": given.reflections,
            "lateral": given.lateral_diffraction,
            "air": air_absorption_db_per_km(given.temperature_c, given.humidity_pct) * np.log(10) / 10 / 1000,
            "sources": self.channels.shape[0],
            "periods": self.channels.shape[1],
            "relief": not self.topography.relief.is_flat,
            "cell_m": self.topography.relief.terrain.cell_m,
        }
        for name, value in values.items():
            settings[name] = value
        roses = np.array(self.favourable)
        settings["favourable"][0, : len(roses), : roses.shape[1] + 1] = np.hstack([roses, roses[:, :1]])
        return settings
