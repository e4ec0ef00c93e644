"""Printing a run's verdicts."""

from typing import Any

from noisemap.cli.console import out, print_table


def print_verdicts(summary: dict[str, Any]) -> None:
    """Print a row for each standard and a column for each scenario, with the dwellings above any of its limits."""
    scenarios = {name: found.get("assessment", {}).get("standards", {}) for name, found in summary["scenarios"].items()}
    standards = next(iter(scenarios.values()))
    if standards:
        print_table(
            ["Verdict, and who is above", *scenarios],
            [[name, *(_cell(each[name]) for each in scenarios.values())] for name in standards],
        )
    for scenario, verdicts in scenarios.items():
        for name, found in verdicts.items():
            if found["reason"]:
                out.print(f"{name} is not assessed in {scenario}: {found['reason']}.")


def _cell(found: dict[str, Any]) -> str:
    lines = [found["verdict"] + (f" along {found['failing_m']:,.0f} m" if found.get("failing_m") else "")]
    if (homes := found.get("dwellings")) and (homes["fails"] or homes["meets"]):
        lines.append(f"{homes['fails']:,.0f} dwellings")
    elif found["positions"] == "dwellings" and found["verdict"] != "not assessed":
        lines.append(f"{found['receivers']['fails']:,} of the receivers")
    return "\n".join(lines)
