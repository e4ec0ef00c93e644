"""`noisemap survey track`"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.commands.survey import shared


def track(
    path: shared.Cases = None,
    joint: Annotated[bool, typer.Option("--joint", help="Compare rail joints in place of continuous track.")] = False,
    out: shared.Out = None,
    response: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the frequency response.")] = None,
    plot: shared.Plot = None,
    speed_kmh: Annotated[float | None, typer.Option(help="Give the motor and gear tones at this speed.")] = None,
    teeth: Annotated[int, typer.Option(help="Teeth of the gear on the axle.")] = 99,
    wheel_diameter_m: Annotated[float, typer.Option(help="For the gear tone.")] = 0.86,
    loss_factor: Annotated[
        float | None, typer.Option(help="Of every spring, for the response.  [default: 0.1]")
    ] = None,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """Resonances and frequency response of track designs.

    Each row is a design: name, rail_pad_t_per_cm, sleeper_kg and under_sleeper_t_per_cm, and optionally ballast_kg
    and ballast_t_per_cm. Without a sheet, the paper's ordinary and resilient tracks are compared.

    With --joint, a row also needs overhang_m (from the rail's end to the first sleeper, 0 for a supported joint),
    joint_sleeper_kg and under_joint_sleeper_t_per_cm, and may have joint_pad_t_per_cm, first_spacing_m and
    second_spacing_m. Without a sheet, the paper's two joints are compared.

    \b
    Example: noisemap survey track tracks.csv --speed-kmh 65 --plot track.png
    Example: noisemap survey track --joint --plot joints.png
    """
    from noisemap.survey.sheets.sheet import SheetFile
    from noisemap.survey.track import compare_tracks

    outcome = compare_tracks(
        SheetFile(path, encoding, sheet, column or ()),
        joint=joint,
        speed_kmh=speed_kmh,
        teeth=teeth,
        wheel_diameter_m=wheel_diameter_m,
        loss_factor=loss_factor,
        out=out,
        response=response,
        plot=plot,
    )
    shared.show(outcome, out, response, plot)
