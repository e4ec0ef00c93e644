"""Where walls can stand: along the outer edges of the lines, cut into stretches by chainage."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.inputs.alignments.chains import single_lines
from noisemap.inputs.alignments.polylines import between, even_steps
from noisemap.inputs.alignments.routes import routes
from noisemap.inputs.alignments.structures import mean_height_m
from noisemap.inputs.scene import Scene
from noisemap.inputs.terrain import Terrain
from noisemap.site.segments import split

PIECE_M = 1.0
JOINING_M = 0.5  # half the widest gap between two decks or formations that is closed
DECK_INSET_M = 0.01
MAX_DISTANCE_M = 30.0  # from its line, beyond parallel ones
PARALLEL_COSINE = np.cos(np.radians(30))
NARROW_ROAD_M = 4.0
VERGE_M = 1.0  # from a road's edge, or the top of a cutting, to its wall
IN_FRONT_M = 0.5
KEYS = ["line", "side", "stretch", "base", "standing_m"]


def beside_cuttings(
    lines: gpd.GeoDataFrame, protected: float | RecordArray, terrain: Terrain, length_m: float
) -> gpd.GeoDataFrame:
    """Cut the cuttings into pieces, each with its wall just past its top, or in front of what is to be protected.

    That is some places, or points at one distance.
    """
    if (cuttings := lines[lines.structure == "cutting"]).empty:
        return lines
    parts, owner = single_lines(cuttings.geometry.to_numpy())
    cut = [[between(part, *span) for span in pairwise(even_steps(part.length, length_m))] for part in parts]
    cuttings = cuttings.iloc[np.repeat(owner, list(map(len, cut)))]
    pieces = np.array([piece for each in cut for piece in each], object)
    # A designed line's depth varies along it.
    depth_m = np.where(cuttings.designed, [_depth_m(piece, terrain) for piece in pieces], -cuttings.height_m)
    offset_m = (cuttings.width_m / 2 + cuttings.side_slope * depth_m + VERGE_M).to_numpy()
    if isinstance(protected, np.ndarray):
        tree = shapely.STRtree(protected)
        protected = tree.query_nearest(pieces, return_distance=True, all_matches=False)[1] if len(tree) else np.inf
    offset_m = np.maximum(np.minimum(offset_m, protected - IN_FRONT_M), cuttings.width_m.to_numpy() / 2)
    cuttings = cuttings.set_geometry(pieces, crs=lines.crs).assign(offset_m=offset_m)
    return pd.concat([lines[lines.structure != "cutting"], cuttings], ignore_index=True)


def _depth_m(piece: shapely.LineString, terrain: Terrain) -> float:
    return max(-mean_height_m(piece, "cutting", terrain), 0.0)


def stretches(scene: Scene, lines: gpd.GeoDataFrame, length_m: float) -> gpd.GeoDataFrame:
    """Return the stretches beside the `chosen` of the lines, each of which has its wall `offset_m` from the centre.

    `standing_m` is the height of the parapet that is there already.
    """
    pieces = [
        _beside(scene, str(source), level, on_deck=bool(on_deck), length_m=length_m)
        for (source, on_deck), level in lines.groupby(["source", lines.structure.isin(DECKS)])
        if level.chosen.any()
    ]
    rows = []
    for (line, side, _, base, standing_m), each in pd.concat(pieces).groupby(KEYS):
        shape = shapely.line_merge(shapely.multilinestrings(each["shape"].to_numpy())).simplify(0.002)
        shape = shapely.multilinestrings(shapely.get_parts(shapely.transform(shape, lambda xy: xy.round(3))))
        ends_m = each.chainage_m.min() - PIECE_M / 2, each.chainage_m.max() + PIECE_M / 2
        span_m = np.clip(np.round(ends_m), each.from_m.min(), each.to_m.max())
        rows.append([line, side, *span_m, base, standing_m, shape])
    columns = ["line", "side", "from_m", "to_m", "base", "standing_m", "geometry"]
    frame = gpd.GeoDataFrame(pd.DataFrame(rows, columns=columns), geometry="geometry", crs=scene.crs)
    return frame[frame.length >= PIECE_M].sort_values(["line", "side", "from_m"], ignore_index=True)


def _beside(scene: Scene, source: str, lines: gpd.GeoDataFrame, *, on_deck: bool, length_m: float) -> pd.DataFrame:
    """Return short pieces of the outline that parallel lines share, with the place of each on its route."""
    shapes, chosen = lines.geometry.force_2d().to_numpy(), lines.chosen.to_numpy(bool)
    strips = shapely.buffer(shapes, lines.offset_m.to_numpy() - DECK_INSET_M * on_deck, cap_style="flat")
    near = np.unique(shapely.STRtree(strips).query(shapes[chosen], predicate="dwithin", distance=MAX_DISTANCE_M)[1])
    corridor = shapely.union_all(shapely.buffer(strips[near], JOINING_M, join_style="mitre"))
    corridor = corridor.buffer(-JOINING_M, join_style="mitre")
    outline = corridor.boundary if on_deck else corridor.boundary.difference(_kept_clear(scene, source, corridor))
    start, end, _ = split(np.array([outline]), PIECE_M)
    middle = (start + end) / 2

    _, foot = _nearest(shapes[chosen], middle)
    outward, along = middle - foot, end - start
    across = np.abs(outward[:, 0] * along[:, 1] - outward[:, 1] * along[:, 0])
    distance_m = np.hypot(*outward.T)
    kept = (across > PARALLEL_COSINE * distance_m * np.hypot(*along.T)) & (distance_m <= MAX_DISTANCE_M)
    shapely.prepare(roomy := corridor.buffer(0.05))
    kept &= shapely.covers(roomy, shapely.linestrings(np.stack([foot, middle], axis=1)))

    pieces = pd.DataFrame(
        {
            "shape": shapely.linestrings(np.stack([start, end], axis=1)),
            "base": "deck" if on_deck else "ground",
            "standing_m": lines.parapet_m.to_numpy(float)[_nearest(shapes, middle)[0]],
        }
    )
    placed = _on_routes(scene.layers[source], lines["line"][chosen], foot[kept], outward[kept], length_m)
    return pieces[kept].reset_index(drop=True).join(placed)


def _nearest(shapes: RecordArray, xy: FloatArray) -> tuple[RecordArray, FloatArray]:
    """Return the nearest line to each place, and the nearest place on it."""
    start, end, owner = split(shapes, 50.0)
    segments, points = shapely.linestrings(np.stack([start, end], axis=1)), shapely.points(xy)
    nearest = shapely.STRtree(segments).nearest(points)
    return owner[nearest], shapely.get_coordinates(shapely.shortest_line(segments[nearest], points))[::2]


def _on_routes(
    layer: gpd.GeoDataFrame, chosen: pd.Series, foot: FloatArray, outward: FloatArray, length_m: float
) -> pd.DataFrame:
    parts = []
    for route in sorted(routes(layer), key=lambda route: not np.isin(route.features, chosen).any()):
        own = np.flatnonzero(shapely.dwithin(route.shape, shapely.points(foot), 0.05))
        chainage_m = route.chainage_at(foot[own])
        cuts_m = route.cuts(length_m)
        stretch = np.clip(np.searchsorted(cuts_m, chainage_m, side="right") - 1, 0, len(cuts_m) - 2)
        side = np.where((route.frame(chainage_m)[1] * outward[own]).sum(axis=1) > 0, "left", "right")
        columns = {"line": route.name, "side": side, "stretch": stretch, "chainage_m": chainage_m}
        parts.append(pd.DataFrame(columns | {"from_m": cuts_m[stretch], "to_m": cuts_m[stretch + 1]}, index=own))
    placed = pd.concat(parts)
    return placed[~placed.index.duplicated()]


def _kept_clear(scene: Scene, source: str, corridor: shapely.Geometry) -> shapely.Geometry:
    """Return what a wall on the ground must not cross: buildings, and the other kind of line at grade."""
    shapes = list(scene.layers["buildings"].geometry) if "buildings" in scene.layers else []
    if (others := scene.layers.get("road" if source == "rail" else "rail")) is not None:
        others = others[others.structure == "at_grade"]
        shapes += list(others.buffer(others.width_m.fillna(NARROW_ROAD_M) / 2, cap_style="flat"))
    tree = shapely.STRtree(shapes)
    return shapely.union_all(tree.geometries[tree.query(corridor, predicate="intersects")])
