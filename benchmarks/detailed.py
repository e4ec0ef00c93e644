"""The detailed kernel against the first release, on the engine scenes: python -m benchmarks.detailed"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import SHARED, best_of, command, planned
from benchmarks.release import RELEASE, ROOT, check_out
from noisemap.compute.runner import Runner
from noisemap.propagation.model import Points

ENGINE = SHARED / "data/koenji/engine"
VARIANTS = {
    "flat": {},
    "terrain": {"layers": {"terrain": "../terrain.tif"}},
    "reflections": {"propagation": {"reflections": 1}},
}
SECOND_ORDER = {"second order": {"propagation": {"reflections": 2}}}
ROUNDS = 2
# Both versions are timed through the public API. A run with few receivers tells what reading and building cost.
TIMING = """
import json, logging, sys, time, geopandas, noisemap
logging.disable()
folder, variants = sys.argv[1], json.loads(sys.argv[2])
every = geopandas.read_file(folder + "/receivers.gpkg")
def cpu_s(settings, receivers):
    start_s = time.process_time()
    noisemap.run(folder + "/project.toml", settings=settings, receivers=receivers, grid=False, cache=False, jobs=1)
    return time.process_time() - start_s
def each_ms(settings):
    few_s = min(cpu_s(settings, every[:2]) for _ in range(2))
    return (cpu_s(settings, every) - few_s) / (len(every) - 2) * 1e3
print(json.dumps({name: each_ms(settings) for name, settings in variants.items()}))
"""


def scene(project, changes):
    """Return a project's model and its receivers."""
    plan = planned(project, changes, grid=False)
    receivers = plan.scenes["base"].layers["receivers"]
    return plan.models["base"], Points.at(receivers.get_coordinates().to_numpy(), receivers.height_m.to_numpy())


def per_receiver_ms(code, folder, variants):
    line = [sys.executable, "-c", TIMING, folder, json.dumps(variants)]
    return json.loads(subprocess.check_output(line, cwd=code))


def compare_with_release(release):
    for district in ("koenji", "oji"):
        folder = SHARED / "data" / district / "engine"
        versions = (release, VARIANTS), (ROOT, VARIANTS | SECOND_ORDER)
        rounds = [[per_receiver_ms(code, folder, variants) for code, variants in versions] for _ in range(ROUNDS)]
        then, now = ({name: min(each[name] for each in own) for name in own[0]} for own in zip(*rounds, strict=True))
        for name, then_ms in then.items():
            print(f"{district}, {name}: {then_ms:.2f} ms then, {now[name]:.2f} now: {now[name] / then_ms:.2f} times")
        print(f"{district}, second order / first: {now['second order'] / now['reflections']:.2f} (at most 4)")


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
    with tempfile.TemporaryDirectory() as name:
        check_out(RELEASE, name)
        compare_with_release(name)
        compare_threads()
        whole_district(sys.argv[1] if sys.argv[1:] else Path(name) / "out")
