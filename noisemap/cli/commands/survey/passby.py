"""`noisemap survey passby`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from noisemap.cli.commands.survey import shared


def passby(
    path: shared.Cases = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the time history.")] = None,
    plot: shared.Plot = None,
    distance_m: shared.Distance = None,
    speed_kmh: shared.Speed = None,
    cars: shared.Cars = None,
    car_length_m: shared.CarLength = None,
    lae_db: shared.Lae = None,
    peak_db: shared.Peak = None,
    power_db: Annotated[float | None, typer.Option(help="Or the sound power level of one car.")] = None,
    model: Annotated[
        Literal["directional", "line", "points"] | None,
        typer.Option(help="A line source with or without directivity, or a row of points.  [default: all]"),
    ] = None,
    step_s: Annotated[float, typer.Option(help="The time between samples.")] = 0.1,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """The time history of a passing train or guideway vehicle.

    Give one case by options, or one a row in a sheet whose columns are named like the options.

    \b
    Example: noisemap survey passby --distance-m 25 --speed-kmh 70 --cars 8 --lae-db 85
    """
    from noisemap.survey.passby import trace_passbys
    from noisemap.survey.sheets.sheet import SheetFile

    levels = {"lae_db": lae_db, "peak_db": peak_db, "power_db": power_db}
    values = {"distance_m": distance_m, "speed_kmh": speed_kmh, "cars": cars, "car_length_m": car_length_m} | levels
    file = SheetFile(path, encoding, sheet, column or (), values=values)
    shared.show(trace_passbys(file, model=model, step_s=step_s, out=out, plot=plot), out, plot)
