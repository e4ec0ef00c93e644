"""The detailed kernel against the baseline, on Koenji's engine scene: python -m benchmarks.detailed"""

import subprocess
import sys
import tempfile
import time

from benchmarks.common import SHARED, best_of, command, planned
from noisemap.compute.runner import Runner
from noisemap.propagation.model import Points

ENGINE = SHARED / "data/koenji/engine"
VARIANTS = {
    "flat": {},
    "terrain": {"layers": {"terrain": "../terrain.tif"}},
    "reflections": {"propagation": {"reflections": 1}},
}
ROUNDS = 3


def scene(project, changes):
    """Return a project's model and its receivers."""
    plan = planned(project, changes, grid=False)
    receivers = plan.scenes["base"].layers["receivers"]
    return plan.models["base"], Points.at(receivers.get_coordinates().to_numpy(), receivers.height_m.to_numpy())


def baseline_ms():
    return float(subprocess.check_output([sys.executable, SHARED / "baseline/sweep.py", ENGINE]))


def ours_ms(model, points):
    """Return CPU time per receiver. Unlike the baseline's, it includes cutting out and indexing the geometry."""
    return best_of(1, lambda: model.job(points).run(), time.process_time)[0] / len(points) * 1e3


def compare_with_baseline():
    scenes = {name: scene(ENGINE / "project.toml", changes) for name, changes in VARIANTS.items()}
    for model, points in scenes.values():
        ours_ms(model, points[:2])
    rounds = [
        {"baseline": baseline_ms()} | {name: ours_ms(*each) for name, each in scenes.items()} for _ in range(ROUNDS)
    ]
    best = {name: min(times[name] for times in rounds) for name in rounds[0]}
    print("CPU ms per receiver:", ", ".join(f"{name} {ms:.2f}" for name, ms in best.items()))
    print(f"  flat / baseline {best['flat'] / best['baseline']:.2f} (at most 0.5)")
    print(f"  terrain / flat {best['terrain'] / best['flat']:.2f} (at most 2)")
    print(f"  reflections / flat {best['reflections'] / best['flat']:.2f} (at most 5)")


def compare_threads():
    plan = planned(ENGINE / "project.toml", grid=True)
    tiles = plan.tiles["base"]
    job = plan.models["base"], plan.grid, tiles[len(tiles) // 3 :][:16], 1.2, None, ""
    rounds = [[best_of(1, lambda jobs=jobs: Runner(jobs).on_grid(*job))[0] for jobs in (1, 2)] for _ in range(2)]
    one_s, two_s = map(min, zip(*rounds, strict=True))
    print(f"16 tiles: one thread {one_s:.1f} s, two {two_s:.1f} s: {one_s / two_s:.2f} times (at least 1.8)")


def whole_district(out):
    wall_s, peak_mb = command("run", SHARED / "data/koenji/detailed.toml", "--out", out, "--no-cache")
    print(f"Koenji's detailed.toml, the whole command: {wall_s:.0f} s, peak {peak_mb:.0f} MB")


if __name__ == "__main__":
    compare_with_baseline()
    compare_threads()
    with tempfile.TemporaryDirectory() as folder:
        whole_district(sys.argv[1] if sys.argv[1:] else folder)
