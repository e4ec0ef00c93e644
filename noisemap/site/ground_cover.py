"""The ground factor G of every place."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.site.changes import Pieces
from noisemap.site.edges import GROUND, NO_EDGES, make_edges, outlines, shapes_at
from noisemap.site.obstacles import NO_SHAPES, without_overlaps
from noisemap.site.segments import SegmentTable


@dataclass(frozen=True, eq=False)
class GroundCover:
    polygons: shapely.STRtree  # which do not overlap
    g: FloatArray
    default_g: float
    edges: SegmentTable

    @classmethod
    def uniform(cls, g: float) -> "GroundCover":
        return cls(NO_SHAPES, np.zeros(0), g, SegmentTable(NO_EDGES))

    def g_at(self, xy: FloatArray) -> FloatArray:
        return np.asarray(np.append(self.g, self.default_g)[shapes_at(self.polygons, xy)])

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces.of_shapes(self.polygons.geometries, self.g)


def ground_cover(layer: gpd.GeoDataFrame | None, default_g: float, findings: Findings) -> GroundCover:
    if layer is None:
        return GroundCover.uniform(default_g)
    shapes = without_overlaps(layer, -layer.area.to_numpy(), Message("site.smaller_cover_holds"), findings)
    g = layer.g.to_numpy(float)
    start, end, owner = outlines(shapes)
    rise = g[owner] - default_g
    edges = make_edges(start, end, rise, rise, GROUND)[rise != 0]
    return GroundCover(shapely.STRtree(shapes), g, default_g, SegmentTable(edges))
