"""A grid under its header: columns of cells that know their place in the file."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...system import Fault, schema
from ...system.errors import listed, suggestion
from ...system.reading import measures
from ...system.reading.numerals import (
    TRUTH,
    Cell,
    Percent,
    decimal_mark,
    evidence,
    is_blank,
    is_number,
    numeral,
    plain_lines,
    value_of,
)
from ...system.reading.periods import PeriodError, Timeline, timeline
from ...system.reading.vocabulary import DESCRIPTIVE, MEASURE, TOTALS, folded, likely_meant, split_measure
from ...system.tables import as_text
from .grid import ONE_COLUMN, CellGrid, IsRecord, Knows, Row, check_cells
from .reading import Reading

CREDIT = re.compile(r"(?:sources?|notes?) ?:", re.IGNORECASE)
REMARK = re.compile(r"[*†#]|\S+ \S+ \S+ ")
CAPTION = re.compile(  # a title that says nothing about the numbers
    r"(?:[\s\d.,:;()#/-]|table|sheet|the|our|test|system|fleet|data|exported|units|generators|load|demand|limits|costs)*"
)
MOST_HINTS = 50  # each takes a search through all names
FLAGS = schema.FLAG_COLUMNS | {"on", "initial_status"}


class Sheet:
    """Record `i` of column `j` is `columns[j][i]`. What is wrong goes to `reading`."""

    def __init__(
        self,
        grid: CellGrid,
        at: int,
        knows: Knows,
        reading: Reading,
        ragged: bool = False,
        is_record: IsRecord = lambda cells: False,
    ) -> None:
        """`is_record` is true of a row that is data for certain, even if it looks like a note or a total."""
        self.grid, self.reading, self.is_record = grid, reading, is_record
        header, body = list(grid.rows[at][1]), grid.rows[at + 1 :]
        self.power: str | None = None  # the unit of power that a title states for the whole table
        self.header_row, titles = grid.rows[at][0], grid.rows[:at]
        for number, cells in titles:
            if sum(map(is_number, cells)) > 0.6 * sum(cell != "" for cell in header):
                reading.faults.append(self._at("holds data but stands before the header; was it sorted in?", number))
        if titles and _holds_measures(titles[-1][1]) and sum(cell != "" for cell in titles[-1][1]) > 1:
            header, titles = _with_measures(header, titles[-1][1]), titles[:-1]
        elif titles:
            titles = [*titles[:-1], (titles[-1][0], _lend_to_header(titles[-1][1], header, knows))]
        if body and _holds_measures(body[0][1]) and not is_record(body[0][1]):
            header, self.header_row, body = _with_measures(header, body[0][1]), body[0][0], body[1:]
        for number, cells in grid.notes:
            self._heed(cells, Fault("", grid.label, number), "title")
        for number, cells in titles:
            self._heed(cells, self._at("", number), "title")
        while body and _is_footnote(body[-1][1]) and not is_record(body[-1][1]):
            self._heed(body[-1][1], self._at("", body[-1][0]), "note")
            body = body[:-1]
        if grid.separator is not None and not grid.turned:
            body = self._even(body, header, ragged)
        self.rows = [number for number, _ in body]
        columns = [list(column) for column in zip_longest(header, *(cells for _, cells in body), fillvalue="")]
        self._fill_merged(columns)
        self._places = [j for j, column in enumerate(columns) if any(cell != "" for cell in column)]
        self.headers = [as_text(columns[j][0]) for j in self._places]
        self.columns: list[list[Cell]] = [columns[j][1:] for j in self._places]
        self.units: list[str] | None = None  # the unit that each record is about
        self.mark: str | None = None
        self._no_records = [] if grid.turned else [number for number, _ in grid.notes]  # rows that hold something else
        self._joined: dict[int, tuple[Sheet, int]] = {}  # columns from other sheets, whose records match ours

    def fault(self, message: str, i: int | None = None, j: int | None = None, unit: str | None = None) -> Fault:
        unit = unit or (self.units[i] if self.units and i is not None else None) or None
        if j in self._joined:
            side, there = self._joined[j]
            return side.fault(message, i if i is not None and side.rows[i] else None, there, unit)
        if self.grid.turned:
            row = None if j is None or self._places[j] < 0 else self.grid.turned[self._places[j]]
            return Fault(message, self.grid.label, row, None if i is None else str(self.rows[i]), unit)
        column = None if j is None else self.headers[j] or str(self._places[j] + 1)
        return Fault(message, self.grid.label, None if i is None else self.rows[i], column, unit)

    def report(self, message: str, i: int | np.integer | None = None, j: int | None = None) -> None:
        self.reading.faults.append(self.fault(message, None if i is None else int(i), j))

    def remark(self, message: str, i: int | np.integer | None = None, j: int | None = None) -> None:
        self.reading.remarks.append(self.fault(message, None if i is None else int(i), j))

    def copy(self, reading: Reading) -> "Sheet":
        """A sheet with the same cells, whose columns and records can be changed apart from this one's."""
        twin = copy(self)
        twin.reading, twin._joined = reading, {}
        twin.headers, twin.columns, twin._places = list(self.headers), list(self.columns), list(self._places)
        return twin

    def record(self, i: int) -> list[Cell]:
        return [column[i] for column in self.columns]

    def pop(self) -> list[Cell]:
        """Remove the last record."""
        record = self.record(-1)
        self.keep(range(len(self.rows) - 1))
        return record

    def keep(self, records: Sequence[int]) -> None:
        """Only these records, in this order."""
        kept = [self.rows[i] for i in records]
        self._no_records = sorted({*self._no_records, *self.rows} - set(kept))
        self.rows, self.columns = kept, [[column[i] for i in records] for column in self.columns]
        for side in {side for side, _ in self._joined.values()}:
            side.rows = [side.rows[i] for i in records]

    def append(self, header: str, cells: Sequence[Cell]) -> int:
        """Add a column that the file does not have, and return its place."""
        self.headers.append(header)
        self.columns.append(list(cells))
        self._places.append(-1)
        return len(self.headers) - 1

    def attach(self, side: "Sheet", records: Sequence[int | None], places: Sequence[int]) -> None:
        """Add columns of another sheet. `records` says which of its records goes with each of ours, if any."""
        cause = f" once {side.grid.label} is joined to it"
        check_cells(len(self.rows) * (len(self.headers) + len(places)), self.grid.label, cause)
        matched = copy(side)
        matched.rows = [0 if i is None else side.rows[i] for i in records]
        for there in places:
            cells = ["" if i is None else side.columns[there][i] for i in records]
            self._joined[self.append(side.headers[there], cells)] = matched, there

    def unstack(self, places: list[int], label: str, value: str) -> None:
        """Make a record of each cell in these columns, with its header under `label` and itself under `value`."""
        labels = [self.headers[j] for j in places] * len(self.rows)
        cells = [self.columns[j][i] for i in range(len(self.rows)) for j in places]
        others = [j for j in range(len(self.headers)) if j not in places]
        self._joined = {others.index(j): origin for j, origin in self._joined.items() if j in others}
        self.headers, self._places = [self.headers[j] for j in others], [self._places[j] for j in others]
        self.columns = [self.columns[j] for j in others]
        self.keep(np.repeat(range(len(self.rows)), len(places)).tolist())
        self.append(label, labels)
        self.append(value, cells)

    def source_of(self, j: int) -> "Sheet":
        """The sheet that a column came from, whose decimal mark and title hold for it."""
        return self._joined[j][0] if j in self._joined else self

    def unmatched(self) -> dict[str, list[int]]:
        """For each sheet that was joined, the records that it has nothing for."""
        sides = {side.grid.label: side for side, _ in self._joined.values()}
        return {label: [i for i, number in enumerate(side.rows) if not number] for label, side in sides.items()}

    def settle_mark(self) -> None:
        """The decimal mark by all columns, for what must read numbers before the columns' meaning is known."""
        self.mark = decimal_mark(self.evidence(range(len(self.columns))), self.reading.decimal)

    def after_empty_rows(self) -> list[int]:
        """The records that have an empty row above them, unless all have, as in a double-spaced file."""
        numbers = np.array([self.header_row, *self.rows])
        steps = np.diff(numbers - np.searchsorted(self._no_records, numbers))
        return [] if len(set(steps)) < 2 else np.flatnonzero(steps > steps.min()).tolist()

    def report_row(self, message: str, number: int) -> None:
        self.reading.faults.append(self._at(message, number))

    def evidence(self, numeric: Iterable[int]) -> Counter[str]:
        return sum((evidence(self.columns[j]) for j in numeric if j not in self._joined), Counter())

    def conversion(self, j: int, column: str, measure: str) -> measures.Conversion:
        """How column `j` comes to our units, by its header's measure or else the title's."""
        measure = self.source_of(j).measure_of(column, measure)
        try:
            found = measures.conversion(column, measure)
        except ValueError as error:
            self.report(str(error), j=j)
            return measures.Conversion()
        self.reading.units.add(column, measure, found, self.fault("", j=j))
        if found.remark:
            self.remark(found.remark, j=j)
        return found

    def measure_of(self, column: str, measure: str) -> str:
        return measure or (self.power if measures.is_power(column) else "") or ""

    def numbers(self, j: int, column: str = "", scale: float = 1.0) -> np.ndarray:
        """A column as floats times `scale`, with NaN where a cell is blank or at fault."""
        source = self.source_of(j)
        if source.mark == "." and plain_lines(self.columns[j]):
            with np.errstate(over="ignore"):
                return np.array(list(map(float, self.columns[j]))) * scale
        values: dict[Cell, float] = {}
        wrong = {}
        for cell in set(self.columns[j]):
            try:
                values[cell] = source.number(cell, column) * (1.0 if scale == 1 or numeral(cell).unit else scale)
            except ValueError as error:
                values[cell], wrong[cell] = np.nan, str(error)
        for i, cell in enumerate(self.columns[j] if wrong else ()):
            if cell in wrong:
                self.report(wrong[cell], i, j)
        numbers = np.array([values[cell] for cell in self.columns[j]], dtype=float)
        shares = np.array([isinstance(cell, Percent) for cell in self.columns[j]], dtype=bool)
        if scale == measures.SHARES["%"]:  # these cells are shares already
            numbers[shares] = [cell for cell in self.columns[j] if isinstance(cell, Percent)]
        elif shares.any() and column in measures.PER_MW_OF and not split_measure(self.headers[j])[1]:
            message = f"is shown in per cent, but is not read as a share of {measures.PER_MW_OF[column]}"
            self.remark(f"{message}; for that, end the header with (%)", j=j)
        return numbers

    def number(self, cell: Cell, column: str = "") -> float:
        if is_blank(cell):
            return np.nan
        if column in FLAGS and str(cell).lower() in TRUTH:
            return TRUTH[str(cell).lower()]
        if (unit := numeral(cell).unit) and measures.conversion(column, unit).per_mw_of:
            raise ValueError(f"{cell} is in {unit}, which does not fit {column}")
        return value_of(cell, self.mark, self.grid.separator in (",", " ", "|", ONE_COLUMN))

    def periods(self, j: int, dates: int | None = None, read: Any = timeline, **how: Any) -> Timeline | None:
        """`how` goes to `read`."""
        how.setdefault("measure", split_measure(self.headers[j])[1])
        try:
            line = read(self.columns[j], None if dates is None else self.columns[dates], **how)
        except PeriodError as error:
            for i, message in error.problems.items():
                self.report(message, i, j)
            return None
        if line.remark:
            self.remark(line.remark, j=j)
        return line

    def is_counter(self, j: int) -> bool:
        """Whether a column only numbers the rows, as the index that pandas writes does."""
        values = [numeral(cell).point for cell in self.columns[j] if cell != "" and folded(cell) not in TOTALS]
        return values in (list(range(len(values))), list(range(1, len(values) + 1)))

    def unknown(
        self, places: Iterable[int], columns: tuple[str, ...], advice: str, names: Iterable[str] = ()
    ) -> dict[int, str]:
        """Leave out the columns of remarks aloud, and refuse the others. Returns what misspelt ones likely mean."""
        meant, refused = {}, []
        for j in places:
            header = self.headers[j]
            has_data = any(is_number(cell) or str(cell).lower() in TRUTH for cell in self.columns[j])
            column = likely_meant(header, columns)
            if folded(split_measure(header)[0]) in DESCRIPTIVE or not (column or has_data):
                self.remark("is not part of the format and is left out", j=j)
            elif not header:
                self.report("holds numbers but has no header", j=j)
            elif column:
                meant[j] = column
                self.report(f"is not a known column; did you mean {column}? {advice}", j=j)
            elif len(self.reading.faults) < MOST_HINTS and (hint := suggestion(header, names)):
                self.report(f"is not a known column{hint} {advice}", j=j)
            else:
                refused.append(j)
        if len(refused) == 1:
            self.report(f"is not a known column. {advice}", j=refused[0])
        elif refused:
            self.report(
                f"has {len(refused):,} unknown columns: {listed((self.headers[j] for j in refused), 12)}. {advice}"
            )
        return meant

    def _heed(self, cells: list[Cell], place: Fault, what: str) -> None:
        """Text outside the table takes effect if it states a unit of power. The user hears of it either way."""
        text = " ".join(as_text(cell) for cell in cells if cell != "")
        power = measures.power_in(text.lstrip("# "))
        if power and self.power in (None, power):
            self.power = power
            message = f"the unit of power is taken from this {what}, and nothing else: {text[:80]}"
            self.reading.remarks.append(replace(place, message=message))
        elif not CAPTION.fullmatch(text[:200].lower()):
            self.reading.remarks.append(replace(place, message=f"is left out as a {what}: {text[:80]}"))

    def _fill_merged(self, columns: list[list[Cell]]) -> None:
        """A merged cell holds for every record and column that it spans. Each column begins with its header."""
        for merge in self.grid.merges:
            first, last = bisect_left(self.rows, merge.rows.start), bisect_left(self.rows, merge.rows.stop)
            spanned = columns[merge.columns.start : merge.columns.stop]
            if first < last and spanned and self.rows[first] == merge.rows.start:
                for column in spanned:
                    column[1 + first : 1 + last] = [spanned[0][1 + first]] * (last - first)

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


def _lend_to_header(above: list[Cell], header: list[Cell], knows: Knows) -> list[Cell]:
    """Fill the header's gaps from the row above, as where a cell is merged over both. Returns what is left of it."""
    left = list(above)
    for j, cell in enumerate(above[: len(header)]):
        if header[j] == "" and knows(cell):
            header[j], left[j] = cell, ""
    return left


def _holds_measures(cells: list[Cell]) -> bool:
    return all(is_blank(cell) or _is_measure(cell) for cell in cells)


def _with_measures(header: list[Cell], cells: list[Cell]) -> list[Cell]:
    pairs = zip_longest(header, cells, fillvalue="")
    return [head if is_blank(cell) else f"{as_text(head)} ({str(cell).strip('()[]')})" for head, cell in pairs]


def _is_measure(cell: Cell) -> bool:
    return bool(MEASURE.fullmatch(str(cell).lower())) and not is_number(cell)


def _is_footnote(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    text = str(filled[0]) if filled else ""
    return bool(CREDIT.match(text) or (REMARK.match(text) and not any(map(is_number, filled[1:]))))
