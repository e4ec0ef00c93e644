"""A sheet's cells by column, and their reading as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.inputs.tables.numbers import UNSURE, AmbiguousNumberError, decimal_marks, parse_number
from noisemap.messages.findings import Findings, Note
from noisemap.messages.text import Message

_NOT_PLAIN = re.compile(r"[^0-9.\n-]|\.[0-9]{3}")


@dataclass
class Table:
    """Cells as text. `rows` holds each entry's row number in the sheet, and `units` those that the header gives.

    A table made of a command's options has the one row 0.
    """

    label: str
    cells: dict[str, list[str]]
    rows: Sequence[int]
    known: Sequence[str] = ()
    units: dict[str, str] = field(default_factory=dict)
    separator: str | None = ","
    notes: list[Note] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)  # each column's name as typed

    @property
    def names(self) -> list[str]:
        """The columns in order: known ones in their canonical spelling, others as typed."""
        return list(self.cells)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, index: int) -> str:
        return Message("common.row", label=self.label, number=self.rows[index]) if self.rows[index] else self.label

    def text(self, name: str) -> list[str]:
        """Return a column's trimmed cells. A column that the sheet lacks is empty throughout."""
        return self.cells.get(name) or [""] * len(self)

    def numbers(self, name: str, findings: Findings, *, unit: str | None = None) -> FloatArray:
        """Return a column in `unit`, with NaN for empty cells. Unreadable cells are NaN too, and errors."""
        self.report(findings)
        cells = self.text(name)
        if name not in self.units and not _NOT_PLAIN.search("\n".join(cells)):
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in cells], dtype=float)
        values, reasons = {"": np.nan}, {}
        for cell in set(cells) - {""}:
            try:
                values[cell] = self._number(cell + self.units.get(name, "") * cell[-1].isdigit(), unit)
            except ValueError as error:
                values[cell], reasons[cell] = np.nan, error.args[0]
        for index, cell in enumerate(cells if reasons else ()):
            if cell in reasons:
                heading = Message("table.under_unit", units=self.units[name]) if name in self.units else ""
                findings.error(
                    Message(
                        "table.bad_cell",
                        where=self.where(index),
                        name=name,
                        cell=cell,
                        heading=heading,
                        reasons=reasons[cell],
                    )
                )
        return np.array([values[cell] for cell in cells], dtype=float)

    def report(self, findings: Findings) -> None:
        """Pass on what the reader assumed or skipped. `numbers` does so too."""
        for note in self.notes:
            findings.note(note.kind, note.code, note.message, note.features)

    def _number(self, cell: str, unit: str | None) -> float:
        try:
            return parse_number(cell, unit=unit, decimal=UNSURE)
        except AmbiguousNumberError:
            if self.separator is None and re.search(r"\.\d\d0", cell):
                raise  # typed as text: a workbook's true numbers come without trailing zeros
            return parse_number(cell, unit=unit, decimal=self._decimal)

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark that the sheet's other numbers show, or else the one that goes with its separator."""
        marks = decimal_marks({cell for name in self.known for cell in self.cells[name]})
        if self.separator is None:
            return UNSURE if "," in marks else None  # true numbers come with a point, whatever text cells use
        if len(marks) == 1:
            return marks.pop()
        return "." if self.separator == "," and not marks else UNSURE
