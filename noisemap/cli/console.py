"""Printing. Results go to standard output; progress, notes and errors go to standard error."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from noisemap.cli.note_merging import merged_across_scenarios, without_idle_spread
from noisemap.messages.findings import Note, counted

# Markup is off, so that brackets in users' names stay text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

MAX_ALIKE = 10
NOTE_STYLES = {"warning": "yellow", "skipped": "yellow", "default": "cyan", "assumption": "cyan"}


def print_problems(problems: Sequence[str]) -> None:
    """Print every kind of problem, without letting one fault in 20,000 features bury the others."""
    alike: Counter[str] = Counter()
    for problem in problems:
        kind = re.sub(r", (feature|row) \d+( \(.*?\))?(?=:)", "", problem)
        alike[kind] += 1
        if alike[kind] <= MAX_ALIKE:
            err.print(Text.assemble(("error: ", "bold red"), problem))
    for kind, count in alike.items():
        if count > MAX_ALIKE:
            err.print(Text.assemble(("error: ", "bold red"), f"and {count - MAX_ALIKE:,} more like this: {kind}"))
    if len(problems) > 1:
        err.print(f"{counted(len(problems), 'problem')} in all.")


def print_notes(notes: Iterable[Note], *, any_hours: bool = False) -> None:
    """`any_hours` is for a command whose levels cover hours of their own, such as those of a measurement."""
    notes = merged_across_scenarios(notes if any_hours else without_idle_spread(notes))
    for note in sorted(notes, key=lambda note: list(NOTE_STYLES).index(note.kind), reverse=True):
        err.print(Text.assemble((f"{note.kind}: ", NOTE_STYLES[note.kind]), note.message))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Print a table whose first column names the row, and whose other columns are numbers."""
    table = Table(box=box.SIMPLE_HEAD, title=title and Text(title), title_justify="left", pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    out.print(table, soft_wrap=False)


class _CompilingNotice(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            err.print("Compiling for this machine. That takes up to a minute, the first time only.")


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
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)
            # A log file gets a plain line at the start, and now and then while the work is long.
            tenth = 10 * done // max(total, 1)
            if not err.is_terminal and stage not in tenths:
                err.print(f"{stage} ...")
            elif not err.is_terminal and tenth > tenths[stage] and (bars.tasks[tasks[stage]].elapsed or 0) > 10:
                err.print(f"{stage}: {10 * tenth}%")
            tenths[stage] = tenth

        yield report
