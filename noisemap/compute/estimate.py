"""How long a run will take, and how much memory and disk it needs."""

import time
from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.compute.cache import MB
from noisemap.compute.fingerprint import fingerprint
from noisemap.compute.limits import facade_count
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Progress, mapped_cells
from noisemap.inputs.crs import crs_label
from noisemap.inputs.project import BASE
from noisemap.messages.findings import InputError, Note, merged_notes
from noisemap.messages.text import Message
from noisemap.propagation.model import Model, Points
from noisemap.propagation.registry import method_of

SAMPLE_TILES = 12
SAMPLE_S = 0.04  # the time that one tile's sample must take to be scaled up
MIN_POINTS = 16

# From runs of benchmarks/corridor.py and of a Tokyo district. A value is one cell of one quantity.
START_S, START_MB = 4.0, 480
BYTES_PER_FEATURE, BYTES_PER_VERTEX = 900, 40
# The seconds and bytes of a value's raster and contours. Among buildings the contours are many times as long.
OPEN_VALUE, BUILT_UP_VALUE = (1e-6, 6.0), (4e-6, 45.0)
MAP_BYTES_PER_ENERGY, LAYER_BYTES_PER_FEATURE = 1.0, 250
BYTES_PER_FACADE_POINT, LAYER_BYTES_PER_FACADE_POINT = 600, 200  # assumed: a shape and a row of levels


@dataclass(frozen=True)
class Check:
    """What a valid project holds, and the size of its job.

    Attributes
    ----------
    method, crs : str
    features : dict
        The number of features, by scenario and layer.
    cells : dict
        The number of cells to compute, by scenario.
    extent_m : (float, float)
        The map's width and height.
    notes : list of Note
    seconds, memory_mb, results_mb, scratch_mb : float
        Estimates for a first run on this machine. `scratch_mb` is needed twice: in the temporary folder while it
        runs, and in the cache.
    """

    method: str
    crs: str
    features: dict[str, dict[str, int]]
    cells: dict[str, int]
    extent_m: tuple[float, float]
    notes: list[Note]
    seconds: float
    memory_mb: float
    results_mb: float
    scratch_mb: float


def estimate(plan: Plan, threads: int, progress: Progress) -> Check:
    """Time parts of a few tiles on this machine, and scale up."""
    if plan.grid is None:
        raise InputError(Message("compute.estimate_needs_grid"))
    channels = int(np.prod(plan.channels.shape))
    quantities = (len(plan.channels.sources) + 1) * len(plan.project.base.averages)
    seconds, memory, results, scratch = START_S, float(START_MB * MB), 0.0, 0.0
    seen: set[str | None] = set()
    for name, scene in plan.scenes.items():
        cells, new_share, cell_s = _sample(plan, name, seen, progress)
        facades, features = facade_count(scene), sum(map(len, scene.layers.values()))
        vertices = sum(int(shapely.get_num_coordinates(f.geometry.to_numpy()).sum()) for f in scene.layers.values())
        computed = new_share * (cells + facades + len(scene.layers.get("receivers", ())))
        values = cells * quantities * (1 if name == BASE else 2)  # a scenario also has its differences
        built_up = method_of(scene.settings).uses_obstacles and "buildings" in scene.layers
        value_s, value_bytes = BUILT_UP_VALUE if built_up else OPEN_VALUE
        seconds += computed * cell_s / threads + values * value_s
        memory += features * BYTES_PER_FEATURE + vertices * BYTES_PER_VERTEX + facades * BYTES_PER_FACADE_POINT
        results += values * value_bytes
        results += cells * channels * MAP_BYTES_PER_ENERGY + features * LAYER_BYTES_PER_FEATURE
        results += facades * LAYER_BYTES_PER_FACADE_POINT
        scratch += computed * channels * np.float32().nbytes
    west, south, east, north = plan.grid.bounds()
    return Check(
        method=str(plan.project.base.method),
        crs=crs_label(plan.scenes[BASE].crs),
        features={
            name: {layer: len(frame) for layer, frame in scene.layers.items()} for name, scene in plan.scenes.items()
        },
        cells={name: sum(tile.rows * tile.columns for tile in tiles) for name, tiles in plan.tiles.items()},
        extent_m=(east - west, north - south),
        notes=merged_notes(plan.findings),
        seconds=seconds,
        memory_mb=memory / MB,
        results_mb=results / MB,
        scratch_mb=scratch / MB,
    )


def _sample(plan: Plan, name: str, seen: set[str | None], progress: Progress) -> tuple[float, float, float]:
    """Return a scenario's mapped cells, the share of them that no earlier scenario has, and the seconds for one."""
    assert plan.grid is not None
    tiles, model, stage = plan.tiles[name], plan.models[name], Message("progress.timing", name=name)
    chosen = [tiles[index] for index in np.random.default_rng(0).permutation(len(tiles))[:SAMPLE_TILES]]
    mapped_count, new_count, total_s = 0, 0, 0.0
    for done, tile in enumerate(chosen):
        progress(stage, done, len(chosen))
        xy, mapped = mapped_cells(plan.grid, tile, plan.area)
        if not mapped.any():
            continue
        points = Points.at(xy[mapped], plan.scenes[name].settings.grid.height_m)
        key = fingerprint(model.job(points))
        mapped_count += len(points)
        if key is None or key not in seen:
            seen.add(key)
            new_count += len(points)
            total_s += _seconds(model, points)
    progress(stage, len(chosen), len(chosen))
    if not mapped_count:
        return 0.0, 0.0, 0.0
    cells, sampled = (sum(tile.rows * tile.columns for tile in each) for each in (tiles, chosen))
    return cells * mapped_count / sampled, new_count / mapped_count, total_s / max(new_count, 1)


def _seconds(model: Model, points: Points) -> float:
    """Return the time of a job, from ever larger shares of its receivers."""
    order = np.random.default_rng(0).permutation(len(points))

    def timed(count: int) -> float:
        start_s = time.thread_time()
        model.job(points[order[:count]]).run()
        return time.thread_time() - start_s

    count = MIN_POINTS
    timed(count)  # may compile the kernel
    fixed_s = timed(1)
    while (spent_s := timed(count)) < fixed_s + SAMPLE_S and count < len(points):
        count *= 4
    return fixed_s + max(spent_s - fixed_s, 0) * len(points) / min(count, len(points))
