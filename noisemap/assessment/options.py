"""The scenarios side by side. Only the same homes, computed in the same way, are compared with the base."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.assessment import band_tables
from noisemap.assessment.compliance import Compliance, json_number
from noisemap.assessment.facade_levels import Homes
from noisemap.assessment.results import Against, Option, key_of
from noisemap.assessment.scenario_changes import computed_alike
from noisemap.assessment.source_groups import judged_sources
from noisemap.assessment.standards import Criterion, Standard, load_standard
from noisemap.assessment.verdicts import FAILS, OUT_OF_RANGE
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message
from noisemap.site.model import Site

HEALTH_STANDARD = "eu_end"


class Assessed(NamedTuple):
    name: str
    homes: Homes | None
    removed: gpd.GeoDataFrame | None
    at_homes: dict[str, Compliance]  # by key


def options(
    scenarios: Mapping[str, Assessed], standards: Sequence[Standard], calculator: LevelCalculator
) -> dict[str, Option]:
    sites, found = calculator.plan.sites, {}
    for name, own in scenarios.items():
        wall_m2, lines = _wall_area_m2(sites[name]), sites[name].lines
        option = Option(
            comparable=computed_alike(sites[BASE].scene, sites[name].scene),
            wall_area_m2=round(wall_m2, 1),
            wall_area_added_m2=round(wall_m2 - _wall_area_m2(sites[BASE]), 1),
            parapet_area_m2=round(float(2 * (lines.length * lines.parapet_m).sum()), 1) if len(lines) else None,
            homes_removed=None,
            limits={},
            highly_annoyed={},
            highly_annoyed_change={},
        )
        if not option.comparable:
            calculator.plan.findings[name].note("warning", "not_compared", Message("assessment.not_compared"))
        found[name] = _Comparison(calculator, scenarios[BASE], own).filled(option, standards) if own.homes else option
    return found


def _wall_area_m2(site: Site) -> float:
    walls = site.scene.layers.get("barriers")
    return 0.0 if walls is None else float((walls.length * walls.height_m).sum())


def same_buildings(shapes: RecordArray, others: RecordArray) -> IntArray:
    """Return for each footprint the other that is most like it, or −1 if none covers half of the smaller of the two."""
    own, other = shapely.STRtree(others).query(shapes, "intersects")
    shared_m2, equal = shapely.area(shapes[own]), shapely.equals_exact(shapes[own], others[other])
    shared_m2[~equal] = shapely.area(shapely.intersection(shapes[own[~equal]], others[other[~equal]]))
    sizes_m2 = np.sort([shapely.area(shapes[own]), shapely.area(others[other])], axis=0)
    order = np.argsort(shared_m2 / sizes_m2[1], kind="stable")
    order = order[shared_m2[order] >= sizes_m2[0][order] / 2]
    found = np.full(len(shapes), -1)
    found[own[order]] = other[order]
    return found


class _Comparison:
    def __init__(self, calculator: LevelCalculator, base: Assessed, own: Assessed) -> None:
        assert own.homes
        self.calculator, self.base, self.own, self.homes = calculator, base, own, own.homes
        self.shapes = own.homes.layer.geometry.to_numpy()
        self.before = base.homes.layer.geometry.to_numpy() if base.homes else self.shapes[:0]
        self.was = same_buildings(self.shapes, self.before)

    def _as_before(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return the base's value for each of the scenario's buildings, or NaN."""
        return np.append(values, np.nan)[self.was]

    def filled(self, option: Option, standards: Sequence[Standard]) -> Option:
        option = replace(option, homes_removed=self._removed())
        if not option.comparable:
            return option
        limits = {
            key: self._against(standard, criterion)
            for standard in standards
            for criterion in standard.criteria
            if (key := key_of(standard, criterion)) in self.own.at_homes or key in self.base.at_homes
        }
        annoyed, change, people = {}, {}, self.homes.occupants.people.to_numpy()
        for source, now in _annoyed(self.calculator, self.own, standards).items():
            annoyed[source] = round(float(np.nansum(people * now)), 1)
            if self.base.homes and self.own is not self.base:
                then = self._as_before(_annoyed(self.calculator, self.base, standards)[source])
                change[source] = round(float(np.nansum(people * (now - then))), 1) + 0.0
        return replace(option, limits=limits, highly_annoyed=annoyed, highly_annoyed_change=change)

    def _removed(self) -> float:
        """A home that is only missing from the scenario's layer is removed too."""
        removed, count = self.own.removed, 0.0
        if self.base.homes:
            known = self.shapes if removed is None else np.r_[self.shapes, removed.geometry.to_numpy()]
            count = self.base.homes.occupants.dwellings[same_buildings(self.before, known) < 0].sum()
        return json_number(count + (0 if removed is None else removed.dwellings.sum()))

    def _against(self, standard: Standard, criterion: Criterion) -> Against:
        dwellings, now = self.homes.occupants.dwellings.to_numpy(), _state(self.own, standard, criterion)
        above = json_number(np.nansum(dwellings * now.above))
        if self.own is self.base or not self.base.homes:
            return Against(above)
        then = _State(*map(self._as_before, _state(self.base, standard, criterion)))
        rise = now.above - then.above
        # A higher limit, or a line that is only marked differently, relieves nobody.
        unlike = now.limit_db > then.limit_db
        relief = ~unlike | (now.level_db <= then.limit_db)
        if criterion.sources in ("assessed_lines", "project") and (rise < 0).any():
            everything = self._all_sound(self.own, standard, criterion)
            lost = self._as_before(self._all_sound(self.base, standard, criterion)) - everything
            relief &= lost >= 0.99 * (to_energy(then.level_db) - to_energy(then.limit_db))
        counts = (rise.clip(0), -rise.clip(None, 0) * relief, np.isnan(rise))
        return Against(above, *(json_number(np.nansum(dwellings * each)) for each in counts))

    def _all_sound(self, scenario: Assessed, standard: Standard, criterion: Criterion) -> FloatArray:
        """Return each building's highest energy from all sources of the criterion's kind, whatever their status."""
        assert scenario.homes
        facades = scenario.homes.places(standard).facades
        every = criterion.model_copy(update={"sources": "rail" if criterion.sources == "assessed_lines" else "total"})
        anywhere = standard.model_copy(update={"line_kinds": Standard.model_fields["line_kinds"].default})
        if not (group := judged_sources(self.calculator.plan, scenario.name, anywhere, every)):
            return np.zeros(facades.buildings)
        level_db = group.at(self.calculator, criterion.indicators[0], facades.points)[0]
        return to_energy(facades.shares(level_db).pick(level_db))


class _State(NamedTuple):
    """By building. `above` is the part of its dwellings that fail, or NaN if that is not known."""

    above: FloatArray
    level_db: FloatArray
    limit_db: FloatArray


def _state(scenario: Assessed, standard: Standard, criterion: Criterion) -> _State:
    """A home that no such source reaches is not above its limit."""
    assert scenario.homes
    places, judged = scenario.homes.places(standard), scenario.at_homes.get(key_of(standard, criterion))
    level_db, limit_db = np.full(len(places), -np.inf), np.full(len(places), np.nan)
    if judged is None:
        return _State(np.where(places.reason == "", 0, np.nan), level_db, limit_db)
    building, known = judged.shares.building, np.isin(judged.reason, ["", OUT_OF_RANGE])
    np.fmax.at(level_db, building, judged.level_db)
    np.fmin.at(limit_db, building, judged.limit_db)
    above = np.where(known, judged.shares.share * (judged.verdict == FAILS), np.nan)
    return _State(np.bincount(building, above, len(places)).astype(float), level_db, limit_db)


def _annoyed(calculator: LevelCalculator, scenario: Assessed, standards: Sequence[Standard]) -> dict[str, FloatArray]:
    """Return the highly annoyed part of each building's people, by source. It is NaN where there is no level.

    The points are those of the Directive if the project has it among its standards, and else the usual ones.
    """
    assert scenario.homes
    plan, found = calculator.plan, {}
    health = load_standard(HEALTH_STANDARD).within(plan.project.base.periods)
    chosen = health if health in standards else None
    places, rule = scenario.homes.places(chosen), scenario.homes.rule(chosen)
    for table in health.tables:
        if table.effect and table.effect.name == "highly_annoyed" and table.sources in plan.channels.sources:
            part: RecordArray = np.zeros(len(places))
            if group := judged_sources(plan, scenario.name, health, table):
                heard = band_tables.heard(table, group, calculator, places, rule)
                part = np.bincount(heard.shares.building, heard.shares.share * heard.affected, len(places))
            found[str(table.sources)] = np.where(places.reason == "", part, np.nan)
    return found
