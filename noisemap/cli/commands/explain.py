"""noisemap explain"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.commands.run import ProjectFile, Scenario
from noisemap.cli.console import out, print_notes, print_table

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
    metric: Annotated[str, typer.Option(metavar="NAME", help="leq24h, leq_day, leq_night, ldn or lden.")] = "leq24h",
    paths: Annotated[int, typer.Option(min=0, metavar="N", help="How many paths to show.")] = 8,
    file: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write every path to this CSV.")] = None,
) -> None:
    """Break down the level at one point by line, type of vehicle and path."""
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
    level = "no traffic in these hours" if found.paths.empty else f"{found.level_db:.2f} dB"
    out.print(f"x {found.x:.2f}, y {found.y:.2f}, {found.height_m:g} m high. total_{found.metric}: {level}")
    if not found.paths.empty:
        print_contributions(found)
        print_paths(found, paths)
    if file:
        out.print(f"All paths: {file}")


def print_contributions(found: "Explanation") -> None:
    from noisemap.acoustics.levels import energy_sum

    first, rest = found.contributions[:MAX_LINES], found.contributions[MAX_LINES:]
    rows = [
        [row.line, row.source, row.type, f"{row.level_db:.2f}", f"{row.share_pct:.1f}"] for row in first.itertuples()
    ]
    if len(rest):
        rows.append([f"{len(rest):,} more", "", "", f"{energy_sum(rest.level_db):.2f}", f"{rest.share_pct.sum():.1f}"])
    print_table(["Line", "Source", "Type", "Level, dB", "Share, %"], rows)


def print_paths(found: "Explanation", most: int) -> None:
    from noisemap.propagation.registry import METHODS

    audit, rows = METHODS[found.method].audit, []
    terms = {**(audit.terms if audit else {}), "level_db": "=level", "sum_db": "all"}
    for row in found.main_paths[:most].to_dict("records"):
        kinds = [row["type"], *(["deck"] if row.get("part") == "structure" else [])]
        kinds += [row["route"]] if row.get("route", "direct") != "direct" else []
        rows.append([f"{row['line']} ({', '.join(kinds)})", *(f"{round(row[key], 1) + 0:.1f}" for key in terms)])
    if rows:
        print_table(["Main paths, dB", *terms.values()], rows)
    if rows and audit:
        out.print(audit.legend)


def register(app: typer.Typer) -> None:
    app.command()(explain)
