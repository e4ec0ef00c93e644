"""noisemap init"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.console import out
from noisemap.messages.text import Message


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to start the project.")],
    sample: Annotated[bool, typer.Option("--sample", help="Copy the sample town instead of blank layers.")] = False,
    crs: Annotated[
        str | None, typer.Option(help="CRS of the blank layers, such as EPSG:6677. Default: degrees.")
    ] = None,
) -> None:
    """Write a project file and blank layers to draw in QGIS, or the sample.

    \b
    Example: noisemap init demo --sample
    """
    from noisemap import template

    project = template.init(folder, sample=sample, crs=crs)
    first = "" if sample else Message("command.draw_tracks", folder=folder / "rail.gpkg")
    out.print(Message("command.started", project=project, first=first))


def register(app: typer.Typer) -> None:
    app.command()(init)
