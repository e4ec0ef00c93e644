"""What the reader of a verdict must know about its sources, and about how its scenario differs from the base."""

from collections.abc import Iterable

from noisemap.assessment.applied_criteria import AppliedCriterion, compares_with_base
from noisemap.assessment.close_calls import unmeasured_peaks
from noisemap.assessment.scenario_changes import active_sources, changes, computed_alike, origins
from noisemap.assessment.scope import as_features, of_another_kind, scope_of, standards_instead
from noisemap.assessment.source_groups import SAMPLING_DB, existing_features, project_changes
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_points import stations
from noisemap.compute.plan import Plan
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message, listed, sentences, some
from noisemap.propagation.registry import method_of

USUAL_SPACING_M = 10.0


def note_comparability(plan: Plan, name: str, standard: Standard, applicable: list[AppliedCriterion]) -> None:
    base, scene, findings = plan.scenes[BASE], plan.scenes[name], plan.findings[name]
    if any(criterion.sources == "project" for criterion in standard.criteria):
        _note_project(plan, name, standard)
    if any(applied.sources.totals for applied in applicable):
        findings.note("assumption", "project_rise", Message("assessment.project_rise", sampling_db=SAMPLING_DB))
    alike = computed_alike(base, scene) and base.settings.grid.height_m == scene.settings.grid.height_m
    if applicable and not alike and compares_with_base(plan, name, standard):
        message = Message("assessment.verdict_unlike_base", standard=standard.name)
        findings.note("warning", "verdict_unlike_base", message)
    by_status = standard.positions == "guideline_points" or any(
        criterion.sources == "assessed_lines" for criterion in standard.criteria
    )
    if names := origins(scene, outside := as_features(of_another_kind(plan, name, standard))):
        instead = standards_instead(plan, name, standard, outside)
        advice = (
            Message("assessment.see_instead", names=listed(instead)) if instead else Message("assessment.none_instead")
        )
        message = Message("assessment.outside_scope", standard=standard.name, names=some(names))
        findings.note("warning", "outside_scope", sentences(message, advice), names)
    if by_status and "rail" in scene.layers:
        _note_tracks(plan, name, standard)


def _note_project(plan: Plan, name: str, standard: Standard) -> None:
    scene, findings, found = plan.scenes[name], plan.findings[name], project_changes(plan, name)
    if names := origins(scene, (portion.feature for portion in found.after)):
        findings.note("assumption", "project_growth", Message("assessment.project_growth", names=some(names)), names)
    base = plan.scenes[BASE]
    if name != BASE and not (found.new or found.after) and "rail" in base.layers:
        status = base.audible("rail").status
        if names := origins(base, as_features(status.index[status.isin(["", "upgraded"])])):
            message = Message("assessment.taken_as_existing", standard=standard.name, names=some(names))
            findings.note("warning", "taken_as_existing", message, names)
    unbuilt = active_sources(base) - existing_features(base)
    if unbuilt and existing_features(base) and method_of(base.settings).uses_obstacles:
        message = Message(
            "assessment.project_in_base", standard=standard.name, names=some(names := origins(base, unbuilt))
        )
        findings.note("warning", "project_in_base", message, names)
    new = {portion.feature for portion in found.new}
    if names := origins(scene, (each for each in new if scene.layers[each[0]].status[each[1]] != "new")):
        message = Message("assessment.taken_as_new", standard=standard.name, names=some(names))
        findings.note("assumption", "taken_as_new", message, names)


def _note_tracks(plan: Plan, name: str, standard: Standard) -> None:
    site, findings, scope = plan.sites[name], plan.findings[name], scope_of(plan, name, standard)
    scene, status = site.scene, site.scene.layers["rail"].status[scope.of_its_kind]

    def named(tracks: Iterable[int]) -> list[str]:
        return origins(scene, as_features(tracks))

    if name != BASE:
        found = plan.memo(changes, plan.sites[BASE], active_sources(plan.scenes[BASE]), site, True)
        differing = {index for (layer, index), _, _ in found.new | found.after if layer == "rail"}
        if names := named(differing.intersection(status.index[status == "existing"].difference(scope.assessed))):
            message = Message("assessment.existing_altered", standard=standard.name, names=some(names))
            findings.note("warning", "existing_altered", message, names)
    others = status.index[status.isin(["new", "upgraded"])].difference(scope.assessed)
    instead = standards_instead(plan, name, standard, as_features(others)) if len(others) else []
    if (names := named(others)) and not set(instead).intersection(scene.settings.assessment.standards):
        message = Message("assessment.other_status", standard=standard.name, names=some(names))
        advice = Message("assessment.see_instead", names=listed(instead)) if instead else ""
        findings.note("warning", "other_status", sentences(message, advice), names)
    if names := named(scope.only_busier):
        message = Message(
            "assessment.only_busier", standard=standard.name, factor=standard.trains_factor, names=some(names)
        )
        findings.note("warning", "only_busier", message, names)
    if names := named(scope.heard.difference(scope.assessed)):
        message = Message("assessment.exempt", standard=standard.name, names=some(names))
        findings.note("warning", "exempt_tracks", message, names)
    if (
        standard.positions == "guideline_points"
        and (spacing_m := scene.settings.assessment.point_spacing_m) > USUAL_SPACING_M
    ):
        lengths_m = scene.layers["rail"].length[scope.assessed]
        passed_over = scope.assessed[lengths_m >= USUAL_SPACING_M].difference(
            stations(scene, scope.assessed, spacing_m).track
        )
        if names := named(passed_over):
            findings.note(
                "warning",
                "points_too_few",
                Message("assessment.points_too_few", standard=standard.name, names=some(names)),
                names,
            )
    called_so = scene.layers["rail"]["name"][scope.assessed].str.contains("新幹線|shinkansen", case=False)
    if "high_speed" not in standard.line_kinds and (names := named(scope.assessed[called_so])):
        message = Message("assessment.named_shinkansen", standard=standard.name, names=some(names))
        findings.note("warning", "named_shinkansen", message, names)


def note_indicators(plan: Plan, name: str, applied: AppliedCriterion) -> None:
    """Say what a criterion that has places to judge assumes of its level."""
    site, findings, criterion = plan.sites[name], plan.findings[name], applied.criterion
    given = site.settings.assessment
    if criterion.metric == "peak_hour":
        if any(note.code == "even_spread" for note in findings.notes):
            findings.note("warning", "peak_hour_even", Message("assessment.peak_hour_even"))
        if applied.existing and given.background_leq_db is None and given.background_ldn_db is not None:
            findings.note("default", "default_background_leq", Message("assessment.default_background_leq"))
    if criterion.metric == "lamax" and (names := origins(site.scene, unmeasured_peaks(site))):
        findings.note(
            "warning", "no_shinkansen_level", Message("assessment.no_shinkansen_level", names=some(names)), names
        )
