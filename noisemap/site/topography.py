"""Everything that stands between sources and receivers."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np

from noisemap.arrays import Bounds, FloatArray, RecordArray
from noisemap.catalogues.structures import DECKS
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.site.barriers import NO_BARRIERS, Barriers
from noisemap.site.buildings import NO_BUILDINGS, Buildings
from noisemap.site.changes import Pieces, changed_boxes
from noisemap.site.decks import Decks
from noisemap.site.earthworks import MAX_RUN_M
from noisemap.site.ground_cover import GroundCover
from noisemap.site.lines import StructureShape
from noisemap.site.relief import Relief
from noisemap.site.segments import SegmentTable


@dataclass(frozen=True, eq=False)
class Structures:
    """The ground with the earthworks of the `lines` in it, and their decks. `edges` are those of both."""

    lines: gpd.GeoDataFrame
    relief: Relief
    decks: Decks
    edges: SegmentTable

    @cached_property
    def pieces(self) -> Pieces:
        """A receiver on a wide structure can be far from any of its edges, so each line counts with its whole width."""
        lines, edges = self.lines[self.lines.has_z], Pieces.of_segments(self.edges.rows, "owner")
        whole = Pieces.of_shapes(
            lines.geometry.to_numpy(), *(lines[name].to_numpy() for name in StructureShape._fields)
        )
        boxes = whole.boxes + np.outer(lines.width_m.to_numpy(float) / 2 + MAX_RUN_M + 1, [-1, -1, 1, 1])
        return Pieces(np.concatenate([edges.digests, whole.digests]), np.vstack([edges.boxes, boxes]))


def build_structures(
    terrain: Terrain, lines: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame | None, findings: Findings
) -> Structures:
    """`lines` have their surfaces in Z."""
    relief, decks = Relief(terrain, lines, buildings, findings), Decks(lines[lines.structure.isin(DECKS)])
    return Structures(lines, relief, decks, SegmentTable(np.concatenate([decks.sides(), relief.breaklines()])))


@dataclass(frozen=True, eq=False)
class Topography:
    structures: Structures
    cover: GroundCover
    buildings: Buildings = NO_BUILDINGS
    barriers: Barriers = NO_BARRIERS

    @property
    def relief(self) -> Relief:
        return self.structures.relief

    @property
    def decks(self) -> Decks:
        return self.structures.decks

    def edges_near(self, bounds: Bounds) -> RecordArray:
        """Return all edges but the buildings', which are many and are made when they are needed."""
        return np.concatenate([part.edges.near(bounds) for part in (self.structures, self.barriers, self.cover)])

    def changes_from(self, earlier: "Topography", margin_m: float) -> FloatArray | None:
        """Return boxes that hold every difference with this margin, or None if it may be anywhere."""
        if self._everywhere != earlier._everywhere:
            return None
        parts = zip(earlier._parts, self._parts, strict=True)
        return changed_boxes(((then.pieces, now.pieces) for then, now in parts if then is not now), margin_m)

    @property
    def _everywhere(self) -> tuple[Terrain, bool, float]:
        return self.relief.terrain, self.relief.is_flat, self.cover.default_g

    @property
    def _parts(self) -> tuple[Structures | GroundCover | Buildings | Barriers, ...]:
        return self.structures, self.cover, self.buildings, self.barriers
