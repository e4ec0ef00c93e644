"""noisemap explain"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.commands.run import ProjectFile, Scenario
from noisemap.cli.console import out, print_notes, print_table
from noisemap.messages.text import Message

if TYPE_CHECKING:
    from noisemap.diagnostics.explain import Explanation

MAX_LINES = 12


def explain(
    project: ProjectFile,
    scenario: Scenario = None,
    at: Annotated[tuple[float, float] | None, typer.Option(metavar="X Y", help="In the project's CRS.")] = None,
    lonlat: Annotated[tuple[float, float] | None, typer.Option(metavar="LON LAT", help="In degrees.")] = None,
    receiver: Annotated[str | None, typer.Option(metavar="ID", help="A point of the receivers layer.")] = None,
    height: Annotated[float | None, typer.Option(metavar="M", help="Default: the receiver's or the grid's.")] = None,
    facade: Annotated[bool, typer.Option("--facade", help="Leave out the reflection of the wall behind.")] = False,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="leq24h, leq_day, leq_night, ldn, lden or lamax.")
    ] = "leq24h",
    paths: Annotated[int, typer.Option(min=0, metavar="N", help="How many paths to show.")] = 8,
    file: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write every path to this CSV.")] = None,
) -> None:
    """Break down the level at one point by line, type of vehicle and path.

    \b
    Example: noisemap explain demo/project.toml --receiver "Park Court" --metric leq_night
    """
    from noisemap.diagnostics import api

    found = api.explain(
        project,
        scenario=scenario,
        at=at,
        lonlat=lonlat,
        receiver=receiver,
        height_m=height,
        facade=facade,
        metric=metric,
        out=file,
    )
    print_notes(found.notes)
    level = Message("command.no_traffic_then") if found.paths.empty else f"{found.level_db:.2f} dB"
    out.print(
        Message("command.point_level", x=found.x, y=found.y, height_m=found.height_m, metric=found.metric, level=level)
    )
    if not found.paths.empty:
        (print_contributions if found.trains is None else print_trains)(found)
        print_paths(found, paths)
    if file:
        out.print(Message("command.all_paths", file=file))


def print_trains(found: "Explanation") -> None:
    assert found.trains is not None
    rows = [[row.line, row.type, f"{row.level_db:.2f}"] for row in found.trains[:MAX_LINES].itertuples()]
    print_table([Message("command.column_line"), Message("command.column_train"), Message("command.level")], rows)


def print_contributions(found: "Explanation") -> None:
    from noisemap.acoustics.levels import energy_sum

    first, rest = found.contributions[:MAX_LINES], found.contributions[MAX_LINES:]
    rows = [
        [row.line, row.source, row.type, f"{row.level_db:.2f}", f"{row.share_pct:.1f}"] for row in first.itertuples()
    ]
    if len(rest):
        rows.append(
            [
                Message("command.more", count=len(rest)),
                "",
                "",
                f"{energy_sum(rest.level_db):.2f}",
                f"{rest.share_pct.sum():.1f}",
            ]
        )
    print_table(
        [
            Message("command.column_line"),
            Message("command.column_source"),
            Message("command.column_type"),
            Message("command.level"),
            Message("command.column_share"),
        ],
        rows,
    )


def print_paths(found: "Explanation", most: int) -> None:
    from noisemap.propagation.registry import METHODS

    audit, rows = METHODS[found.method].audit, []
    terms = {**(audit.terms if audit else {}), "level_db": "=level", "sum_db": "all"}
    for row in found.main_paths[:most].to_dict("records"):
        kinds = [row["type"], *(["deck"] if row.get("part") == "structure" else [])]
        kinds += [row["route"]] if row.get("route", "direct") != "direct" else []
        rows.append([f"{row['line']} ({', '.join(kinds)})", *(f"{round(row[key], 1) + 0:.1f}" for key in terms)])
    if rows:
        print_table([Message("command.main_paths"), *terms.values()], rows)
    if rows and audit:
        out.print(audit.legend)


def register(app: typer.Typer) -> None:
    app.command()(explain)
