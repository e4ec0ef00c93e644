"""What a run has to tell its user: errors that stop it, and notes on what it assumed or left out."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from noisemap.messages.text import Message, listed

NoteKind = Literal["warning", "default", "skipped", "assumption"]


class InputError(ValueError):
    """Bad input. Each entry of `problems` says where, what, and how to mend it.

    A problem is a string in English, and its `text("ja")` gives it in Japanese.
    """

    def __init__(self, *problems: Message) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True)
class Note:
    """One remark on what a run assumed, left out or found doubtful.

    Attributes:
        kind: "warning", "default", "skipped" or "assumption".
        code: A name that stays the same from release to release, for programs to test.
        message: The remark in English. `message.text("ja")` gives it in Japanese.
        features: Every feature that the remark concerns.
    """

    kind: NoteKind
    code: str
    message: Message
    features: tuple[str, ...] = ()


@dataclass
class Findings:
    """Collects errors and notes, so that the user sees them all at once."""

    errors: list[Message] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def error(self, message: Message) -> None:
        if message not in self.errors[-1000:]:
            self.errors.append(message)

    def note(self, kind: NoteKind, code: str, message: Message, features: Iterable[str] = ()) -> None:
        note = Note(kind, code, message, tuple(map(str, features)))
        if note not in self.notes:
            self.notes.append(note)

    def include(self, other: "Findings") -> None:
        self.errors.extend(other.errors)
        self.notes.extend(note for note in other.notes if note not in self.notes)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an InputError that is raised within, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.errors.extend(error.problems)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))


def raise_scenario_errors(findings: Mapping[str, Findings]) -> None:
    """Raise every error once. One that the first scenario, the base, does not have names the scenarios that do."""
    having: dict[Message, list[str]] = {}
    for name, found in findings.items():
        for error in dict.fromkeys(found.errors):
            having.setdefault(error, []).append(name)
    base = next(iter(findings))
    named = [
        error if base in names else Message("common.error_in_scenarios", names=listed(names), error=error)
        for error, names in having.items()
    ]
    Findings(named).raise_errors()


def merged_notes(findings: Mapping[str, Findings]) -> list[Note]:
    """Return each note once. One that the first scenario, the base, lacks starts with the first that has it."""
    first: dict[Note, str] = {}
    for scenario, found in findings.items():
        for note in found.notes:
            first.setdefault(note, scenario)
    base = next(iter(findings))
    return [
        note
        if scenario == base
        else replace(note, message=Message("common.in_scenario", scenario=scenario, note=note.message))
        for note, scenario in first.items()
    ]


def log_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        level = logging.INFO if note.kind == "assumption" else logging.WARNING
        logging.getLogger("noisemap").log(level, "%s: %s", note.kind, note.message)


class Cancelled(Exception):
    """A call of a study was stopped by `Study.cancel`."""
