"""Finding and reading the standards that a project chooses."""

from pathlib import Path

from pydantic import ValidationError

from noisemap.assessment.standards.format import Standard
from noisemap.inputs.project import Project, read_toml
from noisemap.inputs.settings_base import suggestion, validation_problems
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

FOLDER = Path(__file__).parent


def built_in() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_standard(entry: str, folder: Path = Path(), where: str = "standards") -> Standard:
    """Return a built-in standard by its name, or a local one by its path from `folder`."""
    if entry in built_in():
        path = FOLDER / f"{entry}.toml"
    elif not entry.lower().endswith(".toml"):
        advice = Message("standard.local_advice", advice=suggestion(entry, built_in()))
        raise InputError(Message("standard.unknown", where=where, entry=entry, advice=advice))
    elif not (path := folder / entry).is_file():
        raise InputError(Message("standard.no_file", where=where, path=path))
    try:
        standard = Standard.model_validate({"name": path.stem} | read_toml(path))
    except ValidationError as error:
        raise InputError(
            *(Message("common.about", file=path.name, message=each) for each in validation_problems(error, Standard))
        ) from None
    for name in set(standard.related) - set(built_in()):
        advice = suggestion(name, built_in())
        raise InputError(Message("standard.unknown_related", file=path.name, entry=name, advice=advice))
    return standard


def load_standards(project: Project, findings: Findings) -> list[Standard]:
    """Return the chosen standards. Their faults go to `findings`."""
    standards: dict[str, Standard] = {}
    where = f"{project.name}: assessment.standards"
    for entry in dict.fromkeys(project.base.assessment.standards):
        try:
            standard = load_standard(entry, project.folder, where).within(project.base.periods)
        except InputError as error:
            findings.errors.extend(error.problems)
            continue
        if standards.setdefault(standard.name, standard) is not standard:
            findings.error(Message("standard.repeated_name", where=where, standard=standard.name, entry=entry))
    return list(standards.values())
