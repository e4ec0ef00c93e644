"""A batch of receivers, with all that can reach them."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, Bounds, FloatArray, RecordArray
from noisemap.emission.cnossos import rail
from noisemap.propagation.cnossos.kernel import records
from noisemap.propagation.cnossos.kernel.cells import QUEUE_ROWS, index
from noisemap.propagation.cnossos.kernel.distant import Distant
from noisemap.propagation.cnossos.kernel.records import SiteGeometry, Sources, Work
from noisemap.propagation.cnossos.kernel.sweep import Circle, sum_lines, sum_points
from noisemap.propagation.cnossos.stretches import in_stretches
from noisemap.propagation.model import Stopped, never
from noisemap.site.edges import TIN_LINE

WALL_CELL_M = 32.0
STRIP_M = 80.0
FIRST_CAPACITY = 1024
RECEIVERS_PER_CALL = 32  # between looks at whether to stop


# Each is (tolerance, faint_share, beams, splits) for direct sound, for one and for two reflections, which cost more
# and weigh less, and for distant sound.
SAMPLINGS = {
    "draft": [(0.08, 0.004, 60, 2), (0.08, 0.005, 45, 1), (0.08, 0.01, 45, 1), (0.04, 0, 8, 2)],
    "standard": [(0.02, 0.0005, 120, 4), (0.02, 0.002, 120, 2), (0.02, 0.004, 120, 2), (0.015, 0, 24, 3)],
    "fine": [(0.004, 0.0001, 360, 3), (0.004, 0.0004, 360, 2), (0.004, 0.0004, 360, 2), (0.004, 0, 60, 3)],
    "converged": [(0.0005, 1e-30, 2880, 2), *[(0.0005, 1e-30, 1440, 2)] * 2, (0.001, 0, 1500, 2)],
}


@cache
def _vertical_patterns() -> FloatArray:
    elevation_rad = np.arcsin(np.linspace(-1, 1, records.ELEVATION_STEPS + 1))
    table_db = np.zeros((len(records.PATTERNS), len(elevation_rad), 8))
    table_db[records.PATTERNS.index("rail_a")] = rail.vertical_directivity_a_db(elevation_rad)
    table_db[records.PATTERNS.index("aerodynamic_b")] = rail.vertical_directivity_aerodynamic_b_db(elevation_rad)
    return np.maximum(to_energy(table_db), 1e-6).astype(np.float32)


@dataclass(frozen=True)
class DetailedJob:
    settings: RecordArray
    bounds: Bounds  # of every path
    receivers: RecordArray
    mapped: BoolArray  # the others get no sound
    edges: RecordArray  # each owner's are together
    reflectance: FloatArray
    dem_grid: FloatArray
    segments: RecordArray
    emitters: RecordArray
    power: FloatArray

    def run(self, stopped: Stopped = never) -> FloatArray:
        return self._compute(stopped, logged=False)[0]

    def paths(self) -> RecordArray:
        """Return every path to the receivers, as PATH records."""
        return self._compute(never, logged=True)[1]

    def _compute(self, stopped: Stopped, *, logged: bool) -> tuple[FloatArray, RecordArray]:
        settings = self.settings[0]
        energy = np.zeros((len(self.receivers), settings["sources"] * settings["periods"]), np.float32)
        indoors = (self.receivers["roofs"] > 0) & (self.receivers["z"] <= self.receivers["roof_z"])
        energy[indoors] = np.nan
        waiting, capacity = np.flatnonzero(~indoors & self.mapped & (len(self.segments) > 0)), FIRST_CAPACITY
        # Neighbours in turn, so that the walls that they share stay in the processor's cache.
        x, strip = self.receivers["x"][waiting], self.receivers["y"][waiting] // STRIP_M
        waiting = waiting[np.lexsort((np.where(strip % 2, x, -x), strip))]
        geometry, (sources, distant), circle = self._geometry(), self._sources(), self._circle()
        work = self._work(capacity, logged)
        while len(waiting):
            if stopped():
                raise InterruptedError
            batch = waiting[:RECEIVERS_PER_CALL]
            found, done = np.zeros((len(batch), energy.shape[1]), np.float32), len(batch)
            # Two kernels, so that a project compiles only what it needs.
            if len(sources.points):
                done = sum_points(geometry, sources, work, circle.beams[-1], self.receivers[batch], found)
            if len(sources.segments):
                works = work._replace(log=work.log[:0]), work
                done = sum_lines(geometry, sources, works, circle, distant, self.receivers[batch[:done]], found)
            energy[batch[:done]], waiting = found[:done], waiting[done:]
            if done < len(batch):
                capacity *= 4
                work = self._work(capacity, logged)
        return energy.reshape(len(energy), settings["sources"], -1), work.log[: work.state[0]["logged"]]

    def _geometry(self) -> SiteGeometry:
        shapes_ground = self.edges["kind"] >= TIN_LINE
        walls, breaklines = (
            index(self.edges, np.flatnonzero(chosen), self.bounds, WALL_CELL_M, 0.01)
            for chosen in (~shapes_ground, shapes_ground)
        )
        return SiteGeometry(self.settings, self.edges, walls, breaklines, self.dem_grid, self.reflectance)

    def _sources(self) -> tuple[Sources, Distant]:
        settings = self.settings[0]
        range_m, plan = float(settings["range_m"]), settings["sweeps"][records.DISTANT]
        is_point = (self.segments["ax"] == self.segments["bx"]) & (self.segments["ay"] == self.segments["by"])
        lines, stretches, power, starts = in_stretches(self.segments[~is_point], self.emitters, self.power)
        distant = Distant(
            stretches,
            power,
            starts * (settings["horizon_m"] > range_m),
            np.zeros(len(stretches)),
            np.zeros((plan["beams"] * 3 ** plan["splits"], settings["periods"])),
            np.zeros(settings["periods"]),
        )
        # A beam's ray visits only the cells on its axis, so they must hold all that its width can touch.
        reach_m = float(settings["reflected_m"]) if settings["reflections"] else range_m
        margin_m = 1.1 * reach_m * math.tan(math.pi / settings["sweeps"]["beams"][settings["reflections"]])
        cells = index(lines, np.arange(len(lines)), self.bounds, max(48.0, reach_m / 6), margin_m)
        return Sources(lines, cells, self.segments[is_point], self.emitters, self.power, _vertical_patterns()), distant

    def _circle(self) -> Circle:
        settings = self.settings[0]
        most = int((settings["sweeps"]["beams"] * 3 ** settings["sweeps"]["splits"])[: records.DISTANT].max()) + 1
        energy = np.zeros((most, settings["sources"] * settings["periods"]), np.float32)
        return Circle(
            np.zeros(most, records.BEAM), energy, np.zeros(records.MAX_SOURCES), np.zeros((2, most), np.int32)
        )

    def _work(self, capacity: int, logged: bool) -> Work:
        settings = self.settings[0]
        return Work(
            state=np.zeros(1, records.STATE),
            profile=np.zeros(capacity, records.VERTEX),
            queue=np.zeros((QUEUE_ROWS, capacity), np.float32),
            unsorted=np.zeros(capacity, records.HIT),
            hits=np.zeros(capacity, records.HIT),
            breaks=np.zeros(capacity, records.HIT),
            ground=np.zeros(capacity, records.POINT),
            decks=np.zeros(capacity, records.HIT),
            hull_points=np.zeros(capacity + 2, records.POINT),
            pieces=np.zeros(capacity, records.PIECE),
            corners=np.zeros((capacity, 2)),
            seen=np.zeros(len(self.segments), np.int32),
            bands=np.zeros(settings["sources"] * settings["periods"] * 8, np.float32),
            log=np.zeros(16 * capacity if logged else 0, records.PATH),
        )
