"""Railway and road noise maps from centrelines. The names in `__all__` are the public API; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from noisemap.messages.findings import InputError, Note
from noisemap.version import __version__

if TYPE_CHECKING:
    from noisemap.api import Check, check, run
    from noisemap.diagnostics.api import design_barrier, explain, section
    from noisemap.result import Result
    from noisemap.template import init

__all__ = [
    "Check",
    "InputError",
    "Note",
    "Result",
    "__version__",
    "check",
    "design_barrier",
    "explain",
    "init",
    "run",
    "section",
]

# Loaded on first use, so that `noisemap --help` does not wait for the GIS libraries.
_HOMES = {"Check": "api", "check": "api", "run": "api", "Result": "result", "init": "template"}
_HOMES |= dict.fromkeys(("design_barrier", "explain", "section"), "diagnostics.api")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    return getattr(importlib.import_module(f"noisemap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
