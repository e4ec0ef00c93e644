"""Checking and tidying a layer's geometry."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import GeometryType

from noisemap.arrays import BoolArray
from noisemap.inputs.schema import Layer
from noisemap.inputs.vertical_units import vertical_unit_m
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, either, sentences, some, term

Shapes = NDArray[Any]

DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
COLLECT = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
MAX_ELEVATION_M = 9000  # beyond it, a Z is a mark for "no value"
CHUNK = 50_000  # features whose coordinates are in memory at once


def tidy_geometry(frame: gpd.GeoDataFrame, layer: Layer, label: str, findings: Findings) -> gpd.GeoDataFrame:
    """Return the features that have a usable shape. Each one left out or repaired is reported."""
    shapes = frame.geometry.to_numpy().copy()
    wrong = _not_finite(shapes)
    for origin in frame.origin[wrong]:
        findings.error(Message("layer.bad_coordinate", origin=origin))
    shapes[wrong] = None
    _settle_z(shapes, frame, layer, label, findings)
    _fit_kinds(shapes, layer)
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    misfit = ~np.isin(shapely.get_dimensions(shapes), [DIMENSIONS[shape] for shape in layer.shapes])
    misfit = present & (misfit | (shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION))
    for origin, shape in zip(frame.origin[misfit], shapes[misfit], strict=True):
        findings.error(
            Message(
                "layer.wrong_shape",
                origin=origin,
                geom_type=shape.geom_type,
                layer=layer.name,
                names=either(Message("layer.several", noun=term(shape)) for shape in layer.shapes),
            )
        )
    wrong |= misfit
    if names := frame.origin[repair_polygons(shapes)].tolist():
        message = Message("layer.repaired", count=len(names), names=some(names))
        findings.note("warning", "repaired_geometry", message, names)

    shapeless = ~wrong & (
        ~present | shapely.is_empty(shapes) | ((shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) == 0))
    )
    if names := frame.origin[shapeless].tolist():
        message = Message("layer.shapeless", count=len(names), names=some(names))
        findings.note("skipped", "no_geometry", message, names)
    if shapeless.all():
        findings.error(Message("layer.no_shapes", label=label, layer=layer.name))
    frame = frame.set_geometry(shapes, crs=frame.crs)
    return frame[~shapeless & ~wrong] if (shapeless | wrong).any() else frame


def repair_polygons(shapes: Shapes) -> BoolArray:
    """Make polygons valid in place, and return which were not. One without an area becomes empty."""
    broken: BoolArray = shapely.get_dimensions(shapes) == 2
    broken[broken] = ~shapely.is_valid(shapes[broken])
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return broken


def swapped(shapes: Shapes) -> Shapes:
    """Return the shapes with x and y exchanged."""
    return np.asarray(shapely.transform(shapes, lambda xy: xy[:, [1, 0, 2][: xy.shape[1]]], include_z=None))


def _not_finite(shapes: Shapes) -> BoolArray:
    wrong = np.zeros(len(shapes), bool)
    for start in range(0, len(shapes), CHUNK):
        xy, owners = shapely.get_coordinates(shapes[start : start + CHUNK], return_index=True)
        wrong[start + owners[~np.isfinite(xy).all(axis=1)]] = True
    return wrong


def _settle_z(shapes: Shapes, frame: gpd.GeoDataFrame, layer: Layer, label: str, findings: Findings) -> None:
    """Keep Z, in metres, only where base = z asks for it. Drop measures."""
    solid = shapely.has_z(shapes)
    asked = (frame["base"] == "z").to_numpy() if "base" in frame else np.zeros(len(shapes), bool)
    unused, kept = solid & ~asked, solid & asked
    if any(field.name == "height_m" for field in layer.fields) and unused.any():
        z = shapely.get_coordinates(shapes[unused][:CHUNK], include_z=True)[:, 2]
        if np.nan_to_num(z).any():
            can = any(field.name == "base" for field in layer.fields)
            message = sentences(Message("layer.z_unused", label=label), Message("layer.use_base_z") if can else "")
            findings.note("assumption", "z_unused", message)
    if kept.any():
        scale = np.array([1, 1, vertical_unit_m(frame.crs, label, findings)])
        shapes[kept] = shapely.transform(shapes[kept], lambda xyz: xyz * scale, include_z=True)
        xyz, owner = shapely.get_coordinates(shapes[kept], include_z=True, return_index=True)
        kept[np.flatnonzero(kept)[owner[~(np.abs(xyz[:, 2]) < MAX_ELEVATION_M)]]] = False
    flat = ~kept & (solid | shapely.has_m(shapes))
    shapes[flat] = shapely.force_2d(shapes[flat])


def _fit_kinds(shapes: Shapes, layer: Layer) -> None:
    """Turn collections of one kind into multi-part shapes, and closed lines into polygons where those are wanted."""
    kinds = shapely.get_type_id(shapes)
    # An empty member makes some of GEOS's operations fail.
    hollow = (kinds >= GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) > 1)
    hollow[hollow] = [shapely.is_empty(shapely.get_parts(shape)).any() for shape in shapes[hollow]]
    for index in np.flatnonzero(hollow | (kinds == GeometryType.GEOMETRYCOLLECTION)):
        parts = shapely.get_parts(shapes[index])
        while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        parts = parts[~shapely.is_empty(parts)]
        if len(dimensions := set(shapely.get_dimensions(parts))) == 1:
            shapes[index] = COLLECT[dimensions.pop()](parts)
    if "polygon" in layer.shapes:
        rings = (shapely.get_dimensions(shapes) == 1) & shapely.is_closed(shapes)
        shapes[rings] = shapely.build_area(shapely.node(shapes[rings]))
