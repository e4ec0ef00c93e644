"""The methods by name, and which one a scenario uses."""

from dataclasses import replace

from noisemap.inputs.project import BASE, Project
from noisemap.inputs.schema import OBSTACLE_LAYERS
from noisemap.inputs.settings import Settings
from noisemap.inputs.settings_base import suggestion
from noisemap.memo import Memo
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed
from noisemap.propagation.cnossos.method import DETAILED
from noisemap.propagation.decay.method import DECAY
from noisemap.propagation.method import Method
from noisemap.propagation.model import Channels, Model
from noisemap.site.model import Site

METHODS = {method.name: method for method in (DECAY, DETAILED)}
# Where a project names none: the first, unless it has layers that only the second can use.
SIMPLE_METHOD, FULL_METHOD = DECAY, DETAILED


def method_of(settings: Settings) -> Method:
    return METHODS[str(settings.method)]


def build_model(site: Site, channels: Channels, memo: Memo | None = None) -> Model:
    return method_of(site.settings).build(site, channels, memo or Memo())


def with_methods(project: Project) -> Project:
    """Return the project with a known method in every scenario. Faults and choices are added to its findings.

    Scenarios that name none get the same one, since a comparison across methods would mislead.
    """
    findings = Findings()
    findings.include(project.findings)
    default = _default(project, findings)
    scenarios = {}
    for scenario, settings in project.scenarios.items():
        name = default.name if settings.method is None else settings.method
        if name not in METHODS:
            own = "method" in project.base.scenarios.get(scenario, ())
            key = f"scenarios.{scenario}.method" if own else "method"
            findings.error(
                Message(
                    "method.unknown",
                    project=project.name,
                    key=key,
                    method=settings.method,
                    advice=suggestion(name, METHODS),
                )
            )
            name = default.name
        scenarios[scenario] = settings.model_copy(update={"method": name})
    return replace(project, scenarios=scenarios, findings=findings)


def _default(project: Project, findings: Findings) -> Method:
    needing = {
        scenario: [name for name in (*OBSTACLE_LAYERS, "sources") if name in settings.layers.given()]
        for scenario, settings in project.scenarios.items()
    }
    cause = next((scenario for scenario, layers in needing.items() if layers), None)
    if cause is None:
        return SIMPLE_METHOD
    if chosen := [scenario for scenario, settings in project.scenarios.items() if settings.method is None]:
        layers = ", ".join(needing[cause])
        message = Message("method.default", full_method=FULL_METHOD.name, layers=layers)
        if cause != BASE:
            message = Message(
                "method.default_for_scenario",
                full_method=FULL_METHOD.name,
                cause=cause,
                layers=layers,
                names=listed(chosen),
            )
        findings.note("default", "default_method", message)
    return FULL_METHOD
