"""Replacing a result folder only once the new results are complete."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from noisemap.findings import InputError


def listing(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder whose files then take the place of the earlier results. Other files stay."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the results with --out.")
    out.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=out))
    try:
        yield draft
        for name in set(listing(out)).intersection(_earlier_files(out)):
            (out / name).unlink()
            with suppress(OSError):
                (out / name).parent.rmdir()
        for name in listing(draft):
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(out / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _earlier_files(out: Path) -> list[str]:
    try:
        return list(json.loads((out / "summary.json").read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
