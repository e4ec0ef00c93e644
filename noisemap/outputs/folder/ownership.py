"""Which files in a result folder are noisemap's, and which of those the user has changed since."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

SUMMARY = "summary.json"
SQLITE_HEADER_BYTES = 100  # QGIS rewrites these just by opening a GeoPackage


def listing(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def checksum(path: Path) -> str:
    """Return a short digest, by which a later run sees that a file was edited."""
    with path.open("rb") as stream:
        stream.seek(SQLITE_HEADER_BYTES if path.suffix == ".gpkg" else 0)
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def own_files(out: Path) -> dict[str, str | None]:
    """Return the files of the earlier run that are still there, with the mark that each had."""
    try:
        summary = json.loads((out / SUMMARY).read_bytes())
        marks = dict(summary.get("file_marks", {}))
        names = [name for name in summary["files"] if summary["noisemap_version"] and _is_plain_file(out, name)]
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    return {name: marks.get(name) for name in names}


def _is_plain_file(out: Path, name: str) -> bool:
    """A summary can come from anyone, so it has no say over what lies outside its folder or behind a link."""
    path = PureWindowsPath(name)  # which parts at both kinds of slash
    if path.anchor or ".." in path.parts or ":" in name:
        return False
    return (out / name).is_file() and not any((out / step).is_symlink() for step in _steps(name))


def _steps(name: str) -> list[str]:
    """Return "a" and "a/b" for "a/b"."""
    return [*(folder.as_posix() for folder in reversed(PurePosixPath(name).parents[:-1])), name]


def in_the_way(out: Path, names: Iterable[str], own: Collection[str]) -> list[str]:
    """Return what the user has where these files, or their folders, are to go."""
    folded = {name.casefold(): name for name in own}
    found = set()
    for name in names:
        *folders, _ = _steps(name)
        found |= {step for step in folders if (out / step).is_symlink() or (out / step).is_file()}
        if os.path.lexists(out / name):
            twin = folded.get(name.casefold())  # Windows and macOS ignore case
            if twin is None or not ((out / name).exists() and (out / name).samefile(out / twin)):
                found.add(name)
    return sorted(found)


def edited(out: Path, own: dict[str, str | None]) -> dict[str, str]:
    """Return the own files that have changed since, each with a free name under which to keep it."""
    changed = [name for name, known in own.items() if known and checksum(out / name) != known]
    return {name: _free_name(out, name) for name in changed}


def _free_name(out: Path, name: str) -> str:
    path = PurePosixPath(name)
    names = (path.with_name(f"{path.stem}.edited{number if number > 1 else ''}{path.suffix}") for number in count(1))
    return next(each.as_posix() for each in names if not os.path.lexists(out / each))
