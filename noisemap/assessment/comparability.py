"""What the reader of a verdict must know about how its scenario differs from the base."""

from noisemap.assessment.applied_criteria import AppliedCriterion, compares_with_base
from noisemap.assessment.scenario_changes import altered_existing, computed_alike, partly_moved
from noisemap.assessment.source_groups import SAMPLING_DB
from noisemap.compute.plan import Plan
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message, some


def note_comparability(plan: Plan, name: str, applicable: list[AppliedCriterion]) -> None:
    base, scene, findings, standard = plan.scenes[BASE], plan.scenes[name], plan.findings[name], applicable[0].standard
    if any(applied.sources.changed for applied in applicable):
        message = Message("assessment.project_growth")
        findings.note("assumption", "project_growth", message)
    if any(applied.sources.totals for applied in applicable):
        message = Message("assessment.project_rise", sampling_db=SAMPLING_DB)
        findings.note("assumption", "project_rise", message)
    of_project = name != BASE and any(applied.criterion.sources == "project" for applied in applicable)
    if of_project and (names := partly_moved(plan.sites[BASE], plan.sites[name])):
        message = Message("assessment.partly_moved", standard=standard.name, names=some(names))
        findings.note("warning", "partly_moved", message, names)
    alike = computed_alike(base, scene) and base.settings.grid.height_m == scene.settings.grid.height_m
    if not alike and compares_with_base(plan, name, standard):
        message = Message("assessment.verdict_unlike_base", standard=standard.name)
        findings.note("warning", "verdict_unlike_base", message)
    by_status = standard.positions == "guideline_points" or any(
        d.criterion.sources == "assessed_lines" for d in applicable
    )
    if by_status and name != BASE and (names := altered_existing(plan.sites[BASE], plan.sites[name])):
        message = Message("assessment.existing_altered", standard=standard.name, names=some(names))
        findings.note("warning", "existing_altered", message, names)
