"""What assessment and the report add to a detailed run of Koenji: python -m benchmarks.assessment [SPACING_M]

All five standards are applied. The façade receivers' own propagation is timed apart.
"""

import logging
import sys
import tempfile

import geopandas as gpd
import shapely

import noisemap
from benchmarks.common import SHARED
from noisemap.assessment.standards import built_in

KOENJI = SHARED / "data" / "koenji"
ADDED = ("assess", "own_sources", "write_assessment", "report")


def run(folder, spacing_m):
    buildings = gpd.read_file(KOENJI / "buildings.gpkg")
    zones = gpd.GeoDataFrame({"area_type": ["B"]}, geometry=[shapely.box(*buildings.total_bounds)], crs=buildings.crs)
    settings = {"grid": {"spacing_m": spacing_m}, "assessment": {"standards": built_in()}}
    return noisemap.run(KOENJI / "detailed.toml", out=folder, zones=zones, settings=settings, cache=False)


def main(spacing_m):
    logging.disable()
    noisemap.explain(KOENJI / "detailed.toml", at=(-16_000, -32_000), height_m=200)  # compiles the kernel
    with tempfile.TemporaryDirectory() as folder:
        result = run(folder, spacing_m)
    seconds = dict(result.summary["seconds"])
    facades_s, added_s = seconds.pop("facades"), sum(seconds.get(stage, 0) for stage in ADDED)
    plain_s = sum(seconds.values()) - added_s
    print(", ".join(f"{stage} {time_s:.1f} s" for stage, time_s in seconds.items()))
    print(f"A run without them: {plain_s:.1f} s on a {spacing_m:g} m grid")
    print(f"Assessment and report: {added_s:.1f} s, which adds {added_s / plain_s:.1%}")
    points, buildings = (len(result.assessment(layer)) for layer in ("facade_points", "buildings"))
    print(
        f"Façades: {facades_s:.1f} s, or {facades_s / plain_s:.0%}, for {points:,} receivers on {buildings:,} buildings"
    )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 5.0)
