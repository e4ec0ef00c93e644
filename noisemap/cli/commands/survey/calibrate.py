"""`noisemap survey calibrate`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from noisemap.cli.commands.survey import shared


def calibrate(
    project: Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project to calibrate.")],
    paths: Annotated[list[Path], typer.Argument(metavar="SHEET...", help="Measured levels, and the points' places.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE.gpkg", help="Write the calibrated layer.")] = None,
    out_project: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write a copy of the project that uses it.")
    ] = None,
    residuals: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the errors at the points.")] = None,
    plot: shared.Plot = None,
    fit: Annotated[
        Literal["lae+decay", "lae", "correction+decay", "correction"] | None,
        typer.Option(help="What to fit.  [default: as much as the points allow]"),
    ] = None,
    layer: Annotated[Literal["rail", "road"], typer.Option(help="The layer to fit.")] = "rail",
    line: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A line to fit.  [default: those beside the points]")
    ] = None,
    structure: Annotated[str | None, typer.Option(metavar="NAME", help="Fit only lines on this structure.")] = None,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="The scenario that was measured.")] = "base",
    total: Annotated[bool, typer.Option("--total", help="Daily levels hold all sources, not only the layer.")] = False,
    with_site: Annotated[
        bool, typer.Option("--with-site", help="Also write the lae_ fields, to carry the level to another line.")
    ] = False,
    pool_tracks: Annotated[bool, typer.Option("--pool-tracks", help="Ignore the sheets' column track.")] = False,
    crs: Annotated[str | None, typer.Option(metavar="CODE", help="Of x and y.  [default: the project's]")] = None,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """Fit a layer to measured points, and write a new one.

    A row has a point and its lae_db (of one pass-by, or their mean), or leq24h_db, ldn_db, leq_day_db or
    leq_night_db. The tables that record and peaks write will do. Any sheet can place the points, by x and y or by
    lon and lat; so can receivers with the same id.

    \b
    Example: noisemap survey calibrate decay.toml events.csv points.csv
    """
    from noisemap.survey import calibrate as fitting
    from noisemap.survey.sheets.sheet import SheetFile

    options = fitting.CalibrateOptions(
        layer=layer,
        scenario=scenario,
        lines=line or (),
        structure=structure,
        fit=fit,
        total=total,
        with_site=with_site,
        pool_tracks=pool_tracks,
        crs=crs,
        out=out,
        out_project=out_project,
        residuals=residuals,
        plot=plot,
    )
    files = [SheetFile(path, encoding, sheet, column or ()) for path in paths]
    shared.show(fitting.calibrate(project, files, options), out, out_project, residuals, plot)
