"""What a run has to tell its user: errors that stop it, and notes on what it assumed or left out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

NoteKind = Literal["warning", "default", "skipped", "assumption"]


class InputError(ValueError):
    """Bad input. Each entry of `problems` says where, what, and how to mend it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True)
class Note:
    """One remark. `code` is stable for programs; `features` names every feature that it concerns."""

    kind: NoteKind
    code: str
    message: str
    features: tuple[str, ...] = ()


@dataclass
class Findings:
    """Collects errors and notes, so that the user sees them all at once."""

    errors: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def error(self, message: str) -> None:
        if message not in self.errors[-1000:]:
            self.errors.append(message)

    def note(self, kind: NoteKind, code: str, message: str, features: Iterable[str] = ()) -> None:
        note = Note(kind, code, message, tuple(features))
        if note not in self.notes:
            self.notes.append(note)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))


def counted(count: int, noun: str) -> str:
    """Return "1 track" or "1,200 tracks"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some(names: Sequence[str], most: int = 3) -> str:
    """Return the first few names, and how many more there are."""
    more = f"; and {len(names) - most:,} more" if len(names) > most else ""
    return "; ".join(names[:most]) + more
