"""From a LandXML file's alignments to a layer of tracks or roads."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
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
from noisemap.importers.landxml.geometry import Survey, plan, profile_m
from noisemap.inputs.assumed_traffic import CLASS_FIELDS
from noisemap.inputs.crs import parse_crs
from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.layers.steps import Steps
from noisemap.inputs.safe_io import local_name, xml_elements, xml_root
from noisemap.inputs.settings_base import suggestion
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some

UNITS_M = {"meter": 1, "millimeter": 1e-3, "centimeter": 0.01, "kilometer": 1e3, "foot": 0.3048, "feet": 0.3048}
UNITS_M["USSurveyFoot"] = 1200 / 3937
JAPAN_ZONE_ONE = {"JGD2024": 6669, "JGD2011": 6669, "JGD2000": 2443, "TD": 30161}  # as J-LandXML names the datums
USUAL_CLASSES = {"rail": "main", "road": "primary"}
# Assumed: each structure reaches up to this height of the line above the ground.
STRUCTURE_UP_TO_M = {"tunnel": -12.0, "cutting": -1.0, "at_grade": 1.0, "embankment": 6.0, "viaduct": np.inf}
HEIGHT_STEP_M = 2.0
STEP_M = 5.0
MIN_STRETCH_M = 20.0


def read_landxml(
    paths: Sequence[Path],
    area: Area | None,
    findings: Findings,
    *,
    layer: str,
    crs: str | None,
    names: Sequence[str],
    terrain: Callable[[CRS], Terrain] | None,
) -> Imported:
    with common.source_files(paths, lambda name: name.suffix.lower() == ".xml", Message("landxml.file")) as files:
        designs = [_Design(file, crs) for file in files]
    known = [each.get("name", "") for design in designs for each in design.alignments]
    for name in (name for name in names if name not in known):
        raise InputError(Message("landxml.no_alignment", name=name, advice=suggestion(name, known)))
    terrain_in = cache(terrain) if terrain else None
    frames = [
        design.stretches(alignment, terrain_in, findings).to_crs(designs[0].crs)
        for design in designs
        for alignment in design.alignments
        if not names or alignment.get("name") in names
    ]
    findings.raise_errors()
    if not frames or (lines := common.clipped(pd.concat(frames, ignore_index=True), area)).empty:
        raise common.nothing_found(paths[0].name, "alignment", area if frames else None)
    if len(frames) > 1:
        message = Message("landxml.several_alignments", count=len(frames), names=some(list(names or known)))
        findings.note("warning", "alignments", message)
    proposed = lines.pop("proposed")
    guess(lines, "structure", proposed.where(proposed != "", "at_grade"))
    guess(lines, "height_m", lines.pop("above_m").where(~proposed.isin(["at_grade", "tunnel"])))
    guess(lines, CLASS_FIELDS[layer], USUAL_CLASSES[layer])
    common.guess_by_class(lines, layer)
    if unknown := lines["name"][proposed == ""].unique().tolist():
        lacking = Message("landxml.no_profile") if terrain else Message("landxml.no_terrain")
        message = Message("landxml.taken_at_grade", names=some(unknown), lacking=lacking)
        findings.note("warning", "no_structure", message)
    return Imported("", {layer: lines if layer == "rail" else lines.drop(columns="status")})


class _Design:
    """One file."""

    def __init__(self, path: Path, crs: str | None) -> None:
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
        self.survey = Survey(UNITS_M[units[0]], UNITS_M[units[1]], points)
        self.crs = (parse_crs(crs, "--crs") if crs else _declared_crs(header, path.name)).to_2d()
        if not self.crs.is_projected:
            raise InputError(Message("landxml.needs_projected_crs", file=path.name))

    def stretches(
        self, alignment: Element, terrain_in: Callable[[CRS], Terrain] | None, findings: Findings
    ) -> gpd.GeoDataFrame:
        name, profiles = alignment.get("name", ""), alignment.findall("{*}Profile/{*}ProfAlign")
        try:
            xy, stations_m = plan(alignment, self.survey)
            steps = Steps(np.array([shapely.LineString(xy)]), STEP_M)
            along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
            edges_m = np.interp(np.append(0, np.cumsum(steps.length_m)), along_m, stations_m)
            middles_m = (edges_m[1:] + edges_m[:-1]) / 2
            level_m = profile_m(profiles[0], self.survey, middles_m) if profiles else np.full(len(steps), np.nan)
        except ValueError as error:
            raise InputError(Message("landxml.bad_alignment", label=self.label, name=name, error=error)) from None
        if len(profiles) > 1:
            findings.note("default", "profile", Message("landxml.first_profile", name=name, count=len(profiles)))
        unit_m = self.crs.axis_info[0].unit_conversion_factor
        above_m = np.full(len(steps), np.nan)
        if terrain_in and profiles:
            middles = gpd.GeoSeries.from_xy(*steps.middle.T / unit_m, crs=self.crs)
            above_m = level_m - _ground_m(middles, terrain_in, findings)
        rows = [
            {"name": name, "status": "new" if alignment.get("state") == "proposed" else ""}
            | {"from_m": round(edges_m[run.start], 2), "to_m": round(edges_m[run.stop], 2)}
            | {"level_m": round(np.average(level_m[run], weights=steps.length_m[run]), 2), **fields}
            | {"geometry": shapely.transform(steps.line(run), lambda xy: xy / unit_m)}
            for run, fields in _proposals(steps, above_m)
        ]
        return gpd.GeoDataFrame(rows, crs=self.crs)


def _ground_m(points: gpd.GeoSeries, terrain_in: Callable[[CRS], Terrain], findings: Findings) -> FloatArray:
    metric = points if points.crs.axis_info[0].unit_conversion_factor == 1 else points.to_crs(points.estimate_utm_crs())
    terrain, xy = terrain_in(metric.crs), metric.get_coordinates().to_numpy()
    terrain.report_coverage(xy, findings, Message("terrain.alignment"))
    findings.raise_errors()
    return terrain.elevation_m(xy)


def _proposals(steps: Steps, above_m: FloatArray) -> Iterator[tuple[slice, dict[str, Any]]]:
    """Yield stretches of one structure and about one height. Each takes the structure of its mean height."""
    names, tops_m = [*STRUCTURE_UP_TO_M, ""], list(STRUCTURE_UP_TO_M.values())
    kinds = np.searchsorted(tops_m, above_m)
    shaped = np.isin(np.take(names, kinds), ["cutting", "embankment", "viaduct"])
    labels = list(zip(kinds, np.where(shaped, above_m // HEIGHT_STEP_M, 0), strict=True))
    runs = [run for run, _ in steps.stretches(labels, 0)]
    start = 0
    for run in runs:
        own = slice(start, run.stop)
        rest_m = steps.length_m[run.stop : run.stop + 100].sum()
        if run is runs[-1] or min(steps.length_m[own].sum(), rest_m) >= MIN_STRETCH_M:
            known = np.isfinite(above_m[own])
            mean_m = (
                np.average(above_m[own][known], weights=steps.length_m[own][known]) if known.mean() > 0.5 else np.nan
            )
            yield own, {"proposed": names[np.searchsorted(tops_m, mean_m)], "above_m": round(mean_m, 1)}
            start = run.stop


def _declared_crs(header: dict[str, str], label: str) -> CRS:
    if declared := header.get("epsgCode") or header.get("ogcWktCode"):
        return parse_crs(int(declared) if declared.isdecimal() else declared, label)
    zone = re.fullmatch(r"(1?\d)\(X,Y\)", header.get("horizontalCoordinateSystemName", "").replace(" ", ""))
    if zone and int(zone[1]) and header.get("horizontalDatum") in JAPAN_ZONE_ONE:
        return CRS.from_epsg(JAPAN_ZONE_ONE[header["horizontalDatum"]] + int(zone[1]) - 1)
    raise InputError(Message("landxml.no_crs", label=label))
