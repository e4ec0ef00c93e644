"""A result folder from the start of a run to its end."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, sentences, some
from noisemap.outputs.folder import ownership
from noisemap.outputs.folder.moves import flush, move_all, prune, recover
from noisemap.outputs.folder.ownership import SUMMARY

WORK_SUFFIX = ".noisemap"
DRAFT, OLD, LOCK = "draft", "old", "lock"
FULL_BYTES = 1_000_000
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
UNCHANGED = Message("folder.unchanged")


class ResultFolder:
    """New results go into `draft`, and `commit` puts them in place of the earlier ones."""

    def __init__(self, shown: Path, out: Path, work: Path) -> None:
        self.shown, self.out, self.work = shown, out, work
        self.draft = work / DRAFT

    def refuse_conflicts(self, names: Iterable[str]) -> None:
        """Raise if these files could not be written. A run asks before its long work, too."""
        own = ownership.own_files(self.out)
        if taken := ownership.in_the_way(self.out, names, own):
            raise InputError(Message("folder.in_the_way", shown=self.shown, count=len(taken), names=some(taken)))
        # SQLite would apply the old file's log to the new file, and ruin it.
        for name in (name for name in own if name.endswith(".gpkg") and (self.out / f"{name}-wal").exists()):
            advice = Message("folder.stale_log", name=name)
            raise OSError(sentences(self._held_open(name), advice))

    def marks(self) -> dict[str, str]:
        """Return the mark of each file in the draft, for the summary."""
        return {name: ownership.checksum(self.draft / name) for name in ownership.listing(self.draft)}

    def commit(self, findings: Findings) -> None:
        new = sorted(ownership.listing(self.draft), key=lambda name: name == SUMMARY)
        for name in new:
            flush(self.draft / name)
        if not self.out.exists():
            self.draft.rename(self.out)
            return
        self.refuse_conflicts(new)
        own = ownership.own_files(self.out)
        kept = ownership.edited(self.out, own)
        # The summary leaves first and arrives last, so a folder that has one is whole.
        old = sorted(own, key=lambda name: name != SUMMARY)
        folder = self.out
        moves = [(folder / name, folder / kept[name] if name in kept else self.work / OLD / name) for name in old]
        try:
            move_all([*moves, *((self.draft / name, folder / name) for name in new)], self.work)
        except OSError as error:
            if getattr(error, "winerror", None) in (5, 32, 33) and Path(error.filename).is_relative_to(folder):
                raise OSError(self._held_open(Path(error.filename).relative_to(folder).as_posix())) from error
            raise
        finally:
            prune(folder, [*old, *new])
        if gone := sorted(set(old).difference(new, kept), key=lambda name: ("/" in name, name)):
            message = Message("folder.results_removed", count=len(gone), shown=self.shown, names=some(gone))
            findings.note("warning", "results_removed", message)
        for name, other in kept.items():
            message = Message("folder.edited_output", shown=self.shown / name, other=other)
            findings.note("warning", "edited_output", message)

    def tidy(self) -> None:
        """Undo and remove what this run, or one that was killed, has left."""
        recover(self.work, self.out)
        for name in (DRAFT, OLD):
            shutil.rmtree(self.work / name, ignore_errors=True)
        for part in self.work.glob("*.part"):
            part.unlink()

    def _held_open(self, name: str) -> str:
        return Message("folder.held_open", shown=self.shown / name, unchanged=UNCHANGED)


@contextmanager
def lock_output(shown: Path) -> Iterator[ResultFolder]:
    """Hold a result folder against other runs. Whatever goes wrong within, it keeps its earlier results."""
    out = shown.resolve()
    work = _work_folder(shown, out)
    folder = ResultFolder(shown, out, work)
    with _locked(work, shown):
        folder.tidy()
        try:
            folder.draft.mkdir()
            yield folder
        except Exception as error:
            if place := _full_disk(error, work):
                key, disk = ("folder.disk_full", shown) if place == work else ("folder.scratch_full", place)
                raise OSError(Message(key, shown=disk, unchanged=UNCHANGED)) from error
            raise
        finally:
            with suppress(OSError):  # the next run tries again
                folder.tidy()


def _work_folder(shown: Path, out: Path) -> Path:
    """Return a hidden folder on the same disk: beside the results if possible, and else among them."""
    if out.exists() and not out.is_dir():
        raise InputError(Message("folder.is_a_file", shown=shown))
    places = [] if os.path.ismount(out) else [out.with_name(f".{out.name}{WORK_SUFFIX}")]
    reason = None
    for work in [*places, out / WORK_SUFFIX]:
        try:
            work.mkdir(parents=True, exist_ok=True)
            return work
        except OSError as error:
            reason = error
    assert reason is not None
    if reason.errno in NO_SPACE:
        raise OSError(Message("folder.disk_full", shown=shown, unchanged=UNCHANGED))
    raise InputError(Message("folder.unwritable", shown=shown, strerror=reason.strerror))


@contextmanager
def _locked(work: Path, shown: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, so a killed run never blocks the next."""
    lock = FileLock(work / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OSError(Message("folder.locked", shown=shown)) from None
    try:
        yield
    finally:
        with suppress(OSError):  # while it is held, or a run could lock it just before it goes
            (work / LOCK).unlink()
        lock.release()
        with suppress(OSError):
            work.rmdir()


def _full_disk(error: Exception, work: Path) -> Path | None:
    """Return a folder on the disk whose lack of space caused the error. GDAL's errors carry no error number."""
    if isinstance(error, OSError) and error.errno in NO_SPACE:
        return work if not error.filename or Path(error.filename).is_relative_to(work) else Path(error.filename)
    if isinstance(error, InputError):
        return None
    said = any(words in str(error).lower() for words in ("disk is full", "no space left"))
    return work if said or shutil.disk_usage(work).free < FULL_BYTES else None
