"""The sources layer, placed in the site."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.emission.flows import SteadySource
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.barriers import Barriers
from noisemap.site.blocks import Blocks
from noisemap.site.snapping import BURIED_M, place_points
from noisemap.site.topography import Structures


def place_steady(
    steady: tuple[SteadySource, ...],
    layer: gpd.GeoDataFrame,
    blocks: Blocks,
    structures: Structures,
    barriers: Barriers,
    findings: Findings,
) -> tuple[SteadySource, ...]:
    """Return a source for each single point, at its height above the ground. A line with a Z lies on that."""
    singles = [
        replace(each, shape=part) for each in steady if not each.shape.length for part in shapely.get_parts(each.shape)
    ]
    columns = {
        "origin": [layer.origin[each.index] for each in singles],
        "height_m": [each.height_m for each in singles],
    }
    frame = gpd.GeoDataFrame(pd.DataFrame(columns, dtype=object), geometry=[each.shape for each in singles])
    placed = place_points(frame, blocks, structures, barriers.edges, findings)
    lines = [replace(each, height_m=0.0) if each.shape.has_z else each for each in steady if each.shape.length]
    for each in (each for each in lines if each.shape.has_z):
        xyz = shapely.get_coordinates(shapely.segmentize(each.shape, 5.0), include_z=True)
        if (depth_m := np.max(structures.relief.elevation_m(xyz[:, :2]) - xyz[:, 2])) > BURIED_M:
            names = [layer.origin[each.index]]
            findings.note(
                "warning", "point_buried", Message("site.source_buried", depth_m=depth_m, names=some(names)), names
            )
    points = (
        replace(each, shape=row.geometry, height_m=row.height_m)
        for each, row in zip(singles, placed.itertuples(), strict=True)
    )
    return tuple(sorted([*points, *lines], key=lambda each: each.index))
