"""One standard's verdict on one scenario, from its places, and the layers and tables that go with it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.assessment import band_tables, exposure, roadside, verdicts
from noisemap.assessment.applied_criteria import AppliedCriterion, applied_criteria, why_not_applied
from noisemap.assessment.close_calls import with_close_calls
from noisemap.assessment.comparability import note_comparability, note_indicators
from noisemap.assessment.compliance import Compliance, combine_verdicts, json_number, tally, why_close
from noisemap.assessment.facade_levels import Homes
from noisemap.assessment.places import Places, point_places, report_removed, report_uses
from noisemap.assessment.results import CriterionMap, key_of
from noisemap.assessment.scope import as_features, of_another_kind, standards_instead
from noisemap.assessment.source_groups import judged_sources
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_levels import at_homes_beside, by_height, highest_db
from noisemap.assessment.trackside_points import BEND_M, guideline_points
from noisemap.assessment.verdicts import FAILS, MEETS, MEETS_IN_PART, NOT_ASSESSED, CriterionVerdict, Verdict, ZoneSize
from noisemap.assessment.zones import ImpactZone, impact_zone, uncertainty_db
from noisemap.compute.levels import LevelCalculator
from noisemap.inputs.alignments.routes import chainage
from noisemap.messages.text import Message, some, term


@dataclass
class Gathered:
    """What the standards add to a scenario's results."""

    checks: list[CriterionMap] = field(default_factory=list)
    zones: list[ImpactZone] = field(default_factory=list)
    columns: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))  # by layer
    frames: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    at_homes: dict[str, Compliance] = field(default_factory=dict)  # by key, share by share


class StandardVerdict:
    def __init__(
        self,
        calculator: LevelCalculator,
        name: str,
        standard: Standard,
        homes: Homes | None,
        removed: gpd.GeoDataFrame | None,
        gathered: Gathered,
    ) -> None:
        self.calculator, self.plan, self.name, self.standard = calculator, calculator.plan, name, standard
        self.homes, self.removed, self.gathered = homes, removed, gathered
        self.site, self.findings = self.plan.sites[name], self.plan.findings[name]
        self.places: dict[str, Places] = {"buildings": homes.places(standard)} if homes else {}
        if self.site.receivers is not None:
            self.places["receivers"] = point_places(self.site, self.site.receivers)
            report_removed(self.site, self.findings)
        self.applicable = [
            each
            for each in applied_criteria(self.plan, name, standard)
            if each.criterion.covers_homes or any(own.shown_for(each.criterion).any() for own in self.places.values())
        ]
        self.figures: dict[str, Any] = {}
        self.of_criteria: dict[str, dict[str, Any]] = defaultdict(dict)
        self.outcomes: dict[str, pd.DataFrame] = {}  # the verdict at each place that counts, by kind of place

    def verdict(self) -> Verdict:
        standard = self.standard
        note_comparability(self.plan, self.name, standard, self.applicable)
        if standard.tables:
            self._tables()
        if not self.applicable:
            reason = why_not_applied(self.plan, self.name, standard)
            return self._scoped(Verdict(NOT_ASSESSED, reason, standard.positions, **self.figures))
        if any(applied.criterion.uses for applied in self.applicable):
            report_uses(self.site, self.findings)
        judged = {layer: self._at(layer, places) for layer, places in self.places.items()}
        if self.homes:
            self._dwellings(self.homes, judged["buildings"])
        if "receivers" in judged:
            at_receivers = combine_verdicts(judged["receivers"])
            self._count("receivers", at_receivers[~at_receivers.reason.isin([verdicts.OTHER_USE, verdicts.REMOVED])])
        self._sensitive_places(judged)
        if standard.positions == "guideline_points":
            self._points(judged.get("buildings"))
        criteria = {
            each.criterion.name: CriterionVerdict(
                each.criterion.limit_db, self._zone(each), **self.of_criteria[each.criterion.name]
            )
            for each in self.applicable
        }
        return self._scoped(self._concluded(Verdict(NOT_ASSESSED, "", standard.positions, criteria, **self.figures)))

    def _judged(
        self, places: Places, rule: str = "most_exposed", only: list[AppliedCriterion] | None = None
    ) -> list[Compliance]:
        return [with_close_calls(each, self.calculator, self.name, places, rule) for each in only or self.applicable]

    def _at(self, layer: str, places: Places) -> list[Compliance]:
        judged = self._judged(places)
        for applied, each in zip(self.applicable, judged, strict=True):
            self.gathered.columns[layer] |= each.with_verdict(applied.key)
            if each.applies.any():
                note_indicators(self.plan, self.name, applied)
        self._report_limits(self.site.scene.layers[layer].origin, places, judged)
        return judged

    def _report_limits(self, origin: pd.Series, places: Places, judged: list[Compliance]) -> None:
        for applied, each in zip(self.applicable, judged, strict=True):
            if (lenient := applied.lenient_areas) and lenient.roads_of:
                in_doubt = lenient.limit_db(lenient.rules_at(places.shapes), applied.criterion) > each.limit_db
                if names := origin[in_doubt & each.applies & (each.reason == "")].tolist():
                    named = {"standard": self.standard.name, "count": len(names), "names": some(names)}
                    self.findings.note(
                        "warning", "stricter_limit", Message("assessment.stricter_limit", **named), names
                    )
                return

    def _count(self, kind: str, outcomes: pd.DataFrame) -> None:
        self.outcomes[kind], self.figures[kind] = outcomes, tally(outcomes)

    def _dwellings(self, homes: Homes, at_buildings: list[Compliance]) -> None:
        if not (applicable := [each for each in self.applicable if each.criterion.covers_homes]):
            return
        judged, rule = [each for each in at_buildings if each.criterion.covers_homes], homes.rule(self.standard)
        if rule != "most_exposed":
            judged = self._judged(self.places["buildings"], rule, applicable)
        living = exposure.shared(homes.occupants, judged[0].shares)
        for applied, each in zip(applicable, judged, strict=True):
            self.gathered.at_homes[applied.key] = each
            self.gathered.frames["exposure"].append(exposure.by_verdict(applied.key, living, each))
            self.of_criteria[applied.criterion.name] |= self._occupants(combine_verdicts([each]), living)
        whole, building = combine_verdicts(judged), judged[0].shares.building
        self.figures |= self._occupants(whole, living)
        self.outcomes["dwellings"] = whole[living.buildings > 0]
        if names := homes.layer.origin.iloc[np.unique(building[whole.reason == verdicts.NO_ZONE])].tolist():
            message = Message("assessment.no_zone", count=len(names), standard=self.standard.name, names=some(names))
            self.findings.note("warning", "no_zone", message, names)
        if self.standard.roadside_evaluation_m and len(judged) == 2 and (areas := applicable[0].areas):
            beside = areas.roadsides(self.places["buildings"].shapes, self.standard.roadside_evaluation_m)
            self._roadside(homes, judged, judged if rule == "by_floor" else None, beside)
            beyond = (whole.verdict == FAILS) & ~np.isin(building, beside.index)
            self.figures["fails_beyond_roadside"] = json_number(living.dwellings[beyond].sum())

    def _occupants(self, judged: pd.DataFrame, living: pd.DataFrame) -> dict[str, Any]:
        return {
            name: replace(
                tally(judged, living[name]),
                removed=None if self.removed is None else json_number(self.removed[name].sum()),
            )
            for name in ("dwellings", "people")
        }

    def _roadside(
        self, homes: Homes, judged: list[Compliance], by_floor: list[Compliance] | None, beside: pd.DataFrame
    ) -> None:
        frames = self.gathered.frames
        frames["exposure"].append(rows := roadside.totals(self.standard, homes, judged[0], judged[1], beside))
        by_class = rows.groupby("class", sort=False).dwellings.sum()
        if self.removed is not None:
            by_class[verdicts.REMOVED] = self.removed.dwellings.sum()
        self.figures["roadside"] = {str(name): json_number(count) for name, count in by_class.items()}
        day, night = by_floor or self._judged(self.places["buildings"], "by_floor")
        frames["roadside_floors"].append(floors := roadside.floors(self.standard, homes, day, night, beside))
        frames["roadside_sections"].append(roadside.by_section(floors))

    def _sensitive_places(self, judged: dict[str, list[Compliance]]) -> None:
        """Count the buildings and receivers whose use a criterion names."""
        whole, failing, own = [], pd.Series(dtype=int), defaultdict(list)
        for layer, at_places in judged.items():
            uses = [self.places[layer].sensitive_to(each.criterion) for each in at_places]
            named = [
                replace(each, applies=use.any(axis=1).to_numpy()) for each, use in zip(at_places, uses, strict=True)
            ]
            whole.append(combine_verdicts(named)[np.any([each.applies for each in named], axis=0)])
            for each in named:
                own[each.criterion.name].append(combine_verdicts([each])[each.applies])
            failed = pd.concat([use[each.verdict == FAILS] for each, use in zip(named, uses, strict=True)])
            failing = failing.add((failed == 1).groupby(level=0).any().sum(), fill_value=0)
        if not any(map(len, whole)):
            return
        self._count("places", pd.concat(whole, ignore_index=True))
        self.figures["failing_uses"] = {str(use): int(count) for use, count in failing.items() if count}
        for name, outcomes in own.items():
            if any(map(len, outcomes)):
                self.of_criteria[name]["places"] = tally(pd.concat(outcomes, ignore_index=True))

    def _points(self, at_buildings: list[Compliance] | None) -> None:
        frame = guideline_points(self.plan, self.name, self.standard).drop(columns="track")
        frame.insert(0, "standard", self.standard.name)
        named = frame.assign(
            origin=[f"{name} {chainage(at_m)}" for name, at_m in zip(frame.line, frame.chainage_m, strict=True)]
        )
        judged = self._judged(places := point_places(self.site, named, in_the_open=True, findings=self.findings))
        columns = {name: values for each in judged for name, values in each.columns(each.criterion.name).items()}
        for each in at_buildings or ():
            columns[f"{each.criterion.name}_homes_db"] = at_homes_beside(frame, self.places["buildings"], each)
            self.of_criteria[each.criterion.name]["at_homes_db"] = highest_db(each.level_db[each.applies])
        self.gathered.frames["guideline_points"].append(
            points := frame.assign(**columns).join(combine_verdicts(judged))
        )
        self._count("points", points)
        self.figures["failing_m"] = round(float((points.to_m - points.from_m)[points.verdict == FAILS].sum()), 1)
        self.gathered.frames["guideline_heights"].append(
            heights := by_height(self.applicable, self.calculator, self.site, points)
        )
        for applied in self.applicable:
            note_indicators(self.plan, self.name, applied)
            levels_db = heights.groupby("height_m")[f"{applied.criterion.name}_db"]
            self.of_criteria[applied.criterion.name]["by_height_db"] = {
                f"{h:g}": highest_db(own) for h, own in levels_db
            }
        if (offset_m := points.offset_m.max()) > self.standard.distance_m + BEND_M:
            message = Message("assessment.points_moved_out", standard=self.standard.name, offset_m=offset_m)
            self.findings.note("warning", "points_moved_out", message)
        if count := int(self.site.topography.relief.on_earthworks(places.facades.points.xy).sum()):
            message = Message("assessment.points_on_slope", count=count, standard=self.standard.name)
            self.findings.note("assumption", "points_on_slope", message)

    def _tables(self) -> None:
        if not self.homes:
            reason = verdicts.NO_EXPOSURE if "buildings" in self.site.scene.layers else verdicts.NO_BUILDINGS
            message = Message("assessment.no_tables", standard=self.standard.name, reason=term(reason))
            self.findings.note("warning", "not_assessed", message)
            return
        homes, rule, every, totals = self.homes, self.homes.rule(self.standard), [], {}
        report_uses(self.site, self.findings)
        for table in self.standard.tables:
            if group := judged_sources(self.plan, self.name, self.standard, table):
                every.append(heard := band_tables.heard(table, group, self.calculator, self.places["buildings"], rule))
                rows = band_tables.rows_of(key_of(self.standard, table), heard, homes.occupants, homes.layer.use)
                self.gathered.frames["exposure"].append(rows)
                totals[table.name] = band_tables.totals_of(table, rows)
        self.figures["tables"] = totals
        if every:
            points = band_tables.points_of(every, homes.layer, homes.occupants)
            points.insert(0, "standard", self.standard.name)
            self.gathered.frames["table_points"].append(points)

    def _zone(self, applied: AppliedCriterion) -> ZoneSize | None:
        self.gathered.checks.append(check := applied.on_grid(self.calculator))
        if check.level is None:
            return None
        spread_db = 0.0 if applied.criterion.limits_a_change else uncertainty_db(self.site.settings)
        self.gathered.zones.append(zone := impact_zone(check, spread_db, applied.tracks(self.site.scene)))
        if zone.size.cut_off and self.plan.area is None and not applied.criterion.limits_a_change:
            self.findings.note("warning", "zone_cut_off", Message("assessment.zone_cut_off", key=check.key))
        return zone.size.rounded()

    def _concluded(self, found: Verdict) -> Verdict:
        """Receivers stand in for the homes only where there are no buildings."""
        standard, kinds = self.standard, ["dwellings", "places"] if self.homes else ["receivers"]
        if standard.positions == "guideline_points":
            kinds = ["points", *(["dwellings", "places"] if standard.homes_decide else [])]
        if not (deciding := [self.outcomes[kind] for kind in kinds if kind in self.outcomes]):
            reason = verdicts.NO_EXPOSURE if "buildings" in self.site.scene.layers else verdicts.NO_BUILDINGS
        elif (counts := tally(outcomes := pd.concat(deciding, ignore_index=True))).verdict == NOT_ASSESSED:
            nowhere = verdicts.OUTSIDE_AREA if found.points else verdicts.NO_DWELLINGS
            reason = max(counts.reasons, key=counts.reasons.__getitem__, default=nowhere)
        else:
            found = replace(found, verdict=counts.verdict, close_call=why_close(outcomes) or None)
            if found.points and np.isfinite(margin_db := outcomes.margin_db.min()):
                found = replace(found, least_margin_db=round(float(margin_db), 2) + 0.0)
            if (standard.homes_decide or not found.points) and not self.homes and "buildings" in self.site.scene.layers:
                self.findings.note(
                    "warning", "homes_skipped", Message("assessment.homes_skipped", standard=standard.name)
                )
                return replace(found, verdict=MEETS_IN_PART if found.verdict == MEETS else found.verdict)
            return found
        message = Message("assessment.no_verdict", standard=standard.name, reason=term(reason))
        if reason == verdicts.NO_EXISTING and any(criterion.sources == "project" for criterion in standard.criteria):
            message = Message("assessment.no_verdict_without_background", standard=standard.name, reason=term(reason))
        self.findings.note("warning", "not_assessed", message)
        return replace(found, reason=reason)

    def _scoped(self, found: Verdict) -> Verdict:
        """Name the lines of a kind that the standard does not cover, and the standards that do."""
        outside = of_another_kind(self.plan, self.name, self.standard)
        if outside.empty and found.criteria is not None:
            return found
        instead = standards_instead(self.plan, self.name, self.standard, as_features(outside))
        verdict = MEETS_IN_PART if found.verdict == MEETS else found.verdict
        return replace(found, verdict=verdict, see_instead=instead or None, tracks_outside_scope=len(outside) or None)
