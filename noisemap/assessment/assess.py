"""Assessing every scenario against the chosen standards, and comparing it with the base."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.assessment import exposure, verdicts
from noisemap.assessment.applied_criteria import AppliedCriterion, applied_criteria, why_not_applied
from noisemap.assessment.comparability import note_comparability
from noisemap.assessment.compliance import Compliance, combine_verdicts, json_number, tally
from noisemap.assessment.difference import difference
from noisemap.assessment.facade_levels import FacadeLevels, facade_levels, levels_at_homes, removed_homes
from noisemap.assessment.results import AssessmentResult, CriterionMap
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_points import failing_stretches, guideline_points
from noisemap.assessment.verdicts import FAILS, NOT_ASSESSED, CriterionVerdict, Verdict, ZoneSize
from noisemap.assessment.zones import ImpactZone, impact_zone, uncertainty_db, zone_layers
from noisemap.compute.grid import GridValues
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.scenario_levels import ScenarioLevels
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message, some, term
from noisemap.propagation.model import Points


def assess(
    scenarios: Mapping[str, ScenarioLevels], standards: Sequence[Standard], calculator: LevelCalculator
) -> dict[str, ScenarioResult]:
    wanted = standards or calculator.plan.project.base.assessment.counts_dwellings
    removed = {name: removed_homes(levels.scene, levels.findings) for name, levels in scenarios.items()}
    return {
        name: ScenarioResult(
            **vars(levels),
            removed=removed[name],
            differences={} if name == BASE else _differences(levels, scenarios[BASE]),
            assessment=_Assessor(calculator, name, removed[name]).result(standards) if wanted else None,
        )
        for name, levels in scenarios.items()
    }


def _differences(after: ScenarioLevels, before: ScenarioLevels) -> dict[str, GridValues]:
    if after.energy is None or before.energy is None:
        return {}
    now, then = after.scene.settings, before.scene.settings
    if (now.method, now.grid.height_m, now.propagation) != (then.method, then.grid.height_m, then.propagation):
        message = Message("assessment.unlike_base")
        after.findings.note("warning", "unlike_base", message)
    return {
        name: difference(after.energy.level(*quantity), before.energy.level(*quantity))
        for name, quantity in after.quantities.items()
    }


class _Assessor:
    """Gathers one scenario's results, standard by standard."""

    def __init__(self, calculator: LevelCalculator, name: str, removed: gpd.GeoDataFrame | None) -> None:
        self.calculator, self.plan, self.removed = calculator, calculator.plan, removed
        self.site, self.scene, self.findings = self.plan.sites[name], self.plan.scenes[name], self.plan.findings[name]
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
        self.zones: list[ImpactZone] = []

    def result(self, standards: Sequence[Standard]) -> AssessmentResult:
        found = {standard.name: self._verdict(standard) for standard in standards}
        points = pd.concat(self.points, ignore_index=True) if self.points else None
        zones, zone_bands = zone_layers(self.zones, self.scene.crs)
        tables = [exposure.with_removed(table, self.removed) for table in self.tables]
        return AssessmentResult(
            standards=tuple(standards),
            checks=tuple(self.checks),
            verdicts=found,
            guideline_points=None if points is None else points.drop(columns=["from_m", "to_m"]),
            stretches=None if points is None else failing_stretches(points, self.scene),
            zones=zones,
            zone_bands=zone_bands,
            buildings=self.buildings,
            facade_points=self.facade_points,
            receivers=self.receivers,
            exposure=pd.concat(tables, ignore_index=True) if tables else None,
        )

    def _verdict(self, standard: Standard) -> Verdict:
        applicable = applied_criteria(self.plan, self.scene.name, standard)
        if not applicable:
            return Verdict(NOT_ASSESSED, why_not_applied(self.plan, self.scene.name, standard), standard.positions)
        note_comparability(self.plan, self.scene.name, applicable)
        criteria = {
            each.criterion.name: CriterionVerdict(each.criterion.limit_db, self._zone(each)) for each in applicable
        }
        found = Verdict(NOT_ASSESSED, "", standard.positions, criteria)
        if self.homes:
            found = self._with_homes(found, applicable, self.homes)
        if self.site.receivers is not None:
            found = self._with_receivers(found, applicable, self.site.receivers)
        if standard.positions == "guideline_points":
            found = self._with_points(found, applicable)
        return self._concluded(found, standard)

    def _concluded(self, found: Verdict, standard: Standard) -> Verdict:
        counts = found.points or found.dwellings or found.receivers
        if counts is None:
            reason = verdicts.NO_EXPOSURE if "buildings" in self.scene.layers else verdicts.NO_BUILDINGS
        elif counts.verdict == NOT_ASSESSED:
            nowhere = verdicts.OUTSIDE_AREA if found.points else verdicts.NO_DWELLINGS
            reason = max(counts.reasons, key=counts.reasons.__getitem__, default=nowhere)
        else:
            return replace(found, verdict=counts.verdict)
        message = Message("assessment.no_verdict", standard=standard.name, reason=term(reason))
        if reason == verdicts.NO_EXISTING and any(criterion.sources == "project" for criterion in standard.criteria):
            message = Message("assessment.no_verdict_without_background", standard=standard.name, reason=term(reason))
        self.findings.note("warning", "not_assessed", message)
        return replace(found, reason=reason)

    def _zone(self, applied: AppliedCriterion) -> ZoneSize | None:
        self.checks.append(check := applied.on_grid(self.calculator))
        if check.level is None:
            return None
        # An error common to a sound and to its own earlier level cancels.
        cancels = applied.existing is not None and applied.criterion.sources != "project"
        spread_db = 0.0 if cancels else uncertainty_db(self.scene.settings)
        self.zones.append(zone := impact_zone(check, spread_db, applied.tracks(self.scene)))
        if zone.size.cut_off and self.plan.area is None and not cancels:
            message = Message("assessment.zone_cut_off", key=check.key)
            self.findings.note("warning", "zone_cut_off", message)
        return zone.size.rounded()

    def _judged(self, applicable: list[AppliedCriterion], places: gpd.GeoDataFrame) -> list[Compliance]:
        points = Points.at(places.get_coordinates().to_numpy(), places.height_m.to_numpy())
        known = np.where(self.site.indoors(points.xy, points.height_m), verdicts.IN_BUILDING, "")
        return [applied.at_points(self.calculator, points, known) for applied in applicable]

    def _with_points(self, found: Verdict, applicable: list[AppliedCriterion]) -> Verdict:
        standard = applicable[0].standard
        frame = guideline_points(self.scene, standard, self.plan.area)
        judged = self._judged(applicable, frame)
        columns = {name: values for each in judged for name, values in each.columns(each.criterion.name).items()}
        frame.insert(0, "standard", standard.name)
        self.points.append(points := frame.drop(columns="track").assign(**columns).join(combine_verdicts(judged)))
        failing_m, margin_db = (points.to_m - points.from_m)[points.verdict == FAILS].sum(), points.margin_db.min()
        return replace(
            found,
            points=tally(points),
            failing_m=round(float(failing_m), 1),
            least_margin_db=round(float(margin_db), 2) if np.isfinite(margin_db) else None,
        )

    def _with_receivers(self, found: Verdict, applicable: list[AppliedCriterion], layer: gpd.GeoDataFrame) -> Verdict:
        judged = self._judged(applicable, layer)
        if self.receivers is None:
            self.receivers = gpd.GeoDataFrame(layer[["id", "height_m"]], geometry=layer.geometry.force_2d())
        for applied, each in zip(applicable, judged, strict=True):
            self.receivers = self.receivers.assign(**each.with_verdict(applied.key))
        return replace(found, receivers=tally(combine_verdicts(judged)))

    def _counts(self, judged: pd.DataFrame, living: pd.DataFrame) -> dict[str, Any]:
        return {
            name: replace(
                tally(judged, living[name]),
                removed=None if self.removed is None else json_number(self.removed[name].sum()),
            )
            for name in ("dwellings", "people")
        }

    def _with_homes(self, found: Verdict, applicable: list[AppliedCriterion], homes: FacadeLevels) -> Verdict:
        assert self.buildings is not None and found.criteria is not None
        standard, living, criteria = (
            applicable[0].standard,
            homes.occupants.reset_index(drop=True),
            dict(found.criteria),
        )
        judged = [homes.judged(applied, self.calculator) for applied in applicable]
        for applied, each in zip(applicable, judged, strict=True):
            self.buildings = self.buildings.assign(**each.with_verdict(applied.key))
            self.tables.append(exposure.by_verdict(applied.key, living, each))
            own, name = combine_verdicts([each]), applied.criterion.name
            criteria[name] = replace(criteria[name], **self._counts(own, living))
        whole = combine_verdicts(judged)
        found = replace(found, criteria=criteria, **self._counts(whole, living))
        if names := homes.layer.origin[((whole.reason == verdicts.NO_ZONE) & (living.dwellings > 0)).array].tolist():
            message = Message("assessment.no_zone", count=len(names), standard=standard.name, names=some(names))
            self.findings.note("warning", "no_zone", message, names)
        if not (standard.roadside_evaluation_m and len(judged) == 2 and (areas := applicable[0].areas)):
            return found
        day, night = judged
        by_a_road = areas.by_a_road(homes.shapes, standard.roadside_evaluation_m)
        self.tables.append(rows := exposure.roadside(f"{standard.name}_roadside", living, day, night, by_a_road))
        by_class = exposure.with_removed(rows, self.removed).groupby("class", sort=False).dwellings.sum()
        return replace(
            found,
            roadside={str(name): json_number(count) for name, count in by_class.items()},
            fails_beyond_roadside=json_number(living.dwellings[(whole.verdict == FAILS) & ~by_a_road].sum()),
        )
