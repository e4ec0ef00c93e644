"""Railway and road noise maps from centrelines. The names in `__all__` are the public API; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from noisemap.messages.findings import Cancelled, InputError, Note
from noisemap.version import __version__

if TYPE_CHECKING:
    from noisemap import papers
    from noisemap.api import check, run
    from noisemap.assessment.long_sections import LongSection
    from noisemap.barrier.api import design_barrier
    from noisemap.barrier.design import BarrierDesign
    from noisemap.compute.estimate import Check
    from noisemap.diagnostics.api import explain, long_section, section
    from noisemap.diagnostics.explain import Explanation
    from noisemap.outputs.section import Section
    from noisemap.result import Result
    from noisemap.study import Study
    from noisemap.template import init

__all__ = [
    "BarrierDesign",
    "Cancelled",
    "Check",
    "Explanation",
    "InputError",
    "LongSection",
    "Note",
    "Result",
    "Section",
    "Study",
    "__version__",
    "check",
    "design_barrier",
    "explain",
    "init",
    "long_section",
    "papers",
    "run",
    "section",
]

# Loaded on first use, so that `noisemap --help` does not wait for the GIS libraries.
_HOMES = {
    "BarrierDesign": "barrier.design",
    "Check": "compute.estimate",
    "Explanation": "diagnostics.explain",
    "LongSection": "assessment.long_sections",
    "Result": "result",
    "Section": "outputs.section",
    "Study": "study",
    "check": "api",
    "design_barrier": "barrier.api",
    "explain": "diagnostics.api",
    "init": "template",
    "long_section": "diagnostics.api",
    "run": "api",
    "section": "diagnostics.api",
}


def __getattr__(name: str) -> Any:
    if name == "papers":
        return importlib.import_module("noisemap.papers")
    if name not in _HOMES:
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    return getattr(importlib.import_module(f"noisemap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
