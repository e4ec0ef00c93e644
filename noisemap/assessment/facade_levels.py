"""The levels at one scenario's buildings, and the counts of who is exposed."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import LEQ24H
from noisemap.arrays import FloatArray
from noisemap.assessment import exposure
from noisemap.assessment.compliance import finite
from noisemap.assessment.dwellings import occupants
from noisemap.assessment.facades import facade_points, points_at_height
from noisemap.assessment.places import Places, flags_of
from noisemap.assessment.standards import Standard
from noisemap.assessment.verdicts import NO_FACADE, OUT_OF_RANGE, OUTSIDE_AREA
from noisemap.catalogues.uses import HOME, UNKNOWN
from noisemap.compute.indicators import Quantity, averages, peaks
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.propagation.model import TOTAL
from noisemap.propagation.registry import method_of
from noisemap.site.buildings import FLOOR_M, building_heights_m
from noisemap.site.model import Site

ALL_SOUND = Quantity(TOTAL, LEQ24H)


class Homes:
    """One scenario's buildings, with who lives in them and the points at which they are heard."""

    def __init__(self, calculator: LevelCalculator, name: str) -> None:
        self._calculator, self._site = calculator, calculator.plan.sites[name]
        self._findings, self.layer = calculator.plan.findings[name], self._site.scene.layers["buildings"]
        self._storeys = _storeys(self.layer, self._site.building_heights_m, self._findings)
        self.occupants = occupants(self.layer, self._storeys.floors, self._site.settings.assessment, self._findings)
        self._places: dict[tuple[float | None, bool], Places] = {}
        if not (method := method_of(self._site.settings)).uses_height:
            message = Message("assessment.ground_floor_unshielded", method=method.name)
            if method.uses_obstacles:
                message = Message("assessment.ground_floor_only", method=method.name)
            self._findings.note("assumption", "ground_floor_only", message)

    def rule(self, standard: Standard | None = None) -> str:
        """Return how dwellings are shared among a building's points, and say so."""
        own = standard and standard.exposure_rule
        rule = own or self._site.settings.assessment.exposure_rule
        message = Message(f"use.{rule}")
        if standard and own:
            message = Message("common.about", file=standard.name, message=message)
        self._findings.note("assumption", rule, message)
        return rule

    def places(self, standard: Standard | None = None) -> Places:
        """Return the buildings with points on every floor, or with those that a standard asks for."""
        layout = (standard.facade_height_m, standard.annex_ii_spacing) if standard else (None, False)
        if layout not in self._places:
            self._places[layout] = self._laid_out(*layout)
        return self._places[layout]

    def _laid_out(self, height_m: float | None, annex_ii: bool) -> Places:
        site, area, shapes = self._site, self._calculator.plan.area, self.layer.geometry.to_numpy()
        inside = np.ones(len(shapes), bool) if area is None else shapely.intersects(area, shapes)
        relief, spacing_m = site.topography.relief, site.settings.assessment.facade_spacing_m
        if height_m:
            facades = points_at_height(site.blocks, relief, inside, height_m, None if annex_ii else spacing_m)
            lifted = np.unique(facades.building[facades.points.height_m > height_m])
            if names := self.layer.origin.iloc[lifted].tolist():
                message = Message("assessment.points_above_roof", height_m=height_m, names=some(names))
                self._findings.note("assumption", "points_above_roof", message, names)
        else:
            lowest = not method_of(site.settings).uses_height
            facades = facade_points(site.blocks, relief, self._storeys, inside, spacing_m, lowest=lowest)
        enclosed = facades.shares(self._calculator.level_at(site.scene.name, ALL_SOUND, facades.points)).point < 0
        lived_in = (self.occupants[["dwellings", "people"]] > 0).any(axis=1).to_numpy()
        if names := self.layer.origin[inside & enclosed & lived_in].tolist():
            message = Message("assessment.no_facade", count=len(names), names=some(names))
            self._findings.note("warning", "no_facade", message, names)
        uses = flags_of(self.layer.use).assign(**{HOME: lived_in, UNKNOWN: False})
        # With one dwelling a floor, each has the building's loudest façade.
        flats = self.occupants.dwellings > (self._storeys.floors if height_m else 1)
        reason = np.select([~inside, enclosed], [OUTSIDE_AREA, NO_FACADE], "")
        return Places(facades, shapes, reason, uses, flats.to_numpy())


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
    homes: Homes, calculator: LevelCalculator, site: Site
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, list[pd.DataFrame]]:
    """Return the buildings and the façade points with their levels, and the counts by band."""
    places, rule, layer, name = homes.places(), homes.rule(), homes.layer, site.scene.name
    facades, at_points, at_buildings, tables = places.facades, {}, {}, []
    usual = [Quantity(*each) for each in averages(site.settings, calculator.plan.channels).values()]
    for quantity in (*usual, *peaks(site)):
        level_db = calculator.level_at(name, quantity, facades.points).astype(np.float32)
        any_sound = np.isfinite(calculator.level_at(name, Quantity(quantity.source, LEQ24H), facades.points))
        reached = np.bincount(facades.building, any_sound, len(layer)) > 0
        reason = np.where((places.reason == "") & ~reached, OUT_OF_RANGE, places.reason)
        at_points[quantity.name] = finite(level_db)
        at_buildings[quantity.name] = finite(facades.shares(level_db).pick(level_db))
        shares = facades.shares(level_db, rule, places.flats)
        living = exposure.shared(homes.occupants, shares)
        tables.append(exposure.by_band(quantity.name, living, shares.pick(level_db), reason[shares.building]))
    reason = np.where((places.reason == "") & np.isnan(at_buildings["total_leq24h"]), OUT_OF_RANGE, places.reason)
    buildings = layer[["name", "use", "geometry"]].join(homes.occupants).assign(reason=reason, **at_buildings)
    buildings.insert(0, "building", layer.index + 1)
    where = {"building": layer.index[facades.building] + 1, "floor": facades.floor, "height_m": facades.points.height_m}
    points = gpd.GeoDataFrame(where | at_points, geometry=shapely.points(facades.points.xy), crs=layer.crs)
    return buildings, points[~np.isnan(calculator.level_at(name, ALL_SOUND, facades.points))], tables
