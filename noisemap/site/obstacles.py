"""What buildings, barriers and ground cover share: how much they reflect, and which holds where they overlap."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.inputs.layers import fill_default
from noisemap.inputs.schema import ABSORPTION_FIELDS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

DEFAULT_ABSORPTION = 0.1  # assumed: a hard façade or wall
NO_SHAPES = shapely.STRtree([])
NO_BANDS = np.zeros((0, len(ABSORPTION_FIELDS)), np.float32)


def reflectance(frame: gpd.GeoDataFrame, what: str, reflecting: bool, findings: Findings) -> FloatArray:
    """Return 1 − α by (feature, band). Without reflections it is unused, and takes no memory."""
    if not reflecting:
        if names := frame.origin[frame[["absorption", *ABSORPTION_FIELDS]].notna().any(axis=1)].tolist():
            message = Message("site.absorption_unused", count=len(names), noun=term(what))
            findings.note("assumption", "unused_absorption", message, names)
        return np.broadcast_to(np.float32(0), (len(frame), len(ABSORPTION_FIELDS)))
    bands, plain = frame[list(ABSORPTION_FIELDS)].to_numpy(float), frame[["origin", "absorption"]].copy()
    fill_default(plain, "absorption", DEFAULT_ABSORPTION, findings, what=what, among=np.isnan(bands).any(axis=1))
    return np.asarray(1 - np.where(np.isnan(bands), plain.absorption.to_numpy()[:, None], bands), np.float32)


def without_overlaps(frame: gpd.GeoDataFrame, rank: FloatArray, rule: str, findings: Findings) -> RecordArray:
    """Return the polygons, each less those of higher rank (or of equal rank and later) that overlap it."""
    shapes = frame.geometry.to_numpy().copy()
    lone = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON) & (
        shapely.get_num_geometries(shapes) == 1
    )
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)  # plain polygons are quicker to cut into walls
    loser, winner = frame.sindex.query(shapes)
    beaten = (rank[loser] < rank[winner]) | ((rank[loser] == rank[winner]) & (loser < winner))
    loser, winner = loser[beaten], winner[beaten]
    overlap = shapely.relate_pattern(shapes[loser], shapes[winner], "2********")
    loser, winner, whole = loser[overlap], winner[overlap], shapes.copy()
    for lower, higher in zip(loser, winner, strict=True):
        shapes[lower] = shapes[lower].difference(whole[higher])
    cut = np.unique(loser)
    if names := frame.origin.iloc[cut[shapely.area(whole[cut]) - shapely.area(shapes[cut]) > 0.01]].unique().tolist():
        message = Message("site.overlap", count=len(names), rule=rule, names=some(names))
        findings.note("assumption", "overlap", message, names)
    return np.asarray(shapes)
