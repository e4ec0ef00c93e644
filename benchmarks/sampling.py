"""The default sampling against a converged run, and against NoiseModelling: python -m benchmarks.sampling"""

import numpy as np

from benchmarks.common import SHARED
from benchmarks.detailed import scene
from noisemap.compute.runner import Runner

AT_ENGINE_POINTS = {"layers": {"receivers": "engine/receivers.gpkg"}}
CASES = (
    ("engine scene", "engine/project.toml", {}, {}, 2000),
    ("engine scene with reflections", "engine/project.toml", {}, {"reflections": 1}, 300),
    ("detailed.toml", "detailed.toml", AT_ENGINE_POINTS, {}, 500),
)


def levels_db(project, changes, propagation, count):
    model, points = scene(project, changes | {"propagation": propagation})
    with np.errstate(divide="ignore"):
        return 10 * np.log10(Runner().at_points(model, points[:count], "").sum(axis=(1, 2)) / 24)


def report(name, error_db):
    error_db = abs(error_db[np.isfinite(error_db)])
    print(
        f"| {name} | {len(error_db):,} |", " | ".join(f"{db:.2f}" for db in np.percentile(error_db, [50, 95, 100])), "|"
    )


if __name__ == "__main__":
    print("| Scene | Receivers | Median | 95th percentile | Worst |\n|---|---|---|---|---|")
    peer_db = np.loadtxt(SHARED / "data/koenji/engine/noisemodelling_levels.csv", delimiter=",", skiprows=1)[:, 1]
    for district in ("koenji", "oji"):
        for name, project, changes, propagation, count in CASES:
            default_db, converged_db = (
                levels_db(SHARED / "data" / district / project, changes, propagation | {"sampling": sampling}, count)
                for sampling in ("standard", "converged")
            )
            report(f"{district.title()}, {name}", default_db - converged_db)
            if (district, name) == ("koenji", "engine scene"):
                report("  default against NoiseModelling", default_db[:300] - peer_db)
                report("  converged against NoiseModelling", converged_db[:300] - peer_db)
