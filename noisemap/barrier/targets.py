"""What a wall must achieve: some criteria, at guideline points, dwellings or receivers."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from noisemap.acoustics.indicators import LDEN
from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.applied_criteria import AppliedCriterion, applied_criteria, why_not_applied
from noisemap.assessment.comparability import note_comparability
from noisemap.assessment.compliance import Compliance, excess_db
from noisemap.assessment.facade_levels import facade_levels
from noisemap.assessment.facades import Facades
from noisemap.assessment.standards import Criterion, Standard, load_standard, load_standards
from noisemap.assessment.trackside_points import guideline_points
from noisemap.assessment.verdicts import IN_BUILDING, OTHER_METHOD
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.project import Project
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, term
from noisemap.propagation.model import Points

PLACES = ("guideline_points", "dwellings", "receivers")
SOURCES = ("rail", "road", "total")


def standard_to_meet(project: Project, name: str | None, criteria: Sequence[str]) -> Standard:
    """Return the named standard, or else the project's first, with the named criteria or all."""
    findings = Findings()
    listed = {standard.name: standard for standard in load_standards(project, findings)}
    findings.raise_errors()
    if name is None and not listed:
        raise InputError(Message("barrier.no_limit"))
    name = name or next(iter(listed))
    standard = listed.get(name) or load_standard(name, project.folder, "--standard")
    known = {each.name: each for each in standard.criteria}
    kept = [lookup(each, known, "criterion") for each in dict.fromkeys(criteria or known)]
    return standard.model_copy(update={"criteria": kept})


def plain_limit(project: Project, limit_db: float, quantity: str) -> Standard:
    """Return a standard of one limit, on a quantity that is named as in the outputs."""
    if not 0 <= limit_db <= 140:
        raise InputError(Message("barrier.bad_limit", limit_db=limit_db))
    known = {f"{source}_{each.name}": (source, each) for source in SOURCES for each in (*project.base.averages, LDEN)}
    source, average = lookup(quantity, known, "quantity")
    penalties = [{"hours": span, "add_db": add_db} for span, add_db in average.penalties_db]
    criterion = Criterion.model_validate(
        {"name": quantity, "limit_db": limit_db, "sources": source, "hours": average.span, "penalties": penalties}
    )
    title = Message("barrier.plain_limit", quantity=quantity, limit_db=limit_db)
    return Standard.model_validate(
        {"name": "limit", "title": title, "source": title, "positions": "guideline_points", "criteria": [criterion]}
    )


@dataclass(frozen=True)
class Targets:
    """`places` has a `place` column that names each, and `reason` where one cannot be assessed."""

    applicable: list[AppliedCriterion]
    places: gpd.GeoDataFrame
    points: Points
    place_of: IntArray | None  # of each point, where places are buildings

    def judged(self, calculator: LevelCalculator, among: IntArray) -> list[Compliance]:
        known = self.places.reason.to_numpy()[among]
        if self.place_of is None:
            return [applied.at_points(calculator, self.points[among], known) for applied in self.applicable]
        own = np.flatnonzero(np.isin(self.place_of, among))
        facades = Facades(self.points[own], np.searchsorted(among, self.place_of[own]), own * 0, len(among))
        shapes = self.places.geometry.to_numpy()[among]
        return [applied.at_buildings(calculator, facades, shapes, known) for applied in self.applicable]

    def excess_db(self, calculator: LevelCalculator, among: IntArray) -> FloatArray:
        """Return the excess by (criterion, place), and NaN where there is no verdict. `among` must be in order."""
        return np.array(
            [
                np.where(each.reason == "", excess_db(each.level_db, each.limit_db, each.criterion), np.nan)
                for each in self.judged(calculator, among)
            ]
        )


def find_targets(calculator: LevelCalculator, name: str, standard: Standard, at: str) -> Targets:
    scene = calculator.plan.scenes[name]
    standard = standard.model_copy(update={"positions": "guideline_points" if at == PLACES[0] else "dwellings"})
    if not (applicable := applied_criteria(calculator.plan, name, standard)):
        advice = Message("barrier.choose_scenario")
        if (reason := why_not_applied(calculator.plan, name, standard)) == OTHER_METHOD:
            raise InputError(Message("barrier.across_methods", standard=standard.name, name=name))
        raise InputError(
            Message("barrier.not_applied", name=name, standard=standard.name, reason=term(reason), advice=advice)
        )
    note_comparability(calculator.plan, name, applicable)
    layer = {"dwellings": "buildings", "receivers": "receivers"}.get(at)
    if layer and layer not in scene.layers:
        raise InputError(Message("barrier.needs_layer", at=at, layer=layer))
    if at == "dwellings":
        homes = facade_levels(calculator, name)
        lived_in = np.flatnonzero(homes.occupants.dwellings > 0)
        own = np.flatnonzero(np.isin(homes.facades.building, lived_in))
        places = homes.layer[["geometry"]].assign(place=homes.layer.origin, reason=homes.reason).iloc[lived_in]
        place_of = np.searchsorted(lived_in, homes.facades.building[own])
        return Targets(applicable, places.reset_index(drop=True), homes.facades.points[own], place_of)
    if at == "receivers" and (receivers := calculator.plan.sites[name].receivers) is not None:
        places = receivers.assign(place=lambda frame: frame["id"])
    else:
        places = guideline_points(scene, standard, calculator.plan.area)
        places["place"] = [f"{row.line}, {row.side}, {chainage(row.chainage_m)}" for row in places.itertuples()]
    points = Points.at(places.get_coordinates().to_numpy(), places.height_m.to_numpy())
    places["reason"] = np.where(calculator.plan.sites[name].indoors(points.xy, points.height_m), IN_BUILDING, "")
    return Targets(applicable, places[["place", "reason", "geometry"]], points, None)
