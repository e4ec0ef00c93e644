"""A built-up corridor at two lengths, with the detailed method: python -m benchmarks.corridor [--km 100]

The line runs diagonally, so nearly all of its bounding box is empty. Each run is the whole command.
"""

import argparse
import json
import os
import resource
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.common import command

CRS = "EPSG:6677"
ALONG, ACROSS = np.array([0.8, 0.6]), np.array([-0.6, 0.8])
START = np.array([-40_000.0, -30_000.0])
RANGE_M = 500
KILOMETRE = 1000.0


def placed(along_m, across_m):
    """Return coordinates for distances along the corridor and beside its gently winding line."""
    across_m = across_m + 60 * np.sin(2 * np.pi * along_m / 5000)
    return START + np.asarray(along_m)[..., None] * ALONG + np.asarray(across_m)[..., None] * ACROSS


def line(from_m, to_m, across_m):
    along_m = np.linspace(from_m, to_m, int((to_m - from_m) / 50) + 1)
    return shapely.LineString(placed(along_m, np.full(len(along_m), across_m)))


def houses(km, per_km2):
    """Return a house on each plot of a grid that fills the mapped strip, clear of the tracks and the roads."""
    plot_m = KILOMETRE / np.ceil(np.sqrt(per_km2))
    along_m, across_m = np.meshgrid(
        np.arange(plot_m / 2, km * KILOMETRE, plot_m), np.arange(plot_m / 2 - RANGE_M, RANGE_M, plot_m), indexing="ij"
    )
    draws = np.random.default_rng(0).random((along_m.size, 5))  # a longer corridor starts with the shorter one
    half_m = np.minimum(plot_m * 0.35, 3.5 + 4 * draws[:, :2])
    centre_m = np.column_stack([along_m.ravel(), across_m.ravel()]) + (draws[:, 2:4] - 0.5) * plot_m * 0.25
    clear = (abs(centre_m[:, 1]) > 20) & (abs(centre_m[:, 1] - 150) > 14) & (abs(centre_m[:, 0] % KILOMETRE - 500) > 14)
    corners = centre_m[:, None] + half_m[:, None] * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    shapes = shapely.polygons(placed(corners[..., 0], corners[..., 1]))
    floors = 2 + np.floor(4 * draws[:, 4] ** 6)
    return gpd.GeoDataFrame({"height_m": 3 * floors[clear] + 1}, geometry=shapes[clear], crs=CRS)


def barriers(km, moved_m=0.0):
    """Return a barrier of 300 m on each kilometre. The middle one can be moved away from the track."""
    shapes = [line(at * KILOMETRE + 100, at * KILOMETRE + 400, 7 + moved_m * (at == km // 2)) for at in range(km)]
    return gpd.GeoDataFrame({"height_m": 3.0}, index=range(km), geometry=shapes, crs=CRS)


def make(folder, km, spacing_m, per_km2):
    """Write the project: a double track, a road beside it, a road across it on each kilometre, houses and barriers."""
    folder.mkdir(parents=True)
    starts_m = np.arange(km) * KILOMETRE
    tracks = [line(at, at + KILOMETRE, side) for at in starts_m for side in (-2, 2)]
    roads = [line(at, at + KILOMETRE, 150) for at in starts_m]
    roads += [shapely.LineString(placed(np.full(2, at + 500), np.array([-RANGE_M, RANGE_M]))) for at in starts_m]
    trains = {"trains_day": 150, "trains_night": 25, "speed_kmh": 90}
    cars = {"light_day": 8000, "heavy_day": 700, "light_night": 1000, "heavy_night": 150, "speed_kmh": 50}
    layers = {
        "rail": gpd.GeoDataFrame(geometry=tracks, crs=CRS).assign(**trains),
        "road": gpd.GeoDataFrame(geometry=roads, crs=CRS).assign(**cars),
        "buildings": houses(km, per_km2),
        "barriers": barriers(km),
        "area": gpd.GeoDataFrame(geometry=[line(0, km * KILOMETRE, 0).buffer(RANGE_M, cap_style="flat")], crs=CRS),
    }
    for name, frame in layers.items():
        frame.to_file(folder / f"{name}.gpkg")
    names = "".join(f'{name} = "{name}.gpkg"\n' for name in layers)
    text = f'method = "detailed"\n[layers]\n{names}[grid]\nspacing_m = {spacing_m}\n'
    (folder / "project.toml").write_text(f"{text}[propagation]\nmax_distance_m = {RANGE_M}\n", encoding="utf-8")
    return len(layers["buildings"])


def run(folder, label):
    """Run the command, and print and return its wall time, CPU time and peak memory, and the tile counts."""
    os.environ["NOISEMAP_CACHE_DIR"] = str(folder / "cache")
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    wall_s, peak_mb = command("run", folder / "project.toml")
    cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
    summary = json.loads((folder / "out" / "summary.json").read_bytes())
    tiles = summary["work"]["tiles"]
    disk_mb = [sum(path.stat().st_size for path in (folder / name).rglob("*.*")) / 1e6 for name in ("out", "cache")]
    print(
        f"{label}: {wall_s:.1f} s, CPU {cpu_s:.1f} s, peak {peak_mb:.0f} MB; "
        f"{summary['scenarios']['base']['levels']['total_leq24h']['mapped_ha']:,.0f} ha outdoors; "
        f"{tiles['computed']} tiles computed, {tiles['reused']} reused; results {disk_mb[0]:.0f} MB, "
        f"cache {disk_mb[1]:.0f} MB\n  stages in seconds: {summary['seconds']}",
        flush=True,
    )
    return np.array([wall_s, cpu_s, peak_mb]), tiles


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=int, default=100, help="the long corridor; the short one is a tenth of it")
    parser.add_argument("--spacing-m", type=float, default=15)
    parser.add_argument("--houses-per-km2", type=float, default=2000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch, "warm"), 1, 50, options.houses_per_km2)
        command("run", Path(scratch, "warm", "project.toml"), "--no-cache")  # compiles the kernels
        found = []
        for km in (max(options.km // 10, 1), options.km):
            folder = Path(scratch, f"{len(found)}")
            count = make(folder, km, options.spacing_m, options.houses_per_km2)
            found.append(run(folder, f"{km} km, {count:,} buildings")[0])
        wall, cpu, memory = found[1] / found[0]
        print(f"Long against short: {wall:.1f} times the time, {cpu:.1f} the CPU time, {memory:.2f} the memory")
        barriers(options.km, moved_m=3).to_file(folder / "barriers.gpkg")
        _, tiles = run(folder, "One barrier moved")
        print(f"Recomputed {tiles['computed'] / sum(tiles.values()):.1%} of the tiles")


if __name__ == "__main__":
    main()
