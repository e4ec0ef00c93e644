"""Redraw docs/images/methods.png, the sample by both methods: python -m tools.make_methods_picture"""

from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap

import noisemap
from noisemap.outputs.palette import COLOURS, EDGES_DB

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "sample_gis"

if __name__ == "__main__":
    names = ("rail", "new_line", "road", "area", "buildings", "barriers", "ground")
    layers = {name: gpd.read_file(SAMPLE / f"{name}.gpkg") for name in names}
    layers["rail"] = [layers["rail"], layers.pop("new_line")]
    layers |= {name: SAMPLE / f"{name}.csv" for name in ("profile", "stretches")}
    layers["track_points"] = SAMPLE / "stations.gpkg"
    west, south, east, north = layers["area"].total_bounds
    figure, panels = plt.subplots(1, 2, figsize=(12, 4.3), layout="constrained")
    for panel, method in zip(panels, ("decay", "detailed"), strict=True):
        result = noisemap.run(
            **layers, terrain=SAMPLE / "terrain.tif", settings={"method": method, "grid": {"spacing_m": 3}}
        )
        bands = result.contours(filled=True)
        bands.plot(ax=panel, color=bands.colour)
        layers["buildings"].plot(ax=panel, color="#6b6b6b")
        panel.set(title=method, xlim=(west, east), ylim=(south, north))
        panel.set_axis_off()
    scale = ScalarMappable(BoundaryNorm(EDGES_DB, len(COLOURS), extend="both"), ListedColormap(COLOURS))
    figure.colorbar(scale, ax=panels, label="Leq24h of rail and road, dB", shrink=0.85, pad=0.01)
    figure.savefig(ROOT / "docs/images/methods.png", dpi=110)
