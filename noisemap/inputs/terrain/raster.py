"""Heights from rasters in any CRS, read a window at a time."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.windows import Window

from noisemap.arrays import FloatArray
from noisemap.inputs.terrain.dem_grid import groups
from noisemap.inputs.terrain.formats import open_raster
from noisemap.inputs.terrain.gsi import SEA_TAG
from noisemap.inputs.terrain.heights import chosen_crs, plausible
from noisemap.inputs.vertical_units import assumed_unit_m, declared_unit_m
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some

CHUNK = 1024  # pixels a side that are in memory at once
TIDY_CELLS_M = np.array([2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100])
BAND_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot_us"), 1200 / 3937),
}


def is_raster(path: Path, layer: str | None) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with open_raster(path, layer) as dataset:
                _check(dataset, path.name)
                if dataset.driver in ("XYZ", "AAIGrid") and path.suffix.lower() not in (".gz", ".zip"):
                    _check_text(path)
    except RasterioIOError:
        return False
    return True


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


class Raster:
    """One file. It is opened anew for each read, which is safe in threads and empties GDAL's cache."""

    def __init__(self, path: Path, layer: str | None, given_crs: CRS | None, crs: CRS, findings: Findings) -> None:
        self.path, self._layer = path.absolute(), layer
        self._stamp = _stamp(path)
        self.odd_values: set[float] = set()
        with open_raster(path, layer) as dataset:
            own_crs = chosen_crs(dataset.crs.to_wkt() if dataset.crs else None, given_crs, path.name, findings)
            unit_m = declared_unit_m(given_crs) or _band_unit_m(dataset.units[0], path.name) or declared_unit_m(own_crs)
            unit_m = unit_m or assumed_unit_m(own_crs, path.name, findings)
            self._scale_m, self._offset_m = dataset.scales[0] * unit_m, dataset.offsets[0] * unit_m
            self._size = np.array([dataset.width, dataset.height])
            self._from_pixels = np.reshape(dataset.transform[:6], (2, 3))
            if SEA_TAG in dataset.tags():
                findings.note("assumption", "sea_level", Message("terrain.sea"))
            if dataset.count > 1:
                findings.note(
                    "default", "terrain_band", Message("terrain.first_band", file=path.name, count=dataset.count)
                )
        self._transformer = Transformer.from_crs(crs.to_2d(), own_crs.to_2d(), always_xy=True)
        self.footprint = self._footprint()
        centre, *steps = self._to_project(self._size / 2 + [[0, 0], [1, 0], [0, 1]])
        self.resolution_m = float(np.hypot(*(steps - centre).T).min())
        # A straight side bows in another CRS, so the convex hull lies a little outside the pixels.
        bow_m = shapely.distance(self.footprint.convex_hull.exterior, shapely.points(self.footprint.exterior.coords))
        self.slack_m = 2 * float(bow_m.max()) + 0.01 * self.resolution_m

    def sample_m(self, xy: FloatArray, *, slack: bool) -> FloatArray:
        """Return heights bilinearly; with `slack`, only those of the edge for the points just outside it."""
        heights = np.full(len(xy), np.nan)
        west, south, east, north = self.footprint.bounds
        x, y, margin_m = *xy.T, self.slack_m + self.resolution_m
        near = np.flatnonzero(
            (x > west - margin_m) & (x < east + margin_m) & (y > south - margin_m) & (y < north + margin_m)
        )
        pixel = self._to_pixels(xy[near])
        inside = np.clip(pixel, 0, self._size)
        outside_m = np.abs(pixel - inside).max(axis=1) * self.resolution_m
        wanted = (outside_m > 0) & (outside_m <= self.slack_m) if slack else outside_m == 0
        near, centred = near[wanted], inside[wanted] - 0.5
        for members in groups(centred.astype(np.int64) // CHUNK):
            heights[near[members]] = self._interpolate_m(centred[members])
        return heights

    def _interpolate_m(self, position: FloatArray) -> FloatArray:
        """Interpolate between pixel centres. The slope runs on over the outer half pixel, so that tiles meet."""
        corner = np.clip(np.floor(position).astype(np.int64), 0, self._size - 2)
        first = corner.min(axis=0)
        window = self._read(Window(*first, *(corner.max(axis=0) + 2 - first)))
        (column, row), (u, v) = (corner - first).T, (position - corner).T
        weights = np.array([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])
        values = self._heights_m(window[[row, row, row + 1, row + 1], [column, column + 1, column, column + 1]])
        return np.asarray(np.where(np.abs(weights) > 1e-9, weights * values, 0).sum(axis=0))

    def _read(self, window: Window) -> Any:
        if _stamp(self.path) != self._stamp:  # or old and new ground would mix
            raise InputError(Message("terrain.changed", file=self.path.name))
        try:
            with open_raster(self.path, self._layer) as dataset:
                return dataset.read(1, window=window, masked=True)
        except RasterioIOError as error:
            raise InputError(
                Message("terrain.raster_unreadable", file=self.path.name, cause=error.__cause__ or error)
            ) from None

    def _heights_m(self, pixels: Any) -> FloatArray:
        stored = pixels.astype(np.float64).filled(np.nan)
        heights = stored * self._scale_m + self._offset_m
        good = plausible(stored, heights)
        self.odd_values.update(np.unique(stored[~good & ~np.isnan(stored)])[:4].tolist())
        return np.where(good, heights, np.nan)

    def _to_pixels(self, xy: FloatArray) -> FloatArray:
        own = np.array(self._transformer.transform(*xy.T))
        return np.asarray(np.linalg.solve(self._from_pixels[:, :2], own - self._from_pixels[:, 2:]).T)

    def _to_project(self, pixel: FloatArray) -> FloatArray:
        x, y = self._from_pixels[:, :2] @ pixel.T + self._from_pixels[:, 2:]
        return np.column_stack(self._transformer.transform(x, y, direction="INVERSE"))

    def _footprint(self) -> Any:
        outline = shapely.get_coordinates(shapely.box(0, 0, 1, 1).segmentize(1 / 16)) * self._size
        xy = self._to_project(outline)
        if not (np.isfinite(xy).all() and np.allclose(self._to_pixels(xy), outline, rtol=0, atol=0.5)):
            raise InputError(Message("terrain.raster_outside_crs", file=self.path.name))
        return shapely.Polygon(xy)


class Mosaic:
    """Rasters as one surface. Where they overlap, the one with the finer DEM grid counts, then the one listed first."""

    def __init__(self, name: str, rasters: Sequence[Raster]) -> None:
        self.name = name
        self._rasters = sorted(rasters, key=_tidy_cell_m)
        self.cell_m = _tidy_cell_m(self._rasters[0])
        self.hull = shapely.GeometryCollection([raster.footprint for raster in rasters]).convex_hull.simplify(1e-3)
        self._reach = np.array([raster.footprint.buffer(raster.slack_m).bounds for raster in self._rasters])

    def sample_m(self, xy: FloatArray) -> FloatArray:
        heights = np.full(len(xy), np.nan)
        low, high = xy.min(axis=0, initial=np.inf), xy.max(axis=0, initial=-np.inf)
        in_reach = np.flatnonzero(((self._reach[:, :2] <= high) & (self._reach[:, 2:] >= low)).all(axis=1))
        for slack in (False, True):
            for index in in_reach:
                missing = np.isnan(heights)
                heights[missing] = self._rasters[index].sample_m(xy[missing], slack=slack)
        return heights

    def report(self, findings: Findings) -> None:
        files = [raster.path.name for raster in self._rasters if raster.odd_values]
        if files:
            values = sorted(set().union(*(raster.odd_values for raster in self._rasters)))
            message = Message(
                "terrain.impossible_heights", names=some(files), names_2=some([f"{value:g}" for value in values])
            )
            findings.note("warning", "terrain_nodata", message, files)


def _tidy_cell_m(raster: Raster) -> float:
    return float(TIDY_CELLS_M[np.abs(np.log(TIDY_CELLS_M / raster.resolution_m)).argmin()])


def _band_unit_m(unit: str | None, where: str) -> float | None:
    unit = (unit or "").strip().lower()
    if unit not in (*BAND_UNITS_M, "", "unknown", "unspecified"):
        raise InputError(Message("terrain.unknown_unit", where=where, unit=unit))
    return BAND_UNITS_M.get(unit)


def _check(dataset: Any, where: str) -> None:
    if dataset.count == 0:
        raise InputError(Message("terrain.several_rasters", where=where))
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError(Message("terrain.colour_picture", where=where))
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(Message("terrain.not_georeferenced", where=where))
    if min(dataset.shape) < 2:
        raise InputError(Message("terrain.one_pixel", where=where))


def _check_text(path: Path) -> None:
    """Refuse words among the numbers of a text raster: GDAL would read each as a height of 0."""
    numbers = re.compile(rb"(?:[-+.,;eE\d\s]++|nan|inf)*+", re.IGNORECASE)
    in_header = True
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            in_header = in_header and not re.match(rb"\s*[-+.\d]", line)
            if not in_header and not numbers.fullmatch(line):
                raise InputError(Message("terrain.text_among_heights", file=path.name, number=number))
