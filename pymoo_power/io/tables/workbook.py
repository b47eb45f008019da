"""The sheets of an .xlsx workbook as grids."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from io import BytesIO
from pathlib import Path
from typing import Any

from ...system import Fault, InputError
from ...system.reading.numerals import Cell, Percent
from ..output import SHEET_ROWS
from .grid import CellGrid, Row, grid_of, tidy
from .source import Block
from .text import check_unpacked, read_bytes

SUFFIXES = (".xlsx", ".xlsm")
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
PER_CENT = re.compile(r'[^"\\]*%')


class Workbook:
    def __init__(self, path: Path) -> None:
        self.name, self._data = path.name, read_bytes(path)
        if self._data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(Fault("is an old .xls workbook or has a password; save it as plain .xlsx", self.name))
        with self._guarded():
            check_unpacked(sum(part.file_size for part in zipfile.ZipFile(BytesIO(self._data)).infolist()), self.name)
            self._values, self._formulas = self._open(data_only=True), None
            self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]
        if not self.sheets:
            raise InputError(Fault("has no sheets", self.name))

    def grid(self, sheet: str, table: str) -> CellGrid:
        with self._guarded():
            grid = grid_of(f"{self.name}, sheet {sheet}", self._rows(sheet), table)
            return replace(grid, merges=tuple(self._merges(sheet)))

    def _merges(self, sheet: str) -> Iterator[Block]:
        """openpyxl lists merged cells only if it holds the whole workbook in memory."""
        from openpyxl.utils import range_boundaries

        with self._values[sheet]._get_source() as source:
            for cells in MERGED.findall(source.read()):
                left, top, right, bottom = range_boundaries(cells.decode())
                yield Block(range(top, bottom + 1), range(left - 1, right))

    def _rows(self, sheet: str) -> Iterator[Row]:
        from openpyxl.cell.read_only import EMPTY_CELL

        formulas, at, row = None, 0, ()
        for number, cells in enumerate(self._cells(self._values, sheet), 1):
            if number > SHEET_ROWS:
                raise ValueError("a row lies beyond the end of a sheet")
            values = [Percent(cell.value) if _in_per_cent(cell) else _plain(cell.value) for cell in cells]
            # A formula that was never calculated looks like an empty cell, until the formulas are read too.
            hollow = [j for j, c in enumerate(cells) if c.value is None and c is not EMPTY_CELL and c.data_type == "n"]
            if hollow:
                self._formulas = self._formulas or self._open(data_only=False)
                formulas = formulas or self._cells(self._formulas, sheet)
                while at < number:
                    at, row = at + 1, next(formulas)
                for j in hollow:
                    if row[j].data_type == "f":
                        values[j] = row[j].value if isinstance(row[j].value, str) else "=..."
            while values and values[-1] == "":
                values.pop()
            yield number, values

    def _open(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    @staticmethod
    def _cells(book: Any, sheet: str) -> Iterator[Any]:
        book[sheet].reset_dimensions()  # some programs state a wrong size
        return iter(book[sheet].iter_rows())

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
                yield
        except InputError:
            raise
        except Exception as error:  # zipfile, the XML parser and openpyxl raise a dozen types between them
            raise InputError(Fault(f"is damaged or is not an .xlsx workbook ({error})"[:300], self.name)) from None


def _in_per_cent(cell: Any) -> bool:
    """A % in quotes, or after a backslash, is only printed."""
    return type(cell.value) in (int, float) and cell.has_style and bool(PER_CENT.match(cell.number_format))


def _plain(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.year <= 1900:  # a clock time from 24:00 on
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return tidy(str(value))
