"""`noisemap survey peaks`"""

from typing import Annotated, Literal

import typer

from noisemap.cli.commands.survey import shared
from noisemap.messages.text import Message


def peaks(
    path: shared.SheetPath,
    out: shared.Out = None,
    method: Annotated[
        Literal["4.1", "4.2", "kaku", "measured"] | None, typer.Option(help="One conversion only.  [default: all]")
    ] = None,
    louder_half: Annotated[
        bool, typer.Option("--louder-half", help="Convert the mean of the louder half, not each pass-by.")
    ] = False,
    rating: Annotated[Literal["shinkansen", "wecpnl"] | None, typer.Option(help="Give this rating instead.")] = None,
    distance_m: shared.Distance = None,
    speed_kmh: shared.Speed = None,
    cars: shared.Cars = None,
    car_length_m: shared.CarLength = None,
    trains_day: shared.TrainsDay = None,
    trains_night: shared.TrainsNight = None,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
    dates: shared.Dates = None,
) -> None:
    """Pass-by peaks to LAE, Leq24h and Ldn, or to a rating.

    Each row is a pass-by: peak_db (slow), distance_m, speed_kmh and cars, and optionally point, track, train,
    trains_day and trains_night. Options fill the columns that the sheet lacks.

    \b
    Example: noisemap survey peaks peaks.csv --method 4.1 --out lae.csv
    """
    from noisemap.survey.peaks import convert_peaks
    from noisemap.survey.ratings import rate_peaks
    from noisemap.survey.sheets.sheet import SheetFile

    train = {"distance_m": distance_m, "speed_kmh": speed_kmh, "cars": cars, "car_length_m": car_length_m}
    counts = {"trains_day": trains_day, "trains_night": trains_night}
    file = SheetFile(path, encoding, sheet, column or (), dates, train | counts)
    if rating and (method or louder_half):
        raise typer.BadParameter(Message("survey.rating_alone"), param_hint="--rating")
    if rating:
        shared.show(rate_peaks(file, rating, out=out), out)
    else:
        shared.show(convert_peaks(file, out=out, method=method, louder_half=louder_half), out)
