"""Writing a calibrated copy of a layer, and of the project file that names it."""

import codecs
import os
import tempfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio
import tomlkit
from pyogrio.errors import DataSourceError

from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.outputs.geopackage import write_layer

MARK = "calibration"
PROJECT_MARK = "# Written by noisemap survey calibrate."


def check_replaceable(layer: Path | None, project: Path | None) -> None:
    """Only the results of an earlier calibration may be written over."""
    for path, ours in ((layer, _is_calibrated), (project, _is_calibrated_project)):
        if path and path.exists() and not ours(path):
            raise InputError(Message("survey.not_a_calibration", path=path))


def write_calibrated(frame: gpd.GeoDataFrame, path: Path, name: str, tags: dict[str, str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    shapes = frame.geom_type.dropna().unique()
    shape = shapes[0] + " Z" * bool(frame.has_z.any()) if len(shapes) == 1 else "Unknown"
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        write_layer(frame, Path(folder) / path.name, name, shape, tags)
        (Path(folder) / path.name).replace(path)


def write_project(source: Path, path: Path, name: str, old: Path, old_layer: str | None, new: Path) -> None:
    """Copy a project file with its comments, with `new` in place of `old` in every scenario."""
    raw = source.read_bytes()
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    document: Any = tomlkit.parse(raw.decode("utf-16" if utf16 else "utf-8-sig"))

    def swapped(entry: Any) -> Any:
        if isinstance(entry, list):
            return [swapped(part) for part in entry]
        table = entry if isinstance(entry, dict) else {"path": entry}
        same = (source.parent / table["path"]).resolve() == old.resolve() and table.get("layer") == old_layer
        return relative(new, source.parent) if same else entry

    for settings in (document, *document.get("scenarios", {}).values()):
        if name in (layers := settings.get("layers", {})):
            before = layers[name].unwrap()
            if (after := swapped(before)) != before:
                layers[name] = after
    path.write_text(f"{PROJECT_MARK}\n{tomlkit.dumps(document)}", encoding="utf-8", newline="")


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.resolve().as_posix()


def _is_calibrated(path: Path) -> bool:
    try:
        return len(pyogrio.list_layers(path)) == 1 and MARK in (pyogrio.read_info(path)["layer_metadata"] or {})
    except DataSourceError:
        return False


def _is_calibrated_project(path: Path) -> bool:
    return path.read_bytes().startswith(PROJECT_MARK.encode())
