"""One map of the report: the scene, a scale bar and a north arrow."""

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colors, patheffects
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image
from pyproj import Proj
from scipy.ndimage import distance_transform_edt

from noisemap.arrays import Bounds, FloatArray
from noisemap.compute.grid import GridValues
from noisemap.inputs.scene import Scene
from noisemap.outputs.figures import BARRIER, INK, patch

WHOLE_IN, HALF_IN = (7.0, 4.2), (3.25, 3.25)  # the most width and height: two of the first fit on a page
UPRIGHT_IN = (7.0, 8.0)  # a map that is taller than wide gets a page
MIN_HEIGHT_IN = 1.6
MAX_CELLS = 1200  # along the longer side
MAX_LABELS = 8
BUILDING, ROAD = "#c4c7cc", "#6f747c"
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]


def thinned(surface: GridValues) -> tuple[FloatArray, Bounds]:
    """Return every n-th cell, read block by block, and the bounds of that image."""
    grid = surface.grid
    step = math.ceil(max(grid.rows, grid.columns) / MAX_CELLS)
    values = np.full((math.ceil(grid.rows / step), math.ceil(grid.columns / step)), -np.inf, np.float32)
    for block in surface.blocks():
        part = surface.read(block)[-block.row % step :: step, -block.column % step :: step]
        row, column = math.ceil(block.row / step), math.ceil(block.column / step)
        values[row : row + part.shape[0], column : column + part.shape[1]] = part
    if (indoors := np.isnan(values)).any() and not indoors.all():
        values = values[tuple(distance_transform_edt(indoors, return_distances=False, return_indices=True))]
    west, _, _, north = grid.bounds()
    size_m, shift_m = step * grid.spacing_m, (step - 1) * grid.spacing_m / 2
    west, north = west - shift_m, north + shift_m
    return values, (west, north - values.shape[0] * size_m, west + values.shape[1] * size_m, north)


def data_url(figure: Figure) -> str:
    canvas, stream = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()  # type: ignore[no-untyped-call]
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(stream, "PNG")
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


class Canvas:
    def __init__(self, scene: Scene, bounds: Bounds, *, half: bool = False) -> None:
        west, south, east, north = bounds
        self.scene, self.half = scene, half and east - west < 2.5 * (north - south)
        upright = north - south > 1.05 * (east - west)
        width_in, tallest_in = HALF_IN if self.half else UPRIGHT_IN if upright else WHOLE_IN
        self.inch_m = max((east - west) / width_in, (north - south) / tallest_in)
        self.size_in = np.maximum(
            np.array([east - west, north - south]) / self.inch_m, (2 * MIN_HEIGHT_IN, MIN_HEIGHT_IN)
        )
        self.corner = np.array([west + east, south + north]) / 2 - self.size_in * self.inch_m / 2
        self.frame = shapely.box(*self.corner, *self.corner + self.size_in * self.inch_m)
        self.figure = Figure(tuple(self.size_in), dpi=280 if self.half else 200)
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self.axes.set_autoscale_on(False)
        self.axes.set(xlim=self.frame.bounds[::2], ylim=self.frame.bounds[1::2])

    def bands(self, values: FloatArray, bounds: Bounds, edges: Sequence[float], colours: Sequence[str]) -> None:
        """Colour values by band. Those that are not finite stay clear."""
        self.axes.imshow(
            np.ma.masked_invalid(values),
            extent=(bounds[0], bounds[2], bounds[1], bounds[3]),
            cmap=colors.ListedColormap(list(colours)),
            norm=colors.BoundaryNorm([-1e3, *edges, 1e3], len(colours)),
            interpolation="bilinear",
            interpolation_stage="data",
            aspect="auto",
        )

    def shapes(self, shapes: Any, **look: Any) -> None:
        if len(shapes):
            self.axes.add_artist(patch(shapes, **{"facecolor": "none", "edgecolor": "none", "zorder": 2} | look))

    def town(self, building: str = BUILDING) -> None:
        layers = self.scene.layers
        if "buildings" in layers:
            outline = min(0.25, 25 / self.inch_m)
            # On a long corridor most houses are far smaller than a pixel, and would only cost memory.
            footprints = layers["buildings"].geometry
            seen = footprints[footprints.area > (0.5 * self.inch_m / self.figure.dpi) ** 2]
            self.shapes(seen, facecolor=building, edgecolor="#70757d", linewidth=outline)
        if "road" in layers:
            self.shapes(self.scene.audible("road").geometry, edgecolor=ROAD, linewidth=min(0.6, 90 / self.inch_m))
        if "rail" in layers:
            self.shapes(self.scene.audible("rail").geometry, edgecolor="white", linewidth=1.9, zorder=3)
            self.shapes(self.scene.audible("rail").geometry, edgecolor=INK, linewidth=1.0, zorder=3)
        if "barriers" in layers:
            self.shapes(layers["barriers"].geometry, edgecolor=BARRIER, linewidth=1.3, zorder=3, capstyle="butt")

    def finish(self, north: str) -> dict[str, Any]:
        """Add the names and the furniture. Return the picture as a data URL, and its width in millimetres."""
        if not self.half:
            self._labels()
        self._scale_bar()
        self._north_arrow(north)
        return {"url": data_url(self.figure), "half": self.half, "width_mm": round(self.size_in[0] * 25.4, 1)}

    def _labels(self) -> None:
        """Name the longest tracks and the largest named buildings, where there is room."""
        inner, taken = self.frame.buffer(-0.3 * self.inch_m), list[shapely.Polygon]()
        for layer in (layer for layer in ("rail", "buildings") if layer in self.scene.layers):
            named = self.scene.layers[layer]
            named = named[named["name"] != ""]
            seen = named.geometry.intersection(inner)
            sizes = (seen.length if layer == "rail" else seen.area).loc[lambda size: size > 0]
            for index, name in named["name"][sizes.nlargest(MAX_LABELS).index].drop_duplicates().items():
                part = max(shapely.get_parts(seen[index]), key=shapely.length)
                place = part.interpolate(0.85, normalized=True) if layer == "rail" else part.point_on_surface()
                half_m = 0.031 * self.inch_m * sum(1 if letter.isascii() else 1.8 for letter in name)
                x, y = place.x, place.y + 0.12 * self.inch_m
                room = shapely.box(x - half_m, y - 0.08 * self.inch_m, x + half_m, y + 0.08 * self.inch_m)
                if self.frame.contains(room) and not shapely.intersects(room, taken).any():
                    taken.append(room)
                    self.axes.text(x, y, name, ha="center", va="center", size=7, path_effects=HALO, zorder=6)

    def _at(self, x_in: float, y_in: float) -> tuple[float, float]:
        x, y = self.corner + np.array([x_in, y_in]) * self.inch_m
        return float(x), float(y)

    def _box(self, x_in: float, y_in: float, width_in: float, height_in: float, **look: Any) -> None:
        size_m = width_in * self.inch_m, height_in * self.inch_m
        self.axes.add_artist(Rectangle(self._at(x_in, y_in), *size_m, zorder=7, linewidth=0.5, **look))

    def _scale_bar(self) -> None:
        most_m = (0.7 if self.half else 1.4) * self.inch_m
        length_m = max(each for each in 10 ** math.floor(math.log10(most_m)) * np.array([1, 2, 5]) if each <= most_m)
        length_in = length_m / self.inch_m
        self._box(0.06, 0.06, length_in + 0.32, 0.29, facecolor="white", alpha=0.92)
        for half, colour in enumerate((INK, "white")):
            self._box(0.16 + half * length_in / 2, 0.11, length_in / 2, 0.05, facecolor=colour, edgecolor=INK)
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        for x_in, text in ((0.16, "0"), (0.16 + length_in, label)):
            self.axes.text(*self._at(x_in, 0.21), text, ha="center", size=7, zorder=8)

    def _north_arrow(self, letter: str) -> None:
        """The arrow points to true north, which a projection's own axes need not."""
        project, middle = Proj(self.scene.crs), self.frame.centroid
        longitude, latitude = project(middle.x, middle.y, inverse=True)
        north = np.array(project(longitude, latitude + 1e-4)) - (middle.x, middle.y)
        north /= np.hypot(*north)
        east, centre = north[::-1] * (1, -1), self.size_in - (0.23, 0.32)
        self._box(centre[0] - 0.17, centre[1] - 0.26, 0.34, 0.52, facecolor="white", alpha=0.92)
        corners = [(0, 0.07), (0.08, -0.2), (0, -0.14), (-0.08, -0.2)]
        arrow = shapely.Polygon([self._at(*centre + x * east + y * north) for x, y in corners])
        self.shapes([arrow], facecolor=INK, zorder=8)
        self.axes.text(*self._at(*centre + 0.16 * north), letter, ha="center", va="center", size=8, zorder=8)
