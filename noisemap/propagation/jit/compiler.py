"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from noisemap.propagation.jit.linking import ENTRY, INNER

F = TypeVar("F", bound=Callable[..., Any])

# Not "nnan" or "ninf": the kernels test for both.
FAST_MATH = {"contract", "arcp", "nsz", "reassoc", "afn"}


@cache
def source_digest(folder: Path) -> str:
    """Return a digest of the code that a kernel in this folder can be built from."""
    jit = Path(__file__).parent
    files = {
        *folder.glob("*.py"),
        *(jit / f"{name}.py" for name in ("compiler", "linking", "simd")),
        *(jit.parents[1] / f"acoustics/{name}.py" for name in ("bands", "decay")),
    }
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files) if file.exists())).hexdigest()[:12]


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(function, fastmath=FAST_MATH, error_model="numpy", nogil=True, **options)
    # Otherwise numba compiles a function anew for every constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, dispatcher)


def entry(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk.

    numba notices only changes to the function's own file. With the digest in its name, a change to anything that it
    calls gets a new cache entry too, and so does a run with bounds checks.
    """
    folder = Path(str(sys.modules[function.__module__].__file__)).parent
    function.__qualname__ += f"_{source_digest(folder)}_{int(bool(numba.config.BOUNDSCHECK))}"
    return _compile(function, cache=True, no_cfunc_wrapper=True, pipeline_class=ENTRY)


def _inner(function: F, *, forceinline: bool) -> F:
    """An inner function allocates nothing, so it need not count references to arrays, which would double its time."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": INNER}
    return _compile(function, forceinline=forceinline, **options)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _inner(function, forceinline=False)


def inline(function: F) -> F:
    """Compile a small function into its callers."""
    return _inner(function, forceinline=True)
