"""The order of a run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noisemap.inputs.scene import checksums
from noisemap.outputs.summary import summarise, write_summary
from noisemap.study.folder import listing, replacing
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


def execute(plan: Plan, out: Path | None, runner: Runner, timed: Stopwatch) -> Result:
    sums = checksums(plan.project)
    with timed("propagate"):
        scenarios = {name: propagate(plan, name, runner) for name in plan.scenes}
    with timed("summarise"):
        summary = summarise(scenarios, sums) | {"seconds": timed.seconds}
    if out is not None:
        with replacing(out) as draft:
            with timed("write"):
                for name, computed in scenarios.items():
                    write_levels(computed, draft / name, runner.progress)
            if plan.grid:
                with timed("publish"):
                    publish(scenarios, draft)
            summary["files"] = [*listing(draft), "summary.json"]
            write_summary(summary, draft / "summary.json")
    return Result(scenarios, summary, out)
