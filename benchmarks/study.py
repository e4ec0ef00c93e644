"""The time and memory of 200 edits to an open study of the sample: python -m benchmarks.study"""

import gc
import time
from pathlib import Path

import geopandas as gpd
import numpy as np

import noisemap

SAMPLE = Path(__file__).parents[1] / "sample_gis"
SCENARIO = "new_line"
EDITS = 200


def resident_mb():
    """Linux only."""
    gc.collect()
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmRSS"))
    return int(line.split()[1]) / 1024


def edits(random):
    """Yield a moved wall, other traffic and a taller building in turn. No two edits are the same."""
    walls, road, buildings = (gpd.read_file(SAMPLE / f"{name}.gpkg") for name in ("barriers", "road", "buildings"))
    while True:
        yield "barriers", walls.assign(height_m=random.uniform(1, 4), geometry=walls.translate(*random.normal(0, 1, 2)))
        yield "road", road.assign(speed_kmh=random.uniform(40, 60))
        taller = buildings.copy()
        taller.loc[random.integers(len(taller)), "height_m"] = random.uniform(10, 30)
        yield "buildings", taller


def main():
    random, receivers = np.random.default_rng(1), gpd.read_file(SAMPLE / "receivers.gpkg")
    memory_mb, times_s = [], {}
    with noisemap.Study(SAMPLE / "project.toml", cache=False) as study:
        for _, (layer, frame) in zip(range(EDITS), edits(random), strict=False):
            x, y = receivers.get_coordinates().iloc[random.integers(len(receivers))]
            start_s = time.perf_counter()
            study.replace(layer, frame, scenario=SCENARIO)
            study.levels(receivers, scenario=SCENARIO)
            study.preview((x - 50, y - 50, x + 50, y + 50), scenario=SCENARIO, spacing_m=10)
            times_s.setdefault(layer, []).append(time.perf_counter() - start_s)
            memory_mb.append(resident_mb())
    print("Median s for an edit, its receivers and a preview:")
    print("  " + ", ".join(f"{layer} {np.median(each):.2f}" for layer, each in times_s.items()))
    print("MB after", ", ".join(f"{count} edits {memory_mb[count - 1]:.0f}" for count in (20, 50, 100, 150, EDITS)))
    print(f"  last / after 20: {memory_mb[-1] / memory_mb[19]:.3f}")


if __name__ == "__main__":
    main()
