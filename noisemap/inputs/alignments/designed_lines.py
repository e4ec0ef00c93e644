"""Applying the profile and the stretches to a layer of tracks or roads."""

from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray
from noisemap.inputs.alignments.chains import JOINT_M
from noisemap.inputs.alignments.pieces import along_routes, cut, ends_m, renumbered
from noisemap.inputs.alignments.polylines import even_steps, places
from noisemap.inputs.alignments.profiles import check_own_z, with_elevations, with_speeds
from noisemap.inputs.alignments.stretches import check_overlaps, with_stretches
from noisemap.inputs.alignments.structures import with_structures
from noisemap.inputs.layers.reader import require, require_z
from noisemap.inputs.schema import AUTO, PROFILE, STRETCHES, Layer
from noisemap.inputs.services import line_keys
from noisemap.inputs.settings_base import suggestion
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

GRADE_STEP_M, LEVEL_PCT = 20.0, 1.0


def is_called(lines: pd.DataFrame, name: str) -> np.ndarray:
    """Return which lines have this name or line_id."""
    called = (lines["name"] == name).to_numpy()
    if "line_id" in lines:
        keys = line_keys(lines.reset_index(drop=True))
        called = called | np.isin(np.arange(len(lines)), keys.index[keys == name])
    return np.asarray(called)


def usable_rows(
    table: Layer, rows: pd.DataFrame | None, rail: pd.DataFrame | None, road: pd.DataFrame | None, findings: Findings
) -> pd.DataFrame | None:
    """Return the rows that say where they hold, on a line that is there."""
    if rows is None:
        return None
    needed = [field.name for field in table.fields if field.required]
    for name in needed:
        if name != "line":
            require(rows, table, name, findings)
    for origin in rows.origin[rows.line == ""]:
        findings.error(Message("alignment.line_empty", origin=origin))
    layers = [lines for lines in (rail, road) if lines is not None]
    for name, own in rows[rows.line != ""].groupby("line", sort=False):
        having = sum(is_called(lines, str(name)).any() for lines in layers)
        if having == 0:
            known = [each for lines in layers for each in lines["name"].unique()[:200] if each]
            advice = suggestion(str(name), known) if known else Message("traffic.name_the_tracks")
            findings.error(Message("alignment.no_such_line", origin=own.origin.iloc[0], line=name, advice=advice))
        elif having > 1:
            findings.error(Message("alignment.track_and_road", origin=own.origin.iloc[0], line=name))
    return rows[(rows.line != "") & rows[needed].notna().all(axis=1)]


def designed_lines(
    layer: str,
    lines: gpd.GeoDataFrame,
    profile: pd.DataFrame | None,
    stretches: pd.DataFrame | None,
    terrain: Terrain,
    findings: Findings,
) -> gpd.GeoDataFrame:
    """Return the lines in pieces that have one value in each field. Where base is z, Z is the elevation."""
    tables = {table.name: rows for table, rows in ((PROFILE, profile), (STRETCHES, stretches)) if rows is not None}
    tabled = [name for rows in tables.values() for name in rows.line.unique() if is_called(lines, name).any()]
    marked = (lines["base"] == "z") | (lines.structure == AUTO) | lines.start_chainage_m.notna()
    if not tabled and not marked.any():
        return lines
    pieces = _with_chainage(lines, list(dict.fromkeys(tabled)), marked, findings)
    check_own_z(pieces[pieces.start_chainage_m.notna()], layer, findings)
    _check_shared_rows(pieces[pieces.start_chainage_m.notna()], list(dict.fromkeys(tabled)), tables, findings)
    for name in dict.fromkeys(tabled):
        called = is_called(pieces, name) & pieces.start_chainage_m.notna().to_numpy()
        own, rows = pieces[called], {key: table[table.line == name] for key, table in tables.items()}
        with findings.collecting():
            if len(own) and PROFILE.name in rows:
                own = with_speeds(
                    with_elevations(own, rows[PROFILE.name], layer, findings), rows[PROFILE.name], findings
                )
            if len(own) and STRETCHES.name in rows:
                own = with_stretches(own, rows[STRETCHES.name], findings)
        pieces = pd.concat([pieces[~called], own])
    if findings.errors:  # what follows would only repeat them in other words
        return renumbered(_on_the_ground(pieces))
    require_z(pieces, findings)
    designed = (pieces["base"] == "z").to_numpy()
    for origin in pieces.origin[(pieces.structure == AUTO).to_numpy() & ~designed].unique():
        findings.error(Message("alignment.auto_needs_elevations", origin=origin))
    built = [with_structures(pieces[designed], terrain, findings)] if designed.any() else []
    if layer == "road":  # its sound depends on its gradient
        built = [cut(each, map(_changes_of_grade_m, each.geometry)) for each in built]
    return renumbered(pd.concat([_on_the_ground(pieces[~designed]), *built]))


def _changes_of_grade_m(line: shapely.LineString) -> FloatArray:
    along_m = even_steps(line.length, GRADE_STEP_M)
    gradient_pct = 100 * np.abs(np.diff(places(line, along_m)[:, 2])) / np.diff(along_m)
    return np.asarray(along_m[1:-1][np.diff(np.round(np.maximum(gradient_pct, LEVEL_PCT))) != 0])


def _with_chainage(
    lines: gpd.GeoDataFrame, tabled: list[str], marked: pd.Series, findings: Findings
) -> gpd.GeoDataFrame:
    """Chainage runs along all that a table calls by one name, and elsewhere along the features that share a name."""
    others = lines["name"][marked].unique().tolist()
    groups = [(name, is_called(lines, name), True) for name in tabled]
    groups += [(name, ((lines["name"] == name) & (marked | bool(name))).to_numpy(), False) for name in others]
    pieces: list[gpd.GeoDataFrame] = []
    done = np.zeros(len(lines), bool)
    for name, called, in_table in groups:
        if (own := called & ~done).any() or in_table:
            with findings.collecting():
                along = along_routes(lines[called], name, findings, tabled=in_table)
                if in_table and pieces:
                    _check_shared(pd.concat(pieces), along, name)
                pieces.append(along[along.index.isin(lines.index[own])])
                done |= own
    return pd.concat([lines[~done].assign(start_chainage_m=np.nan), *pieces])


def _check_shared(earlier: gpd.GeoDataFrame, along: gpd.GeoDataFrame, name: str) -> None:
    """A track has one chainage, so the lines that share it must count alike."""
    then, now = (
        each[each.index.isin(other.index)].sort_index(kind="stable")
        for each, other in ((earlier, along), (along, earlier))
    )
    starts = (shapely.get_point(each.geometry.to_numpy(), 0) for each in (then, now))
    differs = (shapely.distance(*starts) > JOINT_M) | (
        np.abs(then.start_chainage_m.to_numpy() - now.start_chainage_m.to_numpy()) > JOINT_M
    )
    if differs.any():
        raise InputError(Message("alignment.shared_chainage", origin=now.origin[differs].iloc[0], line=name))


def _check_shared_rows(
    pieces: gpd.GeoDataFrame, tabled: list[str], tables: dict[str, pd.DataFrame], findings: Findings
) -> None:
    """A track has one value at each place, whichever of its lines a table names."""
    called = {name: is_called(pieces, name) for name in tabled}
    for pair in combinations(tabled, 2):
        if not (both := called[pair[0]] & called[pair[1]]).any():
            continue
        shared = pieces[both]
        if (rows := tables.get(STRETCHES.name)) is not None:
            check_overlaps(rows[rows.line.isin(pair)], findings, shared)
        if (rows := tables.get(PROFILE.name)) is not None:
            own = [rows[(rows.line == name) & rows.elevation_m.notna()].sort_values("chainage_m") for name in pair]
            at_m = np.linspace(shared.start_chainage_m, ends_m(shared), 50).ravel()
            if all(map(len, own)):
                z = [np.interp(at_m, each.chainage_m, each.elevation_m, np.nan, np.nan) for each in own]
                if (np.abs(z[0] - z[1]) > JOINT_M).any():
                    findings.error(Message("alignment.two_profiles", origin=shared.origin.iloc[0], names=listed(pair)))


def _on_the_ground(pieces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    plain = pieces.assign(
        base=pieces["base"].replace("z", "ground"), structure=pieces.structure.replace(AUTO, "at_grade")
    )
    return plain.set_geometry(plain.geometry.force_2d())
