"""The rows of a text file or a workbook, as lists of text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from noisemap.inputs.tables.encoding import detect_encoding
from noisemap.inputs.tables.header import SEARCHED_ROWS, Vocabulary
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

# A sheet of one column takes the first, so that its decimal commas stay whole.
SEPARATORS = "\t;,|"
Rows = Generator[list[str], None, None]


@dataclass(frozen=True)
class RowSource:
    """An open sheet. `separator` is None for a workbook."""

    label: str
    rows: Rows
    separator: str | None


def open_source(
    path: Path, vocabulary: Vocabulary, encoding: str | None, sheet: str | None, findings: Findings
) -> RowSource:
    if not path.is_file():
        raise InputError(Message("table.no_file", path=path))
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(Message("table.old_workbook", file=path.name))
    if magic == b"PK\x03\x04":
        title, several = _choose_sheet(path, vocabulary, sheet, findings)
        return RowSource(
            Message("table.sheet", file=path.name, title=title) if several else path.name,
            _workbook_rows(path, title),
            None,
        )
    if sheet is not None:
        raise InputError(Message("table.text_has_no_sheets", file=path.name, sheet=sheet))
    encoding = detect_encoding(path, encoding, findings)
    with path.open(encoding=encoding, newline="") as text:
        head = [line[:10_000] for line in islice(text, SEARCHED_ROWS)]

    def score(separator: str) -> tuple[int, int]:
        return vocabulary.find_header([next(csv.reader([line], delimiter=separator), []) for line in head])[0]

    separator = max(SEPARATORS, key=score)
    return RowSource(path.name, _text_rows(path, encoding, separator), separator)


def _text_rows(path: Path, encoding: str, separator: str) -> Rows:
    with path.open(encoding=encoding, newline="") as text:
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
        line = 0
        try:
            for row in reader:
                line = reader.line_num
                yield row
        except csv.Error:
            raise InputError(Message("table.open_quote", file=path.name, line=line + 1)) from None


def _open_workbook(path: Path, *, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=values)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise InputError(Message("table.bad_workbook", file=path.name)) from None


def _choose_sheet(path: Path, vocabulary: Vocabulary, asked: str | None, findings: Findings) -> tuple[str, bool]:
    """Return the sheet to read, and whether the workbook has others."""
    with closing(_open_workbook(path, values=True)) as book:
        titles = [sheet.title for sheet in book.worksheets]
        shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"] or titles
    if asked is not None:
        matches = [title for title in titles if title.strip().casefold() == asked.strip().casefold()]
        if not matches:
            raise InputError(Message("table.no_sheet", file=path.name, asked=asked, names=listed(titles)))
        return matches[0], len(titles) > 1
    known = {}
    for title in shown:
        with closing(_workbook_rows(path, title)) as rows:
            known[title] = vocabulary.find_header(list(islice(rows, SEARCHED_ROWS)))[0][0]
    best = [title for title in shown if known[title] == max(known.values())]
    if len(best) > 1 and known[best[0]]:
        raise InputError(Message("table.several_sheets", file=path.name, names=listed(best)))
    if others := [title for title in shown if known[title] and title != best[0]]:
        findings.note(
            "skipped", "table_sheets", Message("table.sheet_chosen", file=path.name, best=best[0], names=listed(others))
        )
    return best[0], len(titles) > 1


def _workbook_rows(path: Path, title: str) -> Rows:
    # Formulas are read beside their values: one that was never calculated must not pass for an empty cell.
    with closing(_open_workbook(path, values=True)) as book, closing(_open_workbook(path, values=False)) as typed:
        for sheet in (book[title], typed[title]):
            sheet.reset_dimensions()  # some programs store a wrong size
        for cells, formulas in zip(book[title].iter_rows(), typed[title].iter_rows(values_only=True), strict=True):
            yield [_cell_text(cell, formula) for cell, formula in zip(cells, formulas, strict=True)]


def _cell_text(cell: Any, formula: object) -> str:
    value = cell.value
    if value is None:
        return formula if isinstance(formula, str) and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime):
        return str(value.date() if "h" not in cell.number_format.lower() and value.time() == datetime.time() else value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, int | float) and not isinstance(value, bool):
        percent = "%" in re.sub(r'".*?"|\\.', "", cell.number_format)
        return f"{100 * value:.15g}%" if percent else f"{value:.15g}"
    return str(value)
