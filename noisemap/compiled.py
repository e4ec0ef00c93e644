"""Keeping compiled functions on disk, or in memory where no folder can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

F = TypeVar("F", bound=Callable[..., Any])

_in_memory: list[str] = []


def compiled(function: F, **options: Any) -> F:
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, **options))
    except RuntimeError:  # numba has found no folder that it can write to
        _in_memory.append(function.__name__)
        return cast(F, numba.njit(function, nogil=True, **options))


def report_uncached(findings: Findings) -> None:
    if _in_memory:
        findings.note("warning", "compiled_in_memory", Message("compute.compiled_in_memory"))
