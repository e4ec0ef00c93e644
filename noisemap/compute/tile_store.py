"""The computed tiles of one map."""

from collections.abc import Iterator, Mapping

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.compute.energy_store import Batch
from noisemap.compute.grid import Window


class TileStore(Mapping[Window, FloatArray]):
    """A tile refers to its job's stored energies, so scenarios share those that they have in common."""

    def __init__(self, batches: Mapping[Window, Batch], shape: tuple[int, ...]) -> None:
        self._batches, self._shape = batches, shape

    def __getitem__(self, tile: Window) -> FloatArray:
        """The cells that are not mapped are silent."""
        batch = self._batches[tile]
        energy = batch.energy.read(self._shape)
        if batch.mapped is not None:
            mapped = np.unpackbits(np.frombuffer(batch.mapped, np.uint8), count=tile.rows * tile.columns).astype(bool)
            found, energy = energy, np.zeros((len(mapped), *self._shape), np.float32)
            energy[mapped] = found
        return energy.reshape(tile.rows, tile.columns, *self._shape)

    def __contains__(self, tile: object) -> bool:
        return tile in self._batches

    def __iter__(self) -> Iterator[Window]:
        return iter(sorted(self._batches))

    def __len__(self) -> int:
        return len(self._batches)
