"""The levels at one scenario's buildings, and the counts of who is exposed."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import LEQ24H
from noisemap.arrays import FloatArray, RecordArray
from noisemap.assessment import exposure
from noisemap.assessment.applied_criteria import AppliedCriterion
from noisemap.assessment.compliance import Compliance, finite
from noisemap.assessment.dwellings import occupants
from noisemap.assessment.facades import Facades, at_most_exposed, facade_points
from noisemap.assessment.verdicts import NO_FACADE, OUT_OF_RANGE, OUTSIDE_AREA
from noisemap.compute.indicators import Quantity, averages
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.propagation.model import TOTAL
from noisemap.propagation.registry import method_of
from noisemap.site.buildings import FLOOR_M, building_heights_m

ALL_SOUND = Quantity(TOTAL, LEQ24H)


@dataclass(frozen=True)
class FacadeLevels:
    """`reason` says why a building has no levels."""

    layer: gpd.GeoDataFrame
    occupants: pd.DataFrame
    facades: Facades
    reason: RecordArray

    @property
    def shapes(self) -> RecordArray:
        return np.asarray(self.layer.geometry.to_numpy())

    def judged(self, applied: AppliedCriterion, calculator: LevelCalculator) -> Compliance:
        return applied.at_buildings(calculator, self.facades, self.shapes, self.reason)


def facade_levels(calculator: LevelCalculator, name: str) -> FacadeLevels:
    plan = calculator.plan
    site, findings = plan.sites[name], plan.findings[name]
    scene, method = site.scene, method_of(site.settings)
    layer = scene.layers["buildings"]
    storeys = _storeys(layer, site.building_heights_m, findings)
    living = occupants(layer, storeys.floors, scene.settings.assessment, findings)
    if not method.uses_height:
        storeys = storeys.assign(floors=1)
        message = Message("assessment.ground_floor_unshielded", method=method.name)
        if method.uses_obstacles:
            message = Message("assessment.ground_floor_only", method=method.name)
        findings.note("assumption", "ground_floor_only", message)
    message = Message("assessment.most_exposed")
    findings.note("assumption", "most_exposed", message)
    shapes = layer.geometry.to_numpy()
    inside = np.ones(len(layer), bool) if plan.area is None else shapely.intersects(plan.area, shapes)
    facades = facade_points(
        site.blocks, site.topography.relief, storeys, inside, scene.settings.assessment.facade_spacing_m
    )
    enclosed = facades.most_exposed(calculator.level_at(name, ALL_SOUND, facades.points)) < 0
    if names := layer.origin[inside & enclosed & (living.dwellings > 0)].tolist():
        message = Message("assessment.no_facade", count=len(names), names=some(names))
        findings.note("warning", "no_facade", message, names)
    return FacadeLevels(layer, living, facades, np.select([~inside, enclosed], [OUTSIDE_AREA, NO_FACADE], ""))


def removed_homes(scene: Scene, findings: Findings) -> gpd.GeoDataFrame | None:
    """Return the buildings that a scenario removes, with who lived in them."""
    if (layer := scene.removed) is None:
        return None
    living = occupants(
        layer,
        _storeys(layer, building_heights_m(layer, Findings()), Findings()).floors,
        scene.settings.assessment,
        Findings(),
    )
    if living.estimated.any():
        findings.note(
            "default", "estimated_removed", Message("assessment.estimated_removed", count=int(living.estimated.sum()))
        )
    return (
        layer[["name", "use", "removed_by", "geometry"]]
        .join(living)
        .assign(building=layer.index + 1, feature=layer.origin.astype(str))
    )


def _storeys(layer: gpd.GeoDataFrame, height_m: FloatArray, findings: Findings) -> pd.DataFrame:
    """Return each building's height, and its floors: as given, but never more than fit under the roof."""
    floors = layer.floors.where(layer.floors > 0, height_m // FLOOR_M).round().clip(1, np.maximum(height_m // 2, 1))
    if names := layer.origin[~(layer.floors > 0)].tolist():
        message = Message("assessment.default_floors", count=len(names), floor_m=FLOOR_M)
        findings.note("default", "default_floors", message, names)
    return pd.DataFrame({"height_m": height_m, "floors": floors})


def levels_at_homes(
    homes: FacadeLevels, calculator: LevelCalculator, scene: Scene
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, list[pd.DataFrame]]:
    """Return the buildings and the façade points with their levels, and the counts by band."""
    facades, layer = homes.facades, homes.layer
    at_points, at_buildings, tables = {}, {}, []
    for name, (source, average) in averages(scene.settings, calculator.plan.channels).items():
        level_db = calculator.level_at(scene.name, Quantity(source, average), facades.points).astype(np.float32)
        highest_db = at_most_exposed(level_db, facades.most_exposed(level_db))
        any_sound = np.isfinite(calculator.level_at(scene.name, Quantity(source, LEQ24H), facades.points))
        reached = np.bincount(facades.building, any_sound, len(layer)) > 0
        reason = np.where((homes.reason == "") & ~reached, OUT_OF_RANGE, homes.reason)
        at_points[name], at_buildings[name] = finite(level_db), finite(highest_db)
        tables.append(exposure.by_band(name, homes.occupants, highest_db, reason))
    reason = np.where((homes.reason == "") & np.isnan(at_buildings["total_leq24h"]), OUT_OF_RANGE, homes.reason)
    buildings = layer[["name", "use", "geometry"]].join(homes.occupants).assign(reason=reason, **at_buildings)
    buildings.insert(0, "building", layer.index + 1)
    where = {"building": layer.index[facades.building] + 1, "floor": facades.floor, "height_m": facades.points.height_m}
    points = gpd.GeoDataFrame(where | at_points, geometry=shapely.points(facades.points.xy), crs=scene.crs)
    return buildings, points[~np.isnan(calculator.level_at(scene.name, ALL_SOUND, facades.points))], tables
