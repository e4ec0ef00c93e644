"""Levels, verdicts and CPU time against an earlier commit: python -m benchmarks.release [COMMIT]"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from benchmarks.common import SHARED

ROOT = Path(__file__).parents[1]
RELEASE = "a0760f3"
ROUNDS = 2  # after one that compiles the kernels
JOBS = {  # the sample is that of the earlier commit, which both can read
    "sample, decay": ["sample_gis/decay.toml"],
    "sample, detailed": ["sample_gis/project.toml"],
    "Koenji's engine scene": [SHARED / "data/koenji/engine/project.toml", "--no-grid"],
}


def check_out(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit, "noisemap", "sample_gis"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def cpu_s(code, arguments, out):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    line = [sys.executable, "-m", "noisemap", "run", *arguments, "--no-cache", "--out", out]
    subprocess.run(line, cwd=code, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def values(path):
    if path.suffix == ".csv":
        return pd.read_csv(path).select_dtypes("number").to_numpy(float)
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).filled(np.nan)


def largest_difference_db(then, now):
    """A level that only one of the two has counts as an endless difference."""
    largest_db = 0.0
    for path in [*then.rglob("*.tif"), *then.rglob("receivers.csv")]:
        old, new = (np.nan_to_num(values(each), nan=-1e9) for each in (path, now / path.relative_to(then)))
        largest_db = max(largest_db, np.abs(new - old).max())
    return largest_db


def verdicts(value, key=""):
    """Yield every verdict in a summary, with its place there."""
    for name, each in value.items() if isinstance(value, dict) else ():
        if name in ("verdict", "meets", "fails", "not_assessed", "failing_m"):
            yield f"{key}.{name}", str(each)
        yield from verdicts(each, f"{key}.{name}")


def main(commit=RELEASE):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check_out(commit, folder)
        for index, (title, (project, *flags)) in enumerate(JOBS.items()):
            arguments = [folder / project, *flags]
            outs = folder / f"then{index}", folder / f"now{index}"
            pairs = list(zip((folder, ROOT), outs, strict=True))
            rounds = [[cpu_s(code, arguments, out) for code, out in pairs] for _ in range(1 + ROUNDS)]
            then_s, now_s = np.min(rounds[1:], axis=0)
            then, now = (dict(verdicts(json.loads((out / "summary.json").read_bytes()))) for out in outs)
            print(f"{title}: CPU {then_s:.1f} s then, {now_s:.1f} s now: {now_s / then_s:.2f} times")
            print(f"  levels within {largest_difference_db(*outs):.4f} dB (at most 0.01)")
            print(f"  {sum(now.get(key) != then[key] for key in then)} of {len(then)} verdicts and counts differ")


if __name__ == "__main__":
    main(*sys.argv[1:])
