"""Regenerate the invented survey in sample_gis/survey/: python -m tools.make_survey"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from shapely import Point

from noisemap import papers
from noisemap.outputs.csv import write_csv
from tools.make_sample import OLD_LINE, ORIGIN, rail

# What the survey should find: this Harbour Line is louder than the catalogue's train, and carries farther.
LAE_DB, DECAY_DB = 85.0, 5.0
TRACKS = {row["name"]: row["geometry"] for row in rail()}
CARS, SPEED_KMH = 6, 65
# Along the line and to its left, in metres: open places away from the wall and from Route 7.
POINTS = {"P1": (1230, 14.5), "P2": (1230, 27), "P3": (1230, 52), "P4": (655, -20), "P5": (1345, -42)}
LOGGED = "P2"
START, SECONDS = np.datetime64("2025-05-13T07:00:00"), 7200


def place(name):
    along_m, side_m = POINTS[name]
    here, ahead = (np.array(OLD_LINE.interpolate(along_m + step_m).coords[0]) for step_m in (0, 1))
    return Point(here + side_m * (ahead - here)[::-1] * [-1, 1])


def passes(name, count, random):
    """Yield the track, speed, distance and exposure level of trains on each track in turn."""
    site_db = random.normal(0, 0.4)
    for index in range(count):
        track = list(TRACKS)[index % 2]
        speed_kmh, distance_m = round(random.normal(SPEED_KMH, 3)), TRACKS[track].distance(place(name))
        lae_db = LAE_DB - DECAY_DB * np.log2(distance_m / 25) + 20 * np.log10(speed_kmh / SPEED_KMH)
        yield track, speed_kmh, distance_m, lae_db + site_db + random.normal(0, 0.8)


def peaks(random):
    rows = []
    for name in (name for name in POINTS if name != LOGGED):
        for track, speed_kmh, distance_m, lae_db in passes(name, 20, random):
            passing_s = papers.passing_time(20 * CARS, speed_kmh)
            peak_db = lae_db - papers.lae_imaizumi_41(0, passing_s=passing_s, distance_m=distance_m)
            row = {"point": name, "track": track, "distance_m": distance_m, "speed_kmh": speed_kmh, "cars": CARS}
            rows.append(row | {"peak_db": peak_db, "trains_day": 75, "trains_night": 12})
    return pd.DataFrame(rows)


def log_and_seen(random):
    """Two hours at 1 s, with a lorry, a few door slams and a change of battery."""
    time_s = np.arange(SECONDS, dtype=float)
    energy = 10 ** (np.interp(time_s, np.arange(0, SECONDS + 4, 4), random.normal(48, 2, SECONDS // 4 + 1)) / 10)
    seen = []
    for index, (track, speed_kmh, distance_m, lae_db) in enumerate(passes(LOGGED, 36, random)):
        at_s = 100 + 200 * index + random.uniform(-40, 40)
        unit = papers.Passby(distance_m=distance_m, speed_kmh=speed_kmh, cars=CARS)
        energy += 10 ** (replace(unit, power_db=lae_db - unit.lae_db).level_db(time_s - at_s) / 10)
        seen.append({"time": str(START + round(at_s + random.uniform(-8, 8))).replace("T", " "), "track": track})
    energy += 10**6.9 / (1 + ((time_s - 2800) / 2) ** 2)
    energy[[1000, 3410, 5990]] += 10**6.6
    stamps = np.char.replace(np.datetime_as_string(START + time_s.astype(int)), "T", " ")
    log = pd.DataFrame({"time": stamps, "level_db": 10 * np.log10(energy) + random.normal(0, 0.3, SECONDS)})
    return log[(time_s < 4170) | (time_s >= 4230)], pd.DataFrame(seen)


def make(folder):
    random = np.random.default_rng(1984)
    log, seen = log_and_seen(random)
    places = [{"point": name, "x": place(name).x + ORIGIN[0], "y": place(name).y + ORIGIN[1]} for name in POINTS]
    road = {"point": "Level crossing", "name": "Route 7", "l5": 70.0, "l50": 63.0}
    trains = {"point": "Level crossing", "trains_hourly": 9.0, "lae_db": 85.0, "speed_kmh": 65.0, "cars": 6.0}
    sheets = {
        "log": log,
        "seen": seen,
        "peaks": peaks(random),
        "points": pd.DataFrame(places).assign(height_m=1.2),
        "percentiles": pd.DataFrame(
            [("Route 7 kerb", 78, 74, 66, 56), ("Market Street", 73, 68, 58, 50), ("Park", None, 54, 47, 43)],
            columns=["site", "L1", "L5", "L50", "L95"],
        ),
        "composite": pd.DataFrame([road, *(trains | {"name": name, "distance_m": 25.0} for name in TRACKS)]),
        "tracks": pd.DataFrame(
            [("as built", 100, 160, 250), ("pads under sleepers", 100, 160, 30), ("heavy, with pads", 100, 250, 30)],
            columns=["name", "rail_pad_t_per_cm", "sleeper_kg", "under_sleeper_t_per_cm"],
        ),
    }
    for name, frame in sheets.items():
        path = folder / f"{name}.csv"
        write_csv(frame, path, decimals=1)
        path.write_text(f"Invented sample data\n{path.read_text('ascii')}", encoding="ascii", newline="\n")


if __name__ == "__main__":
    make(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "sample_gis" / "survey")
