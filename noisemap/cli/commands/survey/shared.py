"""The options that survey commands share, and the printing of their outcomes."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich.cells import cell_len

from noisemap.cli import console
from noisemap.messages.text import Message

if TYPE_CHECKING:
    from noisemap.survey.outcome import SurveyOutcome

SheetPath = Annotated[Path, typer.Argument(metavar="SHEET", help="A CSV or Excel (.xlsx) sheet.")]
Cases = Annotated[Path | None, typer.Argument(metavar="[SHEET]", help="A CSV or Excel (.xlsx) sheet.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw a plot (PNG, SVG or PDF).")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The text's encoding, if it cannot be told.")]
Worksheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="Which sheet of a workbook.")]
Headings = Annotated[
    list[str] | None, typer.Option("--column", metavar="NAME=HEADING", help="Read a column under another heading.")
]
Dates = Annotated[
    Literal["day-first", "month-first", "year-first"] | None, typer.Option(help="How to read dates such as 01/02/2024.")
]
Distance = Annotated[float | None, typer.Option(help="Distance from the centre of the track.")]
Speed = Annotated[float | None, typer.Option(help="The train's speed.")]
Cars = Annotated[int | None, typer.Option(help="Cars in a train.")]
CarLength = Annotated[float | None, typer.Option(help="The length of a car.  [default: 20]")]
TrainsDay = Annotated[float | None, typer.Option(help="Trains in 07-22, by the timetable.")]
TrainsNight = Annotated[float | None, typer.Option(help="Trains in 22-07, by the timetable.")]
Lae = Annotated[float | None, typer.Option(help="The train's exposure level at that distance.")]
Peak = Annotated[float | None, typer.Option(help="Or its peak level there.")]


def show(outcome: "SurveyOutcome", *written: Path | None) -> None:
    console.print_notes(outcome.findings.notes, any_hours=True)
    for title, frame in outcome.tables.items():
        header = [console.said(name) for name in frame.columns]
        rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
        # A narrow terminal would fold numbers in two, so the table keeps its width.
        needed = sum(max(map(cell_len, column)) + 3 for column in zip(header, *rows, strict=True))
        usual = console.out.width
        console.out.width = max(usual, needed + 2)
        console.out.print(title, style="bold")
        console.print_table(header, rows)
        console.out.width = usual
    for remark in outcome.remarks:
        console.out.print(remark)
    for path in filter(None, written):
        console.err.print(Message("command.wrote", path=path))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:z.1f}"
    return "".join(letter if letter.isprintable() else " " for letter in console.said(value))
