"""What a wall must achieve: some criteria, at guideline points, dwellings or receivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import LAMAX
from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.applied_criteria import AppliedCriterion, applied_criteria, why_not_applied
from noisemap.assessment.close_calls import with_close_calls
from noisemap.assessment.comparability import note_comparability, note_indicators
from noisemap.assessment.compliance import Compliance, excess_db
from noisemap.assessment.facade_levels import Homes
from noisemap.assessment.places import Places, point_places
from noisemap.assessment.scope import as_features, of_another_kind, standards_instead
from noisemap.assessment.standards import Criterion, Standard, load_standard, load_standards
from noisemap.assessment.trackside_points import guideline_points
from noisemap.assessment.verdicts import OTHER_METHOD
from noisemap.compute.indicators import Quantity
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.project import Project
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed, term
from noisemap.site.model import Site

PLACES = ("guideline_points", "dwellings", "receivers")
SOURCES = ("rail", "road", "total")


def standard_to_meet(project: Project, name: str | None, criteria: Sequence[str]) -> Standard:
    """Return the named standard, or else the project's first, with the named criteria or all."""
    findings = Findings()
    chosen = {standard.name: standard for standard in load_standards(project, findings)}
    findings.raise_errors()
    if name is None and not chosen:
        raise InputError(Message("barrier.no_limit"))
    name = name or next(iter(chosen))
    standard = chosen.get(name) or load_standard(name, project.folder, "--standard").within(project.base.periods)
    known = {each.name: each for each in standard.criteria}
    kept = [lookup(each, known, "criterion") for each in dict.fromkeys(criteria or known)]
    return standard.model_copy(update={"criteria": kept})


def plain_limit(project: Project, limit_db: float, quantity: str) -> Standard:
    """Return a standard of one limit, on a quantity that is named as in the outputs."""
    if not 0 <= limit_db <= 140:
        raise InputError(Message("barrier.bad_limit", limit_db=limit_db))
    averages = (*project.base.averages, project.base.periods.lden_average)
    known: dict[str, dict[str, Any]] = {
        f"{source}_{each.name}": {
            "sources": source,
            "hours": each.span,
            "penalties": [{"hours": span, "add_db": add_db} for span, add_db in each.penalties_db],
        }
        for source in SOURCES
        for each in averages
    }
    known[Quantity("rail", LAMAX).name] = {"sources": "rail", "metric": "lamax"}
    criterion = Criterion.model_validate({"name": quantity, "limit_db": limit_db} | lookup(quantity, known, "quantity"))
    title = Message("barrier.plain_limit", quantity=quantity, limit_db=limit_db)
    return Standard.model_validate(
        {"name": "limit", "title": title, "source": title, "positions": "guideline_points", "criteria": [criterion]}
    )


@dataclass(frozen=True)
class Targets:
    applicable: list[AppliedCriterion]
    places: Places
    names: list[str]

    def excess_db(self, calculator: LevelCalculator, among: IntArray) -> FloatArray:
        """Return the excess by (criterion, place), and NaN where there is no verdict. `among` must be in order."""
        places = self.places.of(among)
        return np.array(
            [
                np.where(
                    each.applies & (each.reason == ""), excess_db(each.level_db, each.limit_db, each.criterion), np.nan
                )
                for each in (applied.at(calculator, places) for applied in self.applicable)
            ]
        )

    def judged(self, calculator: LevelCalculator, name: str) -> list[Compliance]:
        return [with_close_calls(applied, calculator, name, self.places) for applied in self.applicable]


def find_targets(calculator: LevelCalculator, name: str, standard: Standard, at: str) -> Targets:
    plan, site = calculator.plan, calculator.plan.sites[name]
    standard = standard.model_copy(update={"positions": "guideline_points" if at == PLACES[0] else "dwellings"})
    if not (applicable := applied_criteria(plan, name, standard)):
        if (reason := why_not_applied(plan, name, standard)) == OTHER_METHOD:
            raise InputError(Message("barrier.across_methods", standard=standard.name, name=name))
        advice = Message("barrier.choose_scenario")
        if instead := standards_instead(plan, name, standard, as_features(of_another_kind(plan, name, standard))):
            advice = Message("assessment.see_instead", names=listed(instead))
        raise InputError(
            Message("barrier.not_applied", name=name, standard=standard.name, reason=term(reason), advice=advice)
        )
    note_comparability(plan, name, standard, applicable)
    layer = {"dwellings": "buildings", "receivers": "receivers"}.get(at)
    if layer and layer not in site.scene.layers:
        raise InputError(Message("barrier.needs_layer", at=at, layer=layer))
    if at == "dwellings":
        places, names = Homes(calculator, name).places(standard), site.scene.layers["buildings"].origin
    elif at == "receivers" and site.receivers is not None:
        places, names = point_places(site, site.receivers), site.receivers["id"]
    else:
        points = guideline_points(plan, name, standard)
        places = point_places(site, points, in_the_open=True)
        names = pd.Series([f"{row.line}, {row.side}, {chainage(row.chainage_m)}" for row in points.itertuples()])
    applicable = [each for each in applicable if each.criterion.covers_homes or places.covered_by(each.criterion).any()]
    covered = np.flatnonzero(np.any([places.covered_by(criterion) for criterion in standard.criteria], axis=0))
    for applied in applicable:
        note_indicators(plan, name, applied)
    _note_other_places(site, standard, at, plan.findings[name])
    return Targets(applicable, places.of(covered), names.iloc[covered].tolist())


def _note_other_places(site: Site, standard: Standard, at: str, findings: Findings) -> None:
    others = ["dwellings"] if standard.homes_decide and "buildings" in site.scene.layers else []
    others += ["guideline_points"] if standard.homes_decide else []
    if site.receivers is not None and (places := point_places(site, site.receivers)):
        others += ["receivers"] if any(places.sensitive_to(each).any(axis=None) for each in standard.criteria) else []
    for other in (other for other in others if other != at):
        findings.note("warning", "other_places", Message("barrier.other_places", standard=standard.name, at=other))
