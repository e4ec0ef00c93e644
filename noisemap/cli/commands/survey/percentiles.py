"""`noisemap survey percentiles`"""

from typing import Annotated

import typer

from noisemap.cli.commands.survey import shared


def percentiles(
    path: shared.SheetPath,
    out: shared.Out = None,
    all_equations: Annotated[bool, typer.Option("--all-equations", help="Write every equation's Leq too.")] = False,
    column: shared.Headings = None,
    sheet: shared.Worksheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """Percentile levels to Leq, by Kitamura's equations.

    The sheet has L50 and L5, and better L1 too; or L10, L50 and L90. The output keeps its columns, and adds leq_db
    and the equation used.

    \b
    Example: noisemap survey percentiles percentiles.csv --out leq.csv
    """
    from noisemap.survey.percentiles import convert_percentiles
    from noisemap.survey.sheets.sheet import SheetFile

    file = SheetFile(path, encoding, sheet, column or ())
    shared.show(convert_percentiles(file, out=out, all_equations=all_equations), out)
