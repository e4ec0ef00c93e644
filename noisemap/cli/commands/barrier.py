"""noisemap barrier"""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.commands.run import Jobs, ProjectFile, Scenario
from noisemap.cli.console import out, print_notes, print_table, progress_bars
from noisemap.messages.text import Message, listed, term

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
    """Design the least wall or parapet that meets a limit, and write it as a layer.

    \b
    Example: noisemap barrier demo/project.toml --scenario new_line
    """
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
    out.print(Message("command.aim", aim=found.aim))
    print_walls(found)
    print_outcome(found, max_height)
    if found.path:
        inside = found.path.resolve().is_relative_to(project.parent.resolve())
        shown = Path(os.path.relpath(found.path, project.parent)) if inside else found.path.resolve()
        out.print(Message("command.add_walls", dumps=json.dumps(shown.as_posix(), ensure_ascii=False)))


def print_walls(found: "BarrierDesign") -> None:
    """Neighbouring stretches of one height share a row."""
    from noisemap.inputs.alignments.routes import chainage

    walls, rows = found.walls, []
    keys = walls[["line", "side", "base", "height_m"]]
    for _, run in walls.groupby(
        ((keys != keys.shift()).any(axis=1) | (walls.from_m > walls.to_m.shift() + 1)).cumsum()
    ):
        first = run.iloc[0]
        where = [first.line, term(first.side), chainage(first.from_m), chainage(run.to_m.max()), term(first.base)]
        rows.append([*where, f"{first.height_m:g}", f"{first.added_m:g}", f"{run.area_m2.sum():,.0f}"])
    if rows:
        print_table(
            [
                Message("command.column_line"),
                Message("command.column_side"),
                Message("command.column_from"),
                Message("command.column_to"),
                Message("command.column_on"),
                Message("command.height"),
                Message("command.added"),
                Message("command.area"),
            ],
            rows,
        )
        out.print(Message("command.walls_in_all", area_m2=found.area_m2, count=walls.length_m.sum()))


def print_outcome(found: "BarrierDesign", max_height_m: float) -> None:
    from noisemap.assessment.compliance import why_close
    from noisemap.barrier import causes

    places = found.places
    failing, skipped = places[places.verdict == "fails"], places[places.verdict == "not assessed"]
    if found.meets:
        outcome = Message("command.confirmed") if len(found.walls) else Message("command.no_wall_needed")
        met = len(places) - len(skipped)
        out.print(Message("command.limit_met", outcome=outcome, met=met, min=places.margin_db.min()))
    else:
        out.print(Message("command.limit_not_met", count=len(failing), count_2=len(places)))
        for cause, count in failing.cause[failing.cause != ""].value_counts().items():
            why = {
                causes.HEIGHT: Message("command.no_height_enough", max_height_m=max_height_m),
                causes.OTHER_SOURCES: Message("command.cause_other_sources"),
                causes.NO_WALL_IN_FRONT: Message("command.cause_no_wall_in_front"),
                causes.DECK: Message("command.cause_deck"),
                causes.OTHER_PATHS: Message("command.cause_other_paths"),
            }
            out.print(Message("command.at_places", count=count, cause=why[str(cause)]))
        worst = failing.nsmallest(MAX_LISTED, "margin_db")
        rows = [[row.place, f"{row.margin_before_db:.1f}", f"{row.margin_db:.1f}"] for row in worst.itertuples()]
        print_table(
            [Message("command.worst_places"), Message("command.margin_before"), Message("command.margin_after")], rows
        )
    if doubts := why_close(places):
        out.print(Message("command.close_design", causes=listed(map(term, doubts))))
    for reason, count in skipped.reason.value_counts().items():
        out.print(Message("command.places_not_assessed", count=count, reason=term(reason)))


def register(app: typer.Typer) -> None:
    app.command()(barrier)
