"""GSI's elevation XML (基盤地図情報 数値標高モデル), which GDAL does not read as a raster."""

from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine, from_bounds

from noisemap.inputs.safe_io import check_size, head_of, xml_elements
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

CREDIT = "「基盤地図情報（数値標高モデル）」（国土地理院）を加工して作成"
SYSTEMS = {"jgd2000": 4612, "jgd2011": 6668, "jgd2024": 6668}  # JGD2024 changed heights only
NODATA = -9999.0
MAX_PIXELS = 50_000_000
MAX_MB = 200
SEA_TAG = "SEA_AT_ZERO"


def is_gsi(path: Path) -> bool:
    head = head_of(path) if path.is_file() else b""
    return b"FGD_GMLSchema" in head and b"<DEM" in head


def as_geotiff(path: Path) -> bytes:
    check_size(path, MAX_MB)
    return _converted(path.absolute(), path.stat().st_mtime_ns)


@lru_cache(maxsize=128)  # a raster is opened anew for each read
def _converted(path: Path, version: int) -> bytes:
    try:
        (dem,) = xml_elements(path, ("DEM",))
        heights_m, profile, sea = _grid(dem)
    except InputError:
        raise
    except (ValueError, IndexError, KeyError) as error:
        raise InputError(Message("terrain.bad_gsi_grid", file=path.name, error=error)) from None
    with MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.write(heights_m, 1)
            raster.units = ("m",)
            raster.update_tags(TIFFTAG_COPYRIGHT=CREDIT, **({SEA_TAG: "yes"} if sea else {}))
        return bytes(memory.read())


def geotiff_profile(width: int, height: int, crs: str, transform: Affine) -> dict[str, Any]:
    size = {"width": width, "height": height, "count": 1}
    return {"driver": "GTiff", "dtype": "float32", "nodata": NODATA, "crs": crs, "transform": transform, **size}


def _grid(dem: Element) -> tuple[Any, dict[str, Any], bool]:
    """Return the heights, their place, and whether any are sea. Points before startPoint and at the end are missing."""

    def pair(name: str, default: str = "") -> list[float]:
        first, second = dem.findtext(f".//{{*}}{name}", default).split()
        return [float(first), float(second)]

    # The corners lie on whole seconds, and are given rounded.
    south, west, north, east = np.round(np.array(pair("lowerCorner") + pair("upperCorner")) * 360_000) / 360_000
    width, height = (int(high - low) + 1 for high, low in zip(pair("high"), pair("low"), strict=True))
    if not 0 < width * height <= MAX_PIXELS:
        raise ValueError(Message("terrain.gsi_size", width=width, height=height))
    if any(rule.get("order") != "+x-y" for rule in dem.iterfind(".//{*}sequenceRule")):
        raise ValueError(Message("terrain.gsi_order"))
    system = dem.findall(".//{*}Envelope")[0].attrib["srsName"].removeprefix("fguuid:").removesuffix(".bl")
    points = dem.findtext(".//{*}tupleList", "").split()
    values = np.array([point.partition(",")[2] for point in points], np.float32)
    sea = [index for index in np.flatnonzero(values == NODATA) if points[index].startswith("海水面")]
    values[sea] = 0
    column, row = map(int, pair("startPoint", "0 0"))
    heights_m = np.full(width * height, NODATA, np.float32)
    if not 0 <= (start := row * width + column) <= heights_m.size - len(values):
        raise ValueError(Message("terrain.gsi_too_many_points"))
    heights_m[start : start + len(values)] = values
    transform = from_bounds(west, south, east, north, width, height)
    return (
        heights_m.reshape(height, width),
        geotiff_profile(width, height, f"EPSG:{SYSTEMS[system]}", transform),
        bool(sea),
    )
