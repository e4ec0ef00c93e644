"""The site: one scenario's sources and all around them, with every elevation settled once.

Propagation, façades, sections and barrier design read it, and derive none of it again.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray
from noisemap.emission.flows import RUNNING, Flow, SteadySource, report_corrections, report_unused
from noisemap.emission.portals import portal_flows
from noisemap.emission.rail_flows import rail_flows
from noisemap.emission.road_flows import road_flows
from noisemap.emission.steady_sources import steady_sources
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.settings import Settings
from noisemap.inputs.terrain import FLAT
from noisemap.memo import Memo
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.site.barriers import NO_BARRIERS, place_barriers, report_in_buildings
from noisemap.site.blocks import NO_BLOCKS, Blocks, stand_buildings
from noisemap.site.buildings import NO_BUILDINGS, building_heights_m, place_buildings
from noisemap.site.coverage import report_coverage
from noisemap.site.earthworks import makes_earthwork
from noisemap.site.ground_cover import ground_cover
from noisemap.site.lines import shaped_lines
from noisemap.site.portions import Portion, cut_to
from noisemap.site.snapping import place_points
from noisemap.site.steady import place_steady
from noisemap.site.surfaces import with_surfaces
from noisemap.site.topography import Topography, build_structures


@dataclass(frozen=True, eq=False)
class Site:
    """For a method that knows no obstacles, there are no `lines`, and the `topography` is open, level ground."""

    scene: Scene
    range_m: float  # how far from the nearest source a level is given
    flows: tuple[Flow, ...]
    steady: tuple[SteadySource, ...]
    lines: gpd.GeoDataFrame  # of site/lines.py
    topography: Topography
    building_heights_m: FloatArray  # in the order of the layer
    blocks: Blocks
    receivers: gpd.GeoDataFrame | None = None  # the layer, as `placed`
    silenced: tuple[Flow, ...] = ()  # all the flows, if `only` some of them sound
    ranged: tuple[Flow | SteadySource, ...] = ()  # the sources from which `range_m` counts, if not just its own

    @property
    def settings(self) -> Settings:
        return self.scene.settings

    def flows_of(self, layer: str) -> tuple[Flow, ...]:
        """Return the running vehicles, without the local sources that they set off."""
        return tuple(flow for flow in self.flows if flow.source == layer and flow.part == RUNNING)

    def only(self, portions: Collection[Portion]) -> "Site":
        """Return the site with only these portions sounding. The others still stand in the way of sound."""
        layers = self.scene.layers
        flows, steady = cut_to(self.flows, portions, layers), cut_to(self.steady, portions, layers)
        ranged = self.ranged or (*self.flows, *self.steady)
        return replace(self, flows=tuple(flows), steady=tuple(steady), silenced=self.flows, ranged=ranged)

    def in_the_open(self) -> "Site":
        """Return the site in which no building screens or reflects."""
        return replace(self, topography=replace(self.topography, buildings=NO_BUILDINGS), blocks=NO_BLOCKS)

    def indoors(self, xy: FloatArray, height_m: FloatArray) -> BoolArray:
        """Return which points are in a building. The levels of a method without obstacles do not tell."""
        return np.asarray(self.topography.relief.elevation_m(xy) + height_m <= self.blocks.roof_over(xy))

    def placed(self, receivers: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
        """Return receivers where their levels are computed, with height_m above the ground."""
        report_unused(receivers[receivers.has_z], ["height_m"], Message("emission.with_base_z"), findings)
        relief = self.topography.relief
        if relief.terrain.is_flat and self.settings.layers.terrain:  # the method leaves it out, so a Z tells no height
            receivers = receivers.set_geometry(receivers.force_2d()).fillna({"height_m": self.settings.grid.height_m})
        return place_points(
            receivers, self.blocks, self.topography.structures, self.topography.barriers.edges, findings
        )


def build_site(scene: Scene, memo: Memo, findings: Findings, *, range_m: float, obstacles: bool) -> Site:
    """Faults go to `findings`. Those of emission and of the terrain are found even in a scene that is not complete."""
    layers, flows = scene.layers, _flows(scene, memo, findings)
    steady = memo.reporting(findings, steady_sources, layers["sources"]) if "sources" in layers else ()
    if scene.complete and obstacles:
        places = [layers[name] for name in (*SOURCE_LAYERS, "receivers") if name in layers and "area" not in layers]
        memo.reporting(findings, report_coverage, scene.terrain, layers.get("area"), places, range_m)
    terrain, blocks = scene.terrain if obstacles else FLAT, NO_BLOCKS
    heights_m: FloatArray = np.zeros(0)
    if "buildings" in layers:
        assessment = scene.settings.assessment
        used = obstacles or bool(assessment.standards) or assessment.counts_dwellings
        heights_m = memo.reporting(findings if used else Findings(), building_heights_m, layers["buildings"])
        blocks = memo.reporting(findings, stand_buildings, layers["buildings"], heights_m, terrain)
    standing = layers if obstacles and scene.complete else {}
    lines = memo.reporting(findings, shaped_lines, standing.get("rail"), standing.get("road"), scene.crs)
    lines = memo.reporting(findings, with_surfaces, lines, terrain)
    # Only earthworks depend on the buildings, so without any, an edit to a building leaves the structures alone.
    spared = standing.get("buildings") if len(makes_earthwork(lines)) else None
    structures = memo.reporting(findings, build_structures, terrain, lines, spared)
    relief, propagation = structures.relief, scene.settings.propagation
    barriers, buildings, reflecting = NO_BARRIERS, NO_BUILDINGS, propagation.reflections > 0
    if "barriers" in standing:
        barriers = memo.reporting(
            findings, place_barriers, layers["barriers"], relief, structures.decks, lines, steady, reflecting
        )
        memo.reporting(findings, report_in_buildings, layers["barriers"], barriers, blocks)
    cover = memo.reporting(findings, ground_cover, standing.get("ground"), propagation.ground_factor)
    if steady:
        steady = memo.reporting(findings, place_steady, steady, layers["sources"], blocks, structures, barriers)
    if "buildings" in standing:
        buildings = memo.reporting(
            findings, place_buildings, layers["buildings"], blocks, relief, lines, steady, reflecting
        )
    site = Site(
        scene, range_m, flows, steady, lines, Topography(structures, cover, buildings, barriers), heights_m, blocks
    )
    return replace(site, receivers=site.placed(layers["receivers"], findings)) if "receivers" in layers else site


def with_common_range(sites: dict[str, Site]) -> dict[str, Site]:
    """Give every scenario a level wherever one has. Or else a distant source would seem to come with a new line."""
    if len(sites) == 1:
        return sites
    own = {name: _by_shape((*site.flows, *site.steady)) for name, site in sites.items()}
    every = {key: source for sources in own.values() for key, source in sources.items()}
    return {
        name: site
        if len(own[name]) in (0, len(every)) or site.settings.propagation.max_distance_m
        else replace(site, ranged=tuple(every.values()))
        for name, site in sites.items()
    }


def _by_shape(sources: tuple[Flow | SteadySource, ...]) -> dict[bytes, Flow | SteadySource]:
    return dict(zip(shapely.to_wkb([each.shape for each in sources]), sources, strict=True))


def _flows(scene: Scene, memo: Memo, findings: Findings) -> tuple[Flow, ...]:
    flows: tuple[Flow, ...] = ()
    emission, temperature_c = scene.settings.emission, scene.settings.propagation.temperature_c
    for layer, traffic in scene.traffic.items():
        memo.reporting(findings, report_corrections, traffic.rows)
        if layer == "rail":
            own = memo.reporting(findings, rail_flows, traffic, scene.track_points, emission)
        else:
            own = memo.reporting(findings, road_flows, traffic, emission, temperature_c)
        flows += own + memo.reporting(findings, portal_flows, own, scene.layers[layer])
    return flows
