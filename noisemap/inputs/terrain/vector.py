"""Heights from points, lines and triangles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.inputs.terrain.heights import plausible, required_crs
from noisemap.inputs.terrain.tin import CLASH_M, Tin
from noisemap.inputs.terrain.triangulate import triangulate
from noisemap.inputs.vertical_units import vertical_unit_m
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some


class Vertices(NamedTuple):
    """The vertices of a layer in drawing order, in the project's CRS."""

    xyz: FloatArray
    joined: BoolArray  # a line runs from this vertex to the next
    all_triangles: bool


def build_tin(name: str, layers: Sequence[Vertices], findings: Findings) -> Tin:
    """Return the triangles as given; or, if there is anything else, a triangulation that follows every line."""
    xyz = np.vstack([layer.xyz for layer in layers])
    if len(xyz) and not xyz[:, 2].any():
        message = Message("terrain.all_zero", name=name)
        findings.note("warning", "terrain_level", message)
    if all(layer.all_triangles for layer in layers):
        return Tin(name, xyz.reshape(-1, 4, 3)[:, :3], findings)
    starts = np.flatnonzero(np.concatenate([layer.joined for layer in layers]))
    return Tin(name, triangulate(xyz, np.column_stack([starts, starts + 1]), name, findings), findings)


def read_vertices(frame: gpd.GeoDataFrame, crs: CRS, field: str, where: str, findings: Findings) -> Vertices:
    own_crs = required_crs(frame.crs, where)
    paths, feature, all_triangles = _paths(frame.geometry.to_numpy())
    xyz, path = shapely.get_coordinates(paths, include_z=True, return_index=True)
    typed_m = _field_heights_m(frame, field, where)[feature[path]]
    if not np.isnan(typed_m).all() and not np.nan_to_num(xyz[:, 2]).any():
        xyz[:, 2] = np.nan  # a flat drawing stored as 3D: an empty field there is no height, rather than 0
    stored = xyz[:, 2].copy()
    # A field gives one height, so it cannot stand for a sloping feature.
    sloping = pd.Series(stored).groupby(feature[path]).transform("std").to_numpy() > 1e-9
    from_field = ~np.isnan(typed_m) & ~sloping
    if not np.isnan(stored[~from_field]).all():
        xyz[:, 2] *= vertical_unit_m(own_crs, where, findings)
    if (from_field & (np.abs(xyz[:, 2] - typed_m) > CLASH_M)).any():
        findings.note("warning", "terrain_field", Message("terrain.field_over_z", where=where, field=field))
    stored[from_field] = xyz[from_field, 2] = typed_m[from_field]
    xyz[:, :2] = _projected(xyz, own_crs, crs, where)

    good = plausible(stored, xyz[:, 2])
    if all_triangles:
        good = np.repeat(good.reshape(-1, 4).all(axis=1), 4)
    _report_unusable(frame, feature[path], good, field, where, findings)
    joined = np.append((path[:-1] == path[1:]) & good[1:], False)
    return Vertices(xyz[good], joined[good], all_triangles)


def _paths(geometries: RecordArray) -> tuple[RecordArray, IntArray, bool]:
    """Return single points, lines and rings, the feature that each belongs to, and whether all are triangles."""
    parts, feature = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        feature = feature[parent]
    drawn = ~shapely.is_empty(parts)
    parts, feature = parts[drawn], feature[drawn]
    polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    rings, parent = shapely.get_rings(parts[polygon], return_index=True)
    all_triangles = bool((polygon & (shapely.get_num_coordinates(parts) == 4)).all())
    features = np.concatenate([feature[~polygon], feature[polygon][parent]])
    return np.concatenate([parts[~polygon], rings]), features, all_triangles


def _field_heights_m(frame: gpd.GeoDataFrame, field: str, where: str) -> FloatArray:
    columns = {str(column).lower(): column for column in frame.columns}
    column: Any = columns.get(field.lower(), columns.get(field.lower()[:10]))  # a Shapefile cuts names short
    if column is None:
        return np.full(len(frame), np.nan)
    values = frame[column]
    numbers = pd.to_numeric(values, errors="coerce")
    wrong = np.flatnonzero(numbers.isna() & values.notna() & (values.astype(str).str.strip() != ""))
    if len(wrong):
        raise InputError(
            Message(
                "terrain.bad_height",
                where=where,
                index=frame.index[wrong[0]],
                column=column,
                iloc=values.iloc[wrong[0]],
            )
        )
    return np.asarray(numbers.to_numpy(dtype=float, na_value=np.nan))


def _projected(xyz: FloatArray, own_crs: CRS, crs: CRS, where: str) -> FloatArray:
    xy = np.column_stack(Transformer.from_crs(own_crs.to_2d(), crs.to_2d(), always_xy=True).transform(*xyz.T[:2]))
    if not np.isfinite(xy).all():
        raise InputError(Message("terrain.outside_crs", where=where, own_crs=own_crs.name))
    return xy


def _report_unusable(
    frame: gpd.GeoDataFrame, feature: IntArray, good: BoolArray, field: str, where: str, findings: Findings
) -> None:
    if not good.any():
        fields = ", ".join(str(column) for column in frame.columns if column != frame.geometry.name) or "none"
        raise InputError(Message("terrain.without_heights", where=where, field=field, fields=fields))
    unusable = np.bincount(feature, minlength=len(frame)) == 0
    unusable[feature[~good]] = True
    if names := [Message("terrain.feature", label=label) for label in frame.index[unusable]]:
        message = Message("terrain.parts_left_out", where=where, count=len(names), names=some(names))
        findings.note("skipped", "terrain_skipped", message, names)
