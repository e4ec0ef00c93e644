"""From a LandXML file's alignments to a layer of tracks or roads."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.arrays import FloatArray
from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.importers.landxml.geometry import Survey, corners, plan, profile_m
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.assumed_traffic import CLASS_FIELDS
from noisemap.inputs.crs import parse_crs
from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.safe_io import local_name, xml_elements, xml_root
from noisemap.inputs.schema import AUTO
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some

UNITS_M = {"meter": 1, "millimeter": 1e-3, "centimeter": 0.01, "kilometer": 1e3, "foot": 0.3048, "feet": 0.3048}
UNITS_M["USSurveyFoot"] = 1200 / 3937
JAPAN_ZONE_ONE = {"JGD2024": 6669, "JGD2011": 6669, "JGD2000": 2443, "TD": 30161}  # as J-LandXML names the datums
USUAL_CLASSES = {"rail": "main", "road": "primary"}
SQUEAL_RADIUS_M = 510.0
STEP_M = 10.0  # between elevations, which keeps a vertical curve of 1,000 m radius within 2 cm


def read_landxml(
    paths: Sequence[Path],
    area: Area | None,
    findings: Findings,
    *,
    layer: str,
    crs: str | None,
    names: Sequence[str],
    has_terrain: bool,
) -> Imported:
    with common.source_files(paths, lambda name: name.suffix.lower() == ".xml", Message("landxml.file")) as files:
        designs = [_Design(file, crs, findings) for file in files]
    known = [each.get("name", "") for design in designs for each in design.alignments]
    for name in (name for name in names if name not in known):
        raise InputError(Message("landxml.no_alignment", name=name, advice=suggestion(name, known)))
    frames = [
        design.lines(alignment, area, findings).to_crs(designs[0].metric_crs)
        for design in designs
        for alignment in design.alignments
        if not names or alignment.get("name") in names
    ]
    findings.raise_errors()
    if not frames or (lines := pd.concat(frames, ignore_index=True)).empty:
        raise common.nothing_found(paths[0].name, "alignment", area if frames else None)
    if layer == "road":
        findings.notes = [note for note in findings.notes if note.code != "tight_curve"]
    if len(frames) > 1:
        message = Message("landxml.several_alignments", count=len(frames), names=some(list(names or known)))
        findings.note("warning", "alignments", message)
    designed = lines.has_z & has_terrain
    lines = lines.assign(base=np.where(designed, "z", ""), structure=np.where(designed, AUTO, ""))
    guess(lines, "structure", "at_grade")
    guess(lines, CLASS_FIELDS[layer], USUAL_CLASSES[layer])
    common.guess_by_class(lines, layer)
    for lacking, among in (
        (Message("landxml.no_profile"), ~lines.has_z & has_terrain),
        (Message("landxml.no_terrain"), ~designed & (not has_terrain)),
    ):
        if unknown := lines["name"][among].unique().tolist():
            findings.note(
                "warning", "no_structure", Message("landxml.taken_at_grade", names=some(unknown), lacking=lacking)
            )
    return Imported("", {layer: lines if layer == "rail" else lines.drop(columns="status")})


class _Design:
    """One file."""

    def __init__(self, path: Path, crs: str | None, findings: Findings) -> None:
        self.label = path.name
        if xml_root(path) != "LandXML":
            raise InputError(Message("landxml.not_landxml", file=path.name))
        self.alignments: list[Element] = []
        points: dict[str, str] = {}
        header: dict[str, str] = {}
        for element in xml_elements(path, ("Metric", "Imperial", "CoordinateSystem", "CgPoint", "Alignment")):
            if local_name(element) == "Alignment":
                self.alignments.append(element)
            elif local_name(element) == "CgPoint":
                points[element.get("name", "")] = element.text or ""
            else:
                header |= element.attrib
        units = [header.get("linearUnit", ""), header.get("elevationUnit", header.get("linearUnit", ""))]
        if not set(units) <= set(UNITS_M):
            raise InputError(Message("landxml.unknown_unit", file=path.name, units=units[0]))
        self.crs = (parse_crs(crs, "--crs") if crs else _declared_crs(header, path.name)).to_2d()
        if not self.crs.is_projected:
            raise InputError(Message("landxml.needs_projected_crs", file=path.name))
        # Programs mix up the two feet, whose difference moves State Plane coordinates by metres.
        unit_m, crs_unit_m = UNITS_M[units[0]], self.crs.axis_info[0].unit_conversion_factor
        if 1e-9 < abs(unit_m / crs_unit_m - 1) < 1e-5:
            unit_m = crs_unit_m
            findings.note("warning", "other_foot", Message("landxml.other_foot", file=path.name, unit=units[0]))
        self.survey = Survey(unit_m, UNITS_M[units[1]], points)

    @cached_property
    def metric_crs(self) -> CRS:
        """Elevations are written in metres, so the plan must be too: a Z counts in the unit of its CRS."""
        if self.crs.axis_info[0].unit_conversion_factor == 1:
            return self.crs
        xy = plan(self.alignments[0], self.survey)[0] / self.crs.axis_info[0].unit_conversion_factor
        return CRS(gpd.GeoSeries.from_xy(*xy.T, crs=self.crs).estimate_utm_crs())

    @staticmethod
    def _report_left_out(alignment: Element, xy: FloatArray, stations_m: FloatArray, findings: Findings) -> None:
        name, at_m = alignment.get("name", ""), np.arange(stations_m[0], stations_m[-1], STEP_M)
        if alignment.find("{*}StaEquation") is not None:
            findings.note("warning", "station_equation", Message("landxml.station_equation", name=name))
        east, north = (np.diff(np.interp(at_m, stations_m, axis)) for axis in xy.T)
        turns = np.abs(np.diff(np.unwrap(np.arctan2(north, east))))
        if len(turns) and turns.max() >= STEP_M / SQUEAL_RADIUS_M:
            message = Message(
                "landxml.tight_curve", name=name, radius_m=STEP_M / turns.max(), at=chainage(at_m[turns.argmax() + 1])
            )
            findings.note("warning", "tight_curve", message)

    def lines(self, alignment: Element, area: Area | None, findings: Findings) -> gpd.GeoDataFrame:
        """Return an alignment whole, unless it leaves the area or its profile covers only a part of it."""
        name, profiles = alignment.get("name", ""), alignment.findall("{*}Profile/{*}ProfAlign")
        try:
            xy, stations_m = plan(alignment, self.survey)
            at_m = np.union1d(stations_m, np.arange(stations_m[0], stations_m[-1], STEP_M))
            if profiles:
                corners_m = corners(profiles[0], self.survey)[0]
                at_m = np.union1d(at_m, corners_m[(corners_m > at_m[0]) & (corners_m < at_m[-1])])
            at_m = at_m[np.diff(at_m, append=np.inf) > 1e-3]
            level_m = profile_m(profiles[0], self.survey, at_m) if profiles else np.full(len(at_m), np.nan)
        except ValueError as error:
            raise InputError(Message("landxml.bad_alignment", label=self.label, name=name, error=error)) from None
        self._report_left_out(alignment, xy, stations_m, findings)
        if len(profiles) > 1:
            findings.note("default", "profile", Message("landxml.first_profile", name=name, count=len(profiles)))
        xy = (
            np.column_stack([np.interp(at_m, stations_m, axis) for axis in xy.T])
            / self.crs.axis_info[0].unit_conversion_factor
        )
        steps = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        wanted = np.ones(len(steps), bool) if area is None else shapely.intersects(area.reach(self.crs), steps)
        kinds = wanted * (1 + np.isfinite(level_m[1:] + level_m[:-1]))
        rows = []
        for first, last in pairwise(np.r_[0, np.flatnonzero(np.diff(kinds)) + 1, len(kinds)]):
            own, levelled = slice(first, last + 1), kinds[first] == 2
            mean_m = np.trapezoid(level_m[own], at_m[own]) / (at_m[last] - at_m[first])
            row = {"name": name, "status": "new" if alignment.get("state") == "proposed" else ""}
            row |= {
                "start_chainage_m": round(at_m[first], 3),
                "from_m": round(at_m[first], 2),
                "to_m": round(at_m[last], 2),
            }
            shape = shapely.LineString(np.column_stack([xy, level_m])[own, : 2 + levelled])
            rows += [row | {"level_m": round(mean_m, 2), "geometry": shape}] if kinds[first] else []
        return gpd.GeoDataFrame(rows, crs=self.crs) if rows else gpd.GeoDataFrame(geometry=[], crs=self.crs)


def _declared_crs(header: dict[str, str], label: str) -> CRS:
    if declared := header.get("epsgCode") or header.get("ogcWktCode"):
        return parse_crs(int(declared) if declared.isdecimal() else declared, label)
    zone = re.fullmatch(r"(1?\d)\(X,Y\)", header.get("horizontalCoordinateSystemName", "").replace(" ", ""))
    if zone and int(zone[1]) and header.get("horizontalDatum") in JAPAN_ZONE_ONE:
        return CRS.from_epsg(JAPAN_ZONE_ONE[header["horizontalDatum"]] + int(zone[1]) - 1)
    raise InputError(Message("landxml.no_crs", label=label))
