"""The order of a run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noisemap.inputs.project import BASE
from noisemap.inputs.scene import checksums
from noisemap.outputs.assessment import write_assessment
from noisemap.outputs.differences import write_differences
from noisemap.outputs.report import render_report
from noisemap.outputs.summary import summarise, write_summary
from noisemap.study.assess import assess
from noisemap.study.folder import listing, replacing
from noisemap.study.listening import Listener
from noisemap.study.plan import Plan
from noisemap.study.propagate import propagate
from noisemap.study.publish import publish
from noisemap.study.result import Result
from noisemap.study.runner import Runner
from noisemap.study.write import write_levels


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start_s = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - start_s, 3)

    def split(self, stage: str, parts_s: dict[str, float]) -> None:
        """Give some of a stage's time its own entries."""
        self.seconds[stage] = round(self.seconds[stage] - sum(parts_s.values()), 3)
        self.seconds |= {name: round(part_s, 3) for name, part_s in parts_s.items() if part_s}


def execute(plan: Plan, out: Path | None, runner: Runner, timed: Stopwatch) -> Result:
    sums = checksums(plan.project)
    with timed("propagate"):
        scenarios = {name: propagate(plan, name, runner) for name in plan.scenes}
    listener = Listener(plan, runner, scenarios)
    with timed("assess"):
        scenarios = assess(scenarios, listener)
    timed.split("assess", listener.seconds)
    with timed("summarise"):
        summary = summarise(scenarios, sums) | {"seconds": timed.seconds}
    if out is not None:
        with replacing(out) as draft:
            with timed("write"):
                for name, computed in scenarios.items():
                    write_levels(computed, draft / name, runner.progress)
                    write_differences(computed, draft / name / "difference")
            with timed("write_assessment"):
                for name, computed in scenarios.items():
                    write_assessment(computed, draft / name)
            if plan.grid:
                with timed("publish"):
                    publish(scenarios, draft)
            if plan.grid or scenarios[BASE].assessed:
                with timed("report"):
                    (draft / "report.html").write_text(render_report(scenarios, summary), encoding="utf-8")
            summary["files"] = [*listing(draft), "summary.json"]
            write_summary(summary, draft / "summary.json")
    return Result(scenarios, summary, out)
