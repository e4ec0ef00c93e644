"""Synthetic logs with known trains, made without the product's formulas."""

import csv

import numpy as np


def synthetic_levels(trains, *, seconds, interval_s=0.1, background_db=45.0, sigma_db=2.0, distance_m=25.0, seed=0):
    """Return times and levels for trains given as (time, LAE): 160 m of directional points at 20 m/s."""
    random = np.random.default_rng(seed)
    time = np.arange(round(seconds / interval_s)) * interval_s
    knots = np.arange(0, seconds + 3, 3)
    wander = np.interp(time, knots, random.normal(0, sigma_db, len(knots)))
    energy = 10 ** ((background_db + wander) / 10)
    for passing, lae_db in trains:
        near = np.abs(time - passing) < 120
        along = 20 * (time[near, None] - passing) + np.linspace(-78, 78, 40)
        # Over all time, each point's r³/(r² + x²)² comes to π/2 over the speed.
        energy[near] += 10 ** (lae_db / 10) * (distance_m**3 / (distance_m**2 + along**2) ** 2).mean(1) * 40 / np.pi
    return time, 10 * np.log10(energy) + random.normal(0, 0.5, len(time))


def write_log(path, time, level_db, start="2024-05-13T06:30:00"):
    stamps = np.datetime_as_string(np.datetime64(start, "ms") + np.round(time * 1000).astype("timedelta64[ms]"))
    lines = [f"{stamp},{level:.1f}\n" for stamp, level in zip(stamps.tolist(), level_db.tolist(), strict=True)]
    path.write_text("time,level_db\n" + "".join(lines), encoding="utf-8")
    return path


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])
