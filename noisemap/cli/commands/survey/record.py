"""`noisemap survey record`"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.commands.survey import shared


def record(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="The meter's log, as CSV or Excel (.xlsx).")],
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the events.")] = None,
    periods: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the period levels.")] = None,
    plot: shared.Plot = None,
    point: Annotated[str | None, typer.Option(metavar="NAME", help="The point's name.  [default: the file's]")] = None,
    seen: Annotated[
        Path | None, typer.Option(metavar="SHEET", help="The trains that an observer saw: time, track and train.")
    ] = None,
    trains_day: shared.TrainsDay = None,
    trains_night: shared.TrainsNight = None,
    day: Annotated[str, typer.Option(metavar="HH-HH", help="The day's hours, for the log's own periods.")] = "07-22",
    hourly: Annotated[bool, typer.Option("--hourly", help="Give period levels hour by hour.")] = False,
    min_duration_s: Annotated[float, typer.Option(help="Shorter sounds are not events.")] = 4.0,
    max_duration_s: Annotated[float, typer.Option(help="Longer events are flagged.")] = 120.0,
    min_peak_db: Annotated[float | None, typer.Option(help="Quieter sounds are not events.")] = None,
    background_db: Annotated[float | None, typer.Option(help="A fixed background.  [default: from the log]")] = None,
    interval_s: Annotated[
        float | None, typer.Option(help="The sampling interval, if times are absent or rounded.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="When a log without clock times began.")] = None,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
    dates: shared.Dates = None,
) -> None:
    """A meter's log to pass-bys, period levels and percentiles.

    The log has time (or date and time, or elapsed time_s) and level_db, A-weighted, at even intervals.

    \b
    Example: noisemap survey record log.csv --point P2 --out events.csv
    """
    from noisemap.survey.analysis.events import Detection
    from noisemap.survey.record import RecordOptions, analyse_log
    from noisemap.survey.sheets.sheet import SheetFile

    options = RecordOptions(
        detection=Detection(min_duration_s, max_duration_s, min_peak_db, background_db),
        point=point,
        interval_s=interval_s,
        start=start,
        seen=seen,
        trains_day=trains_day,
        trains_night=trains_night,
        day=day,
        hourly=hourly,
        out=out,
        periods=periods,
        plot=plot,
    )
    shared.show(analyse_log(SheetFile(path, encoding, sheet, column or (), dates), options), out, periods, plot)
