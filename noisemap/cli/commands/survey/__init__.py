"""`noisemap survey ...`: one module per command."""

import typer

from noisemap.cli.commands.survey import composite, passby, peaks, percentiles, record, track


def register(app: typer.Typer) -> None:
    survey = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (
        peaks.peaks,
        record.record,
        percentiles.percentiles,
        passby.passby,
        composite.composite,
        track.track,
    ):
        survey.command()(command)
    app.add_typer(survey, name="survey", help="From field measurements to a calibrated map.")
