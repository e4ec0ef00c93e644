"""The results of jobs, kept between runs under their fingerprints."""

import hashlib
import math
import os
import re
import shutil
import threading
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

FOLDER_VARIABLE, LIMIT_VARIABLE = "NOISEMAP_CACHE_DIR", "NOISEMAP_CACHE_MB"
MB = 1_000_000
DEFAULT_LIMIT_MB = 5000
KEPT_FREE_MB = 1000
BLOCK_BYTES = 4096  # the least that a file takes on disk
SEAL_BYTES = 32
# The folder can be one that the user named, so nothing is deleted unless it is named like this.
ENTRY = re.compile(r"[0-9a-f]{64}\.(tile|[0-9a-f]{32}\.part)")


class Entry(NamedTuple):
    used_s: float
    size_bytes: int
    path: str


class TileCache:
    """A folder of files that runs can share. Its faults never stop a run: `report` tells of them."""

    def __init__(self, folder: Path | None = None) -> None:
        named = folder or os.environ.get(FOLDER_VARIABLE)
        self.folder = Path(named or user_cache_path("noisemap", appauthor=False)).expanduser().absolute()
        self.limit_bytes = _limit_mb() * MB
        self._lock = threading.Lock()
        self._used: set[str] = set()
        self._older: list[Entry] | None = None  # the least recently used last
        self._size_bytes = self._damaged = 0
        self._refusal: str | None = None

    def get(self, key: str) -> bytes | None:
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[SEAL_BYTES:]
        with self._lock:
            if stored[:SEAL_BYTES] != _seal(key, content):
                self._damaged += 1
                return None
            self._used.add(str(path))
        with suppress(OSError):
            os.utime(path)
        return content

    def put(self, key: str, content: bytes) -> None:
        path = self._path(key)
        part = path.with_suffix(f".{uuid.uuid4().hex}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if self._make_room(path, _on_disk(SEAL_BYTES + len(content))):
                part.write_bytes(_seal(key, content) + content)
                part.replace(path)
        except OSError as error:
            with suppress(OSError):
                part.unlink()
            if not path.is_file():  # on Windows, another run may be reading the same entry
                self._refusal = Message(
                    "compute.cache_unwritable", strerror=error.strerror, folder_variable=FOLDER_VARIABLE
                )

    def entries(self) -> list[Entry]:
        found = []
        for folder in self.folder.glob("tiles/??"):
            with suppress(OSError), os.scandir(folder) as files:
                for file in files:
                    with suppress(OSError):  # another run may have just removed it
                        if ENTRY.fullmatch(file.name):
                            found.append(Entry(file.stat().st_mtime, _on_disk(file.stat().st_size), file.path))
        return found

    def size_bytes(self) -> int:
        return sum(entry.size_bytes for entry in self.entries())

    def clear(self) -> None:
        for entry in self.entries():
            Path(entry.path).unlink(missing_ok=True)
        for folder in [*self.folder.glob("tiles/??"), self.folder / "tiles"]:
            with suppress(OSError):
                folder.rmdir()
        self._older = None

    def report(self, findings: Findings) -> None:
        if self._damaged:
            message = Message("compute.cache_damaged", count=self._damaged, folder=self.folder)
            findings.note("warning", "cache_damaged", message)
        if self._refusal:
            message = Message("compute.cache_not_kept", folder=self.folder, refusal=self._refusal)
            findings.note("warning", "cache_not_kept", message)

    def _path(self, key: str) -> Path:
        return self.folder / "tiles" / key[:2] / f"{key}.tile"

    def _make_room(self, path: Path, size_bytes: int) -> bool:
        """Drop the entries used longest ago, but none of this run's: a study larger than the cache keeps a part."""
        with self._lock:
            if self._older is None:
                self._older = sorted(self.entries(), reverse=True)
                self._size_bytes = sum(entry.size_bytes for entry in self._older)
            while self._size_bytes + size_bytes > self.limit_bytes and self._older:
                if (oldest := self._older.pop()).path not in self._used:
                    with suppress(OSError):
                        Path(oldest.path).unlink(missing_ok=True)
                        self._size_bytes -= oldest.size_bytes
            if self._size_bytes + size_bytes > self.limit_bytes:
                self._refusal = Message(
                    "compute.cache_full", limit_bytes=self.limit_bytes / MB, limit_variable=LIMIT_VARIABLE
                )
            elif shutil.disk_usage(self.folder).free - size_bytes < KEPT_FREE_MB * MB:
                self._refusal = Message("compute.cache_disk_full", kept_free_mb=KEPT_FREE_MB)
            else:
                self._size_bytes += size_bytes
                self._used.add(str(path))
                return True
            return False


def _seal(key: str, content: bytes) -> bytes:
    """The key is sealed in too, so that a whole file under the wrong name counts as damaged."""
    return hashlib.sha256(key.encode() + content).digest()


def _on_disk(size_bytes: int) -> int:
    return math.ceil(size_bytes / BLOCK_BYTES) * BLOCK_BYTES


def _limit_mb() -> float:
    text = os.environ.get(LIMIT_VARIABLE) or str(DEFAULT_LIMIT_MB)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(
        Message("compute.bad_cache_size", limit_variable=LIMIT_VARIABLE, text=text, default_limit_mb=DEFAULT_LIMIT_MB)
    )
