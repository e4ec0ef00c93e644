"""A standard applied to one scenario: the sound that each criterion limits, and its limit anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from noisemap.acoustics.indicators import Indicator
from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.assessment import results, verdicts
from noisemap.assessment.areas import NO_TYPE, AreaLimits
from noisemap.assessment.compliance import Compliance, excess_db
from noisemap.assessment.places import Places
from noisemap.assessment.results import CriterionMap
from noisemap.assessment.scope import scope_of
from noisemap.assessment.source_groups import SourceGroup, existing_sources, judged_sources, portions_of
from noisemap.assessment.standards import Criterion, Standard
from noisemap.assessment.zones import uncertainty_db
from noisemap.compute.grid import GridValues, Window
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.propagation.model import Points

SILENCE_DB = 0.0  # stands for a period in which no train ran before


@dataclass(frozen=True)
class AppliedCriterion:
    """One criterion in one scenario. Its limit is fixed, or comes from `existing` or from `areas`."""

    standard: Standard
    criterion: Criterion
    sources: SourceGroup
    existing: SourceGroup | None
    spread_db: float  # the uncertainty of its margins
    areas: AreaLimits | None
    lenient_areas: AreaLimits | None

    @property
    def key(self) -> str:
        return results.key_of(self.standard, self.criterion)

    def heard_at(self, places: Places) -> "AppliedCriterion":
        if not places.in_the_open:
            return self
        return replace(self, sources=self.sources.in_the_open(), existing=self.existing and self.existing.in_the_open())

    def at(self, calculator: LevelCalculator, places: Places, rule: str = "most_exposed") -> Compliance:
        """Judge each building at its worst point for this criterion."""
        criterion, facades, shown = self.criterion, places.facades, places.shown_for(self.criterion)
        level_db, limit_db = np.full((2, len(facades.points)), np.nan)
        in_range = np.zeros(len(level_db), bool)
        if len(own := np.flatnonzero(shown[facades.building] | criterion.covers_homes)):
            heard = self.heard_at(places)._at(calculator, facades.points[own])
            level_db[own], limit_db[own], in_range[own] = heard
        shares = facades.shares(self._urgency(level_db, limit_db), rule, places.flats)
        place, level_db, limit_db = shares.building, shares.pick(level_db), shares.pick(limit_db)
        no_limit = np.full(len(place), verdicts.NO_EXISTING, object)
        if self.areas:
            limit_db = self.areas.limit_db(self.areas.rules_at(places.shapes), criterion)[place]
            zoned = self.areas.area_type(places.shapes)[place] != NO_TYPE
            no_limit = np.where(zoned & bool(self.areas.roads_of), verdicts.AWAY_FROM_ROADS, verdicts.NO_ZONE)
        elif criterion.limit_db is not None:
            limit_db = np.full(len(place), criterion.threshold_db(criterion.limit_db))
        known, reached = places.reason[place], np.bincount(facades.building, in_range, len(places))[place] > 0
        reason = np.select(
            [~shown[place], known != "", np.isnan(level_db), ~reached, np.isnan(limit_db)],
            [verdicts.OTHER_USE, known, verdicts.IN_BUILDING, verdicts.OUT_OF_RANGE, no_limit],
            "",
        ).astype(object)
        level_db, limit_db = np.where(known != "", np.nan, level_db), np.where(shown[place], limit_db, np.nan)
        applies, no_causes = places.covered_by(criterion)[place], np.full(len(place), "", object)
        return Compliance(criterion, shares, facades.points, level_db, limit_db, reason, applies, no_causes)

    def _at(self, calculator: LevelCalculator, points: Points) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Return the level, any limit that follows from the existing level, and whether a source is in range."""
        indicators = self.criterion.indicators
        levels_db, in_range = map(
            np.array, zip(*(self.sources.at(calculator, each, points) for each in indicators), strict=True)
        )
        limits_db = np.array([self._limit_from(self._existing_db(calculator, each, points)) for each in indicators])
        hour = np.nan_to_num(self._urgency(levels_db, limits_db)).argmax(axis=0), np.arange(len(points))
        return levels_db[hour], limits_db[hour], np.asarray(in_range.any(axis=0))

    def _urgency(self, level_db: FloatArray, limit_db: FloatArray) -> FloatArray:
        """Rank façades and hours by their level, and first by their verdict where the existing level sets the limit.

        A sheltered façade can then fail, or come close, while the loudest one meets. One without a limit ranks just
        below a failure.
        """
        if not (self.existing and self.criterion.sources == "project"):
            return level_db
        rank = np.searchsorted([-self.spread_db, 0, self.spread_db], excess_db(level_db, limit_db, self.criterion))
        return np.asarray(level_db + 1000 * np.where(np.isnan(limit_db), 1.5, rank))

    def _existing_db(self, calculator: LevelCalculator, indicator: Indicator, points: Points) -> FloatArray:
        if not self.existing:
            return np.full(len(points), np.nan)
        level_db, in_range = self.existing.at(calculator, indicator, points)
        return np.where(self.criterion.limits_a_change & in_range & np.isneginf(level_db), SILENCE_DB, level_db)

    def _limit_from(self, existing_db: FloatArray) -> FloatArray:
        return self.criterion.threshold_db(self.criterion.limit_from(existing_db)) if self.existing else existing_db

    def on_grid(self, calculator: LevelCalculator) -> CriterionMap:
        """A peak hour is not mapped."""
        grid, criterion, (indicator, *_) = calculator.plan.grid, self.criterion, self.criterion.indicators
        if grid is None or criterion.metric == "peak_hour":
            return CriterionMap(self.standard, criterion)
        level = self.sources.on_grid(calculator, indicator)
        existing = self.existing and self.existing.on_grid(calculator, indicator)

        def limit(window: Window) -> FloatArray:
            if existing:
                return self._limit_from(existing.read(window)).astype(np.float32)
            if self.areas:
                return self.areas.on_grid(grid, window, criterion)
            return np.full((window.rows, window.columns), criterion.threshold_db(criterion.limit_db or 0), np.float32)

        part = self.sources.part
        channels = part.channels if part and part.portions is None and self.sources == SourceGroup(part) else None
        return CriterionMap(self.standard, criterion, level, GridValues(grid, level.tiles, limit), channels)

    def tracks(self, scene: Scene) -> RecordArray | None:
        """Return the lines of a sound that comes from tracks alone."""
        parts = self.sources.sounding
        if not (self.sources.part or self.sources.changed) or any(part.channels != ("rail",) for part in parts):
            return None
        tracks = sorted({portion.feature[1] for part in parts for portion in portions_of(scene, part)})
        return np.asarray(scene.layers["rail"].geometry[tracks].to_numpy())


def applied_criteria(plan: Plan, name: str, standard: Standard) -> list[AppliedCriterion]:
    """Return the criteria that have anything to judge in a scenario."""
    scene = plan.scenes[name]
    if standard.positions == "guideline_points" and scope_of(plan, name, standard).assessed.empty:
        return []
    if _across_methods(plan, name, standard):
        return []
    groups = {c.name: judged_sources(plan, name, standard, c) for c in standard.criteria}
    areas: list[AreaLimits | None] = [None, None]
    if standard.areas and any(groups.values()):
        areas = [
            AreaLimits(scene, standard, plan.findings[name]),
            AreaLimits(scene, standard, Findings(), lenient=True),
        ]
    return [
        AppliedCriterion(
            standard,
            criterion,
            group,
            existing_sources(plan, name, standard, criterion) if criterion.curve else None,
            uncertainty_db(scene.settings, of_a_change=criterion.limits_a_change),
            *(areas if criterion.limit_db is None and not criterion.curve else [None, None]),
        )
        for criterion in standard.criteria
        if (group := groups[criterion.name])
    ]


def compares_with_base(plan: Plan, name: str, standard: Standard) -> bool:
    curves = (criterion for criterion in standard.criteria if criterion.curve)
    return name != BASE and any(existing_sources(plan, name, standard, each).parts for each in curves)


def _across_methods(plan: Plan, name: str, standard: Standard) -> bool:
    """The methods differ by more than most projects change, so such a comparison would judge the method."""
    unlike = plan.scenes[name].settings.method != plan.scenes[BASE].settings.method
    return unlike and compares_with_base(plan, name, standard)


def why_not_applied(plan: Plan, name: str, standard: Standard) -> str:
    if not standard.criteria:
        return verdicts.NO_LIMITS
    if _across_methods(plan, name, standard):
        return verdicts.OTHER_METHOD
    sources = {criterion.sources for criterion in standard.criteria}
    if standard.positions == "guideline_points" or sources == {"assessed_lines"}:
        return verdicts.ONLY_BUSIER if len(scope_of(plan, name, standard).only_busier) else verdicts.NO_LINES
    return verdicts.NO_PROJECT if sources == {"project"} else verdicts.NO_SOURCES
