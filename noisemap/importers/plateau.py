"""Buildings from CityGML, as Project PLATEAU ships it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.arrays import FloatArray
from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.inputs.crs import parse_crs
from noisemap.inputs.layers.geometry import repair_polygons, swapped
from noisemap.inputs.layers.spellings import inverted
from noisemap.inputs.safe_io import local_name, xml_elements, xml_root
from noisemap.inputs.schema import BUILDINGS
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

CREDIT = "3D都市モデル（Project PLATEAU）（国土交通省）を加工して作成"
# PLATEAU's code list Building_usage. 461 is "unknown".
USES = inverted(
    office="401",
    commercial="402 404",
    hotel="403",
    residential="411",
    apartments="412",
    mixed="413 414 415",
    public="421",
    education_welfare="422",
    transport="431",
    industrial="441 451 452",
    other="453 454",
)
SOLIDS = ("{*}lod1Solid", "{*}lod1MultiSurface", "{*}boundedBy", "{*}lod2Solid", "{*}lod2MultiSurface")
OUTLINES = ("{*}lod0FootPrint", "{*}lod0RoofEdge", "{*}boundedBy/{*}GroundSurface", *SOLIDS)
UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}


def read_plateau(paths: Sequence[Path], area: Area | None, findings: Findings) -> Imported:
    left_out: Counter[str] = Counter()
    with common.source_files(paths, _wanted, Message("importer.citygml_file")) as files:
        frames = [frame for file in files if not (frame := _read(file, area, left_out)).empty]
    if not frames:
        raise common.nothing_found(paths[0].name, "buildings", area)
    crs = frames[0].estimate_utm_crs()
    buildings = pd.concat([frame.to_crs(crs) for frame in frames], ignore_index=True)
    twice = buildings.gml_id.duplicated() & (buildings.gml_id != "") & buildings.bounds.duplicated()
    left_out[Message("importer.repeated_buildings")] += int(twice.sum())
    buildings = buildings[~twice].reset_index(drop=True)
    common.guess_building_heights(buildings)
    common.report_left_out(left_out, findings)
    return Imported(CREDIT, {"buildings": buildings})


def _wanted(name: PurePath) -> bool:
    other_theme = re.match(r"\d{6,}\w*?_(?!bldg)[a-z]{3,4}_", name.name)
    return name.suffix.lower() == ".gml" and not other_theme


def _read(path: Path, area: Area | None, left_out: Counter[str]) -> gpd.GeoDataFrame:
    if xml_root(path) != "CityModel":
        raise InputError(Message("importer.not_citygml", file=path.name))
    rows: list[dict[str, Any]] = []
    system = ""
    for element in xml_elements(path, ("Envelope", "Building")):
        system = system or next((each.attrib["srsName"] for each in element.iter() if "srsName" in each.attrib), "")
        try:
            rows += _volumes(element, "", left_out) if local_name(element) == "Building" else ()
        except ValueError as error:
            raise InputError(Message("importer.bad_building", file=path.name, id=_id(element), error=error)) from None
    if not rows:
        return gpd.GeoDataFrame(geometry=[])
    crs = _crs(system, path.name)
    frame = gpd.GeoDataFrame(rows, crs=crs)
    if crs.axis_info[0].direction == "north":
        frame = frame.set_geometry(swapped(frame.geometry.to_numpy()), crs=crs)
    if crs.is_geographic and np.abs(frame.total_bounds[1::2]).max() > 90:
        raise InputError(Message("importer.citygml_axes", file=path.name, system=system))
    return common.clipped(common.valid_polygons(frame, "buildings", left_out), area, whole=True)


def _crs(system: str, label: str) -> CRS:
    """Read the first EPSG code of a name, a URN or an address. An address is only a name here."""
    if not (code := re.search(r"EPSG(?:/[\d.]+/|:[\d.]*:|:)(\d+)", system)):
        raise InputError(Message("importer.citygml_no_epsg", label=label, system=system))
    return parse_crs(int(code[1]), label).to_2d()


def _id(element: Element) -> str:
    return next((value for key, value in element.attrib.items() if key.endswith("}id")), "")


def _volumes(building: Element, whole_usage: str, left_out: Counter[str]) -> Iterator[dict[str, Any]]:
    """Yield a building, or its parts, which have their own heights."""
    usage = building.findtext("{*}usage", whole_usage).strip()
    parts = building.findall("{*}consistsOfBuildingPart/{*}BuildingPart") + building.findall("{*}buildingPart/*")
    for part in parts:
        yield from _volumes(part, usage, left_out)
    # The outline of a building that has parts but no solid of its own covers those parts.
    faces = _faces(building, SOLIDS if parts else OUTLINES)
    if not faces:
        left_out[Message("importer.shapeless_buildings")] += not parts
        return
    height_m = _value(building.find("{*}measuredHeight"), "height_m")
    if np.isnan(height_m) and (solid := _faces(building, SOLIDS)):
        height_m = round(float(np.ptp(np.vstack([face[0] for face in solid])[:, -1])), 2) or np.nan
    yield {
        "name": building.findtext("{*}name", "").strip(),
        "height_m": height_m,
        "floors": _value(building.find("{*}storeysAboveGround"), "floors"),
        "use": USES.get(usage, ""),
        "usage_code": usage,
        "gml_id": _id(building),
        "guessed": "",
        "geometry": _plan(faces),
    }


def _value(element: Element | None, field: str) -> float:
    """Return NaN for a missing value, which PLATEAU writes as -9999 or 9999."""
    if element is None or not (element.text or "").strip():
        return np.nan
    unit = re.split("[:#/]", element.get("uom", "m"))[-1]
    if unit not in UNITS_M:
        raise ValueError(Message("importer.unknown_unit", unit=unit))
    value = float(element.text or "") * UNITS_M[unit]
    return value if 0 < value <= BUILDINGS[field].limits[1] else np.nan


def _faces(building: Element, places: Sequence[str]) -> list[list[FloatArray]]:
    """Return the rings of each polygon in the first of the places that has any."""
    for place in places:
        polygons = [polygon for holder in building.iterfind(place) for polygon in holder.iterfind(".//{*}Polygon")]
        faces = [[xyz for ring in each.iterfind("*/{*}LinearRing") if len(xyz := _ring(ring)) > 3] for each in polygons]
        if any(faces):
            return list(filter(None, faces))
    return []


def _ring(ring: Element) -> FloatArray:
    numbers = np.array(" ".join(each.text or "" for each in ring).split(), float)
    size = int(ring[0].get("srsDimension", 3)) if len(ring) else 3
    if len(numbers) % size or not np.isfinite(numbers).all():
        raise ValueError(Message("importer.incomplete_ring"))
    xyz = np.zeros((len(numbers) // size, 3))
    xyz[:, :size] = numbers.reshape(-1, size)
    return xyz


def _plan(faces: list[list[FloatArray]]) -> shapely.Geometry:
    polygons = np.array([shapely.Polygon(face[0][:, :2], [ring[:, :2] for ring in face[1:]]) for face in faces])
    if len(polygons) == 1:
        return polygons[0]
    repair_polygons(polygons)
    return shapely.union_all(polygons)
