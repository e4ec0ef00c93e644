"""Printing a run's verdicts."""

from collections.abc import Iterator

from rich.cells import cell_len

from noisemap.assessment.verdicts import FAILS, NOT_ASSESSED, Verdict
from noisemap.cli.console import out, print_table, said
from noisemap.messages.text import Message, listed, sentences, term

GAP = 3  # between two columns


def print_verdicts(scenarios: dict[str, dict[str, Verdict]]) -> None:
    """Print a row for each standard and a column for each scenario, with the dwellings above any of its limits."""
    standards = next(iter(scenarios.values()))
    columns = [[scenario, *(_cell(each[name]) for name in standards)] for scenario, each in scenarios.items()]
    for shown in _fitting([said(Message("command.verdict")), *standards], columns) if standards else ():
        header, *rows = zip(*shown, strict=True)
        print_table(header, rows)
    for scenario, verdicts in scenarios.items():
        for name, found in verdicts.items():
            for line in _remarks(name, scenario, found):
                out.print(line)


def _remarks(name: str, scenario: str, found: Verdict) -> Iterator[str]:
    if found.criteria is None and found.tables is None:  # the others have had a warning
        instead = Message("assessment.see_instead", names=listed(found.see_instead)) if found.see_instead else ""
        yield sentences(
            Message("command.not_assessed", name=name, scenario=scenario, reason=term(found.reason)), instead
        )
    if found.close_call:
        yield Message("command.close_call_in", name=name, scenario=scenario, causes=listed(map(term, found.close_call)))


def _fitting(labels: list[str], columns: list[list[str]]) -> list[list[list[str]]]:
    """Share the columns among as many tables as the terminal needs to keep their words whole."""
    tables = [[labels]]
    for column in columns:
        if len(tables[-1]) > 1 and sum(map(_width, [*tables[-1], column])) > out.width:
            tables.append([labels])
        tables[-1].append(column)
    return tables


def _width(column: list[str]) -> int:
    return GAP + max(cell_len(line) for cell in column for line in cell.splitlines())


def _cell(found: Verdict) -> str:
    if found.tables and found.criteria is None:
        counts = (
            Message("command.people_from", name=name, people=each.people, from_db=each.from_db)
            for name, each in found.tables.items()
        )
        return "\n".join(map(said, [Message("command.tables_only"), *counts]))
    lines = [
        Message("command.verdict_along", verdict=term(found.verdict), failing_m=found.failing_m)
        if found.failing_m
        else term(found.verdict)
    ]
    lines += [Message("command.close_call")] if found.close_call else []
    if found.dwellings and found.dwellings.verdict != NOT_ASSESSED:
        lines.append(Message("command.dwellings", fails=found.dwellings.fails))
    if found.places and found.dwellings and found.places.fails:
        lines.append(Message("command.other_places", fails=found.places.fails))
    deciding = not (found.dwellings or found.points) and found.verdict != NOT_ASSESSED
    if found.receivers and (deciding or (found.receivers.fails and found.verdict != FAILS)):
        lines.append(Message("command.receivers", fails=found.receivers.fails))
    if found.dwellings and found.dwellings.removed:
        lines.append(Message("command.removed", count=found.dwellings.removed))
    return "\n".join(map(said, lines))
