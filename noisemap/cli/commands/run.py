"""noisemap run"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.console import err, out, print_notes, print_table, progress_bars, speak
from noisemap.cli.verdicts import print_verdicts
from noisemap.messages.findings import InputError
from noisemap.messages.text import LANGUAGES, Message, sentences

SHOWN_EDGES_DB = ("55", "65")

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Default: base.")]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads. Default: one per core.")]
Language = Annotated[
    str | None,
    typer.Option(
        metavar="|".join(LANGUAGES),
        callback=speak,
        help="Of messages and outputs. Default for outputs: that under [report], or en.",
    ),
]
AssumeTraffic = Annotated[
    bool, typer.Option("--assume-traffic", help="Give lines without counts the assumed traffic of their class.")
]


def run(
    project: Annotated[Path | None, typer.Argument(metavar="[PROJECT.toml]", help="The project file.")] = None,
    rail: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Track centrelines, without a project file.")
    ] = None,
    road: Annotated[Path | None, typer.Option(metavar="FILE", help="Road centrelines, without a project file.")] = None,
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Result folder. Default: out, beside the project file.")
    ] = None,
    no_grid: Annotated[bool, typer.Option("--no-grid", help="Compute only the receivers layer.")] = False,
    jobs: Jobs = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Neither read nor fill the tile cache.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on this dask scheduler's workers.")
    ] = None,
    language: Language = None,
    assume_traffic: AssumeTraffic = False,
) -> None:
    """Compute the levels, and write rasters, contours, tables and the map.

    \b
    Example: noisemap run demo/project.toml --out demo/out
    """
    if not (project or rail or road):
        raise InputError(Message("command.nothing_to_run"))
    from noisemap import api
    from noisemap.result import verdicts_of

    folder = folder or (project.parent if project else Path()) / "out"
    settings: dict[str, Any] = {"assume_traffic": True} if assume_traffic else {}
    settings |= {"report": {"language": language}} if language else {}
    with progress_bars() as progress:
        result = api.run(
            project,
            rail=rail,
            road=road,
            out=folder,
            grid=not no_grid,
            jobs=jobs,
            cache=not no_cache,
            scheduler=scheduler,
            settings=settings,
            progress=progress,
        )
    print_notes(result.notes)
    print_work(result.summary, cached=not no_cache)
    print_levels(result.summary)
    print_verdicts(verdicts_of(result))
    if "report.html" in result.summary["files"]:
        out.print(Message("command.report", folder=folder / "report.html"))
    out.print(
        Message("command.results", folder=folder) if no_grid else Message("command.map", folder=folder / "map.html")
    )


def print_work(summary: dict[str, Any], *, cached: bool) -> None:
    from noisemap.compute.cache import MB, TileCache

    tiles, cache = summary["work"]["tiles"], TileCache() if cached else None
    said = [Message("command.tiles", computed=tiles["computed"], reused=tiles["reused"])] if summary["grid"] else []
    said += [Message("command.cache", size_bytes=cache.size_bytes() / MB, folder=cache.folder)] if cache else []
    if said:
        err.print(sentences(*said))


def print_levels(summary: dict[str, Any]) -> None:
    header = (
        [Message("command.highest"), *(f"≥ {edge} dB, ha" for edge in SHOWN_EDGES_DB)]
        if summary["grid"]
        else [Message("command.highest")]
    )
    rows = []
    for scenario, found in summary["scenarios"].items():
        for name, levels in found["levels"].items():
            if name.endswith("_leq24h") or name == "total_ldn":
                highest_db = levels.get("max_db", levels.get("receiver_max_db"))
                areas = [f"{levels['at_least_db_ha'][edge]:,.1f}" for edge in SHOWN_EDGES_DB if summary["grid"]]
                rows.append(
                    [
                        f"{scenario}/{name}",
                        Message("common.none") if highest_db is None else f"{highest_db:.1f}",
                        *areas,
                    ]
                )
    print_table([Message("command.method", method=summary["method"]), *header], rows)


def register(app: typer.Typer) -> None:
    app.command()(run)
