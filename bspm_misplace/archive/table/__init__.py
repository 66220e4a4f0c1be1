"""The screening table: its rows, and the file that holds them."""

from bspm_misplace.archive.table.reading import read_screening
from bspm_misplace.archive.table.row import COLUMNS, FORMAT_VERSION, Row
from bspm_misplace.archive.table.writing import Table, open_table

__all__ = ["COLUMNS", "FORMAT_VERSION", "Row", "Table", "open_table", "read_screening"]
