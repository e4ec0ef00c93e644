"""What earlier imports wrote into a folder, and from what, so that a later one overwrites nothing unawares."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError

from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

RECORD_FILE = "imported.json"


class ImportedSource(BaseModel):
    kind: str
    fingerprint: str


class Record(BaseModel):
    format_version: int = 1
    sources: dict[str, ImportedSource] = {}  # by the name that their files start with
    sha256: dict[str, str] = {}  # of each file as it was written


def read_record(folder: Path) -> Record:
    path = folder / RECORD_FILE
    try:
        return Record.model_validate_json(path.read_bytes()) if path.exists() else Record()
    except ValidationError:
        raise InputError(Message("importer.foreign_record", path=path)) from None


def digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(paths: Sequence[Path]) -> str:
    """Tell two downloads of one name apart by their sizes, which is quick however large they are."""
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    return hashlib.sha256(json.dumps([file.stat().st_size for file in files if file.is_file()]).encode()).hexdigest()
