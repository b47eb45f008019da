"""Formulas over the columns of a sheet: to derive a column, or to pick rows."""

from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from ...system import Fault, InputError
from ...system.errors import listed, misspelling
from ...system.reading.clock import with_iso_dates
from ...system.reading.measures import is_in_other_scale
from ...system.reading.numerals import Cell, is_blank
from ...system.reading.vocabulary import caseless, folded, split_measure
from ...system.tables import as_text
from .arithmetic import Call, Chain, Header, Node, Number, Span, Text, parse, walk
from .evaluation import evaluate
from .grid import check_cells
from .limits import MAX_FORMULA_STEPS
from .sheet import Sheet

DIGITS = 14  # of a derived number, so that 0.1 * 3 is 0.3


class Formulas:
    """`ours` gives the places of the columns that have one of our names. A ValueError says what is wrong."""

    def __init__(self, sheet: Sheet, ours: Mapping[str, int]) -> None:
        self.sheet, self.ours = sheet, ours
        self.used: set[int] = set()
        self.as_written: dict[int, int] = {}  # for a column whose times were moved, the place of its copy
        self._operands: dict[int, np.ndarray] = {}  # of the formula at hand
        self._index: dict[tuple[str, str], list[int]] = {}  # the places of the headers, by each way to spell them
        self._n_indexed = 0
        self._read: dict[int, tuple[list[Cell], np.ndarray]] = {}  # columns as numbers, with the cells they came from

    def check_size(self, formulas: Collection[str]) -> None:
        """Refuse formulas that would make too many cells or take too many steps, before any is worked out."""
        label = self.sheet.grid.label
        check_cells(len(formulas) * self.n_rows, label, f" in {len(formulas):,} formulas over {self.n_rows:,} rows")
        terms = sum(map(self._count_terms, formulas))
        if terms * self.n_rows > MAX_FORMULA_STEPS:
            size = f"its formulas have {terms:,} terms over {self.n_rows:,} rows"
            raise InputError(Fault(f"{size}, above the limit of {MAX_FORMULA_STEPS:,} terms times rows", label))

    def column(self, formula: str, name: str) -> tuple[int, str]:
        """The place of the column that a formula names or derives, and the unit of measure that it inherits."""
        tree = self._parsed(formula)
        if isinstance(tree, Header):
            j = self.place_of(tree.name)
            return j, split_measure(self.sheet.headers[j])[1]
        header = f"{name} = {formula}"
        if isinstance(tree, Text):
            return self.sheet.append(header, [tree.text] * self.n_rows), ""
        values = evaluate(tree, self)
        is_faulty = self._report_text(np.isnan(values))
        cells: list[Cell] = [float(f"{value:.{DIGITS}g}") if np.isfinite(value) else "" for value in values]
        j = self.sheet.append(header, cells)
        for i in np.flatnonzero(np.isinf(values)):
            self.sheet.report("divides by zero, or has no finite result", i, j)
        for i in np.flatnonzero(np.isnan(values) & ~is_faulty):
            self.sheet.remark(f"is empty, since {self._empty_in(i)} is", i, j)
        return j, "" if split_measure(name)[1] else self._inherited_measure(tree, j)

    def picked(self, condition: str) -> np.ndarray:
        """The rows for which a condition holds."""
        tree = self._parsed(condition)
        values = evaluate(tree, self)
        if not np.all(np.isin(values, (0, 1)) | np.isnan(values)):
            raise ValueError("is not true or false for each row; compare something, as in Capacity > 0")
        is_faulty = self._report_text(np.isnan(values))
        for i in np.flatnonzero(np.isnan(values) & ~is_faulty):
            self.sheet.remark(f"is left out, since {self._empty_in(i)} is empty and rows can't tell", i)
        return values == 1

    def place_of(self, name: str) -> int:
        """The place of the column of this name, which now counts as used."""
        j = self._find(name)
        self.used.add(j)
        return j if name in ("period", "date") else self.as_written.get(j, j)

    def _find(self, name: str) -> int:
        """By the header as it stands, by our name for it, or by its letters with or without its unit of measure."""
        headers, word = self.sheet.headers, folded(name)
        for j, header in enumerate(headers[self._n_indexed :], self._n_indexed):
            for key in (("exact", header), ("loose", folded(header)), ("bare", folded(split_measure(header)[0]))):
                self._index.setdefault(key, []).append(j)
        self._n_indexed = len(headers)
        ours = [self.ours[name]] if name in self.ours else []
        by_letters = self._index.get(("loose", word)) or self._index.get(("bare", word), [])
        found = self._index.get(("exact", name)) or ours or (by_letters if word else [])
        if not found and name == "date" and "period" in self.ours:  # timestamps have their dates in them
            found = [self.ours["period"]]
        if len(found) > 1:
            raise ValueError(f"names {name}, which may be the column {' or '.join(headers[j] for j in found)}")
        if not found:
            known = {folded(split_measure(header)[0]): header for header in headers if header}
            meant = misspelling(word, known)
            hint = f"did you mean {known[meant]}?" if meant else f"the columns are {listed(known.values(), 12)}"
            raise ValueError(f"names {name}, which is no column here; {hint}")
        return found[0]

    @property
    def n_rows(self) -> int:
        return len(self.sheet.rows)

    def numbers(self, header: str) -> np.ndarray:
        return self._numbers_at(self.place_of(header))

    def span(self, first: str, last: str) -> list[np.ndarray]:
        start, end = sorted((self.place_of(first), self.place_of(last)))
        self.used.update(range(start, end))
        return [self._numbers_at(j) for j in range(start, end + 1)]

    def is_text(self, header: str, text: str) -> np.ndarray:
        j = self.place_of(header)
        cells = [as_text(cell) for cell in self.sheet.columns[j]]
        found = np.array([caseless(cell) == caseless(text) for cell in cells], dtype=bool)
        for i in np.flatnonzero(~found):
            if folded(cells[i]) == folded(text) != "":
                self.sheet.remark(f"is '{cells[i]}', which does not count as '{text}'", i, j)
        if text and not found.any():
            self.sheet.remark(f"has no cell '{text}'; it has {listed(dict.fromkeys(filter(None, cells)), 12)}", j=j)
        return found

    def iso_times(self, header: str) -> list[str]:
        j = self.place_of(header)
        times = with_iso_dates(self.sheet.columns[j])
        if times is None:
            why = "does not hold dates throughout, or they may have the day or the month first"
            raise ValueError(f"compares {header} with a date, but it {why}")
        self._operands[j] = np.array([np.nan if time == "" else 0.0 for time in times])
        return list(map(str, times))

    def _count_terms(self, formula: str) -> int:
        """A span has one for each of its columns. A formula that is at fault is reported when it is worked out."""
        count = 0
        with suppress(ValueError):
            for node in walk(parse(formula)):
                if isinstance(node, Span):
                    count += abs(self._find(node.last) - self._find(node.first)) + 1
                elif isinstance(node, Header | Number | Text):
                    count += 1
        return count

    def _parsed(self, formula: str) -> Node:
        self._operands = {}
        if formula in self.sheet.headers:  # a header by itself needs no backticks
            return Header(formula)
        tree = parse(formula)
        for node in walk(tree):
            if isinstance(node, Number) and node.written in self.sheet.headers and _only_adds(tree):
                number = node.written
                raise ValueError(f"has {number}, which is a header too; write `{number}`, or {number}.0 for the number")
        return tree

    def _numbers_at(self, j: int) -> np.ndarray:
        """NaN where a cell is no number. That is a fault only if the result depends on it."""
        cells = self.sheet.columns[j]
        if j not in self._read or self._read[j][0] is not cells:  # picking rows makes new columns
            values = dict.fromkeys(cells, np.nan)
            for cell in values:
                with suppress(ValueError):
                    values[cell] = self.sheet.source_of(j).number(cell, "on")
            self._read[j] = cells, np.array([values[cell] for cell in cells], dtype=float)
        self._operands[j] = self._read[j][1]
        return self._operands[j]

    def _report_text(self, unknown: np.ndarray) -> np.ndarray:
        """Which of the rows without a result owe that to a cell that is neither empty nor a number."""
        is_faulty = np.zeros(self.n_rows, dtype=bool)
        for j, values in self._operands.items():
            for i in np.flatnonzero(unknown & np.isnan(values)):
                try:
                    self.sheet.source_of(j).number(self.sheet.columns[j][i], "on")
                except ValueError as error:
                    self.sheet.report(str(error), i, j)
                    is_faulty[i] = True
        return is_faulty

    def _empty_in(self, i: np.integer) -> str:
        empty = (self.sheet.headers[j] for j in self._operands if is_blank(self.sheet.columns[j][i]))
        return next(empty, "a part of the formula")

    def _inherited_measure(self, tree: Node, derived: int) -> str:
        """A sum of columns in one unit is in that unit. Any other result is in ours."""
        measures = {j: split_measure(self.sheet.headers[j])[1] for j in self._operands}
        if len(set(measures.values())) == 1 and _only_adds(tree):
            return next(iter(measures.values()))
        if scaled := [self.sheet.headers[j] for j, measure in measures.items() if is_in_other_scale(measure)]:
            advice = 'to say what it is in, put that in its key, as in "p_min (MW)"'
            self.sheet.remark(f"takes {listed(scaled)} as plain numbers, and is read in our units; {advice}", j=derived)
        return ""


def picked_rows(formulas: Formulas, condition: str) -> np.ndarray:
    """Mark the rows for which a setting `rows` holds. There must be some."""
    formulas.check_size([condition])
    try:
        picked = formulas.picked(condition)
    except ValueError as error:
        raise InputError(formulas.sheet.fault(f"rows = {condition[:80]} {error}")) from None
    if not picked.any():
        raise InputError(formulas.sheet.fault(f"has no row for which {condition[:80]}"))
    return picked


def headers_in(formula: str) -> set[str]:
    """Those that a formula may name, folded."""
    names = {formula}
    with suppress(ValueError):
        for node in walk(parse(formula)):
            names |= {node.name} if isinstance(node, Header) else set()
            names |= {node.first, node.last} if isinstance(node, Span) else set()
    return set(map(folded, names)) - {""}


def names_a_column(formula: str) -> bool:
    with suppress(ValueError):
        return any(isinstance(node, Header | Span) for node in walk(parse(formula)))
    return True


def _only_adds(tree: Node) -> bool:
    steps = {sign for node in walk(tree) if isinstance(node, Chain) for sign in node.signs}
    steps |= {node.function for node in walk(tree) if isinstance(node, Call)}
    return steps <= {"+", "-", "sum", "min", "max", "abs", "negative"}
