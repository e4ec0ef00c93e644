"""The one reader of CSV and Excel sheets, as people save them."""

from noisemap.inputs.tables.numbers import parse_number
from noisemap.inputs.tables.reader import read_chunks, read_table
from noisemap.inputs.tables.table import Table

__all__ = ["Table", "parse_number", "read_chunks", "read_table"]
