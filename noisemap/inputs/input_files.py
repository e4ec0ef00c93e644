"""One file that a project names, read once, with what is recorded of it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from noisemap.inputs.credits import stored_credit
from noisemap.inputs.layers import read_layer
from noisemap.inputs.layers.formats import SHAPEFILE_PARTS, companion
from noisemap.inputs.line_tables import read_rows
from noisemap.inputs.schema import LAYERS, TABLES
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Findings


@dataclass(frozen=True, eq=False)
class InputFile:
    """`frame` is None for terrain, which is opened later, and for a file without features that can be read."""

    given: LayerFile
    frame: pd.DataFrame | None
    unreadable: bool
    credits: tuple[str, ...]  # from the project file, and from the file's own metadata
    checksums: dict[str, str]  # SHA-256, with a Shapefile's companions


def read_file(layer: str, file: LayerFile, folder: Path, findings: Findings) -> InputFile:
    frame = None
    if layer in TABLES:
        frame = read_rows(TABLES[layer], file, folder, findings)
    elif layer in LAYERS:
        frame = read_layer(LAYERS[layer], file, folder, findings)
    lines = [*(file.credit or "").splitlines(), *stored_credit(layer, file, folder).splitlines()]
    credits = tuple(line.strip() for line in lines if line.strip())
    return InputFile(file, frame, frame is None and bool(findings.errors), credits, _checksums(file, folder))


def _checksums(file: LayerFile, folder: Path) -> dict[str, str]:
    if not isinstance(file.path, Path):
        return {}
    suffixes = {".shp": SHAPEFILE_PARTS[2:], ".csv": (".prj",)}.get(file.path.suffix.lower(), ())
    paths = [file.path, *(file.path.with_name(companion(folder / file.path, suffix).name) for suffix in suffixes)]
    sums = {}
    for path in paths:
        if (folder / path).is_file():
            with (folder / path).open("rb") as stream:
                sums[path.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return sums
