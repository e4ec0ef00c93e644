"""From the files of a layer to one checked frame in the project's CRS."""

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.inputs.assumed_traffic import NOUNS, settle_traffic
from noisemap.inputs.layers import completed, fill_default, joined
from noisemap.inputs.layers.crs_checks import report_datum_shift
from noisemap.inputs.layers.duplicates import repeats, report_doubled_lines, without_repeats
from noisemap.inputs.layers.reader import require, require_z
from noisemap.inputs.schema import LAYERS, SOURCE_LAYERS
from noisemap.inputs.settings import PeriodSettings
from noisemap.inputs.traffic import Traffic, rail_traffic, road_traffic
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

MAX_LINE_KM = 200_000
LINE_LAYERS = ("rail", "road")


def whole_layer(name: str, parts: list[gpd.GeoDataFrame], crs: CRS, findings: Findings) -> gpd.GeoDataFrame:
    for part in parts:
        report_datum_shift(part, crs, findings)
    frame = joined(parts, crs, findings)
    if name in ("buildings", "barriers"):
        frame = without_repeats(frame, LAYERS[name], findings)
    if name == "sources" and (names := frame.origin[repeats(frame, LAYERS[name])].tolist()):
        message = Message("layer.duplicated_source", count=len(names), names=some(names))
        findings.note("warning", "duplicated_source", message, names)
    frame = completed(frame, LAYERS[name])
    if "base" in frame and name not in LINE_LAYERS:  # a profile can give a line its Z
        require_z(frame, findings)
    for field in LAYERS[name].fields:
        if field.required and name not in LINE_LAYERS:  # a table of services or a class can supply their fields
            require(frame, LAYERS[name], field.name, findings)
            if field.kind == "number":
                frame[field.name] = frame[field.name].fillna(field.example)  # so that later checks can go on
    return frame


def is_too_long(name: str, frame: gpd.GeoDataFrame, findings: Findings) -> bool:
    if name not in (*SOURCE_LAYERS, "barriers"):
        return False
    each_km = shapely.length(frame.geometry.to_numpy()) / 1000
    if each_km.sum() <= MAX_LINE_KM:
        return False
    findings.error(
        Message(
            "layer.too_long",
            name=name,
            count=each_km.sum(),
            max_line_km=MAX_LINE_KM,
            iloc=frame.origin.iloc[each_km.argmax()],
        )
    )
    return True


def with_traffic(
    layer: str,
    frame: gpd.GeoDataFrame,
    services: pd.DataFrame | None,
    periods: PeriodSettings,
    assuming: bool,
    findings: Findings,
) -> tuple[gpd.GeoDataFrame, Traffic]:
    """Return tracks or roads with their structures and counts filled in, and their traffic."""
    lines = frame.copy()
    _check_structures(lines, NOUNS[layer], findings)
    settle_traffic(lines, layer, services, periods, assuming, findings)
    traffic = (
        rail_traffic(lines, services, periods, findings) if layer == "rail" else road_traffic(lines, periods, findings)
    )
    if names := lines.origin[~lines.index.isin(traffic.lines_in_use) & (lines.structure != "tunnel")].tolist():
        findings.note(
            "skipped", "no_traffic", Message("traffic.no_traffic", count=len(names), names=some(names)), names
        )
    return lines, traffic


def report_doubled(layer: str, lines: gpd.GeoDataFrame, traffic: Traffic, findings: Findings) -> None:
    report_doubled_lines(lines.loc[traffic.lines_in_use], NOUNS[layer], findings)


def _check_structures(lines: gpd.GeoDataFrame, noun: str, findings: Findings) -> None:
    fill_default(lines, "structure", "at_grade", findings, what=noun)
    lines = lines.assign(height_m=lines.height_m.where(lines["base"] != "z"))  # those heights are checked already
    raised = lines.structure.isin(["embankment", "viaduct", "steel_bridge"])
    for row in lines[
        (raised & (lines.height_m < 0)) | ((lines.structure == "cutting") & (lines.height_m > 0))
    ].itertuples():
        findings.error(
            Message(
                "layer.height_against_structure",
                origin=row.origin,
                height_m=row.height_m,
                structure=term(row.structure),
            )
        )
    if names := lines.origin[(lines.structure == "at_grade") & (lines.height_m.abs() > 0.5)].tolist():
        message = Message("layer.height_at_grade", count=len(names), noun=term(noun), names=some(names))
        findings.note("warning", "height_at_grade", message, names)
    if names := lines.origin[(raised | (lines.structure == "cutting")) & (lines.height_m == 0)].tolist():
        findings.note("warning", "structure_without_height", Message("layer.zero_height", names=some(names)), names)
    if names := lines.origin[lines.structure == "tunnel"].tolist():
        message = Message("layer.tunnel", count=len(names), noun=term(noun), names=some(names))
        findings.note("skipped", "tunnel", message, names)


def as_receivers(frame: gpd.GeoDataFrame, height_m: float, findings: Findings) -> gpd.GeoDataFrame:
    """Return single points, each with an id and a height."""
    points = frame.copy()
    fill_default(
        points, "id", points.feature.astype(str), findings, what="receiver", shown=Message("layer.feature_number")
    )
    fill_default(points, "height_m", height_m, findings, what="receiver", among=points["base"] != "z")
    points = points.explode(ignore_index=True)
    if names := points.origin[points["id"].duplicated(keep=False)].tolist():
        findings.note("warning", "repeated_id", Message("layer.repeated_id", names=some(names)), names)
    return points
