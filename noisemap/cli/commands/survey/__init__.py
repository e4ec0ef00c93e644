"""`noisemap survey ...`: one module per command."""

import typer

from noisemap.cli.commands.survey.calibrate import calibrate
from noisemap.cli.commands.survey.composite import composite
from noisemap.cli.commands.survey.passby import passby
from noisemap.cli.commands.survey.peaks import peaks
from noisemap.cli.commands.survey.percentiles import percentiles
from noisemap.cli.commands.survey.record import record
from noisemap.cli.commands.survey.track import track


def register(app: typer.Typer) -> None:
    survey = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (peaks, record, percentiles, passby, composite, track, calibrate):
        survey.command()(command)
    app.add_typer(survey, name="survey", help="From field measurements to a calibrated map.")
