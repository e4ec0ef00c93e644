"""What the importers share: their result, the files to read, the area, and the guesses by class."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.catalogues.names import CLASSES
from noisemap.catalogues.structures import STRUCTURES
from noisemap.inputs.assumed_traffic import CLASS_FIELDS
from noisemap.inputs.crs import DEGREES
from noisemap.inputs.layers import read_layer
from noisemap.inputs.layers.geometry import repair_polygons
from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.safe_io import check_size, is_zip, unpacked
from noisemap.inputs.schema import AREA
from noisemap.inputs.settings import DEFAULT_RANGE_M, LayerFile
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Joined, Message, sentences, term

CLASS_GUESSES = {"speed_kmh": np.nan, "train": "", "cars": np.nan, "track": ""}
FOOTPRINT_CLASSES_M2 = (30, 150, 600)
USUAL_HEIGHTS_M = (3.0, 7.0, 9.0, 12.0)  # assumed, for each of those classes
MIN_NEIGHBOURS = 10
FLOOR_M = 3.0


@dataclass
class Imported:
    """`retimed` holds new versions of the project's own rail files, by their place among those given."""

    credit: str
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    covered: gpd.GeoSeries | None = None  # where the data is complete
    services: pd.DataFrame | None = None
    terrain: Path | None = None
    retimed: dict[int, gpd.GeoDataFrame] = field(default_factory=dict)


@contextmanager
def source_files(paths: Sequence[Path], wanted: Callable[[PurePath], bool], what: str) -> Iterator[list[Path]]:
    """Yield the files given, and the wanted ones in the folders and zip archives given."""

    def expand(path: Path, depth: int) -> list[Path]:
        if path.is_dir():
            inside = sorted(each for each in path.rglob("*") if each.is_file() and takes(each))
            return [file for each in inside for file in expand(each, depth)]
        check_size(path)
        if not is_zip(path):
            return [path]
        return expand(stack.enter_context(unpacked(path, takes, budget)), depth + 1) if depth < 2 else []

    def takes(name: PurePath) -> bool:
        return not name.name.startswith(".") and (wanted(name) or name.suffix.lower() == ".zip")

    if absent := [path for path in paths if not path.exists()]:
        raise InputError(*(Message("importer.no_file", path=path) for path in absent))
    budget: list[int] = []
    with ExitStack() as stack:
        files = list(dict.fromkeys(file.resolve() for path in paths for file in expand(path, 0)))
        if not files:
            raise InputError(Message("importer.wrong_download", paths=paths[0].name, what=what))
        yield files


@dataclass(frozen=True)
class Area:
    """The area to map. Data is kept to `margin_m` beyond it, since sound comes in from there."""

    outline: gpd.GeoSeries
    margin_m: float = DEFAULT_RANGE_M

    def reach(self, crs: CRS) -> shapely.Geometry:
        metric = self.outline.to_crs(self.outline.estimate_utm_crs())
        return metric.buffer(self.margin_m).segmentize(500).to_crs(crs).iloc[0]


def parse_area(text: str, margin_m: float, findings: Findings) -> Area:
    """Read "west,south,east,north" in degrees, or a file of polygons."""
    if Path(text).is_file():
        frame = read_layer(AREA, LayerFile(path=Path(text)), Path(), findings)
        findings.raise_errors()
        assert frame is not None
        return Area(gpd.GeoSeries([frame.union_all()], crs=frame.crs), margin_m)
    try:
        west, south, east, north = map(float, re.split(r"[,\s]+", unicodedata.normalize("NFKC", text).strip()))
    except ValueError:
        west = south = east = north = np.nan
    if not (-180 <= west < east <= 180 and -90 < south < north < 90):
        raise InputError(Message("importer.bad_area", text=text))
    return Area(gpd.GeoSeries([shapely.box(west, south, east, north)], crs=DEGREES), margin_m)


def clipped(frame: gpd.GeoDataFrame, area: Area | None, *, whole: bool = False) -> gpd.GeoDataFrame:
    """Return what lies within reach of the area. With `whole`, no feature is cut."""
    if area is None or frame.empty:
        return frame
    reach = area.reach(frame.crs)
    kept = frame[frame.intersects(reach)] if whole else frame.clip(reach, keep_geom_type=True, sort=True)
    return kept.reset_index(drop=True)


def nothing_found(label: str, what: str, area: Area | None, hint: str = "") -> InputError:
    advice = Message("importer.check_area") if area else Message("importer.check_download")
    return InputError(Message("importer.nothing_found", label=label, what=what, advice=sentences(advice, hint)))


def valid_polygons(frame: gpd.GeoDataFrame, noun: str, left_out: Counter[str]) -> gpd.GeoDataFrame:
    shapes = frame.geometry.to_numpy().copy()
    repair_polygons(shapes)
    flat = ~(shapely.area(shapes) > 0)
    left_out[Message("importer.without_area", noun=term(noun))] += int(flat.sum())
    return frame.set_geometry(shapes, crs=frame.crs)[~flat].reset_index(drop=True)


def report_left_out(left_out: Mapping[str, int], findings: Findings) -> None:
    if counts := [
        Message("importer.left_out_count", what=term(what), count=count)
        for what, count in sorted(left_out.items())
        if count
    ]:
        findings.note("skipped", "left_out", Message("importer.left_out", names=Joined("common.semicolon", counts)))


def guess_by_class(lines: pd.DataFrame, layer: str) -> None:
    """Fill in the speed and the kind of train from a line's class, and the usual height of its structure."""
    for name, blank in CLASS_GUESSES.items():
        values = {key: each.get(name, blank) for key, each in CLASSES[layer].items()}
        if layer == "rail" or name == "speed_kmh":
            guess(lines, name, lines[CLASS_FIELDS[layer]].map(values))
    heights_m = {name: structure.height_m for name, structure in STRUCTURES.items() if structure.height_m}
    guess(lines, "height_m", lines.structure.map(heights_m).astype(float))


def guess_building_heights(buildings: gpd.GeoDataFrame) -> None:
    """Give a building with neither height nor floors the median height of those with a footprint like its own."""
    known_m = buildings.height_m.where(buildings.guessed == "").fillna(buildings.floors * FLOOR_M)
    size = np.digitize(buildings.area, FOOTPRINT_CLASSES_M2)
    peers = known_m.groupby(size)
    heights_m = peers.transform("median").where(peers.transform("count") >= MIN_NEIGHBOURS)
    heights_m = heights_m.fillna(pd.Series(np.take(USUAL_HEIGHTS_M, size), buildings.index))
    guess(buildings, "height_m", heights_m.round(1).where(buildings.floors.isna()))
