"""`noisemap survey composite`"""

from noisemap.cli.commands.survey import shared


def composite(
    path: shared.SheetPath,
    out: shared.Out = None,
    plot: shared.Plot = None,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """L5, L50, L95 and Leq of road and rail noise together.

    Rows with the same point are combined. A road has l50 and l5; in place of l5, the traffic regression takes
    vehicles_hourly, heavy_pct, lanes and road_distance_m. A track has trains_hourly, lae_db or peak_db, distance_m,
    speed_kmh and cars.

    \b
    Example: noisemap survey composite composite.csv --plot composite.png
    """
    from noisemap.survey.composite import compose
    from noisemap.survey.sheets.sheet import SheetFile

    shared.show(compose(SheetFile(path, encoding, sheet, column or ()), out=out, plot=plot), out, plot)
