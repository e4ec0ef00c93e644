"""Buildings as blocks with flat roofs, each standing on its own part of the natural ground."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

CLEAR_M = 2.0  # assumed: the least height of a roof above the highest ground at its walls
FLOATING_M = 3.0  # room for a whole floor under the ground floor
WALL_STEP_M = 10.0
MAX_HALVINGS = 6
MIN_BLOCK_M2 = 30.0


@dataclass(frozen=True, eq=False)
class Blocks:
    """Most buildings are one block. `building` is each block's position in the layer, in rising order."""

    shapes: RecordArray
    building: IntArray
    floor_z: FloatArray  # of the ground floor
    roof_z: FloatArray

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def roof_over(self, xy: FloatArray) -> FloatArray:
        """Return the highest roof over each place, or minus infinity."""
        roof_z = np.full(len(xy), -np.inf)
        block, point = shapely.STRtree(shapely.points(xy)).query(self.shapes, predicate="intersects")
        np.maximum.at(roof_z, point, self.roof_z[block])
        return roof_z


NO_BLOCKS = Blocks(np.empty(0, object), np.zeros(0, int), np.zeros(0), np.zeros(0))


def stand_buildings(layer: gpd.GeoDataFrame, heights_m: FloatArray, terrain: Terrain, findings: Findings) -> Blocks:
    """A part's height counts from the ground at its centroid. One that this would bury steps up the slope instead."""
    if terrain.is_flat:
        return Blocks(layer.geometry.to_numpy(), np.arange(len(layer)), np.zeros(len(layer)), heights_m)
    shapes, building = layer.geometry.to_numpy(), np.arange(len(layer))
    if (shapely.get_num_geometries(shapes) > 1).any():
        shapes, building = shapely.get_parts(shapes, return_index=True)
    done, stepped = [], np.zeros(len(layer), bool)
    floating = np.zeros(len(layer), bool)
    for halving in range(MAX_HALVINGS + 1):
        floor_z, height_m = terrain.elevation_m(shapely.get_coordinates(shapely.centroid(shapes))), heights_m[building]
        lowest_z, highest_z = _ground_at_walls_m(shapes, terrain)
        needed_z = highest_z + np.minimum(CLEAR_M, height_m / 2)
        # Once a building has to step, it does so finely enough to keep about its height everywhere.
        buried = needed_z > floor_z + np.where(stepped[building], np.minimum(height_m, CLEAR_M + 1.5), height_m)
        stepped[building[buried]] = True
        halved = buried & (shapely.area(shapes) > 2 * MIN_BLOCK_M2) & (halving < MAX_HALVINGS)
        floating[building[~halved & (floor_z - lowest_z > FLOATING_M)]] = True
        done.append([each[~halved] for each in (shapes, building, floor_z, np.maximum(floor_z + height_m, needed_z))])
        if not halved.any():
            break
        shapes, owner = shapely.get_parts([_halves(shape, terrain) for shape in shapes[halved]], return_index=True)
        building = building[halved][owner]
    if names := layer.origin[stepped].tolist():
        findings.note(
            "warning",
            "building_on_slope",
            Message("site.building_on_slope", count=len(names), names=some(names)),
            names,
        )
    if names := layer.origin[floating].tolist():
        message = Message("site.building_floats", count=len(names), floating_m=FLOATING_M, names=some(names))
        findings.note("warning", "building_floats", message, names)
    columns = [np.concatenate(each) for each in zip(*done, strict=True)]
    return Blocks(*(each[np.argsort(columns[1], kind="stable")] for each in columns))


def _ground_at_walls_m(shapes: RecordArray, terrain: Terrain) -> tuple[FloatArray, FloatArray]:
    outlines, large = shapes.copy(), shapely.length(shapes) > 6 * WALL_STEP_M
    outlines[large] = shapely.segmentize(shapes[large], WALL_STEP_M)
    xy, owner = shapely.get_coordinates(outlines, return_index=True)
    ground_m, firsts = terrain.elevation_m(xy), np.searchsorted(owner, np.arange(len(shapes)))
    return np.minimum.reduceat(ground_m, firsts), np.maximum.reduceat(ground_m, firsts)


def _halves(shape: shapely.Geometry, terrain: Terrain) -> shapely.Geometry:
    """Cut a footprint through its centroid, across whichever of its two axes the ground varies more along."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(shape))
    centre, axes = shapely.get_coordinates(shape.centroid)[0], np.diff(corners[:3], axis=0)
    spread_m = [np.ptp(terrain.elevation_m(centre + np.linspace(-0.5, 0.5, 9)[:, None] * axis)) for axis in axes]
    along, across = axes[np.argsort(spread_m)[::-1]]
    sides = [
        shapely.Polygon(centre + np.array([across, across + way, way - across, -across])) for way in (along, -along)
    ]
    parts = shapely.get_parts(shapely.intersection(shape, sides))
    return shapely.multipolygons(parts[shapely.area(parts) > 1e-6])
