"""Doing each step of preparing a study once: for all its scenarios, and again only if an edit changes its input."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, TypeVarTuple

from pydantic import BaseModel

from noisemap.messages.findings import Findings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class _Step(NamedTuple):
    arguments: tuple[Any, ...]  # held, so that no other object gets the id of one of them
    result: Any
    findings: Findings


class Memo:
    """The steps of one version of a study.

    It takes from the version before only the steps that are asked for again, so edits do not pile up. A step must
    depend on its arguments alone, and nothing may change its result. A frame counts as equal only to itself.
    """

    def __init__(self, earlier: "Memo | None" = None, stale: Callable[[Any], bool] = lambda argument: False) -> None:
        """`stale` picks the arguments that stand for something new, such as a file that is to be read again."""
        steps = earlier._steps if earlier else {}
        self._earlier = {key: step for key, step in steps.items() if not any(map(stale, step.arguments))}
        self._steps: dict[Hashable, _Step] = {}

    def __call__(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Return `function(*arguments)`."""
        result: T = self._step(function, arguments, lambda _: function(*arguments)).result
        return result

    def reporting(self, findings: Findings, function: Callable[[*Arguments, Findings], T], *arguments: *Arguments) -> T:
        """Return `function(*arguments, findings)`. A step that is not done again still reports again."""
        step = self._step(function, arguments, lambda own: function(*arguments, own))
        findings.include(step.findings)
        result: T = step.result
        return result

    def _step(self, function: Hashable, arguments: tuple[Any, ...], work: Callable[[Findings], Any]) -> _Step:
        key = function, _key(arguments)
        if key not in self._steps:
            findings = Findings()
            known = key in self._earlier
            self._steps[key] = self._earlier.pop(key) if known else _Step(arguments, work(findings), findings)
        return self._steps[key]


def _key(value: Any) -> Hashable:
    if isinstance(value, BaseModel):
        return type(value), frozenset(value.model_fields_set), _key(dict(value))
    if isinstance(value, dict):
        return tuple((name, _key(each)) for name, each in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    return (type(value), value) if isinstance(value, Hashable) else id(value)
