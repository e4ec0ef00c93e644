"""Assessing every scenario against the chosen standards, and comparing it with the base."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.assessment import exposure, results
from noisemap.assessment.applied_criteria import AppliedCriterion, applied_criteria, why_not_applied
from noisemap.assessment.comparability import note_comparability
from noisemap.assessment.compliance import combine_verdicts, json_number, overall, tally
from noisemap.assessment.difference import difference
from noisemap.assessment.facade_levels import facade_levels, levels_at_homes
from noisemap.assessment.facades import indoors
from noisemap.assessment.results import AssessmentResult, CriterionMap
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_points import failing_stretches, guideline_points
from noisemap.assessment.zones import impact_zone, uncertainty_db
from noisemap.compute.grid import GridValues
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import counted, some
from noisemap.propagation.model import Points


def assess(scenarios: Mapping[str, ScenarioResult], calculator: LevelCalculator) -> dict[str, ScenarioResult]:
    wanted = calculator.plan.standards or calculator.plan.project.base.assessment.counts_dwellings
    return {
        name: replace(
            computed,
            differences={} if name == BASE else _differences(computed, scenarios[BASE], calculator),
            assessment=_Assessor(calculator, name).result() if wanted else None,
        )
        for name, computed in scenarios.items()
    }


def _differences(after: ScenarioResult, before: ScenarioResult, calculator: LevelCalculator) -> dict[str, GridValues]:
    if after.energy is None or before.energy is None:
        return {}
    now, then = after.scene.settings, before.scene.settings
    if (now.method, now.grid.height_m, now.propagation) != (then.method, then.grid.height_m, then.propagation):
        message = "Its method, grid height or propagation settings differ from the base's, and the difference shows it."
        after.findings.note("warning", "unlike_base", message)
    return {
        name: difference(after.energy.level(*quantity), before.energy.level(*quantity))
        for name, quantity in after.quantities.items()
    }


def judged_points(calculator: LevelCalculator, scene: Scene, applicable: list[AppliedCriterion]) -> gpd.GeoDataFrame:
    """Return one standard's guideline points with their levels, margins and verdicts."""
    standard = applicable[0].standard
    frame = guideline_points(scene, standard, calculator.plan.area)
    points = Points.at(frame.get_coordinates().to_numpy(), standard.height_m)
    known = np.where(indoors(scene, points), results.IN_BUILDING, "")
    judged = [applied.at_points(calculator, points, known) for applied in applicable]
    columns = {name: values for each in judged for name, values in each.columns(each.criterion.name).items()}
    frame.insert(0, "standard", standard.name)
    return frame.drop(columns="track").assign(**columns).join(combine_verdicts(judged))


class _Assessor:
    """Gathers one scenario's results, standard by standard."""

    def __init__(self, calculator: LevelCalculator, name: str) -> None:
        self.calculator, self.plan = calculator, calculator.plan
        self.scene, self.findings = self.plan.scenes[name], self.plan.findings[name]
        counting = self.scene.settings.assessment.counts_dwellings and "buildings" in self.scene.layers
        self.homes = facade_levels(calculator, name) if counting else None
        self.buildings: gpd.GeoDataFrame | None = None
        self.facade_points: gpd.GeoDataFrame | None = None
        self.tables: list[pd.DataFrame] = []
        if self.homes:
            self.buildings, self.facade_points, self.tables = levels_at_homes(self.homes, calculator, self.scene)
        self.receivers: gpd.GeoDataFrame | None = None
        self.checks: list[CriterionMap] = []
        self.points: list[gpd.GeoDataFrame] = []
        self.zones: list[dict[str, Any]] = []
        self.bands: list[dict[str, Any]] = []

    def result(self) -> AssessmentResult:
        verdicts = {standard.name: self._verdict(standard) for standard in self.plan.standards}
        points = pd.concat(self.points, ignore_index=True) if self.points else None
        return AssessmentResult(
            standards=tuple(self.plan.standards),
            checks=tuple(self.checks),
            verdicts=verdicts,
            guideline_points=None if points is None else points.drop(columns=["from_m", "to_m"]),
            stretches=None if points is None else failing_stretches(points, self.scene),
            zones=self._shapes(self.zones),
            zone_bands=self._shapes(self.bands),
            buildings=self.buildings,
            facade_points=self.facade_points,
            receivers=self.receivers,
            exposure=pd.concat(self.tables, ignore_index=True) if self.tables else None,
        )

    def _shapes(self, rows: list[dict[str, Any]]) -> gpd.GeoDataFrame | None:
        if not rows:
            return None
        frame = gpd.GeoDataFrame(rows, crs=self.scene.crs)
        return frame[~frame.is_empty].reset_index(drop=True)

    def _verdict(self, standard: Standard) -> dict[str, Any]:
        applicable = applied_criteria(self.plan, self.scene.name, standard)
        found: dict[str, Any] = {"positions": standard.positions}
        if not applicable:
            return {
                "verdict": results.NOT_ASSESSED,
                "reason": why_not_applied(self.plan, self.scene.name, standard),
            } | found
        note_comparability(self.plan, self.scene.name, applicable)
        found["criteria"] = {applied.criterion.name: self._zone(applied) for applied in applicable}
        if self.homes:
            self._count(applicable, found)
        if "receivers" in self.scene.layers:
            found["receivers"] = self._at_receivers(applicable)
        if standard.positions == "guideline_points":
            self.points.append(points := judged_points(self.calculator, self.scene, applicable))
            found["points"] = tally(points)
            found["failing_m"] = round(float((points.to_m - points.from_m)[points.verdict == results.FAILS].sum()), 1)
            found["least_margin_db"] = _rounded(points.margin_db.min())
        return self._conclusion(standard, found) | found

    def _conclusion(self, standard: Standard, found: dict[str, Any]) -> dict[str, str]:
        on_points = standard.positions == "guideline_points"
        counts = found["points"] if on_points else found.get("dwellings", found.get("receivers"))
        verdict = overall(counts) if counts else results.NOT_ASSESSED
        if verdict != results.NOT_ASSESSED:
            return {"verdict": verdict, "reason": ""}
        if counts is None:
            reason = results.NO_EXPOSURE if "buildings" in self.scene.layers else results.NO_BUILDINGS
        else:
            nowhere = results.OUTSIDE_AREA if on_points else results.NO_DWELLINGS
            reason = max(counts["reasons"], key=counts["reasons"].get, default=nowhere)
        message = f"{standard.name} has no verdict: {reason}."
        if reason == results.NO_EXISTING and any(criterion.sources == "project" for criterion in standard.criteria):
            message += " Set background_ldn_db under [assessment], or map today's sources in the base."
        self.findings.note("warning", "not_assessed", message)
        return {"verdict": verdict, "reason": reason}

    def _zone(self, applied: AppliedCriterion) -> dict[str, Any]:
        self.checks.append(check := applied.check(self.calculator))
        found: dict[str, Any] = {"limit_db": applied.criterion.limit_db}
        if check.level is None:
            return found
        # An error common to a sound and to its own earlier level cancels.
        cancels = applied.existing is not None and applied.criterion.sources != "project"
        spread_db = 0.0 if cancels else uncertainty_db(self.scene.settings)
        row, band = impact_zone(check, spread_db, applied.tracks(self.scene))
        self.zones.append(row)
        self.bands.append({key: row[key] for key in ("standard", "criterion", "key", "uncertainty_db")})
        self.bands[-1]["geometry"] = band
        if row["cut_off"] and self.plan.area is None and not cancels:
            message = f"The zone {check.key} reaches the edge of the map. Raise max_distance_m to see where it ends."
            self.findings.note("warning", "zone_cut_off", message)
        shown = ("area_ha", "area_low_ha", "area_high_ha", "not_assessed_ha", "uncertainty_db", "reach_m")
        return found | {"zone": {key: _rounded(row[key], 3) for key in shown} | {"cut_off": row["cut_off"]}}

    def _at_receivers(self, applicable: list[AppliedCriterion]) -> dict[str, Any]:
        layer = self.scene.layers["receivers"]
        points = Points.at(layer.get_coordinates().to_numpy(), layer.height_m.to_numpy())
        known = np.where(indoors(self.scene, points), results.IN_BUILDING, "")
        judged = [applied.at_points(self.calculator, points, known) for applied in applicable]
        if self.receivers is None:
            self.receivers = gpd.GeoDataFrame(layer[["id", "height_m"]], geometry=layer.geometry.force_2d())
        for applied, each in zip(applicable, judged, strict=True):
            self.receivers = self.receivers.assign(**each.with_verdict(applied.key))
        return tally(combine_verdicts(judged))

    def _count(self, applicable: list[AppliedCriterion], found: dict[str, Any]) -> None:
        homes, standard = self.homes, applicable[0].standard
        assert homes is not None and self.buildings is not None
        living = homes.occupants.reset_index(drop=True)
        judged = [homes.judged(applied, self.calculator) for applied in applicable]
        for applied, each in zip(applicable, judged, strict=True):
            self.buildings = self.buildings.assign(**each.with_verdict(applied.key))
            self.tables.append(exposure.by_verdict(applied.key, living, each))
            verdicts = combine_verdicts([each])
            found["criteria"][applied.criterion.name] |= {
                k: tally(verdicts, living[k]) for k in ("dwellings", "people")
            }
        verdicts = combine_verdicts(judged)
        found |= {key: tally(verdicts, living[key]) for key in ("dwellings", "people")}
        if names := homes.layer.origin[((verdicts.reason == results.NO_ZONE) & (living.dwellings > 0)).array].tolist():
            message = f"{counted(len(names), 'home')} in no zone, so not assessed by {standard.name}: {some(names)}."
            self.findings.note("warning", "no_zone", f"{message} Draw them into the zones layer.", names)
        if standard.roadside_evaluation_m and len(judged) == 2 and (areas := applicable[0].areas):
            day, night = judged
            by_a_road = areas.by_a_road(homes.shapes, standard.roadside_evaluation_m)
            self.tables.append(rows := exposure.roadside(f"{standard.name}_roadside", living, day, night, by_a_road))
            found["roadside"] = {
                str(k): json_number(v) for k, v in rows.groupby("class", sort=False).dwellings.sum().items()
            }
            away = (verdicts.verdict == results.FAILS) & ~by_a_road
            found["fails_beyond_roadside"] = json_number(living.dwellings[away].sum())


def _rounded(value: float, decimals: int = 2) -> float | None:
    return round(float(value), decimals) if np.isfinite(value) else None
