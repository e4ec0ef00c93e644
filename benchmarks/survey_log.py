"""Time and memory of `noisemap survey record` on logs at 100 ms, up to a week long.

    python benchmarks/survey_log.py [DAYS ...]

It fails if the longest log takes 1 GB, takes over 1.3 times as long per day as the shortest, or loses a train.
The time per day leaves out the start-up, which is measured on a log of ten minutes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.passby import Passby

HEADWAY_S = 300
TRAIN = Passby(distance_m=25, speed_kmh=70, cars=8, power_db=104)


def write_log(path: Path, seconds: int) -> None:
    random = np.random.default_rng(0)
    tenths = np.arange(10 * HEADWAY_S)
    train = 10 ** (TRAIN.level_db(tenths / 10 - HEADWAY_S / 2) / 10)
    with path.open("w", encoding="utf-8") as file:
        file.write("time,level_db\n")
        for start_s in range(0, seconds, HEADWAY_S):
            stamps = np.datetime64("2024-05-13T00:00:00.000") + 1000 * start_s + 100 * tenths
            levels = 10 * np.log10(train + 10 ** (random.normal(45, 2, len(tenths)) / 10))
            rows = zip(np.datetime_as_string(stamps).tolist(), levels.tolist(), strict=True)
            file.writelines(f"{stamp},{level:.1f}\n" for stamp, level in rows)


def measure(log: Path) -> tuple[float, float, pd.DataFrame]:
    """Return the command's processor seconds, its peak memory in MB, and its events. Needs Linux or macOS."""
    events = log.with_name("events.csv")
    command = [sys.executable, "-m", "noisemap", "survey", "record", log, "--out", events]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([*command, "--plot", log.with_suffix(".png")], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The command failed.")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return usage.ru_utime + usage.ru_stime, megabytes, pd.read_csv(events)


def trial(seconds: int) -> tuple[float, float, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder) / "log.csv", seconds)
        return measure(Path(folder) / "log.csv")


def main(lengths: list[int]) -> None:
    start_up_s, per_day = min(trial(600)[0] for _ in range(2)), []
    for days in lengths:
        seconds, megabytes, events = trial(days * 86_400)
        per_day.append((seconds - start_up_s) / days)
        error_db = (events.lae_db - TRAIN.lae_db).abs().max()
        print(
            f"{days} d, {days * 864_000:,} rows: {seconds:.1f} s ({per_day[-1]:.1f} s a day), {megabytes:.0f} MB, "
            f"{len(events):,} events, LAE within {error_db:.2f} dB"
        )
        if len(events) != days * 86_400 // HEADWAY_S or error_db > 0.3:
            sys.exit("The trains were not recovered.")
    print(f"Time per day, longest over shortest: {per_day[-1] / per_day[0]:.2f}")
    if megabytes >= 1000 or per_day[-1] > 1.3 * per_day[0]:
        sys.exit("Over the limit.")


if __name__ == "__main__":
    main(sorted(map(int, sys.argv[1:])) or [1, 3, 7])
