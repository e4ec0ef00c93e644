"""The one CSV writer."""

import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|-+")


def write_csv(frame: pd.DataFrame, path: Path, *, decimals: int = 2) -> None:
    """Write a table without its index, in UTF-8, with NaN as an empty cell.

    Excel reads UTF-8 only after a byte-order mark, which trips other programs, so only files that need one get one.
    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = pd.DataFrame({index: _cells(column, decimals) for index, (_, column) in enumerate(frame.items())})
    header = [_inert(str(name)) for name in frame.columns]
    text = safe.to_csv(index=False, header=header, float_format=f"%.{decimals}f", lineterminator="\r\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def _cells(column: pd.Series, decimals: int) -> pd.Series:
    column = column.reset_index(drop=True)
    if pd.api.types.is_float_dtype(column):
        return column.mask(column.abs() < 0.5 * 10.0**-decimals, 0.0)  # never "-0.00"
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return column
    return pd.Series([_inert(cell) if isinstance(cell, str) else cell for cell in column], dtype=object)


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
