"""The elevation of every rail top and road surface that is not simply on the ground. It goes into the line's Z."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import median_filter

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.inputs.alignments.chains import JOINT_M, Chain, chains, line_ends, single_lines
from noisemap.inputs.alignments.polylines import even_steps, places, vertices, with_profile
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.edges import nearest_on
from noisemap.site.segments import split

STATION_M = 8.0
# All assumed.
SAG_RADIUS_M = 20_000.0  # of the sharpest dip that a deck follows
SPANNING_SHARE = 0.7  # of a deck's length and height, if it is a bridge from one side of a dip to the other
STEEP = 0.14  # a slope that may be an earthwork's
SEARCH_M = 60.0  # for such slopes, to each side of the line
SHOWN_SHARE = 0.7  # of an earthwork's height, from which the terrain is taken to show it all
SMOOTHING_STATIONS = 9
NOTICEABLE_M = 2.0


def with_surfaces(lines: gpd.GeoDataFrame, terrain: Terrain, findings: Findings) -> gpd.GeoDataFrame:
    """Lines that are alike are taken together along their chains, so it does not matter how they are split."""
    shapes = lines.geometry.to_numpy().copy()
    wanted = np.flatnonzero((lines.structure != "at_grade") & ~lines.has_z)
    if terrain.is_flat:
        shapes[wanted] = shapely.force_3d(shapes[wanted], lines.height_m.to_numpy(float)[wanted])
        return lines.set_geometry(shapes, crs=lines.crs)
    kinds = lines.assign(deck=lines.structure.isin(DECKS), position=np.arange(len(lines))).iloc[wanted]
    lifted: dict[int, float] = {}
    shown: list[str] = []
    for (source, deck, _), own in kinds.groupby(["source", "deck", kinds.height_m.where(~kinds.deck, 0)]):
        parts, owner = single_lines(own.geometry.to_numpy())
        placed: dict[int, list[shapely.LineString]] = {}
        # Earthworks come first, so a deck meets them as they are built.
        others = lines.set_geometry(shapes, crs=lines.crs)[(lines.source == source) & ~lines.structure.isin(DECKS)]
        for chain in chains(parts):
            rows, along_m = own.iloc[owner[chain.numbers]], even_steps(chain.shape.length, STATION_M)
            at = np.searchsorted(chain.starts_m, along_m, side="right") - 1
            heights_m = rows.height_m.to_numpy(float)
            if deck:
                ground_m = terrain.elevation_m(places(chain.shape, along_m))
                ends_m = _abutments_m(chain, others, terrain)
                profiles_m = _deck_m(along_m, ground_m, heights_m, at, ends_m)
                clear_m = profiles_m[at, np.arange(len(at))] - ground_m
                moved = np.abs(clear_m - heights_m[at]) > NOTICEABLE_M
                lifted |= dict.fromkeys(rows.position.iloc[np.unique(at[moved])], float(clear_m.max()))
            else:
                toe_m = (rows.width_m / 2 + rows.side_slope * rows.height_m.abs()).to_numpy()[at]
                profiles_m = np.tile(
                    _still_to_build_m(chain.shape, along_m, heights_m[0], toe_m, terrain), (len(rows), 1)
                )
                shown += rows.origin.tolist() if (np.abs(profiles_m[0]) < 0.8 * abs(heights_m[0])).any() else []
            for position, part, start_m, own_m in zip(
                rows.position, chain.parts, chain.starts_m, profiles_m, strict=True
            ):
                line = with_profile(part, along_m - start_m, own_m)
                placed.setdefault(position, []).append(line if deck else _over(line, terrain))
        for position, own_parts in placed.items():
            shapes[position] = shapely.multilinestrings(own_parts) if len(own_parts) > 1 else own_parts[0]
    if names := list(dict.fromkeys(shown)):
        findings.note(
            "assumption", "earthworks_in_terrain", Message("site.earthworks_in_terrain", count=len(names)), names
        )
    if names := lines.origin.iloc[list(lifted)].tolist():
        message = Message("site.deck_keeps_grade", highest_m=max(lifted.values()), names=some(names))
        findings.note("warning", "deck_grade", message, names)
    return lines.set_geometry(shapes, crs=lines.crs)


def _over(line: shapely.LineString, terrain: Terrain) -> shapely.LineString:
    xyz = vertices(line)[0]
    return shapely.LineString(np.column_stack([xyz[:, :2], xyz[:, 2] + terrain.elevation_m(xyz[:, :2])]))


def _abutments_m(chain: Chain, others: gpd.GeoDataFrame, terrain: Terrain) -> FloatArray:
    """Return the elevation of the line that carries on from each end of a deck, or NaN."""
    ends, found_m = line_ends(np.array([chain.shape]))[0], np.full(2, np.nan)
    for side, end in enumerate(shapely.points(ends)):
        near = others[shapely.dwithin(others.geometry.to_numpy(), end, JOINT_M)]
        for row in near[shapely.dwithin(near.boundary.to_numpy(), end, JOINT_M)].itertuples():
            xy, shape = ends[side : side + 1], np.array([row.geometry])
            on_ground_m = terrain.elevation_m(xy) + row.height_m
            found_m[side] = (surface_m(shape, np.zeros(1, int), xy) if row.geometry.has_z else on_ground_m)[0]
    return found_m


def _deck_m(
    along_m: FloatArray, ground_m: FloatArray, heights_m: FloatArray, part: IntArray, ends_m: FloatArray
) -> FloatArray:
    """Return the surface by (part of the chain, station). `part` says which of the `heights_m` holds at each station.

    A bridge over a dip runs straight from bank to bank. Any other deck is at least its height above the ground.
    """
    straight_m = np.interp(along_m, along_m[[0, -1]], np.where(np.isnan(ends_m), ground_m[[0, -1]], ends_m))
    clear_m, most_m = straight_m - ground_m, heights_m.max()
    spans = (clear_m > 1).mean() >= SPANNING_SHARE and clear_m.max() >= SPANNING_SHARE * most_m and clear_m.min() > -1
    # With no open line to join, only a height that matches the dip tells that it is such a bridge.
    if spans and (np.isfinite(ends_m).all() or SPANNING_SHARE * clear_m.max() <= most_m):
        return np.tile(straight_m, (len(heights_m), 1))
    # The first keeps steps that the user means. The second keeps steps that follow a dip from counting it twice.
    return np.asarray(
        np.minimum(
            _bridged_m(along_m, ground_m) + heights_m[:, None],
            np.maximum(_bridged_m(along_m, ground_m + heights_m[part]), ground_m + heights_m[:, None]),
        )
    )


def _bridged_m(along_m: FloatArray, ground_m: FloatArray) -> FloatArray:
    """Return the lowest curve over the ground that sags no more than a parabola: an upper hull, less that."""
    sag_m = (along_m - along_m[-1] / 2) ** 2 / (2 * SAG_RADIUS_M)
    lowered = np.column_stack([along_m, ground_m - sag_m])
    floor = [[along_m[0], lowered[:, 1].min() - 1], [along_m[-1], lowered[:, 1].min() - 1]]
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(np.vstack([lowered, floor]))))
    top = np.unique(hull[hull[:, 1] > floor[0][1]], axis=0)
    return np.asarray(np.interp(along_m, *top.T) + sag_m)


def _still_to_build_m(
    line: shapely.LineString, along_m: FloatArray, height_m: float, toe_m: FloatArray, terrain: Terrain
) -> FloatArray:
    """Return the part of an earthwork's height that the terrain does not show."""
    xy, heading = places(line, along_m), places(line, along_m + 1) - places(line, along_m - 1)
    left = heading[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    offsets_m = np.arange(0, SEARCH_M + toe_m.max(), 1.0)
    # Signed so that the ground falls away from the line, for an embankment and a cutting alike.
    sides_m = [
        np.sign(height_m) * terrain.elevation_m(xy[:, None] + side * left[:, None] * offsets_m[:, None])
        for side in (1, -1)
    ]
    expected = np.minimum(np.round(toe_m + terrain.cell_m / 2).astype(int), len(offsets_m) - 1)
    rows = np.arange(len(xy))
    at_toes_m = sides_m[0][:, 0] - (sides_m[0][rows, expected] + sides_m[1][rows, expected]) / 2
    tilt = (sides_m[0][:, -1:] - sides_m[1][:, -1:]) / (2 * offsets_m[-1])  # of the hillside, up to the left
    falls_m = [_steep_fall_m(each - side * tilt * offsets_m) for side, each in zip((1, -1), sides_m, strict=True)]
    shown_m = np.maximum(at_toes_m, np.minimum(*falls_m))
    shown_m = median_filter(np.clip(shown_m, 0, None), SMOOTHING_STATIONS, mode="mirror")
    # In between, it tapers, so that no small change of the ground makes a step in the line.
    share = np.interp(
        shown_m / max(abs(height_m), 0.01), [0, SHOWN_SHARE - 0.15, SHOWN_SHARE], [1, 1.15 - SHOWN_SHARE, 0]
    )
    return np.asarray(height_m * share)


def _steep_fall_m(ground_m: FloatArray) -> FloatArray:
    """Return how far each cross-section falls by steep slopes alone. A ditch rises again, and so adds nothing."""
    steps_m = -np.diff(ground_m, axis=1)
    return np.asarray(np.cumsum(steps_m * (np.abs(steps_m) > STEEP), axis=1).max(axis=1))


def surface_m(shapes: RecordArray, which: IntArray, xy: FloatArray) -> FloatArray:
    """Return the Z of each place's line, at its nearest point."""
    found_m = np.zeros(len(xy))
    for index, rows in pd.Series(which).groupby(which).indices.items():
        start, end, _ = split(shapes[index : index + 1], 200.0, include_z=True)
        piece = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1))).nearest(shapely.points(xy[rows]))
        share = nearest_on(start[piece, :2], end[piece, :2], xy[rows])[0]
        found_m[rows] = start[piece, 2] + share * (end - start)[piece, 2]
    return found_m
