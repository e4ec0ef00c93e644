"""A standard applied to one scenario: the sound that each criterion limits, and its limit anywhere."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.arrays import FloatArray, RecordArray
from noisemap.assessment import results, verdicts
from noisemap.assessment.areas import AreaLimits
from noisemap.assessment.compliance import Compliance
from noisemap.assessment.facades import Facades, at_most_exposed
from noisemap.assessment.results import CriterionMap
from noisemap.assessment.source_groups import SourceGroup, existing_sources, judged_sources
from noisemap.assessment.standards import Criterion, Standard
from noisemap.assessment.trackside_points import assessed_tracks
from noisemap.compute.grid import GridValues, Window
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.propagation.model import Points


@dataclass(frozen=True)
class AppliedCriterion:
    """One criterion in one scenario. Its limit is fixed, or comes from `existing` or from `areas`."""

    standard: Standard
    criterion: Criterion
    sources: SourceGroup
    existing: SourceGroup | None
    areas: AreaLimits | None

    @property
    def key(self) -> str:
        return results.key_of(self.standard, self.criterion)

    def limit_at(self, calculator: LevelCalculator, points: Points) -> FloatArray:
        if self.existing:
            return self.criterion.limit_from(self.existing.at(calculator, self.criterion.indicator, points)[0])
        if self.areas:
            return self.areas.at(shapely.points(points.xy), self.criterion)
        return np.full(len(points), self.criterion.limit_db, float)

    def at_points(self, calculator: LevelCalculator, points: Points, known: RecordArray) -> Compliance:
        level_db, in_range = self.sources.at(calculator, self.criterion.indicator, points)
        return Compliance.of(self.criterion, level_db, self.limit_at(calculator, points), in_range, known)

    def at_buildings(
        self, calculator: LevelCalculator, facades: Facades, shapes: RecordArray, known: RecordArray
    ) -> Compliance:
        """Judge each building where this criterion's own sound is loudest."""
        level_db, in_range = self.sources.at(calculator, self.criterion.indicator, facades.points)
        loudest = facades.most_exposed(level_db)
        if self.areas:
            limit_db = self.areas.at(shapes, self.criterion)
        else:
            limit_db = at_most_exposed(self.limit_at(calculator, facades.points), loudest)
        reached = np.bincount(facades.building, in_range, len(shapes)) > 0
        return Compliance.of(self.criterion, at_most_exposed(level_db, loudest), limit_db, reached, known)

    def on_grid(self, calculator: LevelCalculator) -> CriterionMap:
        grid, criterion = calculator.plan.grid, self.criterion
        if grid is None:
            return CriterionMap(self.standard, criterion)
        level = self.sources.on_grid(calculator, criterion.indicator)
        existing = self.existing and self.existing.on_grid(calculator, criterion.indicator)

        def limit(window: Window) -> FloatArray:
            if existing:
                return criterion.limit_from(existing.read(window)).astype(np.float32)
            if self.areas:
                return self.areas.on_grid(grid, window, criterion)
            return np.full((window.rows, window.columns), criterion.limit_db, np.float32)

        return CriterionMap(self.standard, criterion, level, GridValues(grid, level.tiles, limit))

    def tracks(self, scene: Scene) -> RecordArray | None:
        """Return the lines of a sound that comes from tracks alone."""
        parts = [part for part in self.sources.own_parts if part.scenario == scene.name]
        if not parts or any(part.channels != ("rail",) for part in parts):
            return None
        tracks = scene.audible("rail")
        if all(part.features for part in parts):
            tracks = tracks.loc[[index for part in parts for _, index in part.features or ()]]
        return np.asarray(tracks.geometry.to_numpy())


def applied_criteria(plan: Plan, name: str, standard: Standard) -> list[AppliedCriterion]:
    """Return the criteria that have anything to judge in a scenario."""
    scene = plan.scenes[name]
    if standard.positions == "guideline_points" and assessed_tracks(scene, standard).empty:
        return []
    if _across_methods(plan, name, standard):
        return []
    groups = {c.name: judged_sources(plan.sites, name, standard, c) for c in standard.criteria}
    areas = AreaLimits(scene, standard, plan.findings[name]) if standard.areas and any(groups.values()) else None
    return [
        AppliedCriterion(
            standard,
            criterion,
            group,
            existing_sources(plan.sites, name, standard, criterion) if criterion.curve else None,
            areas if criterion.limit_db is None and not criterion.curve else None,
        )
        for criterion in standard.criteria
        if (group := groups[criterion.name])
    ]


def compares_with_base(plan: Plan, name: str, standard: Standard) -> bool:
    curves = (criterion for criterion in standard.criteria if criterion.curve)
    return name != BASE and any(existing_sources(plan.sites, name, standard, each).parts for each in curves)


def _across_methods(plan: Plan, name: str, standard: Standard) -> bool:
    """The methods differ by more than most projects change, so such a comparison would judge the method."""
    unlike = plan.scenes[name].settings.method != plan.scenes[BASE].settings.method
    return unlike and compares_with_base(plan, name, standard)


def why_not_applied(plan: Plan, name: str, standard: Standard) -> str:
    if _across_methods(plan, name, standard):
        return verdicts.OTHER_METHOD
    sources = {criterion.sources for criterion in standard.criteria}
    if standard.positions == "guideline_points" or sources == {"assessed_lines"}:
        return verdicts.NO_LINES
    return verdicts.NO_PROJECT if sources == {"project"} else verdicts.NO_SOURCES
