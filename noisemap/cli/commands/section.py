"""noisemap section"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.commands.run import Jobs, Language, ProjectFile, Scenario
from noisemap.cli.console import out, print_notes, progress_bars
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message

WIDTH_M, QUANTITY = 120.0, "total_leq24h"


def section(
    project: ProjectFile,
    scenario: Scenario = None,
    line: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the first assessed track.")] = None,
    chainage: Annotated[
        str | None, typer.Option(metavar="M", help="Such as 1250 or 1+250. Default: the middle of the mapped part.")
    ] = None,
    width: Annotated[float, typer.Option(metavar="M", help="From edge to edge.")] = WIDTH_M,
    quantity: Annotated[str, typer.Option(metavar="NAME", help="Such as rail_leq_night.")] = QUANTITY,
    file: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="PNG, SVG or PDF. Default: section.png by the project.")
    ] = None,
    long: Annotated[bool, typer.Option("--long", help="Draw the long section, along the line.")] = False,
    language: Language = None,
    jobs: Jobs = None,
) -> None:
    """Draw a vertical section across a line, with the ground, structures, buildings and levels.

    \b
    Example: noisemap section demo/project.toml --scenario new_line --chainage 1+100
    """
    from noisemap.diagnostics import api

    file = file or project.parent / "section.png"
    settings = {"report": {"language": language}} if language else None
    if long:
        if (chainage, width, quantity) != (None, WIDTH_M, QUANTITY):
            raise InputError(Message("command.long_options"))
        with progress_bars() as progress:
            along = api.long_section(
                project, scenario=scenario, line=line, out=file, jobs=jobs, settings=settings, progress=progress
            )
        print_notes(along.notes)
        out.print(f"{along.line}: {file}")
        return
    with progress_bars() as progress:
        found = api.section(
            project,
            scenario=scenario,
            line=line,
            chainage=chainage,
            width_m=width,
            quantity=quantity,
            out=file,
            jobs=jobs,
            settings=settings,
            progress=progress,
        )
    print_notes(found.notes)
    out.print(f"{found.title}: {file}")


def register(app: typer.Typer) -> None:
    app.command()(section)
