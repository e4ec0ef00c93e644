"""Bytes set aside on disk, so that a large map need not fit in memory."""

import tempfile
import threading
import weakref
from pathlib import Path
from typing import NamedTuple


class Slot(NamedTuple):
    start: int
    size: int


class ScratchFile:
    """One temporary file that threads share. The system removes it even if the process is killed."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._file = tempfile.TemporaryFile(prefix="noisemap-", dir=self._folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._size = 0
        self.close = weakref.finalize(self, self._file.close)

    def put(self, content: bytes) -> Slot:
        with self._lock:
            self._file.seek(self._size)
            rest = memoryview(content)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(self._folder)) from error
            self._size += len(content)
            return Slot(self._size - len(content), len(content))

    def get(self, slot: Slot) -> bytes:
        with self._lock:
            self._file.seek(slot.start)
            return bytes(self._file.read(slot.size))
