"""Renaming many files as one step: it is finished, or it is undone, if need be by the next run."""

import errno
import json
import os
from contextlib import suppress
from pathlib import Path

Move = tuple[Path, Path]


def write_durably(path: Path, value: object) -> None:
    """Write JSON that is whole or absent, even after a power cut."""
    part = path.with_suffix(".part")
    part.write_text(json.dumps(value), encoding="ascii")
    flush(part)
    part.replace(path)


def flush(path: Path) -> None:
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


def move_all(moves: list[Move], journal: Path) -> None:
    """Make every move, or none. The last one's source must be in a folder that only this run uses."""
    write_durably(journal, [[os.path.relpath(path, journal.parent) for path in move] for move in moves])
    try:
        for source, target in moves:
            _move(source, target)
    finally:
        undo_unfinished(journal)


def undo_unfinished(journal: Path) -> None:
    """Take back the moves in a journal, unless the last was made. This can itself be cut short and repeated."""
    if not journal.exists():
        return
    home = journal.parent
    moves = [[Path(os.path.normpath(home / name)) for name in move] for move in json.loads(journal.read_bytes())]
    # The journal lies in the work folder, which is in the result folder or beside it.
    ours = (home, home.parent if home.name == ".noisemap" else home.with_name(home.name[1:].removesuffix(".noisemap")))
    if moves[-1][0].exists() and all(any(map(path.is_relative_to, ours)) for move in moves for path in move):
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                _move(target, source)
    journal.unlink()


def _move(source: Path, target: Path) -> None:
    if os.path.lexists(target):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def prune(root: Path, names: list[str]) -> None:
    """Remove the folders of these files, where nothing is left in them."""
    for folder in sorted({folder for name in names for folder in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (root / folder).rmdir()
