"""How kernels are compiled and cached."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from noisemap.compiled import compiled

F = TypeVar("F", bound=Callable[..., Any])

# Not "nnan" or "ninf": the kernels test for both.
FAST_MATH = {"contract", "arcp", "nsz", "reassoc", "afn"}
LINKING_TESTED_ON = {(0, 68)}
PACKAGE = Path(__file__).parents[2]
# What kernels are built from, besides their own folder and this one.
SHARED_FILES = ("arrays.py", "acoustics/bands.py", "acoustics/decay.py", "site/edges.py")


def _shortcuts() -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for entry points and for inner functions that rest on numba's internals.

    Without them, kernels give the same levels, and take longer to compile.
    """
    entry_options: dict[str, Any] = {}
    inner_options: dict[str, Any] = {}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        # An inner function allocates nothing, so it need not count references to arrays, which would double its time.
        inner_options |= {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
    if numba.version_info.short in LINKING_TESTED_ON:
        with suppress(ImportError):
            from noisemap.propagation.jit.linking import ENTRY, INNER

            entry_options["pipeline_class"], inner_options["pipeline_class"] = ENTRY, INNER
    return entry_options, inner_options


ENTRY_OPTIONS, INNER_OPTIONS = _shortcuts()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Lets a front end say why the first run waits."""

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("noisemap."):
            logging.getLogger("noisemap.compiling").debug("compiling")

    def on_end(self, compiling: Any) -> None:
        """Nothing waits for it."""


event.register("numba:compile", _Announcer())


@cache
def source_digest(folder: Path) -> str:
    """Return a digest of the code that a kernel in this folder can be built from."""
    files = {*folder.glob("*.py"), *Path(__file__).parent.glob("*.py"), *(PACKAGE / name for name in SHARED_FILES)}
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:12]


def _compile(function: F, jit: Callable[..., Any], **options: Any) -> F:
    dispatcher = jit(function, fastmath=FAST_MATH, error_model="numpy", **options)
    # Otherwise numba compiles a function anew for every constant that it is called with.
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, dispatcher)


def entry(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk.

    numba notices only changes to the function's own file. With the digest in its name, a change to anything that it
    calls gets a new cache entry too, and so does a run with bounds checks.
    """
    folder = Path(str(sys.modules[function.__module__].__file__)).parent
    function.__qualname__ += f"_{source_digest(folder)}_{int(bool(numba.config.BOUNDSCHECK))}"
    return _compile(function, compiled, no_cfunc_wrapper=True, **ENTRY_OPTIONS)


def _inner(function: F, *, forceinline: bool) -> F:
    return _compile(
        function,
        numba.njit,
        nogil=True,
        forceinline=forceinline,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        **INNER_OPTIONS,
    )


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _inner(function, forceinline=False)


def inline(function: F) -> F:
    """Compile a small function into its callers."""
    return _inner(function, forceinline=True)
