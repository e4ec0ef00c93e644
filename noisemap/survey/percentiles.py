"""Leq for a sheet of percentile levels."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.percentiles import EQUATIONS, FITTED_L1_L5_DB, FITTED_L5_L50_DB, PERCENTS
from noisemap.arrays import FloatArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, without_empty
from noisemap.survey.sheets.sheet import Sheet, SheetFile

LEVELS = tuple(f"l{percent}" for percent in PERCENTS)
NEEDS = Message("survey.percentiles_needed")


def convert_percentiles(file: SheetFile, *, out: Path | None = None, all_equations: bool = False) -> SurveyOutcome:
    check_targets([file.path], out)
    findings = Findings()
    sheet = Sheet.read(file, LEVELS, findings, keeps_all=True)
    sheet.require("l50")
    levels = {name: sheet.numbers(name) for name in LEVELS}
    check_order(sheet, levels)
    findings.raise_errors()

    each = np.array([equation.leq(**{name: levels[name] for name in equation.needs}) for equation in EQUATIONS])
    best, unknown = np.isfinite(each).argmax(axis=0), np.isnan(each).all(axis=0)
    if unknown.all():
        raise InputError(Message("survey.no_percentiles", label=sheet.label, needs=NEEDS))
    sheet.skip(unknown, "too_few_percentiles", Message("survey.for_want_of", needs=NEEDS))
    _warn_of_extrapolation(sheet, levels)
    names = np.array([f"Kitamura {equation.number}" for equation in EQUATIONS])
    result = {"leq_db": each[best, np.arange(len(sheet))], "equation": np.where(unknown, "", names[best])}
    others = {equation.number: leq for equation, leq in zip(EQUATIONS, each, strict=True)}
    if out:
        extra = {f"leq_eq{number}_db": others[number] for number in sorted(others)} if all_equations else {}
        write_csv(_beside_input(sheet, levels, result | extra), out)
    shown = _row_names(sheet) | result | {f"eq. {number}": others[number] for number in sorted(others)}
    return SurveyOutcome(findings, {Message("survey.leq_from_percentiles"): without_empty(pd.DataFrame(shown))})


def check_order(sheet: Sheet, levels: Mapping[str, FloatArray]) -> None:
    """Make an error of each row whose percentile levels, listed from L1 on, do not fall."""
    for index in range(len(sheet)):
        given = [(name.upper(), values[index]) for name, values in levels.items() if np.isfinite(values[index])]
        for (upper, high), (lower, low) in pairwise(given):
            if high < low:
                sheet.findings.error(
                    Message(
                        "survey.out_of_order", where=sheet.where(index), upper=upper, high=high, lower=lower, low=low
                    )
                )
                break


def _warn_of_extrapolation(sheet: Sheet, levels: Mapping[str, FloatArray]) -> None:
    wide = (levels["l5"] - levels["l50"] > FITTED_L5_L50_DB) | (levels["l1"] - levels["l5"] > FITTED_L1_L5_DB)
    if rows := sheet.row_names(wide):
        message = Message(
            "survey.wide_spread",
            label=sheet.label,
            fitted_l5_l50_db=FITTED_L5_L50_DB,
            fitted_l1_l5_db=FITTED_L1_L5_DB,
            names=some(rows),
        )
        sheet.findings.note("warning", "percentiles_extrapolated", message, rows)


def _row_names(sheet: Sheet) -> dict[str, list[str]]:
    """Name rows by the first column that holds words, or else by their numbers."""
    for name, cells in sheet.table.cells.items():
        if not sheet.has(name) and any(letter.isalpha() for letter in "".join(cells)):
            return {name.lower() if name.lower() not in ("leq_db", "equation") else "name": cells}
    return {"row": [str(row) for row in sheet.table.rows]}


def _beside_input(sheet: Sheet, levels: Mapping[str, FloatArray], added: Mapping[str, object]) -> pd.DataFrame:
    """Return the sheet under its own headings, with the new columns after it."""
    headings, columns = [], []
    for name, cells in sheet.table.cells.items():
        heading = sheet.table.headings[name]
        if heading.casefold() in added:
            sheet.findings.note("warning", "column_renamed", Message("survey.input_kept", heading=heading))
            heading += "_input"
        headings.append(heading)
        columns.append(
            ["" if np.isnan(level) else f"{level:g}" for level in levels[name]] if sheet.has(name) else cells
        )
    return pd.DataFrame(dict(enumerate([*columns, *added.values()]))).set_axis([*headings, *added], axis=1)
