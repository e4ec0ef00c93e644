"""A study of one scenario, on which barrier design, `explain` and `section` work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from noisemap.arguments import PathLike
from noisemap.assessment.standards import Standard
from noisemap.compute.energy_store import EnergyStore
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Progress, Runner
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.settings_base import suggestion
from noisemap.memo import Memo
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, either
from noisemap.propagation.registry import FULL_METHOD, method_of
from noisemap.site.model import Site
from noisemap.study import Study


class ScenarioStudy(Study):
    """It holds one scenario and the base, so the files of the others need not exist.

    `obstacles_for` names the task, if that needs a method with obstacles. `aim` gives the one standard to judge by,
    in place of the project's.
    """

    def __init__(
        self,
        project: PathLike | None,
        scenario: str | None,
        layers: Mapping[str, Any],
        *,
        settings: Mapping[str, Any] | None,
        jobs: int | None = None,
        progress: Progress | None = None,
        obstacles_for: str | None = None,
        aim: Callable[[Project], Standard] | None = None,
    ) -> None:
        self.name, self._obstacles_for, self._aim = scenario or BASE, obstacles_for, aim
        super().__init__(project, grid=False, cache=False, jobs=jobs, settings=settings, progress=progress, **layers)

    @property
    def plan(self) -> Plan:
        return self._plan

    @property
    def site(self) -> Site:
        return self._plan.sites[self.name]

    @property
    def standards(self) -> list[Standard]:
        return self._standards

    def calculator(self, *, quiet: bool = False) -> LevelCalculator:
        """Return a calculator for the study as it now is. A `quiet` one reports no progress."""
        self._store.trim()
        runner = Runner(self._jobs, None if quiet else self._progress, store=self._store)
        return LevelCalculator(self._plan.with_own_findings(), runner)

    def forget(self) -> None:
        """Keep nothing that was computed, so that the next edit and its levels are those of a fresh run."""
        self._store, self._current = EnergyStore(), replace(self._plan, memo=Memo())

    def check_target(self, path: Path, suffixes: Sequence[str]) -> None:
        """Refuse, before any work, a name that promises another format, or that belongs to an input."""
        scene = self.site.scene
        if path.suffix.lower() not in suffixes or path.is_dir():
            raise InputError(Message("study.wrong_suffix", path=path, names=either(suffixes)))
        files = [file for each in scene.settings.layers.given().values() for file in each]
        inputs = [scene.folder / file.path for file in files if isinstance(file.path, Path)]
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(Message("study.target_is_input", path=path))

    def _project(self, given: Project) -> Project:
        project = super()._project(given)
        if self.name not in project.scenarios:
            raise InputError(
                Message(
                    "study.no_scenario",
                    project=project.name,
                    name=self.name,
                    advice=suggestion(self.name, project.scenarios),
                )
            )
        method = method_of(project.scenarios[self.name])
        if self._obstacles_for and not (method.uses_obstacles and method.uses_height):
            raise InputError(
                Message(
                    "study.needs_obstacles",
                    project=project.name,
                    obstacles_for=self._obstacles_for,
                    full_method=FULL_METHOD.name,
                    method=method.name,
                )
            )
        return replace(project, scenarios={name: project.scenarios[name] for name in (BASE, self.name)})

    def _standards_of(self, project: Project, findings: Findings) -> list[Standard]:
        return [self._aim(project)] if self._aim else super()._standards_of(project, findings)
