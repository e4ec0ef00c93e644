"""A run's computed tiles."""

from collections.abc import Iterator, Mapping

import numpy as np

from noisemap.arrays import BoolArray, FloatArray
from noisemap.compute.grid import Window
from noisemap.compute.scratch import ScratchFile, Slot


class TileStore(Mapping[Window, FloatArray]):
    """A tile refers to its job's energies in the scratch file, so scenarios share those that they have in common."""

    def __init__(self, scratch: ScratchFile, channels: tuple[int, int]) -> None:
        self._scratch, self._channels = scratch, channels
        self._slots: dict[Window, tuple[Slot, bytes | None]] = {}

    def put(self, tile: Window, slot: Slot, mapped: BoolArray) -> None:
        """Record where the energies of a tile's mapped cells are. Its other cells are silent."""
        self._slots[tile] = slot, None if mapped.all() else np.packbits(mapped).tobytes()

    def __getitem__(self, tile: Window) -> FloatArray:
        slot, bits = self._slots[tile]
        energy = np.frombuffer(self._scratch.get(slot), np.float32).reshape(-1, *self._channels)
        if bits is not None:
            mapped = np.unpackbits(np.frombuffer(bits, np.uint8), count=tile.rows * tile.columns).astype(bool)
            found, energy = energy, np.zeros((len(mapped), *self._channels), np.float32)
            energy[mapped] = found
        return energy.reshape(tile.rows, tile.columns, *self._channels)

    def __contains__(self, tile: object) -> bool:
        return tile in self._slots

    def __iter__(self) -> Iterator[Window]:
        return iter(sorted(self._slots))

    def __len__(self) -> int:
        return len(self._slots)
