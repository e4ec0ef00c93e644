"""From a sheet's rows to a table: the header, a row of units, and rows that hold no data."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from noisemap.inputs.tables.header import SEARCHED_ROWS, Vocabulary, unit_in
from noisemap.inputs.tables.rows import open_source
from noisemap.inputs.tables.table import Table
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

SUMMARIES = {
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "average",
    "mean",
    "合計",
    "小計",
    "総計",
    "計",
    "平均",
}
_RULE = re.compile(r"[-–—=_:]+")
_PADDING = " \t\r\n\0\x1a\xa0\u3000\u200b\ufeff"


def read_table(
    path: Path,
    *,
    columns: Collection[str],
    encoding: str | None = None,
    sheet: str | None = None,
    aliases: Mapping[str, str] | None = None,
) -> Table:
    """Read a CSV or Excel sheet.

    `columns` are the names that the caller knows, and `aliases` maps other spellings to them. The header is the row
    that holds most of them, in any letter case, width and spacing.
    """
    (table,) = read_chunks(path, columns=columns, encoding=encoding, sheet=sheet, aliases=aliases, size=None)
    return table


def read_chunks(
    path: Path,
    *,
    columns: Collection[str],
    encoding: str | None = None,
    sheet: str | None = None,
    aliases: Mapping[str, str] | None = None,
    size: int | None = 50_000,
) -> Iterator[Table]:
    """Read a long sheet as `read_table` does, `size` rows at a time. The last table may be empty."""
    findings = Findings()
    vocabulary = Vocabulary(columns, aliases or {})
    source = open_source(Path(path), vocabulary, encoding, sheet, findings)
    with closing(source.rows) as rows:
        head = list(islice(rows, SEARCHED_ROWS))
        layout = _Layout(source.label, head, vocabulary, findings)
        body = islice(enumerate(chain(head, rows), start=1), layout.last_row, None)
        headings = dict(zip(layout.names, layout.header, strict=True))
        while True:
            numbers, cells, exhausted = layout.take(body, size)
            findings.raise_errors()
            yield Table(
                source.label, cells, numbers, layout.known, layout.units, source.separator, findings.notes, headings
            )
            if exhausted:
                return


class _Layout:
    """What the header says of the rows below it."""

    def __init__(self, label: str, head: list[list[str]], vocabulary: Vocabulary, findings: Findings) -> None:
        self.label, self.findings = label, findings
        (matches, _), index = vocabulary.find_header(head)
        if not matches:
            filled = any(cell.strip(_PADDING) for row in head for cell in row)
            fault = Message("table.no_header") if filled else Message("table.sheet_empty")
            raise InputError(Message("table.needs_header", label=label, fault=fault, names=listed(vocabulary.columns)))
        self.header = [cell.strip(_PADDING) for cell in head[index]]
        self.last_row = index + 1
        self.names: list[str] = []
        self.known: list[str] = []
        self.units: dict[str, str] = {}
        for cell in self.header:
            self._add_column(cell, *vocabulary.look_up(cell))
        if self.last_row < len(head):
            self._take_units(head[self.last_row])

    def _add_column(self, cell: str, known: str | None, unit: str) -> None:
        if known in self.known:
            first = self.header[self.names.index(known)]
            raise InputError(
                Message(
                    "table.two_columns", label=self.label, last_row=self.last_row, first=first, cell=cell, known=known
                )
            )
        if known:
            self.known.append(known)
            self.units.update({known: unit} if unit else {})
        name = known or cell
        self.names.append(name if name and name not in self.names else f"{name or 'column'} {len(self.names) + 1}")

    def _take_units(self, row: list[str]) -> None:
        """Take the row below the header as units, if it has some and no figures."""
        units = {name: unit for name, cell in zip(self.names, row, strict=False) if (unit := unit_in(cell))}
        filled = [cell for cell in row if re.search(r"\w", cell)]
        bracketed = all(re.fullmatch(r"\s*[(\[（].*[)\]）]\s*", cell) or cell.strip() == "unit" for cell in filled)
        if filled and (units or bracketed) and not any(re.search(r"\d", cell) for cell in filled):
            # An unknown unit is kept, so that its column's numbers are refused.
            typed = {
                name: cell.strip(" ()[]（）") for name, cell in zip(self.names, row, strict=False) if cell in filled
            }
            self.units |= typed | units
            self.last_row += 1
            message = Message("table.units_row", label=self.label, last_row=self.last_row)
            self.findings.note("assumption", "table_units", message)

    def take(
        self, body: Iterator[tuple[int, list[str]]], size: int | None
    ) -> tuple[list[int], dict[str, list[str]], bool]:
        """Return the next rows' numbers, their cells by column, and whether the sheet has ended."""
        width, seen = len(self.names), 0
        numbers: list[int] = []
        flat: list[str] = []
        for number, raw in islice(body, size):
            seen += 1
            row = [cell.strip(_PADDING) for cell in raw]
            # Most rows of a long log start with a figure and are complete.
            if (len(row) == width and row[0][:1].isdigit()) or self._holds_data(number, row):
                numbers.append(number)
                flat += row if len(row) == width else (row + [""] * width)[:width]
        cells = {name: _composed(flat[index::width]) for index, name in enumerate(self.names)}
        unnamed = {name for name, cell in zip(self.names, self.header, strict=True) if not cell}
        kept = {name: column for name, column in cells.items() if name not in unnamed or any(column)}
        return numbers, kept, seen != size

    def _holds_data(self, number: int, row: list[str]) -> bool:
        first = next(filter(None, row), "")
        if not first or row == self.header or first.startswith("```") or _RULE.fullmatch("".join(row)):
            return False
        if first.casefold().rstrip(":：") in SUMMARIES:
            message = Message("table.summary_row", label=self.label, number=number, first=first)
            self.findings.note("skipped", "table_summary_row", message)
            return False
        if any(row[len(self.names) :]):
            self.findings.error(Message("table.too_many_cells", label=self.label, number=number))
        return True


def _composed(column: list[str]) -> list[str]:
    """Join accents to their letters, which macOS stores apart."""
    return column if "".join(column).isascii() else [unicodedata.normalize("NFC", cell) for cell in column]
