"""Printing. Results go to standard output; progress, notes and errors go to standard error."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from noisemap.cli.note_merging import merged_across_scenarios, without_idle_spread
from noisemap.messages.findings import InputError, Note
from noisemap.messages.text import (
    ENGLISH,
    LANGUAGES,
    Joined,
    Message,
    listed,
    translated,
)


class _Terminal(Console):
    """Prints messages in the chosen language. Markup is off, so that brackets in users' names stay text."""

    language = ENGLISH

    def __init__(self, *, stderr: bool = False) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=stderr)

    def print(self, *objects: Any, **options: Any) -> None:
        super().print(*(translated(each, self.language) for each in objects), **options)


out, err = _Terminal(), _Terminal(stderr=True)

MAX_ALIKE = 10
FEATURE_KEYS = {"common.feature": "label", "common.row": "label", "common.named": "what"}
NOTE_STYLES = {"warning": "yellow", "skipped": "yellow", "default": "cyan", "assumption": "cyan"}


def speak(language: str | None) -> str | None:
    """Set the language of all that is printed from here on. It is the callback of the options --language."""
    if language:
        if language.lower() not in LANGUAGES:
            raise InputError(Message("command.no_such_language", language=language, names=listed(LANGUAGES)))
        _Terminal.language = language.lower()
    return language


def said(text: object) -> str:
    return str(translated(text, _Terminal.language))


def print_problems(problems: Sequence[object]) -> None:
    """Print every kind of problem, without letting one fault in 20,000 features bury the others."""
    alike: Counter[object] = Counter()
    for problem in problems:
        kind = _without_feature(problem)
        alike[kind] += 1
        if alike[kind] <= MAX_ALIKE:
            _print_labelled("error", "bold red", problem)
    for kind, count in alike.items():
        if count > MAX_ALIKE:
            _print_labelled("error", "bold red", Message("command.more_alike", count=count - MAX_ALIKE, kind=kind))
    if len(problems) > 1:
        err.print(Message("command.problems", count=len(problems)))


def _without_feature(text: object) -> object:
    """Return a message with its file's label in place of each feature or row of that file."""
    if not isinstance(text, Message) or isinstance(text, Joined):
        return text
    if text.key in FEATURE_KEYS:
        return _without_feature(text.params[FEATURE_KEYS[text.key]])
    return Message(text.key, **{name: _without_feature(value) for name, value in text.params.items()})


def _print_labelled(kind: str, style: str, message: object) -> None:
    err.print(Text.assemble((said(Message(f"common.{kind}")) + ": ", style), said(message)))


def print_notes(notes: Iterable[Note], *, any_hours: bool = False) -> None:
    """`any_hours` is for a command whose levels cover hours of their own, such as those of a measurement."""
    notes = merged_across_scenarios(notes if any_hours else without_idle_spread(notes))
    for note in sorted(notes, key=lambda note: list(NOTE_STYLES).index(note.kind), reverse=True):
        _print_labelled(note.kind, NOTE_STYLES[note.kind], note.message)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Print a table whose first column names the row, and whose other columns are numbers."""
    table = Table(box=box.SIMPLE_HEAD, title=title and Text(said(title)), title_justify="left", pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(said(name)), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(said(cell)) for cell in row))
    out.print(table, soft_wrap=False)


class _CompilingNotice(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            err.print(Message("command.compiling"))


def announce_compiling() -> None:
    compiling = logging.getLogger("noisemap.compiling")
    compiling.handlers, compiling.propagate = [_CompilingNotice()], False
    compiling.setLevel(logging.DEBUG)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback (stage, done, total) that draws one bar per stage."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bars:
        tenths: dict[str, int] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(said(stage), total=total)
            bars.update(tasks[stage], completed=done, total=total)
            # A log file gets a plain line at the start, and now and then while the work is long.
            tenth = 10 * done // max(total, 1)
            if not err.is_terminal and stage not in tenths:
                err.print(f"{said(stage)} ...")
            elif not err.is_terminal and tenth > tenths[stage] and (bars.tasks[tasks[stage]].elapsed or 0) > 10:
                err.print(f"{said(stage)}: {10 * tenth}%")
            tenths[stage] = tenth

        yield report
