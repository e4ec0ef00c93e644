"""Opening one scenario of a project."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from noisemap.acoustics.indicators import LDEN, Leq
from noisemap.compute.plan import Plan
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scene import Scene
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import InputError
from noisemap.propagation.cnossos.model import DetailedModel

T = TypeVar("T")


def select_scenario(project: Project, scenario: str | None) -> tuple[Project, str]:
    """Return the project with one scenario and the base, and that one's name. The others' files need not exist."""
    name = scenario or BASE
    if name not in project.scenarios:
        raise InputError(f'{project.name} has no scenario "{name}". {suggestion(name, project.scenarios)}')
    return replace(project, scenarios={key: project.scenarios[key] for key in (BASE, name)}), name


def require_detailed(project: Project, name: str, what: str) -> None:
    if project.scenarios[name].method != "detailed":
        raise InputError(
            f"{project.name}: {what} needs the detailed method, as the decay method knows no obstacles. "
            'Set method = "detailed".'
        )


def field_of(plan: Plan, name: str) -> DetailedModel:
    model = plan.models[name]
    assert isinstance(model, DetailedModel)
    return model


def metric_named(project: Project, name: str) -> Leq:
    return chosen(name, {metric.name: metric for metric in (*project.base.metrics, LDEN)}, "metric")


def chosen(name: str, known: Mapping[str, T], noun: str) -> T:
    if name not in known:
        advice = suggestion(name, list(known)[:200]) if known else "The project has none."
        raise InputError(f'There is no {noun} "{name}". {advice}')
    return known[name]


def check_target(path: Path, suffixes: Sequence[str], scene: Scene) -> None:
    """Refuse, before any work, a name that promises another format, or that belongs to an input."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{path}: give the name of a file that ends in {' or '.join(suffixes)}.")
    files = [file for each in scene.settings.layers.given().values() for file in each]
    inputs = [scene.folder / file.path for file in files if isinstance(file.path, Path)]
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input of this scenario, and is never overwritten. Give another name.")
