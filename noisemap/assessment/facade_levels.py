"""The levels at one scenario's buildings, and the counts of who is exposed."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import LEQ24H
from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray, RecordArray
from noisemap.assessment import exposure
from noisemap.assessment.applied_criteria import AppliedCriterion
from noisemap.assessment.compliance import Compliance, finite
from noisemap.assessment.dwellings import occupants
from noisemap.assessment.facades import Facades, at_most_exposed, facade_points
from noisemap.assessment.results import NO_FACADE, OUT_OF_RANGE, OUTSIDE_AREA
from noisemap.assessment.scenario_result import quantities
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings, counted, some
from noisemap.outputs.palette import EDGES_DB
from noisemap.site.obstacles import FLOOR_M, building_heights_m


@dataclass(frozen=True)
class FacadeLevels:
    """`reason` says why a building has no levels."""

    layer: gpd.GeoDataFrame
    occupants: pd.DataFrame
    facades: Facades
    energy: FloatArray  # by (façade point, source, period)
    reason: RecordArray

    @property
    def shapes(self) -> RecordArray:
        return np.asarray(self.layer.geometry.to_numpy())

    def judged(self, applied: AppliedCriterion, calculator: LevelCalculator) -> Compliance:
        return applied.at_buildings(calculator, self.facades, self.shapes, self.reason)


def facade_levels(calculator: LevelCalculator, name: str) -> FacadeLevels:
    plan = calculator.plan
    scene, findings = plan.scenes[name], plan.findings[name]
    layer, storeys = scene.layers["buildings"], _storeys(scene, findings)
    living = occupants(layer, storeys.floors, scene.settings.assessment, findings)
    if scene.settings.method == "decay":
        storeys = storeys.assign(floors=1)
        message = "The decay method gives each building the level near the ground, without any shielding by buildings."
        findings.note("assumption", "ground_floor_only", message)
    message = "All the dwellings of a building count at its most exposed facade and floor."
    findings.note("assumption", "most_exposed", message)
    shapes = layer.geometry.to_numpy()
    inside = np.ones(len(layer), bool) if plan.area is None else shapely.intersects(plan.area, shapes)
    facades = facade_points(shapes, storeys, inside, scene.settings.assessment.facade_spacing_m)
    energy = calculator.energy((name, None), facades.points)
    enclosed = facades.most_exposed(energy.sum(axis=(1, 2))) < 0
    if names := layer.origin[inside & enclosed & (living.dwellings > 0)].tolist():
        message = f"No level at {counted(len(names), 'home')} with no facade in the open: {some(names)}."
        findings.note("warning", "no_facade", message, names)
    return FacadeLevels(layer, living, facades, energy, np.select([~inside, enclosed], [OUTSIDE_AREA, NO_FACADE], ""))


def _storeys(scene: Scene, findings: Findings) -> pd.DataFrame:
    """Return each building's height, and its floors: as given, but never more than fit under the roof."""
    layer = scene.layers["buildings"]
    height_m = building_heights_m(layer, findings)
    floors = layer.floors.where(layer.floors > 0, height_m // FLOOR_M).round().clip(1, np.maximum(height_m // 2, 1))
    if names := layer.origin[~(layer.floors > 0)].tolist():
        message = f"{counted(len(names), 'building')} without floors: took one for each {FLOOR_M:g} m of height."
        findings.note("default", "default_floors", message, names)
    return pd.DataFrame({"height_m": height_m, "floors": floors})


def levels_at_homes(
    homes: FacadeLevels, calculator: LevelCalculator, scene: Scene
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, list[pd.DataFrame]]:
    """Return the buildings and the façade points with their levels, and the counts by band."""
    channels, facades, layer = calculator.channels, homes.facades, homes.layer
    at_points, at_buildings, tables = {}, {}, []
    for name, (source, metric) in quantities(scene, calculator.plan.models[scene.name]).items():
        level_db = to_db(channels.metric_energy(homes.energy, source, metric)).astype(np.float32)
        highest_db = at_most_exposed(level_db, facades.most_exposed(level_db))
        heard = np.bincount(facades.building, channels.metric_energy(homes.energy, source, LEQ24H) > 0, len(layer)) > 0
        reason = np.where((homes.reason == "") & ~heard, OUT_OF_RANGE, homes.reason)
        at_points[name], at_buildings[name] = finite(level_db), finite(highest_db)
        tables.append(exposure.by_band(name, homes.occupants, highest_db, reason, EDGES_DB))
    reason = np.where((homes.reason == "") & np.isnan(at_buildings["total_leq24h"]), OUT_OF_RANGE, homes.reason)
    buildings = layer[["name", "use", "geometry"]].join(homes.occupants).assign(reason=reason, **at_buildings)
    buildings.insert(0, "building", np.arange(len(layer)) + 1)
    where = {"building": facades.building + 1, "floor": facades.floor, "height_m": facades.points.height_m}
    points = gpd.GeoDataFrame(where | at_points, geometry=shapely.points(facades.points.xy), crs=scene.crs)
    return buildings, points[~np.isnan(homes.energy.sum(axis=(1, 2)))], tables
