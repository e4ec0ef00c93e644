"""noisemap check"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.commands.run import AssumeTraffic
from noisemap.cli.console import out, print_notes, print_table


def check(
    project: Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.")],
    assume_traffic: AssumeTraffic = False,
) -> None:
    """List every input problem at once, and the size of the job."""
    from noisemap.study import api

    found = api.check(project, settings={"assume_traffic": True} if assume_traffic else None)
    print_notes(found.notes)
    layers = list(dict.fromkeys(layer for counts in found.features.values() for layer in counts))
    rows = [[layer, *(f"{counts.get(layer, 0):,}" for counts in found.features.values())] for layer in layers]
    print_table(["", *found.features], [*rows, ["cells to compute", *(f"{cells:,}" for cells in found.cells.values())]])
    width_m, height_m = found.extent_m
    out.print(f"No errors. The {found.method} method will map {width_m:,.0f} by {height_m:,.0f} m in {found.crs}.")


def register(app: typer.Typer) -> None:
    app.command()(check)
