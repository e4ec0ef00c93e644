"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path

from noisemap.compute.plan import make_plan
from noisemap.inputs.project import load_project
from noisemap.propagation.registry import with_methods

SHARED = Path(os.environ.get("NOISEMAP_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared"))


def best_of(repeats, work, clock=time.perf_counter):
    """Return the shortest time in seconds, and the last result."""
    times_s = []
    for _ in range(repeats):
        start_s = clock()
        result = work()
        times_s.append(clock() - start_s)
    return min(times_s), result


def planned(project, settings=None, *, grid=False):
    return make_plan(with_methods(load_project(project, settings)), with_grid=grid)


def command(*arguments):
    """Run noisemap as a process. Return its wall time in seconds and its peak memory in MB (Linux)."""
    # A small launcher in between, because a child's peak starts from that of the process that forked it.
    launcher = (
        "import resource, subprocess, sys;"
        "done = subprocess.run(sys.argv[1:], capture_output=True, text=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss);"
        "sys.exit(done.returncode and done.stderr)"
    )
    line = [sys.executable, "-c", launcher, sys.executable, "-m", "noisemap", *map(str, arguments)]
    wall_s, peak_kb = best_of(1, lambda: subprocess.check_output(line))
    return wall_s, int(peak_kb) / 1024
