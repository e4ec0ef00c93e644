"""Reading a project file into the settings of each scenario."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from noisemap.inputs.safe_io import check_size
from noisemap.inputs.schema import OBSTACLE_LAYERS
from noisemap.inputs.settings import Settings
from noisemap.inputs.settings_base import validation_problems
from noisemap.inputs.tables.encoding import detect_encoding
from noisemap.messages.findings import Findings, InputError, Note

BASE = "base"
MAX_MB = 10
# All scenarios share one grid and one set of outputs, so that they can be compared cell by cell.
COMMON_KEYS = (
    "format_version",
    "crs",
    "periods",
    "outputs",
    "map",
    "assessment",
    "report",
    "scenarios",
    "grid.spacing_m",
    "grid.margin_m",
)
TOKENS = re.compile(
    r"(?P<kept>\"{3}.*?\"{3,5}|'{3}.*?'{3,5}|\"(?:[^\"\\\n]|\\.)*\"|'[^'\n]*'|#[^\n]*)"
    r"|[“”](?P<curly>[^“”\"\n]*)[“”]|(?P<fence>^```\w*$)|[^\0-\x7f]",
    re.DOTALL | re.MULTILINE,
)
RESERVED_NAMES = re.compile(r"base|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@dataclass(frozen=True)
class Project:
    name: str  # for messages
    folder: Path  # layer paths are relative to it
    scenarios: dict[str, Settings]  # base comes first
    notes: tuple[Note, ...] = ()

    @property
    def base(self) -> Settings:
        return self.scenarios[BASE]


def load_project(path: Path | None, overrides: Mapping[str, Any] | None = None) -> Project:
    """Return the project in a file, in `overrides`, or in both. Raise InputError with every fault."""
    name = path.name if path else "settings"
    findings = Findings()
    top = _merged(read_toml(path, findings) if path else {}, overrides or {})
    scenarios = {BASE: _validated(top, f"{name}: ", findings)}
    findings.raise_errors()
    for scenario, changes in top.get("scenarios", {}).items():
        where = f"{name}: scenarios.{scenario}"
        _check_scenario(scenario, changes, [name.casefold() for name in scenarios], where, findings)
        scenarios[scenario] = _validated(_merged(top, changes), f"{where}.", findings)
    findings.raise_errors()
    # One method for all, unless a scenario names its own: a comparison across methods would mislead.
    method = "detailed" if any(settings.needs_detailed for settings in scenarios.values()) else "decay"
    if method == "detailed":
        _note_choice(scenarios, findings)
    resolved = {key: value.model_copy(update={"method": value.method or method}) for key, value in scenarios.items()}
    return Project(name, path.parent if path else Path(), resolved, tuple(findings.notes))


def _note_choice(scenarios: Mapping[str, Settings], findings: Findings) -> None:
    if chosen := [name for name, settings in scenarios.items() if not settings.method]:
        cause = next(name for name, settings in scenarios.items() if settings.needs_detailed)
        layers = ", ".join(name for name in (*OBSTACLE_LAYERS, "sources") if name in scenarios[cause].layers.given())
        why = f"the project has {layers}"
        if cause != BASE:
            why = f"scenario {cause} has {layers}. So that they compare, it is used for {', '.join(chosen)}"
        findings.note("default", "default_method", f"No method is set: took detailed, because {why}.")


def project_text(path: Path, findings: Findings | None = None) -> str:
    """Return a project file's text, in whichever encoding and with whichever line ends it was saved."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such project file. Check the path, or make one with: noisemap init DIR")
    check_size(path, MAX_MB)
    own = Findings()
    try:
        encoding = detect_encoding(path, None, own)
    except InputError:
        raise InputError(f"{path.name} is not UTF-8 text. Give a project file (.toml), saved as UTF-8.") from None
    if own.notes and findings:
        findings.note("assumption", "project_encoding", f"{path.name} is not UTF-8, and was read as {encoding}.")
    return TOKENS.sub(_plain, path.read_text(encoding=encoding).rstrip("\x1a\0"))


def _plain(token: re.Match[str]) -> str:
    """Mend what an input method or a web page leaves between the strings and comments: wide signs, curly quotes."""
    if token["curly"] is not None:
        return f'"{token["curly"]}"'
    return token["kept"] or ("" if token["fence"] else unicodedata.normalize("NFKC", token[0]))


def read_toml(path: Path, findings: Findings | None = None) -> dict[str, Any]:
    try:
        return tomllib.loads(project_text(path, findings))
    except tomllib.TOMLDecodeError as error:
        advice = "Put text in quotes, and write paths with forward slashes."
        raise InputError(f"{path.name} is not valid TOML: {error}. {advice}") from None


def _merged(top: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Override key by key within each table. A layer is replaced whole."""
    merged = dict(top)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(top.get(key), Mapping)
        merged[key] = {**top[key], **value} if both_tables else value
    return merged


def _validated(values: Mapping[str, Any], where: str, findings: Findings) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        for sentence in validation_problems(error, Settings):
            findings.error(where + sentence)
        return Settings()


def _check_scenario(name: str, changes: Mapping[str, Any], taken: list[str], where: str, findings: Findings) -> None:
    if not re.fullmatch(r"\w[\w\- ]{0,60}(?<! )", name) or RESERVED_NAMES.fullmatch(name) or name.casefold() in taken:
        findings.error(f"{where}: this name cannot be a result folder. Use a new name of letters, digits, - and _.")
    tables = {key: value for key, value in changes.items() if isinstance(value, Mapping)}
    keys = {*changes, *(f"{table}.{key}" for table, values in tables.items() for key in values)}
    for key in sorted(keys.intersection((*COMMON_KEYS, "layers.area"))):
        findings.error(f"{where}.{key}: all scenarios share this setting. Set it at the top level only.")
