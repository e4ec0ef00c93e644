"""The scenarios side by side. Only the same homes, computed in the same way, are compared with the base."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.assessment import band_tables
from noisemap.assessment.applied_criteria import why_not_applied
from noisemap.assessment.compliance import Compliance, json_number
from noisemap.assessment.facade_levels import Homes
from noisemap.assessment.overlaps import SAME_COURSE_M
from noisemap.assessment.results import Against, Option, key_of
from noisemap.assessment.scenario_changes import CORRIDOR_M, computed_alike
from noisemap.assessment.scope import as_features, scope_of
from noisemap.assessment.source_groups import SourceGroup, contribution_of, judged_sources
from noisemap.assessment.standards import Criterion, Standard, load_standard
from noisemap.assessment.verdicts import FAILS, NO_PROJECT, NO_SOURCES, OUT_OF_RANGE
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message
from noisemap.site.barriers import BARRIER_STEP_M
from noisemap.site.edges import DECK_SIDE
from noisemap.site.model import Site
from noisemap.site.portions import whole
from noisemap.site.segments import split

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
        wall_m2 = _wall_area_m2(sites[name])
        option = Option(
            comparable=computed_alike(sites[BASE].scene, sites[name].scene),
            wall_area_m2=round(wall_m2, 1),
            wall_area_added_m2=round(wall_m2 - _wall_area_m2(sites[BASE]), 1),
            parapet_area_m2=_parapet_area_m2(sites[name]),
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
    if (walls := site.scene.layers.get("barriers")) is None:
        return 0.0
    # With no height, a wall's Z is its top.
    start, end, _ = split(
        walls.geometry[walls.has_z & (walls.height_m == 0)].to_numpy(), BARRIER_STEP_M, include_z=True
    )
    area_m2, middle = float((walls.length * walls.height_m).sum()), (start + end) / 2
    if not len(middle):
        return area_m2
    decks, xy = site.topography.structures.decks, middle[:, :2]
    foot_z = (site.scene.terrain if site.lines.empty else site.topography.relief).elevation_m(xy)
    deck = decks.under(start[:, :2], end[:, :2], middle[:, 2])[0]
    deck_z = decks.surface_m(xy[near := deck >= 0], deck[deck >= 0])
    foot_z[near] = np.where(deck_z < middle[near, 2], deck_z, foot_z[near])
    return area_m2 + float(np.hypot(*(end - start)[:, :2].T) @ np.maximum(middle[:, 2] - foot_z, 0))


def _parapet_area_m2(site: Site) -> float | None:
    if site.lines.empty:  # the method builds no decks
        return None
    edges = site.topography.structures.edges.rows
    sides = edges[edges["kind"] == DECK_SIDE]
    height_m = (sides["za"] + sides["zb"]) / 2 - sides["deck_z"]
    return round(float(np.hypot(sides["bx"] - sides["ax"], sides["by"] - sides["ay"]) @ height_m), 1) + 0.0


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
        self.was, self.lost, self.kept = np.full(len(own.homes.layer), -1), 0.0, np.zeros(len(own.homes.layer))
        if base.homes:
            self._match(base.homes)

    def _match(self, before: Homes) -> None:
        """Find what each home was, the dwellings that are `lost`, and the part of each home's that are `kept`."""
        standing, then = (each.layer[["geometry"]].join(each.occupants) for each in (self.homes, before))
        now = pd.concat([standing, self.own.removed])
        shapes, others = (each.geometry.where(each.dwellings + each.people > 0).to_numpy() for each in (now, then))
        was, became = same_buildings(shapes, others), same_buildings(others, shapes)
        # Buildings may be split or merged, so dwellings are compared group by group.
        links = np.r_[np.where(was >= 0, len(now) + was, -1), became]
        linked = np.flatnonzero(links >= 0)
        group = connected_components(coo_array((np.ones(len(linked)), (linked, links[linked])), (len(links),) * 2))[1]
        after, earlier = (
            np.bincount(own, each.dwellings, len(links))
            for own, each in ((group[: len(now)], now), (group[len(now) :], then))
        )
        self.was, self.lost = was[: len(self.was)], float((earlier - after).clip(0).sum())
        self.kept = np.where(after > earlier, earlier / np.maximum(after, 1e-9), 1)[group[: len(self.was)]]

    def _as_before(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return the base's value for each of the scenario's buildings, or NaN."""
        return np.asarray(np.append(values, np.nan)[self.was])

    def filled(self, option: Option, standards: Sequence[Standard]) -> Option:
        # A home that is only missing from the scenario's layer is removed too.
        demolished = 0 if self.own.removed is None else self.own.removed.dwellings.sum()
        option = replace(option, homes_removed=json_number(self.lost + demolished))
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
                change[source] = round(float(np.nansum(people * self.kept * (now - then))), 1) + 0.0
        return replace(option, limits=limits, highly_annoyed=annoyed, highly_annoyed_change=change)

    def _against(self, standard: Standard, criterion: Criterion) -> Against:
        dwellings, now = self.homes.occupants.dwellings.to_numpy(), _state(self.own, standard, criterion)
        applied = key_of(standard, criterion) in self.own.at_homes
        silent = not applied and why_not_applied(self.calculator.plan, self.own.name, standard) in (
            NO_SOURCES,
            NO_PROJECT,
        )
        if not (applied or silent) or np.isnan(now.above[dwellings > 0]).all():
            return Against(None)
        above = json_number(np.nansum(dwellings * now.above))
        if self.own is self.base or not self.base.homes:
            return Against(above)
        then = _State(*map(self._as_before, _state(self.base, standard, criterion)))
        rise = now.above - then.above
        # A higher limit, or a line that is only marked differently, relieves nobody.
        relief = ~(now.limit_db > then.limit_db) | (now.level_db <= then.limit_db)
        if criterion.sources == "assessed_lines" and (rise < 0).any():
            relief &= self._as_before(self._excess_is_gone(standard, criterion)) == 1
        rise = rise * self.kept
        counts = (rise.clip(0), -rise.clip(None, 0) * relief, np.where(np.isnan(rise), 1, 1 - self.kept))
        return Against(above, *(json_number(np.nansum(dwellings * each)) for each in counts))

    def _excess_is_gone(self, standard: Standard, criterion: Criterion) -> BoolArray:
        """Tell for each of the base's buildings if it meets the limit with the tracks that were judged then."""
        assert self.base.homes
        plan, judged = self.calculator.plan, self.base.at_homes[key_of(standard, criterion)]
        scene, gone = plan.scenes[self.own.name], np.ones(len(self.base.homes.layer), bool)
        if "rail" not in scene.layers:
            return gone
        former = plan.scenes[BASE].layers["rail"].geometry[scope_of(plan, BASE, standard).heard]
        tracks, heard = scene.audible("rail"), scope_of(plan, self.own.name, standard).heard
        still = tracks.index[tracks.intersection(former.buffer(SAME_COURSE_M).union_all()).length > CORRIDOR_M]
        if not still.difference(heard).empty:
            failing = np.flatnonzero(judged.verdict == FAILS)
            group = SourceGroup(contribution_of(scene, whole(as_features(still.union(heard)))))
            level_db = group.at(self.calculator, criterion.indicators[0], judged.points[judged.shares.point[failing]])[
                0
            ]
            np.logical_and.at(gone, judged.shares.building[failing], level_db <= judged.limit_db[failing])
        return gone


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
