"""Hiding a folder while it changes.

A stand-in of hard links takes the folder's place in one atomic exchange, and gives it back in another. So the path
shows the old content or the new at every moment, and the folder stays the same one for a shell that is in it.
"""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from noisemap.outputs.folder.moves import JOURNAL, write_durably
from noisemap.outputs.folder.ownership import unused_path

HIDDEN, LEDGER = "hidden", "links.json"
MAX_OTHER_FILES = 20_000  # more is no result folder, but someone's home or archive
AT_FDCWD, RENAME_EXCHANGE = -100, 2  # macOS calls the flag RENAME_SWAP


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically. Return whether the system could."""
    if sys.platform == "win32":
        return False
    library, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(AT_FDCWD, one, AT_FDCWD, other, RENAME_EXCHANGE) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(one, other, RENAME_EXCHANGE) == 0


@contextmanager
def out_of_sight(out: Path, work: Path, draft: Path, own_count: int) -> Iterator[Path]:
    """Yield where the folder is while it changes: hidden in `work` if that is possible, and else where it was."""
    hidden = work / HIDDEN
    if sys.platform == "win32" or work.parent == out or not _linked(out, work, draft, own_count + MAX_OTHER_FILES):
        yield out
        return
    real = out.stat().st_ino
    try:
        yield hidden if exchange(out, hidden) else out
    finally:
        # While there is a journal, the hidden folder is a part of each, and the stand-in stays.
        if out.stat().st_ino != real and not (work / JOURNAL).exists() and not exchange(out, hidden):
            raise OSError(f"{out} could not be put back, and holds the earlier results. Run again.")


def _linked(out: Path, work: Path, draft: Path, most: int) -> bool:
    """Make the stand-in, and the ledger of the files that have a twin or are noisemap's."""
    files = list(islice(_files(out), most + 1))
    if len(files) > most or (work / HIDDEN).exists():
        return False
    try:
        write_durably(work / LEDGER, [path.lstat().st_ino for path in (*files, *_files(draft))])
        (work / HIDDEN).mkdir()
        for folder, _, _ in os.walk(out, onerror=_raise):
            (work / HIDDEN / Path(folder).relative_to(out)).mkdir(exist_ok=True)
            shutil.copymode(folder, work / HIDDEN / Path(folder).relative_to(out))
        for path in files:
            os.link(path, work / HIDDEN / path.relative_to(out), follow_symlinks=False)
    except (OSError, NotImplementedError):
        return False
    return True


def dismantle(out: Path, work: Path) -> None:
    """Remove whichever of the two is hidden. A file that someone saved there in the meantime moves to `out`."""
    hidden = work / HIDDEN
    if hidden.is_symlink():
        hidden.unlink()
    elif hidden.exists():
        twinned = set(json.loads((work / LEDGER).read_bytes())) if (work / LEDGER).exists() else set()
        for path in list(_files(hidden)):
            if path.lstat().st_ino in twinned:
                path.unlink()
            else:
                target = out / path.relative_to(hidden)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.rename(unused_path(target))
        for folder, _, _ in os.walk(hidden, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()
    (work / LEDGER).unlink(missing_ok=True)


def _files(root: Path) -> Iterator[Path]:
    """Yield all but the folders. A link to a folder counts as a file."""
    for folder, folders, files in os.walk(root):
        yield from (Path(folder, name) for name in files)
        yield from (Path(folder, name) for name in folders if Path(folder, name).is_symlink())


def _raise(error: OSError) -> None:
    raise error
