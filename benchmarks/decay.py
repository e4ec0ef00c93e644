"""The decay kernel against NumPy and a KD-tree, on Koenji: python -m benchmarks.decay"""

import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.common import SHARED, best_of, command, planned
from noisemap.compute.runner import Runner
from noisemap.propagation.model import Points

PROJECT = SHARED / "data/koenji/decay.toml"
RANGE_M = 500  # gives the KD-tree something to prune
PIECE_M, NEAR_M, NEAR_PARTS = 10, 40, 20


class Vectorised:
    """Point sources along the lines, found by a KD-tree, and cut finer near the receiver."""

    def __init__(self, model):
        rows = model.segments.rows
        start, span = np.c_[rows["ax"], rows["ay"]], np.c_[rows["bx"] - rows["ax"], rows["by"] - rows["ay"]]
        counts = np.ceil(np.hypot(*span.T) / PIECE_M).astype(int)
        row = np.repeat(np.arange(len(rows)), counts)
        order = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        step = span[row] / counts[row, None]
        self.centre, self.length_m = start[row] + (order[:, None] + 0.5) * step, np.hypot(*step.T)
        self.unit, self.law = step / self.length_m[:, None], rows["law"][row]
        self.laws, self.strength = model.laws, model.strength[rows["line"][row]]
        self.tree = cKDTree(self.centre)

    def energy(self, xy):
        return np.vstack([self.batch(batch) for batch in np.array_split(xy, len(xy) // 64)])

    def batch(self, xy):
        pairs = cKDTree(xy).sparse_distance_matrix(self.tree, RANGE_M, output_type="ndarray")
        receiver, piece, distance_m = pairs["i"], pairs["j"], pairs["v"]
        offset, unit = self.centre[piece] - xy[receiver], self.unit[piece]
        across_m2 = (offset[:, 0] * unit[:, 1] - offset[:, 1] * unit[:, 0]) ** 2
        spread = self.density(distance_m**2, across_m2, self.law[piece])
        near = np.flatnonzero(distance_m < NEAR_M)
        parts = (np.arange(NEAR_PARTS) + 0.5) / NEAR_PARTS - 0.5
        along_m = (offset[near] * unit[near]).sum(axis=1)[:, None] + np.outer(self.length_m[piece[near]], parts)
        spread[near] = self.near_density(along_m, across_m2[near, None], self.law[piece[near], None]).mean(axis=1)
        weights = np.zeros((len(xy), len(self.centre)))
        weights[receiver, piece] = spread * self.length_m[piece]
        return weights @ self.strength

    def density(self, distance_m2, across_m2, law):
        floor = self.laws["floor"][law]
        return (floor + (1 - floor) * across_m2 / distance_m2) * distance_m2 ** (-self.laws["exponent"][law] / 2)

    def near_density(self, along_m, across_m2, law):
        flat_m2, steps = self.laws["flat_within_m"][law] ** 2, self.laws["core"].shape[1] - 1
        core = self.laws["core"][law, np.rint(steps * np.sqrt(np.maximum(1 - across_m2 / flat_m2, 0))).astype(int)]
        distance_m2 = along_m**2 + across_m2
        return np.where(distance_m2 < flat_m2, core, self.density(distance_m2, across_m2, law))


def compare_with_numpy():
    plan = planned(PROJECT, {"propagation": {"max_distance_m": RANGE_M}}, grid=True)
    model, tiles = plan.models["base"], plan.tiles["base"]
    batches = [plan.grid.centres(tile) for tile in tiles[len(tiles) // 4 : -len(tiles) // 4 : 8]]
    peer = Vectorised(model)
    kernel_s, ours = best_of(3, lambda: [model.job(Points.at(xy, 1.2)).run() for xy in batches])
    numpy_s, theirs = best_of(1, lambda: [peer.energy(xy) for xy in batches])
    ours, theirs = np.vstack(ours).sum(axis=(1, 2)), np.vstack(theirs).sum(axis=1)
    shown = ours > 24 * 10**4.5
    p99_db, worst_db = np.percentile(abs(10 * np.log10(theirs[shown] / ours[shown])), [99, 100])
    print(f"{len(ours):,} cells on one thread: kernel {kernel_s:.3f} s, NumPy {numpy_s:.1f} s")
    print(
        f"  {numpy_s / kernel_s:.0f} times; above 45 dB they differ by {p99_db:.3f} dB (99%), {worst_db:.3f} at worst"
    )


def compare_threads():
    plan = planned(PROJECT, grid=True)
    job = plan.models["base"], plan.grid, plan.tiles["base"], 1.2, None, ""
    one_s, two_s = (best_of(5, lambda jobs=jobs: Runner(jobs).on_grid(*job))[0] for jobs in (1, 2))
    cells = plan.grid.rows * plan.grid.columns
    print(f"{cells:,} cells: one thread {one_s:.2f} s, two {two_s:.2f} s: {one_s / two_s:.2f} times")


def time_stages():
    with tempfile.TemporaryDirectory() as folder:
        wall_s, peak_mb = command("run", PROJECT, "--out", folder, "--no-cache")
        stages = json.loads(Path(folder, "summary.json").read_bytes())["seconds"]
    print(f"The whole command: {wall_s:.1f} s, peak {peak_mb:.0f} MB. Stages in seconds: {stages}")


if __name__ == "__main__":
    compare_with_numpy()
    compare_threads()
    time_stages()
