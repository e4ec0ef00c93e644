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
from noisemap.inputs.settings import Settings
from noisemap.inputs.settings_base import validation_problems
from noisemap.inputs.tables.encoding import detect_encoding
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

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
# With a fault in one of these, the layers cannot be read as the user meant them.
DECIDING_KEYS = {"format_version", "layers", "scenarios", "crs", "periods", "emission", "assume_traffic"}
RESERVED_NAMES = re.compile(r"base|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@dataclass(frozen=True)
class Project:
    name: str  # for messages
    folder: Path  # layer paths are relative to it
    scenarios: dict[str, Settings]  # base comes first
    values: Mapping[str, Any]  # as given, before scenarios inherit anything
    findings: Findings  # of reading it. A setting with an error here is left at its default

    @property
    def base(self) -> Settings:
        return self.scenarios[BASE]


def load_project(path: Path | None, overrides: Mapping[str, Any] | None = None) -> Project:
    """Return a project that has no fault, or raise InputError with them all."""
    project = read_project(path, overrides or {})
    project.findings.raise_errors()
    return project


def read_project(path: Path | None, overrides: Mapping[str, Any]) -> Project:
    """Return the project in a file, in `overrides`, or in both."""
    findings = Findings()
    values = merged(read_toml(path, findings) if path else {}, overrides)
    return parse_project(path.name if path else "settings", path.parent if path else Path(), values, findings)


def parse_project(name: str, folder: Path, values: Mapping[str, Any], findings: Findings) -> Project:
    """Raise InputError only if the layers cannot be checked too. Other faults go to `findings`."""
    top, base = _validated(values, name, "", findings)
    if base is None:
        raise InputError(*findings.errors)
    scenarios: dict[str, Settings | None] = {BASE: base}
    for scenario, changes in base.scenarios.items():
        where = f"{name}: scenarios.{scenario}"
        usable = _check_scenario(scenario, changes, [name.casefold() for name in scenarios], where, findings)
        settings = _validated(merged(top, changes), name, f"scenarios.{scenario}", findings)[1]
        scenarios[scenario] = settings if usable else None
    valid = {key: settings for key, settings in scenarios.items() if settings is not None}
    if len(valid) < len(scenarios):
        findings.raise_errors()
    return Project(name, folder, valid, values, findings)


def project_text(path: Path, findings: Findings | None = None) -> str:
    """Return a project file's text, in whichever encoding and with whichever line ends it was saved."""
    if not path.is_file():
        raise InputError(Message("project.no_file", path=path))
    check_size(path, MAX_MB)
    own = Findings()
    try:
        encoding = detect_encoding(path, None, own)
    except InputError:
        raise InputError(Message("project.not_text", file=path.name)) from None
    if own.notes and findings:
        findings.note("assumption", "project_encoding", Message("project.encoding", file=path.name, encoding=encoding))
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
        advice = Message("project.toml_advice")
        raise InputError(Message("project.bad_toml", file=path.name, error=error, advice=advice)) from None


def merged(top: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Override key by key within each table. A layer is replaced whole."""
    merged = dict(top)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(top.get(key), Mapping)
        merged[key] = {**top[key], **value} if both_tables else value
    return merged


def _validated(
    values: Mapping[str, Any], file: str, table: str, findings: Findings
) -> tuple[Mapping[str, Any], Settings | None]:
    """Return the values without the faulty ones, and their settings if the layers can be read without those."""
    try:
        return values, Settings.model_validate(values)
    except ValidationError as error:
        for problem in validation_problems(error, Settings, table):
            findings.error(Message("common.about", file=file, message=problem))
        places = [fault["loc"][:2] for fault in error.errors()]
    # An unknown key at the top may be a deciding one, misspelt or misplaced.
    if any(not place or place[0] in DECIDING_KEYS or place[0] not in Settings.model_fields for place in places):
        return values, None
    kept = {key: dict(value) if isinstance(value, Mapping) else value for key, value in values.items()}
    for top, *key in places:
        if key and isinstance(inner := kept.get(str(top)), dict) and key[0] in inner:
            del inner[key[0]]
        elif not key or not isinstance(inner, dict):
            kept.pop(str(top), None)
    try:
        return kept, Settings.model_validate(kept)
    except ValidationError:
        return values, None


def _check_scenario(name: str, changes: Mapping[str, Any], taken: list[str], where: str, findings: Findings) -> bool:
    known = len(findings.errors)
    if not re.fullmatch(r"\w[\w\- ]{0,60}(?<! )", name) or RESERVED_NAMES.fullmatch(name) or name.casefold() in taken:
        findings.error(Message("project.bad_scenario_name", where=where))
    tables = {key: value for key, value in changes.items() if isinstance(value, Mapping)}
    keys = {*changes, *(f"{table}.{key}" for table, values in tables.items() for key in values)}
    for key in sorted(keys.intersection((*COMMON_KEYS, "layers.area"))):
        findings.error(Message("project.shared_setting", where=where, key=key))
    return len(findings.errors) == known
