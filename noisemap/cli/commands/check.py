"""noisemap check"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.commands.run import AssumeTraffic, Jobs
from noisemap.cli.console import out, print_notes, print_table, progress_bars
from noisemap.messages.text import Message


def check(
    project: Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.")],
    jobs: Jobs = None,
    assume_traffic: AssumeTraffic = False,
) -> None:
    """List every input problem at once, and estimate the job's time, memory and disk.

    \b
    Example: noisemap check demo/project.toml
    """
    from noisemap import api

    settings = {"assume_traffic": True} if assume_traffic else None
    with progress_bars() as progress:
        found = api.check(project, jobs=jobs, settings=settings, progress=progress)
    print_notes(found.notes)
    layers = list(dict.fromkeys(layer for counts in found.features.values() for layer in counts))
    rows = [[layer, *(f"{counts.get(layer, 0):,}" for counts in found.features.values())] for layer in layers]
    print_table(
        ["", *found.features], [*rows, [Message("command.cells"), *(f"{cells:,}" for cells in found.cells.values())]]
    )
    width_m, height_m = found.extent_m
    out.print(Message("command.no_errors", method=found.method, width_m=width_m, height_m=height_m, crs=found.crs))
    out.print(
        Message(
            "command.estimate",
            duration=_duration(found.seconds),
            size=_size(found.memory_mb),
            size_2=_size(found.results_mb),
            size_3=_size(found.scratch_mb),
        )
    )


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{_rough(seconds)} s"
    return f"{_rough(seconds / 60)} min" if seconds < 6000 else f"{_rough(seconds / 3600)} h"


def _size(megabytes: float) -> str:
    return f"{_rough(max(megabytes, 1))} MB" if megabytes < 995 else f"{_rough(megabytes / 1000)} GB"


def _rough(value: float) -> str:
    """Return two significant digits."""
    return f"{float(f'{value:.2g}'):,g}"


def register(app: typer.Typer) -> None:
    app.command()(check)
