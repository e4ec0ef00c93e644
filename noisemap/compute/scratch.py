"""Bytes set aside on disk, so that a large map need not fit in memory."""

import bisect
import tempfile
import threading
import weakref
from collections import deque
from pathlib import Path
from typing import NamedTuple


class Slot(NamedTuple):
    start: int
    size: int
    room: int  # which is more than the size where it took the place of a larger one


class ScratchFile:
    """One temporary file that threads share. The system removes it even if the process is killed."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._file = tempfile.TemporaryFile(prefix="noisemap-", dir=self._folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._size = 0
        self._released: deque[Slot] = deque()
        self._free: list[tuple[int, int]] = []  # the size and start of each gap, sorted
        self.close = weakref.finalize(self, self._file.close)

    def put(self, content: bytes) -> Slot:
        with self._lock:
            slot = self._place(len(content))
            self._file.seek(slot.start)
            rest = memoryview(content)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(self._folder)) from error
            return slot

    def release(self, slot: Slot) -> None:
        """Let later content take a slot's place. It takes no lock, so a finaliser may call it."""
        self._released.append(slot)

    def _place(self, size: int) -> Slot:
        while self._released:
            freed = self._released.pop()
            bisect.insort(self._free, (freed.room, freed.start))
        gap = bisect.bisect_left(self._free, (size, 0))
        if gap < len(self._free) and self._free[gap][0] <= 2 * size:
            room, start = self._free.pop(gap)
            return Slot(start, size, room)
        self._size += size
        return Slot(self._size - size, size, size)

    def get(self, slot: Slot) -> bytes:
        with self._lock:
            self._file.seek(slot.start)
            return bytes(self._file.read(slot.size))
