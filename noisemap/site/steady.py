"""The sources layer, placed in the site."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.emission.flows import SteadySource
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.barriers import Barriers
from noisemap.site.blocks import Blocks
from noisemap.site.segments import split
from noisemap.site.snapping import BURIED_M, place_points
from noisemap.site.topography import Structures

STEP_M, HEIGHT_STEP_M = 4.0, 0.25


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
    mounted = (part for each in (*points, *lines) for part in _on_decks(each, structures))
    return tuple(sorted(mounted, key=lambda each: each.index))


def _on_decks(source: SteadySource, structures: Structures) -> Iterator[SteadySource]:
    """Yield a source in parts. Those over a closed deck stand on it, so that its slab and parapets screen them."""
    if not source.shape.length:
        xy = shapely.get_coordinates(source.shape)
        z = structures.relief.elevation_m(xy) + source.height_m
        (deck_z,) = structures.decks.beneath(xy, z)
        on_deck = replace(source, shape=shapely.Point(*xy[0], deck_z), height_m=max(z[0] - deck_z, 0), on_deck=True)
        yield source if np.isnan(deck_z) else on_deck
        return
    start, end, _ = split(np.array([source.shape]), STEP_M, include_z=True)
    middle = (start + end) / 2
    z = middle[:, 2] if source.shape.has_z else structures.relief.elevation_m(middle[:, :2]) + source.height_m
    deck_z = structures.decks.beneath(middle[:, :2], z)
    if np.isnan(deck_z).all():
        yield source
        return
    steps, along_m = (
        np.nan_to_num(np.round((z - deck_z) / HEIGHT_STEP_M), nan=-1),
        np.hypot(*(end - start).T[:2]).cumsum(),
    )
    breaks = np.flatnonzero((np.diff(steps) != 0) | (start[1:, :2] != end[:-1, :2]).any(axis=1)) + 1
    for first, after in pairwise([0, *breaks, len(steps)]):
        xyz = np.vstack([start[first:after], end[after - 1]])
        part = replace(source, start_m=float(along_m[first - 1]) if first else 0.0)
        if steps[first] >= 0:
            xyz[:, 2] = np.append(deck_z[first:after], deck_z[after - 1])
            part = replace(part, height_m=max(float(np.mean((z - deck_z)[first:after])), 0), on_deck=True)
        yield replace(part, shape=shapely.LineString(xyz[:, :2] if np.isnan(xyz[0, 2]) else xyz))
