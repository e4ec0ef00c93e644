"""Japan's National Land Numerical Information, railways (国土数値情報 N02)."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath

import geopandas as gpd
import pandas as pd
import shapely

from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.inputs.layers.fields import cell_text, fold
from noisemap.inputs.layers.files import open_frame
from noisemap.inputs.layers.formats import SHAPEFILE_PARTS
from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.layers.spellings import inverted
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed, some

CREDIT = "「国土数値情報（鉄道データ）」（国土交通省）を加工して作成"
COLUMNS = {
    **{"N02_001": "kind", "N02_002": "owner", "N02_003": "line", "N02_004": "operator", "N02_005": "station"},
    **{"鉄道区分": "kind", "事業者種別": "owner", "路線名": "line", "運営会社": "operator", "駅名": "station"},
}
# The code list RailwayClassCd. 17, trolleybuses, is no railway here.
KINDS = inverted(main="11 12", funicular="13", monorail="14 15 22 23", guideway="16 24 25", tram="21")
SHINKANSEN, MUNICIPAL = "1", "3"  # of InstitutionTypeCd
SUBWAY_COMPANIES = ("東京地下鉄", "大阪市高速電気軌道")
RAISED = ("high_speed", "monorail", "guideway")
MAX_WIDTH_DEGREES = 4.0


def read_ksj(
    paths: Sequence[Path], area: Area | None, operators: Sequence[str], lines: Sequence[str], findings: Findings
) -> Imported:
    sections = _sections(paths, findings)
    sections = _selected(_selected(sections, "operator", operators), "line", lines)
    known = sections.kind.isin(KINDS)
    common.report_left_out({Message("importer.ksj_unknown_class"): int((~known).sum())}, findings)
    rail = common.clipped(_merged(sections[known]), area)
    if rail.empty:
        raise common.nothing_found(paths[0].name, Message("importer.such_railway"), area)
    west, south, east, north = rail.total_bounds
    if max(east - west, north - south) > MAX_WIDTH_DEGREES and not lines:
        raise InputError(
            Message(
                "importer.ksj_too_far_apart",
                paths=paths[0].name,
                names=some(list(sections.operator.value_counts().index), 8),
            )
        )
    guess(rail, "structure", rail.line_class.isin(RAISED).map({True: "viaduct", False: "at_grade"}))
    common.guess_by_class(rail, "rail")
    message = Message("importer.ksj_no_structure")
    findings.note("warning", "no_structure", message)
    return Imported(CREDIT, {"rail": rail.to_crs(rail.estimate_utm_crs())})


def _wanted(name: PurePath) -> bool:
    return name.suffix.lower() in (*SHAPEFILE_PARTS, ".geojson")


def _sections(paths: Sequence[Path], findings: Findings) -> gpd.GeoDataFrame:
    """A download holds each table in several formats and encodings, of which one is read."""
    with common.source_files(paths, _wanted, Message("importer.ksj_file")) as files:
        layers = sorted((f for f in files if f.suffix.lower() not in SHAPEFILE_PARTS[1:]), key=lambda f: f.suffix)
        tables = list({file.stem: file for file in layers}.values())
        if len(years := set(re.findall(r"N02-\d\d", " ".join(file.name for file in tables)))) > 1:
            raise InputError(Message("importer.ksj_years", names=listed(sorted(years))))
        tracks = [file for file in tables if "station" not in file.name.lower()] or tables
        if not tracks:
            raise InputError(Message("importer.ksj_no_layer", paths=paths[0].name))
        frames = [_table(file, findings) for file in tracks]
    if len(tracks) < len(tables):
        findings.note("skipped", "stations", Message("importer.ksj_stations"))
    elif "station" in frames[0]:
        message = Message("importer.ksj_only_stations")
        findings.note("warning", "stations", message)
    return pd.concat([frame.to_crs(frames[0].crs) for frame in frames], ignore_index=True)


def _table(path: Path, findings: Findings) -> gpd.GeoDataFrame:
    crs = "EPSG:6668" if path.suffix.lower() == ".shp" and not path.with_suffix(".prj").exists() else None
    frame = open_frame("rail", LayerFile(path=Path(path.name), crs=crs), path.parent, findings)
    if crs:
        findings.note("assumption", "crs_degrees", Message("importer.ksj_no_prj", file=path.name))
    frame = frame.rename(columns=lambda name: COLUMNS.get(name.upper(), name))
    if not {"kind", "owner", "line", "operator"} <= set(frame) or not frame.crs.is_geographic:
        raise InputError(Message("importer.not_ksj", file=path.name))
    return frame.assign(**{key: frame[key].fillna("").map(cell_text) for key in ("kind", "owner", "line", "operator")})


def _selected(sections: gpd.GeoDataFrame, column: str, asked: Sequence[str]) -> gpd.GeoDataFrame:
    """Take a whole name, or else the one name that contains it, as 丸ノ内線 in 4号線丸ノ内線."""
    names, chosen = sorted(sections[column].unique()), []
    for text in asked:
        hits = [name for name in names if fold(name) == fold(text)] or [n for n in names if fold(text) in fold(n)]
        if len(hits) != 1:
            advice = Message("importer.choose_from", names=listed(hits[:20])) if hits else suggestion(text, names)
            raise InputError(Message("importer.ksj_choice", column=column, text=text, count=len(hits), advice=advice))
        chosen += hits
    return sections[sections[column].isin(chosen)] if asked else sections


def _merged(sections: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Join each line's sections, without those that it has twice."""
    rows = []
    for (operator, line, kind, owner), group in sections.groupby(["operator", "line", "kind", "owner"]):
        subway = (operator in SUBWAY_COMPANIES and KINDS[kind] != "guideway") or (owner, kind) == (MUNICIPAL, "12")
        line_class = "high_speed" if owner == SHINKANSEN else "subway" if subway else KINDS[kind]
        parts = shapely.get_parts(shapely.line_merge(group.union_all()))
        rows += [(f"{operator} {line}", operator, line_class, part) for part in parts]
    return gpd.GeoDataFrame(rows, columns=["name", "operator", "line_class", "geometry"], crs=sections.crs)
