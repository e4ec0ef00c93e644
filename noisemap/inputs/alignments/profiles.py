"""The table of the profile: elevations and speeds that vary linearly between its rows."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray
from noisemap.inputs.alignments.chains import JOINT_M, chains
from noisemap.inputs.alignments.pieces import DRIFT, cut, ends_m
from noisemap.inputs.alignments.polylines import vertices, with_profile
from noisemap.inputs.alignments.routes import chainage
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some

# Assumed: the steepest gradient in common use, and the steepest that is believed.
GRADIENTS_PCT = {"rail": (6.0, 15.0), "road": (20.0, 40.0)}
ROUNDING_M = 0.2  # of an elevation, which must not make a short step look steep


class SpeedProfile(NamedTuple):
    chainage_m: FloatArray
    speed_kmh: FloatArray
    origin: str


def with_elevations(pieces: gpd.GeoDataFrame, rows: pd.DataFrame, layer: str, findings: Findings) -> gpd.GeoDataFrame:
    """`pieces` and `rows` are those of one line."""
    rows = _rising(rows[rows.elevation_m.notna()])
    if rows.empty:
        return pieces
    chainage_m, elevation_m = rows.chainage_m.to_numpy(float), rows.elevation_m.to_numpy(float)
    start_m, end_m = pieces.start_chainage_m.min(), ends_m(pieces).max()
    for row, short_m in ((0, chainage_m[0] - start_m), (-1, end_m - chainage_m[-1])):
        if short_m > JOINT_M + DRIFT * (end_m - start_m):
            raise InputError(
                Message(
                    "alignment.profile_gap",
                    origin=rows.origin.iloc[row],
                    at=chainage(chainage_m[row]),
                    start=chainage(start_m),
                    end=chainage(end_m),
                )
            )
    _check_gradients(chainage_m, elevation_m, list(rows.origin), layer, findings)
    if names := pieces.origin[pieces.has_z].unique().tolist():
        findings.note("warning", "unused_field", Message("alignment.profile_over_z", names=some(names)), names)
    shapes = [
        with_profile(shape, chainage_m - start_m, elevation_m)
        for shape, start_m in zip(pieces.geometry, pieces.start_chainage_m, strict=True)
    ]
    return pieces.assign(base="z").set_geometry(shapes, crs=pieces.crs)


def check_own_z(pieces: gpd.GeoDataFrame, layer: str, findings: Findings) -> None:
    """Check along the whole line, so that a step between two features shows too."""
    pieces = pieces[pieces.has_z]
    for chain in chains(pieces.geometry.to_numpy()):
        (xyz, along_m), own = vertices(chain.shape), pieces.iloc[chain.numbers]
        origins = own.origin.iloc[np.repeat(np.arange(len(own)), shapely.get_num_coordinates(chain.parts))]
        _check_gradients(own.start_chainage_m.iloc[0] + along_m, xyz[:, 2], origins.array, layer, findings)


def _check_gradients(
    chainage_m: FloatArray, elevation_m: FloatArray, origins: Sequence[str], layer: str, findings: Findings
) -> None:
    rise_m, run_m = np.abs(np.diff(elevation_m)), np.maximum(np.diff(chainage_m), 0.01)
    least_pct, (usual_pct, most_pct) = 100 * (rise_m - ROUNDING_M) / run_m, GRADIENTS_PCT[layer]
    if len(least_pct) and least_pct.max() > usual_pct:
        step = int(least_pct.argmax())
        fault = Message(
            "alignment.gradient",
            origin=origins[step + 1],
            pct=100 * rise_m[step] / run_m[step],
            start=chainage(chainage_m[step]),
            end=chainage(chainage_m[step + 1]),
        )
        if least_pct[step] > most_pct:
            findings.error(Message("alignment.gradient_impossible", fault=fault, most_pct=most_pct))
        else:
            findings.note(
                "warning", "steep_gradient", Message("alignment.gradient_steep", fault=fault), [origins[step + 1]]
            )


def with_speeds(pieces: gpd.GeoDataFrame, rows: pd.DataFrame, findings: Findings) -> gpd.GeoDataFrame:
    """Give each piece `speed_profiles`: those that cover it, by the table's line and service."""
    profiles = {}
    for service, own in rows[rows.speed_kmh.notna()].groupby("service"):
        if len(_rising(own)) < 2:
            raise InputError(Message("alignment.one_speed", origin=own.origin.iloc[0]))
        profiles[service] = SpeedProfile(
            own.chainage_m.to_numpy(float), own.speed_kmh.to_numpy(float), own.origin.iloc[0]
        )
    if not profiles:
        return pieces
    start_m, end_m = pieces.start_chainage_m.min(), ends_m(pieces).max()
    slack_m = JOINT_M + DRIFT * (end_m - start_m)
    spans_m = {}
    for service, each in profiles.items():
        first_m, last_m = each.chainage_m[[0, -1]]
        if last_m <= start_m or first_m >= end_m:
            raise InputError(
                Message("alignment.stretch_off_line", origin=each.origin, start=chainage(start_m), end=chainage(end_m))
            )
        spans_m[service] = (
            start_m if first_m < start_m + slack_m else first_m,
            end_m if last_m > end_m - slack_m else last_m,
        )
    borders_m = np.ravel(list(spans_m.values()))
    pieces = cut(pieces, (borders_m - each_m for each_m in pieces.start_chainage_m))
    for service, (from_m, to_m) in spans_m.items():
        if (from_m, to_m) != (start_m, end_m):
            message = Message(
                "alignment.speeds_in_part", origin=profiles[service].origin, start=chainage(from_m), end=chainage(to_m)
            )
            findings.note("assumption", "speed_profile_in_part", message)
    line, middles_m = rows.line.iloc[0], (pieces.start_chainage_m.to_numpy() + ends_m(pieces)) / 2
    covering = [
        known | {(line, each): profiles[each] for each, (from_m, to_m) in spans_m.items() if from_m <= at_m <= to_m}
        for at_m, known in zip(middles_m, speed_profiles(pieces), strict=True)
    ]
    return pieces.assign(speed_profiles=covering)


def speed_profiles(lines: pd.DataFrame) -> list[dict[tuple[str, str], SpeedProfile]]:
    return [each if isinstance(each, dict) else {} for each in lines.get("speed_profiles", [None] * len(lines))]


def _rising(rows: pd.DataFrame) -> pd.DataFrame:
    faults = [
        Message(
            "alignment.repeated" if row.chainage_m == before.chainage_m else "alignment.falling",
            origin=row.origin,
            at=chainage(row.chainage_m),
            other=before.origin,
        )
        for before, row in pairwise(rows.itertuples())
        if row.chainage_m <= before.chainage_m
    ]
    if faults:
        raise InputError(*faults)
    return rows
