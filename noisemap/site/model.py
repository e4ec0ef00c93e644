"""The site: one scenario's sources and all around them, with every elevation settled once.

Propagation, façades, sections and barrier design read it, and derive none of it again.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import BoolArray, FloatArray
from noisemap.emission.flows import Feature, Flow, SteadySource
from noisemap.emission.rail_flows import rail_flows
from noisemap.emission.road_flows import road_flows
from noisemap.emission.steady_sources import steady_sources
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.settings import Settings
from noisemap.memo import Memo
from noisemap.messages.findings import Findings
from noisemap.site.barriers import NO_BARRIERS, place_barriers
from noisemap.site.buildings import NO_BUILDINGS, building_heights_m, place_buildings
from noisemap.site.coverage import report_coverage
from noisemap.site.ground_cover import ground_cover
from noisemap.site.lines import shaped_lines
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

    @property
    def settings(self) -> Settings:
        return self.scene.settings

    def flows_of(self, layer: str) -> tuple[Flow, ...]:
        return tuple(flow for flow in self.flows if flow.source == layer)

    def only(self, features: Collection[Feature]) -> "Site":
        """Return the site with only these features sounding. The others still stand in the way of sound."""
        flows = tuple(each for each in self.flows if each.feature in features)
        return replace(self, flows=flows, steady=tuple(each for each in self.steady if each.feature in features))

    def indoors(self, xy: FloatArray, height_m: FloatArray) -> BoolArray:
        """Return which points are in a building. The levels of a method without obstacles do not tell."""
        inside = np.zeros(len(xy), bool)
        if (layer := self.scene.layers.get("buildings")) is not None:
            point, building = layer.sindex.query(shapely.points(xy), predicate="within")
            inside[point[height_m[point] <= self.building_heights_m[building]]] = True
        return inside


def build_site(scene: Scene, memo: Memo, findings: Findings, *, range_m: float, obstacles: bool) -> Site:
    """Faults go to `findings`. Those of emission and of the terrain are found even in a scene that is not complete."""
    layers, flows = scene.layers, _flows(scene, memo, findings)
    steady = memo.reporting(findings, steady_sources, layers["sources"]) if "sources" in layers else ()
    if scene.complete:
        places = [layers[name] for name in (*SOURCE_LAYERS, "receivers") if name in layers and "area" not in layers]
        memo.reporting(findings, report_coverage, scene.terrain, layers.get("area"), places, range_m)
    heights_m: FloatArray = np.zeros(0)
    if "buildings" in layers:
        assessment = scene.settings.assessment
        used = obstacles or bool(assessment.standards) or assessment.counts_dwellings
        heights_m = memo.reporting(findings if used else Findings(), building_heights_m, layers["buildings"])
    standing = layers if obstacles and scene.complete else {}
    lines = memo.reporting(findings, shaped_lines, standing.get("rail"), standing.get("road"), scene.crs)
    topography = _topography(scene, standing, lines, heights_m, memo, findings)
    return Site(scene, range_m, flows, steady, lines, topography, heights_m)


def _flows(scene: Scene, memo: Memo, findings: Findings) -> tuple[Flow, ...]:
    flows: tuple[Flow, ...] = ()
    if "rail" in scene.traffic:
        flows += memo.reporting(findings, rail_flows, scene.traffic["rail"])
    if "road" in scene.traffic:
        model, temperature_c = scene.settings.emission.road, scene.settings.propagation.temperature_c
        flows += memo.reporting(findings, road_flows, scene.traffic["road"], model, temperature_c)
    return flows


def _topography(
    scene: Scene,
    layers: dict[str, gpd.GeoDataFrame],
    lines: gpd.GeoDataFrame,
    heights_m: FloatArray,
    memo: Memo,
    findings: Findings,
) -> Topography:
    propagation = scene.settings.propagation
    structures = memo.reporting(findings, build_structures, scene.terrain, lines)
    relief, reflecting = structures.relief, propagation.reflections > 0
    barriers, buildings = NO_BARRIERS, NO_BUILDINGS
    if "barriers" in layers:
        barriers = memo.reporting(findings, place_barriers, layers["barriers"], relief, structures.decks, reflecting)
    cover = memo.reporting(findings, ground_cover, layers.get("ground"), propagation.ground_factor)
    if "buildings" in layers:
        given = layers["buildings"], heights_m, relief, lines, layers.get("sources"), reflecting
        buildings = memo.reporting(findings, place_buildings, *given)
    return Topography(structures, cover, buildings, barriers)
