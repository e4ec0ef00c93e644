"""Printing a run's verdicts."""

from rich.cells import cell_len

from noisemap.assessment.verdicts import NOT_ASSESSED, Verdict
from noisemap.cli.console import out, print_table, said
from noisemap.messages.text import Message, term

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
            if found.criteria is None:  # the others have had a warning
                out.print(Message("command.not_assessed", name=name, scenario=scenario, reason=term(found.reason)))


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
    lines = [
        Message("command.verdict_along", verdict=term(found.verdict), failing_m=found.failing_m)
        if found.failing_m
        else term(found.verdict)
    ]
    if found.dwellings and found.dwellings.verdict != NOT_ASSESSED:
        lines.append(Message("command.dwellings", fails=found.dwellings.fails))
    elif found.receivers and not found.points and found.verdict != NOT_ASSESSED:
        lines.append(Message("command.receivers", fails=found.receivers.fails))
    if found.dwellings and found.dwellings.removed:
        lines.append(Message("command.removed", count=found.dwellings.removed))
    return "\n".join(map(said, lines))
