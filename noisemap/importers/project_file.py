"""Editing a project file's layers, and nothing else of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Item

from noisemap.inputs.project import project_text

NEW = """format_version = 1
# assume_traffic = true    # for a first look: lines without counts get the assumed traffic of their class

[layers]

[grid]
spacing_m = 5
height_m = 1.2
"""
READING_KEYS = ("layer", "crs", "encoding", "swap_xy")  # of no use for a file that was written here


class ProjectFile:
    def __init__(self, path: Path) -> None:
        text = project_text(path) if path.exists() else NEW
        self.newline = "\r\n" if path.exists() and b"\r" in path.read_bytes() else "\n"
        self.document: Any = tomlkit.parse(text)

    def write(self, path: Path) -> None:
        path.write_text(tomlkit.dumps(self.document), encoding="utf-8", newline=self.newline)

    def add(self, layer: str, path: str, scenario: str | None, credit: str = "") -> None:
        """Name one more file for a layer. A scenario's layer replaces the base's, so it starts as a copy of that."""
        layers = self._layers(scenario)
        if scenario and layer not in layers and layer in self._layers(None):
            layers[layer] = _array([_inline(entry) for entry in _entries(self._layers(None), layer)])
        entry = {"path": path, "credit": credit} if credit else path
        for earlier in (each for each in _entries(layers, layer) if _path(each) == Path(path)):
            if credit and isinstance(earlier, dict):
                earlier["credit"] = credit
            return
        if layer not in layers:
            layers[layer] = _inline(entry)
        elif isinstance(layers[layer], AoT):
            layers[layer].append({"path": path} | ({"credit": credit} if credit else {}))
        elif isinstance(layers[layer], Array):
            layers[layer].append(_inline(entry))
        elif isinstance(layers[layer], InlineTable | str):
            layers[layer] = _array([_inline(layers[layer]), _inline(entry)])
        else:  # a table of its own, which keeps its comments as the first of a list of tables
            first = layers.pop(layer)
            layers[layer] = AoT([first])
            self.add(layer, path, scenario, credit)

    def repoint(self, layer: str, old: Path, new: str, *, inner: str | None = None) -> None:
        """Put another file in the place of one, or of one layer in it, in every scenario."""
        for layers in self._all_layers():
            for index, entry in enumerate(_entries(layers, layer)):
                if _path(entry) != old or (isinstance(entry, dict) and entry.get("layer") != inner):
                    continue
                if isinstance(entry, dict):
                    entry["path"] = new
                    for key in READING_KEYS:
                        entry.pop(key, None)
                elif isinstance(layers[layer], list):
                    layers[layer][index] = new
                else:
                    layers[layer] = new

    def scenarios_without(self, layer: str, path: str) -> list[str]:
        """Return the scenarios that name their own files for a layer, and not this one."""
        own = {
            name: _entries(each.get("layers", {}), layer) for name, each in self.document.get("scenarios", {}).items()
        }
        return [name for name, entries in own.items() if entries and Path(path) not in map(_path, entries)]

    def _layers(self, scenario: str | None) -> Any:
        table = self.document
        for key in ("scenarios", scenario, "layers") if scenario else ("layers",):
            if key not in table:
                table[key] = (
                    tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table(key != "layers")
                )
            table = table[key]
        return table

    def _all_layers(self) -> Iterator[Any]:
        for table in (self.document, *self.document.get("scenarios", {}).values()):
            yield table.get("layers", {})


def _entries(layers: Any, layer: str) -> list[Any]:
    value = layers.get(layer, [])
    return list(value) if isinstance(value, list) else [value]


def _path(entry: Any) -> Path:
    return Path(str(entry["path"] if isinstance(entry, dict) else entry).replace("\\", "/"))


def _inline(entry: Any) -> Any:
    entry = entry.unwrap() if isinstance(entry, Item) else entry
    if not isinstance(entry, dict):
        return entry
    table = tomlkit.inline_table()
    table.update({key: _inline(value) for key, value in entry.items()})
    return table


def _array(entries: list[Any]) -> Array:
    array = tomlkit.array()
    array.extend(entries)
    return array
