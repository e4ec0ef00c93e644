"""Printing a run's verdicts."""

from typing import Any

from rich.cells import cell_len

from noisemap.cli.console import out, print_table

GAP = 3  # between two columns


def print_verdicts(summary: dict[str, Any]) -> None:
    """Print a row for each standard and a column for each scenario, with the dwellings above any of its limits."""
    scenarios = {name: found.get("assessment", {}).get("standards", {}) for name, found in summary["scenarios"].items()}
    standards = next(iter(scenarios.values()))
    columns = [[scenario, *(_cell(each[name]) for name in standards)] for scenario, each in scenarios.items()]
    for shown in _fitting(["Verdict, and who is above", *standards], columns) if standards else ():
        header, *rows = zip(*shown, strict=True)
        print_table(header, rows)
    for scenario, verdicts in scenarios.items():
        for name, found in verdicts.items():
            if found["reason"] and "criteria" not in found:  # the others have had a warning
                out.print(f"{name} is not assessed in {scenario}: {found['reason']}.")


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


def _cell(found: dict[str, Any]) -> str:
    lines = [found["verdict"] + (f" along {found['failing_m']:,.0f} m" if found.get("failing_m") else "")]
    if (homes := found.get("dwellings")) and (homes["fails"] or homes["meets"]):
        lines.append(f"{homes['fails']:,.0f} dwellings")
    elif found["positions"] == "dwellings" and found["verdict"] != "not assessed":
        lines.append(f"{found['receivers']['fails']:,} of the receivers")
    return "\n".join(lines)
