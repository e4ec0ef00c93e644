"""Computed tiles, kept on disk so that a large map need not fit in memory."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.engine.grid import Window


class TileStore(Mapping[Window, FloatArray]):
    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="noisemap-"))
        self._shapes: dict[Window, tuple[int, ...]] = {}
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def put(self, tile: Window, energy: FloatArray) -> None:
        self._path(tile).write_bytes(energy.astype(np.float32).tobytes())
        self._shapes[tile] = energy.shape

    def _path(self, tile: Window) -> Path:
        return self._folder / f"{tile.row}_{tile.column}"

    def __getitem__(self, tile: Window) -> FloatArray:
        shape = self._shapes[tile]
        return np.frombuffer(self._path(tile).read_bytes(), np.float32).reshape(shape)

    def __contains__(self, tile: object) -> bool:
        return tile in self._shapes

    def __iter__(self) -> Iterator[Window]:
        return iter(sorted(self._shapes))

    def __len__(self) -> int:
        return len(self._shapes)
