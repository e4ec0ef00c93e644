"""The order of a run."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from noisemap.assessment.assess import assess
from noisemap.assessment.long_sections import LongSection, for_the_report
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Standard
from noisemap.compiled import report_uncached
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Runner
from noisemap.compute.scenario_levels import scenario_levels
from noisemap.compute.threads import release_memory
from noisemap.inputs.project import BASE
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.outputs.assessment import write_assessment, write_options
from noisemap.outputs.folder import ResultFolder
from noisemap.outputs.level_files import write_differences, write_levels
from noisemap.outputs.publish import publish
from noisemap.outputs.report import render_report
from noisemap.outputs.summary import summarise, write_summary
from noisemap.result import Result


class Stopwatch:
    def __init__(self, seconds: Mapping[str, float] | None = None) -> None:
        self.seconds = dict(seconds or {})

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start_s = time.perf_counter()
        yield
        release_memory()
        self.seconds[stage] = round(time.perf_counter() - start_s, 3)

    def split(self, stage: str, parts_s: dict[str, float]) -> None:
        """Give some of a stage's time its own entries."""
        self.seconds[stage] = round(self.seconds[stage] - sum(parts_s.values()), 3)
        self.seconds |= {name: round(part_s, 3) for name, part_s in parts_s.items() if part_s}


def execute(
    calculator: LevelCalculator, standards: list[Standard], folder: ResultFolder | None, timed: Stopwatch
) -> Result:
    plan, runner = calculator.plan, calculator.runner
    with_receivers = any("receivers" in scene.layers for scene in plan.scenes.values())
    if not (plan.grid or standards or with_receivers or plan.project.base.assessment.counts_dwellings):
        raise InputError(Message("study.nothing_to_compute"))
    if folder:
        folder.refuse_conflicts(_foreseen(plan))
    with timed("propagate"):
        levels = {name: scenario_levels(calculator, name) for name in plan.sites}
    with timed("assess"):
        scenarios = assess(levels, standards, calculator)
        reported = folder and (plan.grid or scenarios[BASE].assessment)
        sections = {name: for_the_report(calculator, name, standards) for name in scenarios} if reported else {}
    timed.split("assess", calculator.seconds)
    with timed("summarise"):
        work = {kind: dict(counts) for kind, counts in runner.counts.items()}
        summary = summarise(scenarios) | {"work": work, "seconds": timed.seconds}
    if folder:
        _write(scenarios, summary, sections, folder, runner, timed)
        runner.check_cancelled()
        folder.commit(plan.findings[BASE])
    # These notes are about this machine, so the user gets them but the files that are handed on do not.
    if runner.cache:
        runner.cache.report(plan.findings[BASE])
    report_uncached(plan.findings[BASE])
    return Result(scenarios, summary, folder.shown if folder else None)


def _foreseen(plan: Plan) -> list[str]:
    """Return the files that a run is sure to write."""
    names = ["summary.json", *(["map.html", "noisemap.qgs", "report.html"] if plan.grid else [])]
    for name, scene in plan.scenes.items():
        names += [f"{name}/receivers.csv"] if "receivers" in scene.layers else []
        names += [f"{name}/contours.gpkg"] if plan.grid else []
    return names


def _write(
    scenarios: dict[str, ScenarioResult],
    summary: dict[str, Any],
    sections: dict[str, list[LongSection]],
    folder: ResultFolder,
    runner: Runner,
    timed: Stopwatch,
) -> None:
    draft, mapped = folder.draft, scenarios[BASE].energy is not None
    with timed("write"):
        for name, computed in scenarios.items():
            write_levels(computed, draft / name, runner)
            write_differences(computed, draft / name / "difference", runner)
    with timed("write_assessment"):
        for name, computed in scenarios.items():
            write_assessment(computed, draft / name)
        write_options(scenarios, draft / "options.csv")
    runner.check_cancelled()
    if mapped:
        with timed("publish"):
            publish(scenarios, draft)
    runner.check_cancelled()
    if mapped or scenarios[BASE].assessment:
        with timed("report"):
            (draft / "report.html").write_text(render_report(scenarios, summary, sections), encoding="utf-8")
    marks = folder.marks()
    summary |= {"files": [*marks, "summary.json"], "file_marks": marks}
    write_summary(summary, draft / "summary.json")
