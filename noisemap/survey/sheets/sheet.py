"""A survey sheet whose numbers are checked as they are read."""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.inputs.tables import Table, read_chunks
from noisemap.inputs.tables.header import name_key
from noisemap.inputs.tables.times import Clock, DateOrder, TimeReader
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, either, listed, some
from noisemap.survey.sheets.columns import COLUMNS, check_option

Key = TypeVar("Key")


@dataclass(frozen=True)
class SheetFile:
    """A sheet, and how to read it.

    `headings` are pairs such as "level_db=LAeq". `values` come from options, and fill a column's empty cells.
    """

    path: Path | None
    encoding: str | None = None
    sheet: str | None = None
    headings: Sequence[str] = ()
    dates: DateOrder | None = None
    values: Mapping[str, float | None] = field(default_factory=dict)

    def chunks(self, columns: Sequence[str], size: int | None) -> Iterator[Table]:
        if self.path is None:
            yield Table(Message("sheet.options"), {}, [0])
            return
        chosen = self._chosen(columns)
        aliases = {alias: name for name in columns if name not in chosen for alias in COLUMNS[name].aliases.split()}
        aliases |= {heading: name for name, heading in chosen.items()}
        taken = {name_key(heading) for heading in chosen.values()}
        known = [name for name in columns if name not in chosen and name_key(name) not in taken]
        options = {"encoding": self.encoding, "sheet": self.sheet}
        for table in read_chunks(self.path, columns=known, aliases=aliases, size=size, **options):
            for name in chosen.keys() - table.known:
                raise InputError(
                    Message("sheet.no_such_column", label=table.label, chosen=chosen[name], names=listed(table.names))
                )
            yield table

    def _chosen(self, columns: Sequence[str]) -> dict[str, str]:
        pairs = [(name.strip(), heading) for name, _, heading in (pair.partition("=") for pair in self.headings)]
        for pair, (name, heading) in zip(self.headings, pairs, strict=True):
            if name not in columns or not heading:
                raise InputError(Message("sheet.bad_column_option", pair=pair, names=listed(columns)))
        return dict(pairs)


class Sheet:
    """One table of a survey. Errors gather in `findings`."""

    def __init__(self, table: Table, file: SheetFile, findings: Findings) -> None:
        self.table, self.file, self.findings = table, file, findings
        self.label, self.where = table.label, table.where
        self._read: dict[str, FloatArray] = {}
        table.report(findings)

    @classmethod
    def read(cls, file: SheetFile, columns: Sequence[str], findings: Findings, *, keeps_all: bool = False) -> "Sheet":
        """Read a whole sheet, and say which of its columns go unused unless the caller keeps them all."""
        (table,) = file.chunks(columns, None)
        sheet = cls(table, file, findings)
        if not len(table):
            raise InputError(Message("sheet.no_rows", label=table.label))
        if not keeps_all:
            sheet.note_unused(columns)
        return sheet

    def __len__(self) -> int:
        return len(self.table)

    def has(self, name: str) -> bool:
        return name in self.table.known

    def note_unused(self, columns: Sequence[str]) -> None:
        absent, unused = [name for name in columns if not self.has(name)], []
        for name in self.table.names:
            if not self.has(name):
                near = difflib.get_close_matches(name.lower(), absent, 1, 0.8)
                unused.append(name + (Message("sheet.is_it", near=near[0]) if near else ""))
        if unused:
            self.findings.note(
                "skipped", "unused_columns", Message("sheet.unused_columns", label=self.label, names=some(unused, 12))
            )

    def require(self, *any_of: str) -> None:
        if not any(map(self.has, any_of)):
            raise InputError(
                Message(
                    "sheet.column_missing",
                    label=self.label,
                    names=either(any_of),
                    names_2=listed(self.table.names),
                    any_of=any_of[0],
                )
            )

    def numbers(self, name: str) -> FloatArray:
        """Return a column, NaN where neither its cell nor an option gives a value."""
        if name not in self._read:
            self._read[name] = self._checked(name)
        return self._read[name]

    def _checked(self, name: str) -> FloatArray:
        column = COLUMNS[name]
        values = np.full(len(self), np.nan)
        if self.has(name):
            values = self.table.numbers(name, self.findings, unit=column.unit)
        for index in np.flatnonzero(column.impossible(values)):
            self.findings.error(
                Message(
                    "sheet.impossible_cell",
                    where=self.where(int(index)),
                    name=name,
                    values=values[index],
                    range=column.range,
                )
            )
        if (option := self.file.values.get(name)) is not None:
            flag = f"--{name.replace('_', '-')}"
            check_option(flag, option, name)
            if (own := np.isfinite(values) & (values != option)).any():
                message = Message("sheet.option_unused", label=self.label, flag=flag, count=int(own.sum()), name=name)
                self.findings.note("warning", "option_overruled", message)
            values = np.where(np.isnan(values), option, values)
        return values

    def defaulted(self, name: str, default: float, needed: BoolArray | bool = True) -> FloatArray:
        """Return a column with a default in its empty cells, and say so where the value is needed."""
        values = self.numbers(name)
        if missing := int((np.isnan(values) & needed).sum()):
            rows = "" if missing == len(self) else Message("sheet.in_rows", count=missing)
            self.findings.note(
                "default", f"default_{name}", Message("sheet.default", name=name, rows=rows, default=default)
            )
        return np.where(np.isnan(values), default, values)

    def demand(self, name: str, values: FloatArray, needed: BoolArray | bool = True) -> None:
        """Make an error of each row that needs this value and lacks it."""
        flag = f"--{name.replace('_', '-')}"
        remedy = (
            Message("sheet.give_in_column_or_flag", flag=flag)
            if name in self.file.values
            else Message("sheet.give_in_column")
        )
        for index in np.flatnonzero(np.isnan(values) & needed):
            if not self.table.text(name)[index]:  # an unreadable cell has its own error
                self.findings.error(
                    Message("sheet.cell_missing", where=self.where(int(index)), name=name, remedy=remedy)
                )

    def labels(self, name: str) -> list[str]:
        """Return a column that groups the rows. Names that differ only in case, width or spacing are one."""
        cells = self.table.text(name) if self.has(name) else [""] * len(self)
        for index, cell in enumerate(cells if any(cells) else ()):
            if not cell:
                self.findings.error(Message("sheet.cell_empty", where=self.where(index), name=name))
        first: dict[str, str] = {}
        return [first.setdefault(label_key(cell), cell) for cell in cells]

    def points(self) -> list[str]:
        """Return each row's site and point as one name."""
        return [" ".join(filter(None, pair)) for pair in zip(self.labels("site"), self.labels("point"), strict=True)]

    def times(self, clock: Clock | None = None) -> tuple[FloatArray, bool]:
        """Return each row's time in seconds, and whether the times have dates."""
        reader = TimeReader(self.file.dates, self.findings, clock)
        reader.add(self.table)
        return reader.finish(), reader.dated

    def row_names(self, rows: BoolArray) -> list[str]:
        return [
            Message("sheet.row_number", number=number)
            for number, chosen in zip(self.table.rows, rows, strict=True)
            if chosen
        ]

    def skip(self, rows: BoolArray, code: str, reason: str) -> None:
        if rows.any():
            places = self.row_names(rows)
            message = Message(
                "sheet.rows_left_out", label=self.label, count=len(places), reason=reason, names=some(places)
            )
            self.findings.note("skipped", code, message, places)


def label_key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def grouped(keys: Iterable[Key], among: IntArray | None = None) -> dict[Key, IntArray]:
    """Return the rows of each key, in order of first appearance."""
    rows: dict[Key, list[int]] = {}
    listed = list(keys)
    for index in range(len(listed)) if among is None else among.tolist():
        rows.setdefault(listed[index], []).append(index)
    return {key: np.array(indices) for key, indices in rows.items()}
