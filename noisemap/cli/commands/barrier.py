"""noisemap barrier"""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.commands.run import Jobs, ProjectFile, Scenario
from noisemap.cli.console import out, print_notes, print_table, progress_bars
from noisemap.messages.findings import counted

if TYPE_CHECKING:
    from noisemap.barrier.design import BarrierDesign

MAX_LISTED = 10


def barrier(
    project: ProjectFile,
    scenario: Scenario = None,
    standard: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the project's first.")] = None,
    criterion: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only these, such as severe.")] = None,
    limit: Annotated[float | None, typer.Option(metavar="DB", help="A limit, in place of a standard.")] = None,
    quantity: Annotated[str, typer.Option(metavar="NAME", help="What --limit is on.")] = "rail_leq_day",
    at: Annotated[
        str | None,
        typer.Option(metavar="PLACES", help="guideline_points, dwellings or receivers. Default: the standard's."),
    ] = None,
    line: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A track or road to screen. Default: the assessed tracks.")
    ] = None,
    step: Annotated[float, typer.Option(metavar="M", help="The step between heights.")] = 0.5,
    max_height: Annotated[float, typer.Option(metavar="M", help="Above the ground or the deck.")] = 5.0,
    stretch: Annotated[float, typer.Option(metavar="M", help="The length that has one height.")] = 20.0,
    offset: Annotated[float, typer.Option(metavar="M", help="From a track at grade to its wall.")] = 3.5,
    margin: Annotated[float, typer.Option(metavar="DB", help="Stay this far below the limit.")] = 0.0,
    absorption: Annotated[float, typer.Option(metavar="SHARE", help="Of the wall's faces.")] = 0.1,
    file: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Default: walls.gpkg, beside the project file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file if it exists.")] = False,
    jobs: Jobs = None,
) -> None:
    """Design the least wall or parapet that meets a limit, and write it as a layer."""
    from noisemap.barrier.api import design_barrier

    with progress_bars() as progress:
        found = design_barrier(
            project,
            scenario=scenario,
            standard=standard,
            criteria=criterion or (),
            limit_db=limit,
            quantity=quantity,
            at=at,
            lines=line or (),
            step_m=step,
            max_height_m=max_height,
            stretch_m=stretch,
            offset_m=offset,
            margin_db=margin,
            absorption=absorption,
            out=file or project.parent / "walls.gpkg",
            overwrite=overwrite,
            jobs=jobs,
            progress=progress,
        )
    print_notes(found.notes)
    out.print(f"Aim: {found.aim}.")
    print_walls(found)
    print_outcome(found, max_height)
    if found.path:
        inside = found.path.resolve().is_relative_to(project.parent.resolve())
        shown = Path(os.path.relpath(found.path, project.parent)) if inside else found.path.resolve()
        out.print(f"Add {json.dumps(shown.as_posix(), ensure_ascii=False)} to the barriers of a scenario to use it.")


def print_walls(found: "BarrierDesign") -> None:
    """Neighbouring stretches of one height share a row."""
    from noisemap.site.routes import chainage

    walls, rows = found.walls, []
    keys = walls[["line", "side", "base", "height_m"]]
    for _, run in walls.groupby(
        ((keys != keys.shift()).any(axis=1) | (walls.from_m > walls.to_m.shift() + 1)).cumsum()
    ):
        first = run.iloc[0]
        where = [first.line, first.side, chainage(first.from_m), chainage(run.to_m.max()), first.base]
        rows.append([*where, f"{first.height_m:g}", f"{first.added_m:g}", f"{run.area_m2.sum():,.0f}"])
    if rows:
        print_table(["Line", "Side", "From", "To", "On", "Height, m", "Added, m", "Area, m²"], rows)
        out.print(f"In all: {found.area_m2:,.0f} m² added along {walls.length_m.sum():,.0f} m.")


def print_outcome(found: "BarrierDesign", max_height_m: float) -> None:
    places = found.places
    failing, skipped = places[places.verdict == "fails"], places[places.verdict == "not assessed"]
    if found.meets:
        outcome = "Confirmed by a full run with the written layer" if len(found.walls) else "No wall is needed"
        met = counted(len(places) - len(skipped), "place")
        out.print(f"{outcome}: the limit is met at {met}, with a least margin of {places.margin_db.min():.2f} dB.")
    else:
        out.print(f"The limit is NOT met at {len(failing):,} of {counted(len(places), 'place')}.")
        if failing.out_of_reach_db.notna().any():
            out.print(
                f"No allowed height is enough there (up to {max_height_m:g} m). The walls do nearly all they can."
            )
        worst = failing.nsmallest(MAX_LISTED, "margin_db")
        rows = [[row.place, f"{row.margin_before_db:.1f}", f"{row.margin_db:.1f}"] for row in worst.itertuples()]
        print_table(["Worst places", "Margin before, dB", "With the walls, dB"], rows)
    for reason, count in skipped.reason.value_counts().items():
        out.print(f"Not assessed: {counted(count, 'place')} ({reason}).")


def register(app: typer.Typer) -> None:
    app.command()(barrier)
