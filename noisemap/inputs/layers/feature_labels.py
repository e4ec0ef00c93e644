"""The names by which messages call features. They are spelt out only when they are asked for."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take
from pandas.api.indexers import check_array_indexer

from noisemap.messages.text import Message

PARTS = np.dtype([("prefix", object), ("number", np.int64), ("name", object)])


def origin(prefix: tuple[str, str], number: object, name: str) -> Message:
    """`prefix` is "feature" or "row", and the file's label."""
    where = Message(f"common.{prefix[0]}", label=prefix[1], number=number)
    return Message("common.named", what=where, name=name) if name else where


class OriginDtype(ExtensionDtype):  # type: ignore[misc]
    name, type = "origin", str

    @classmethod
    def construct_array_type(cls) -> Any:
        return Origins


class Origins(ExtensionArray):  # type: ignore[misc]
    """A read-only column of messages, held as a shared prefix, a number and the feature's name."""

    dtype = OriginDtype()

    def __init__(self, parts: NDArray[Any]) -> None:
        self._parts = parts

    @classmethod
    def of(cls, prefix: tuple[str, str] | None, numbers: Any, names: Any) -> Self:
        parts = np.empty(len(numbers), PARTS)
        parts["prefix"].fill(prefix)
        parts["number"], parts["name"] = numbers, np.fromiter(names, object, len(numbers))
        return cls(parts)

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Self:
        return scalars if isinstance(scalars, cls) else cls.of(None, np.zeros(len(scalars), int), list(scalars))

    @classmethod
    def _from_factorized(cls, values: Any, original: Any) -> Self:
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Self]) -> Self:
        return cls(np.concatenate([each._parts for each in to_concat]))

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer):
            prefix, number, name = self._parts[key].item()
            return origin(prefix, number, name) if prefix else name
        return type(self)(self._parts[key if isinstance(key, tuple) else check_array_indexer(self, key)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(list(self), dtype=dtype or object)

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == other

    @property
    def nbytes(self) -> int:
        return self._parts.nbytes

    def isna(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool)

    def copy(self) -> Self:
        return type(self)(self._parts)

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Self:
        rows = take(np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=-1)
        parts = np.full(len(rows), np.array(("", 0, ""), PARTS))
        parts[rows >= 0] = self._parts[rows[rows >= 0]]
        return type(self)(parts)
