"""Naming a job by its content and by the code that runs it."""

import dataclasses
import hashlib
import importlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.version import __version__

PACKAGE = Path(__file__).parents[1]
PHYSICS = ("compute", "propagation", "site", "emission", "catalogues", "acoustics")


class _OpaqueError(Exception):
    """A value whose content cannot be read for certain."""


def fingerprint(job: object) -> str | None:
    """Return a name that two jobs share only if they give the same result.

    A job that holds anything but dataclasses, tuples, lists, arrays, numbers and text has none.
    """
    digest = hashlib.sha256(code_digest(type(job).__module__).encode())
    try:
        for part in _parts(job):
            digest.update(part)
    except _OpaqueError:
        return None
    return digest.hexdigest()


@cache
def code_digest(module: str) -> str:
    """Return a digest of the version, of all the physics, and of the module that defines a job."""
    own = getattr(importlib.import_module(module), "__file__", None)
    files = [file for name in PHYSICS for file in (PACKAGE / name).rglob("*") if file.suffix in (".py", ".toml")]
    digest = hashlib.sha256(__version__.encode())
    for file in [*sorted(files, key=Path.as_posix), *([Path(own)] if own else [])]:
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))  # git on Windows changes line ends
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[Any]:
    """Yield the content as buffers. Each has its type and size ahead of it, so none can run into the next."""
    if isinstance(value, np.ndarray | np.generic):
        yield from _array_parts(np.asarray(value))
    elif value is None or isinstance(value, bool | int | float | str):
        yield f"{value!r};".encode()
    elif isinstance(value, tuple | list):
        yield f"{type(value).__qualname__}[{len(value)}]".encode()
        for item in value:
            yield from _parts(item)
    elif dataclasses.is_dataclass(value):
        yield f"{type(value).__module__}.{type(value).__qualname__}".encode()
        yield from _parts([getattr(value, field.name) for field in dataclasses.fields(value)])
    else:
        raise _OpaqueError


def _array_parts(array: np.ndarray) -> Iterator[Any]:
    if array.dtype.hasobject:
        raise _OpaqueError
    if array.dtype.names:
        # Field by field: the padding of an aligned record holds whatever was in memory.
        for name in array.dtype.names:
            yield name.encode()
            yield from _array_parts(array[name])
    else:
        yield f"{array.dtype.str}{array.shape}".encode()
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)
