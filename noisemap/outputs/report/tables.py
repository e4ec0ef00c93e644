"""A table of the report, and the ways that numbers are written in it."""

from dataclasses import dataclass, field

MAX_ROWS = 30
NOTHING = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    details: tuple[str, ...] = ()  # smaller lines below it
    look: str = ""  # a CSS class
    mark: str = ""  # a caution, right below the text


@dataclass(frozen=True)
class ReportTable:
    """The first `labels` columns are text, and the others numbers. A row of one cell is a heading."""

    title: str
    header: list[str]
    rows: list[list[Cell | str]]
    captions: list[str] = field(default_factory=list)
    labels: int = 1


def whole(count: float) -> str:
    return f"{count:,.0f}"


def counted(count: float) -> str:
    """A part of a dwelling must not round to nothing."""
    return f"{count:.1f}" if 0 < abs(count) < 0.95 else whole(count)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def tenths(value: float) -> str:
    return f"{value:,.1f}".replace("-", "−")


def small(value_db: float) -> str:
    """A margin must not round to nothing."""
    return f"{value_db:.2f}" if abs(value_db) < 0.095 else tenths(value_db)


def with_people(dwellings: float, people: float) -> str:
    return f"{counted(dwellings)} ({counted(people)})" if dwellings or people else "0"
