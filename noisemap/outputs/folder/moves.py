"""Renaming many files as one step: it is finished, or it is undone, if need be by the next run."""

import errno
import json
import os
from contextlib import suppress
from pathlib import Path

Move = tuple[Path, Path]

JOURNAL = "moves.json"


def write_durably(path: Path, value: object) -> None:
    """Write JSON that is whole or absent, even after a power cut."""
    part = path.with_suffix(".part")
    part.write_text(json.dumps(value), encoding="ascii")
    flush(part)
    part.replace(path)


def flush(path: Path) -> None:
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


def move_all(moves: list[Move], work: Path) -> None:
    """Make every move, or none. The last one's source must lie in the work folder."""
    write_durably(work / JOURNAL, [[os.path.relpath(path, work) for path in move] for move in moves])
    try:
        for source, target in moves:
            _move(source, target)
    finally:
        _undo(moves, work)


def recover(work: Path, out: Path) -> None:
    """Take back the moves that a killed run had begun. This can itself be cut short and repeated."""
    if (work / JOURNAL).exists():
        names = json.loads((work / JOURNAL).read_bytes())
        moves = [(Path(os.path.normpath(work / a)), Path(os.path.normpath(work / b))) for a, b in names]
        # The folders may have been renamed since, and the journal then names others.
        ours = all(path.is_relative_to(work) or path.is_relative_to(out) for move in moves for path in move)
        _undo(moves if ours else [], work)


def _undo(moves: list[Move], work: Path) -> None:
    if moves and moves[-1][0].exists():
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                _move(target, source)
    (work / JOURNAL).unlink()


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
