"""A grid under its header: columns of cells that know their place in the file."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import zip_longest

import numpy as np

from ..system import Fault, schema
from ..system.errors import suggestion
from ..system.tables import as_text
from .grid import ONE_COLUMN, Grid, Knows, Row
from .numerals import TRUTH, Cell, evidence, is_blank, is_number, numeral, plain_lines, value_of
from .periods import PeriodError, Timeline, timeline
from .reading import Reading
from .vocabulary import DESCRIPTIVE, MEASURE, folded, scale_of, spellings, split_measure

TOTALS = frozenset({"total", "totals", "sum", "grandtotal", "σ"})
CREDIT = re.compile(r"(?:sources?|notes?) ?:", re.IGNORECASE)
REMARK = re.compile(r"[*†#]|\S+ \S+ \S+ ")
FLAGS = schema.FLAG_COLUMNS | {"on"}


class Sheet:
    """Record `i` of column `j` is `columns[j][i]`. What is wrong goes to `reading`."""

    def __init__(self, grid: Grid, at: int, knows: Knows, reading: Reading, ragged: bool = False) -> None:
        self.grid, self.reading = grid, reading
        header, body = list(grid.rows[at][1]), grid.rows[at + 1 :]
        for j, cell in enumerate(grid.rows[at - 1][1][: len(header)] if at else ()):
            if header[j] == "" and knows(cell):  # a cell merged over two rows of headers
                header[j] = cell
        for number, cells in grid.rows[:at]:
            if sum(map(is_number, cells)) > 0.6 * sum(cell != "" for cell in header):
                reading.faults.append(self._at("holds data but stands before the header; was it sorted in?", number))
        if body and all(is_blank(cell) or _is_measure(cell) for cell in body[0][1]):
            pairs = zip_longest(header, body[0][1], fillvalue="")
            header = [h if is_blank(m) else f"{as_text(h)} ({str(m).strip('()[]')})" for h, m in pairs]
            body = body[1:]
        while body and _is_footnote(body[-1][1]):
            reading.remarks.append(self._at(f"is left out as a note: {body[-1][1][0]}"[:100], body[-1][0]))
            body = body[:-1]
        if grid.separator is not None and not grid.turned:
            body = self._even(body, header, ragged)
        self.rows = [number for number, _ in body]
        columns = [list(column) for column in zip_longest(header, *(cells for _, cells in body), fillvalue="")]
        self._places = [j for j, column in enumerate(columns) if any(cell != "" for cell in column)]
        self.headers = [as_text(columns[j][0]) for j in self._places]
        self.columns: list[list[Cell]] = [columns[j][1:] for j in self._places]
        self.units: list[str] | None = None  # the unit that each record is about
        self.mark: str | None = None

    def fault(self, message: str, i: int | None = None, j: int | None = None, unit: str | None = None) -> Fault:
        unit = unit or (self.units[i] if self.units and i is not None else None) or None
        if self.grid.turned:
            row = None if j is None else self.grid.turned[self._places[j]]
            return Fault(message, self.grid.label, row, None if i is None else str(self.rows[i]), unit)
        column = None if j is None else self.headers[j] or str(self._places[j] + 1)
        return Fault(message, self.grid.label, None if i is None else self.rows[i], column, unit)

    def report(self, message: str, i: int | np.integer | None = None, j: int | None = None) -> None:
        self.reading.faults.append(self.fault(message, None if i is None else int(i), j))

    def record(self, i: int) -> list[Cell]:
        return [column[i] for column in self.columns]

    def pop(self) -> list[Cell]:
        """Remove the last record."""
        self.rows.pop()
        return [column.pop() for column in self.columns]

    def evidence(self, numeric: Iterable[int]) -> Counter[str]:
        return sum((evidence(self.columns[j]) for j in numeric), Counter())

    def numbers(self, j: int, column: str = "", measure: str = "") -> np.ndarray:
        """A column as floats in our units, with NaN where a cell is blank or at fault."""
        try:
            scale = scale_of(column, measure)
        except ValueError as error:
            self.report(str(error), j=j)
            scale = 1.0
        if self.mark == "." and plain_lines(self.columns[j]):
            with np.errstate(over="ignore"):
                return np.array(list(map(float, self.columns[j]))) * scale
        values: dict[Cell, float] = {}
        wrong = {}
        for cell in set(self.columns[j]):
            try:
                values[cell] = self.number(cell, column) * (1.0 if scale == 1 or numeral(cell).unit else scale)
            except ValueError as error:
                values[cell], wrong[cell] = np.nan, str(error)
        for i, cell in enumerate(self.columns[j] if wrong else ()):
            if cell in wrong:
                self.report(wrong[cell], i, j)
        return np.array([values[cell] for cell in self.columns[j]], dtype=float)

    def number(self, cell: Cell, column: str = "") -> float:
        if is_blank(cell):
            return np.nan
        if column in FLAGS and str(cell).lower() in TRUTH:
            return TRUTH[str(cell).lower()]
        return value_of(cell, self.mark, self.grid.separator in (",", " ", "|", ONE_COLUMN))

    def periods(self, j: int, dates: int | None = None) -> Timeline | None:
        try:
            return timeline(self.columns[j], None if dates is None else self.columns[dates])
        except PeriodError as error:
            for i, message in error.problems.items():
                self.report(message, i, j)
            return None

    def is_counter(self, j: int) -> bool:
        """Whether a column only numbers the rows, as the index that pandas writes does."""
        values = [numeral(cell).point for cell in self.columns[j] if cell != "" and folded(cell) not in TOTALS]
        return values in (list(range(len(values))), list(range(1, len(values) + 1)))

    def unknown(self, j: int, columns: tuple[str, ...], advice: str, names: Iterable[str] = ()) -> str | None:
        """Leave out a column of remarks aloud, and refuse any other. Returns the column that was likely meant."""
        header, known = self.headers[j], spellings(columns)
        word = folded(split_measure(header)[0])
        cells = [cell for cell in self.columns[j] if not is_blank(cell)]
        has_data = any(is_number(cell) or str(cell).lower() in TRUTH for cell in cells)
        near = get_close_matches(word[:100], known, n=1, cutoff=0.7 if has_data else 0.8)
        if word in DESCRIPTIVE or not (near or has_data):
            self.reading.remarks.append(self.fault("is not part of the format and is left out", j=j))
        elif not header:
            self.report("holds numbers but has no header", j=j)
        else:
            hint = suggestion(header, names) if len(self.reading.faults) < 50 else ""
            hint = f"; did you mean {known[near[0]]}?" if near else hint or "."
            self.report(f"is not a known column{hint} {advice}", j=j)
            return known[near[0]] if near else None
        return None

    def _even(self, body: list[Row], header: list[Cell], ragged: bool) -> list[Row]:
        """In a text file a row of another length than the header has lost or gained a cell."""
        width = max(j for j, cell in enumerate(header) if cell != "") + 1
        short = [number for number, cells in body if len(cells) < width and folded(cells[0]) not in TOTALS]
        if short and not ragged:
            message = f"has fewer cells than the header, as {len(short)} rows do in all; the last ones count as empty"
            self.reading.remarks.append(self._at(message, short[0]))
        for number, cells in body:
            if any(cell != "" for cell in cells[len(header) :]):
                cause = "; a number with a comma in it needs quotation marks" if self.grid.separator == "," else ""
                message = f"has {len(cells)} cells, but the header has {len(header)}{cause}"
                self.reading.faults.append(self._at(message, number))
        return [(number, cells[: len(header)]) for number, cells in body]

    def _at(self, message: str, number: int) -> Fault:
        if self.grid.turned:
            return Fault(message, self.grid.label, column=str(number))
        return Fault(message, self.grid.label, number)


def _is_measure(cell: Cell) -> bool:
    return bool(MEASURE.fullmatch(str(cell).lower())) and not is_number(cell)


def _is_footnote(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    text = str(filled[0]) if filled else ""
    return bool(CREDIT.match(text) or (REMARK.match(text) and not any(map(is_number, filled[1:]))))
