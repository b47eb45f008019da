"""One table of a case, from a grid to the columns that the system model takes."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, schema
from ...system.labels.columns import converted, quantity_of, refuse_energy, summed_over_consumers
from ...system.labels.doubts import doubts
from ...system.labels.numerals import Cell, is_blank, is_number
from ...system.labels.periods import UNEVEN, Timeline, among, numbers_periods
from ...system.labels.vocabulary import DESCRIPTIVE, LETTERS, RAMP_WORDS, column_named, folded, split_measure
from ...system.tables import as_text, listed
from .grid import Grid
from .limits import HEADER_ROWS
from .names import Names
from .reading import Reading
from .rows import leave_out_named, leave_out_totals, report_empty_rows, warn_of_consumers
from .sheet import Sheet

IGNORE = "ignore"
LOSS_ROWS = {"b0": "b0", "b0i": "b0", "bi0": "b0", "bo": "b0", "b00": "b00", "boo": "b00"}
COEFFICIENTS = {"thermal": schema.COST_COLUMNS, "hydro": schema.DISCHARGE_COLUMNS}
FREE_TEXT = ("name", "consumer", "fuel", "kind", "quantity", "units")
SAY_COLUMNS = "with --columns, columns= or [columns] in case.toml"


class CaseTable:
    """`names` are the units or bands that the table may refer to."""

    def __init__(self, table: str, names: Names, reading: Reading, buses: Names | None = None) -> None:
        """Without `buses` the case has no network, and a column bus is a remark."""
        self.table, self.names, self.reading, self.buses = table, names, reading, buses
        self.spec = schema.TABLES[table]
        self.key = self.spec.required[0]
        self.known = self.spec.columns + ("date",) * (self.key == "period") + ("consumer",) * (table == "demand")
        self.known = tuple(column for column in self.known if column != "bus" or buses is not None)
        self.at: dict[str, int] = {}  # where each column is in the sheet
        self.measures: dict[str, str] = {}
        self.timeline: Timeline | None = None
        self.stores: list[str] = []  # among the names; their inflow is in MW
        self._first_rows: list[int] | None = None  # of each period, where the rows are consumers
        self._stated = {}
        for key, column in sorted(reading.columns.items(), key=lambda item: item[0].startswith(f"{table}.")):
            if column == IGNORE or split_measure(column)[0] in self.known:
                header = key.removeprefix(f"{table}.")
                self._stated[folded(header) or header] = key

    def knows(self, cell: Cell) -> bool:
        if self.spec.wide and self.names.find(cell):
            return True
        return isinstance(cell, str) and cell != "" and self._meaning(cell)[0] is not None

    def lay_out(self, grid: Grid) -> None:
        """Find the header, in a row or down the first column, and what each of its cells means."""
        if not grid.rows:
            raise InputError(Fault("is empty", grid.label))
        if self.table == "losses":
            grid = self._labelled(grid)
        at, count = grid.header(self.knows)
        down = [self.knows(cell) for cell in grid.first_cells()[:HEADER_ROWS]]
        if not self.spec.wide and sum(down) > max(count, 1):
            first = down.index(True)
            while sum(cell != "" for cell in grid.rows[first][1]) < 2 and first < len(down) - 1:
                first += 1
            above = first and len(grid.rows[first - 1][1]) == len(grid.rows[first][1]) and grid.rows[first - 1][1][-1]
            grid = grid.turn(first - bool(above))
            at, count = grid.header(self.knows)
        if not count:
            wanted = [*self.spec.required, *(self.names.all if self.spec.wide else ())]
            found = listed(as_text(cell)[:30] for cell in grid.rows[0][1])
            raise InputError(Fault(f"has no header with {listed(wanted)}; it starts with {found}", grid.label))
        self.sheet = Sheet(grid, at, self.knows, self.reading, ragged=self.table == "losses")
        self._assign()
        labels = sorted({0, self.at.get(self.key, 0), self.at.get("consumer", 0)})
        leave_out_named(self.sheet, labels)
        if self.key in ("name", "period") and self.table not in ("caps", "trades", "lines", "links"):
            leave_out_totals(self.sheet, labels, self.at.get("p_max") if self.key == "name" else None)
        if self.key == "period":
            self._find_periods()
        if about := next((column for column in ("name", "unit") if column in self.at), None):
            self.sheet.units = self.text(about)

    @property
    def is_in_our_words(self) -> bool:
        """Whether the headers leave no doubt that the table was written for this format."""
        headers = [header for header in self.sheet.headers if header and folded(header) not in DESCRIPTIVE]
        return not self.spec.wide and set(self.spec.required) <= set(self.at) and all(map(self.knows, headers))

    def text(self, column: str) -> list[str]:
        cells = self.sheet.columns[self.at[column]] if column in self.at else []
        if column in FREE_TEXT or (self.table, column) in (("renewables", "unit"), ("response", "band")):
            return [as_text(cell) for cell in cells]
        if column in schema.BUS_COLUMNS:
            return (self.buses or Names(())).spelt(["" if is_blank(cell) else cell for cell in cells])
        if column == "downstream":
            return Names(self.text("name")).spelt(["" if is_blank(cell) else cell for cell in cells])
        spelt = self.names.spelt(cells)
        return [LOSS_ROWS.get(folded(split_measure(n)[0]), n) for n in spelt] if self.table == "losses" else spelt

    def evidence(self) -> Counter[str]:
        return self.sheet.evidence(j for column, j in self.at.items() if self._is_numeric(column))

    def frame(self, demand: Timeline | None = None) -> pd.DataFrame:
        """`demand` is the timeline of the demand table, for the tables that follow it."""
        columns: dict[str, Any] = {}
        conversions = {}
        for column, j in self.at.items():
            if column in schema.SPAN_COLUMNS and self.table == "caps":
                line = self.sheet.periods(j, read=partial(among, demand))
                columns[column] = np.full(len(self.sheet.rows), np.nan) if line is None else line.numbers
            elif self._is_numeric(column):
                quantity = quantity_of(self.table, column, self.text("quantity") if self.table == "caps" else ())
                quantity = "power" if self.table == "inflow" and column in self.stores else quantity
                conversions[column] = self.sheet.conversion(j, quantity, self.measures[column])
                columns[column] = self.sheet.numbers(j, quantity, conversions[column].factor)
            elif column not in ("period", "date"):
                columns[column] = pd.Series(self.text(column), dtype=object)
        if "period" in self.at:
            columns |= self._periods(demand)
        frame, assumed = converted(self.table, pd.DataFrame(columns), conversions)

        stated = {column: self.sheet.measure_of(column, measure) for column, measure in self.measures.items()}
        self.reading.faults += map(self.in_file, refuse_energy(self.table, frame, stated))
        settled = [column for column, measure in stated.items() if measure]
        self.reading.remarks += map(self.in_file, [*assumed, *doubts(self.table, frame, settled)])
        if self.table == "demand" and "consumer" in frame:
            frame, first_rows, faults = summed_over_consumers(frame)
            self.reading.faults += map(self.in_file, faults)
            self._first_rows = first_rows
        return frame

    def in_file(self, fault: Fault) -> Fault:
        """A fault of the table, at its place in the file."""
        j = self.at.get(fault.column or "")
        record = fault.row - 1 if fault.row else None
        if record is not None and self._first_rows is not None:
            record = self._first_rows[record]
        placed = self.sheet.fault(fault.message, record, j, fault.unit)
        return replace(placed, column=placed.column or fault.column)

    def _is_numeric(self, column: str) -> bool:
        return column not in self.known or column not in schema.TEXT_COLUMNS | {"period", "date", "consumer"}

    def _meaning(self, header: str) -> tuple[str | None, str]:
        bare, measure = split_measure(header)
        if key := self._stated.get(folded(header) or header) or self._stated.get(folded(bare)):
            self.reading.used_columns.add(key)
            column, stated_measure = split_measure(self.reading.columns[key])
            return column, stated_measure or measure
        return column_named(header, self.known)

    def _assign(self) -> None:
        sheet, unknown = self.sheet, []
        for j, header in enumerate(sheet.headers):
            column, measure = self._meaning(header) if header else (None, "")
            if self.spec.wide and column != IGNORE and (name := self.names.find(header)):
                column, measure = name, "" if name == header else split_measure(header)[1]
            if column is None:
                unknown.append(j)
            elif column in self.at:
                first = sheet.headers[self.at[column]]
                message = f'is {column}, and so is the column {first}; remove one, or mark it "{IGNORE}" {SAY_COLUMNS}'
                sheet.report(message, j=j)
            elif column != IGNORE:
                self.at[column], self.measures[column] = j, measure
        if "date" in self.at and "period" not in self.at:
            self.at["period"] = j = self.at.pop("date")
            self.measures["period"] = self.measures.pop("date") or ("day" if folded(sheet.headers[j]) == "day" else "")
        if unknown and unknown[0] == 0:
            label = folded(sheet.headers[0])
            if self.key not in self.at and (self.spec.wide or label in ("", "id", "no")):
                self.at[self.key] = unknown.pop(0)
                self._check_corner()
            elif not label and sheet.is_counter(0):
                unknown.pop(0)
        self._take_single_ramp(unknown)
        letters = [j for j in unknown if LETTERS.fullmatch(folded(split_measure(sheet.headers[j])[0]))]
        if letters and self.table in COEFFICIENTS:
            self._refuse_letters(letters)
            unknown = [j for j in unknown if j not in letters]
        for j in unknown:
            if self.spec.wide and any(map(is_number, sheet.columns[j])) and sheet.headers[j]:
                self.at[sheet.headers[j]], self.measures[sheet.headers[j]] = j, ""  # the model's checks know more
                continue
            meant = sheet.unknown(j, self.known, f'Rename it, or map it to a column or to "{IGNORE}" {SAY_COLUMNS}')
            if meant and meant not in self.at and meant != "date":  # so that its cells are checked too
                self.at[meant], self.measures[meant] = j, ""

    def _take_single_ramp(self, unknown: list[int]) -> None:
        """A table's one ramp column holds in both directions."""
        for j in unknown:
            bare, measure = split_measure(self.sheet.headers[j])
            if self.table == "thermal" and folded(bare) in RAMP_WORDS and not {"ramp_up", "ramp_down"} & set(self.at):
                self.at |= {"ramp_up": j, "ramp_down": j}
                self.measures |= {"ramp_up": measure, "ramp_down": measure}
                self.reading.remarks.append(self.sheet.fault("is read as both ramp_up and ramp_down", j=j))
                return unknown.remove(j)

    def _check_corner(self) -> None:
        """The corner of a matrix may state the unit of measure of all its numbers."""
        measure = split_measure(self.sheet.headers[0])[1]
        if self.table == "losses" and self.sheet.conversion(0, "losses", measure).factor != 1:
            self.sheet.report(f"is in {measure}; convert it to 1/MW", j=0)

    def _refuse_letters(self, letters: list[int]) -> None:
        const, linear, quad = columns = COEFFICIENTS[self.table]
        headers = listed((self.sheet.headers[j] for j in letters), 9)
        example = f'a = "{quad}", b = "{linear}", c = "{const}"'
        self.sheet.report(
            f"the columns {headers} are ambiguous, since papers differ on which letter is which term. "
            f"Rename them, or say which is which {SAY_COLUMNS}: {example}, if a is the square term"
        )
        for j, column in zip(letters, [c for c in columns if c not in self.at], strict=False):
            self.at[column], self.measures[column] = j, ""

    def _find_periods(self) -> None:
        """Without a column of periods, the rows are the periods. That is easily wrong, so look twice."""
        sheet, hours = self.sheet, self.at.get("hours")
        if "period" not in self.at and hours is not None and self._may_be_periods(hours):
            self.at["period"], self.measures["period"] = self.at.pop("hours"), self.measures.pop("hours")
            advice = f'if it holds their lengths, map it to "hours" {SAY_COLUMNS}'
            self.reading.remarks.append(sheet.fault(f"is read as the periods' numbers or times; {advice}", j=hours))
        if "period" not in self.at and "consumer" not in self.at:
            report_empty_rows(sheet)
            if self.table == "demand":
                mapped = [j for j, header in enumerate(sheet.headers) if self._meaning(header)[0] is not None]
                warn_of_consumers(sheet, mapped, SAY_COLUMNS)

    def _may_be_periods(self, j: int) -> bool:
        header = self.sheet.headers[j]
        word = folded(split_measure(header)[0])
        is_mapped = word in self._stated or folded(header) in self._stated
        return word == "hours" and not is_mapped and numbers_periods(self.sheet.columns[j])

    def _periods(self, demand: Timeline | None) -> dict[str, object]:
        sheet, j = self.sheet, self.at["period"]
        row_each = not {"unit", "consumer"} & set(self.at)
        measure = self.measures.get("period", split_measure(sheet.headers[j])[1])
        how: dict[str, Any] = {"read": partial(among, demand)} if self.table == "unit_periods" else {"like": demand}
        line = self.timeline = sheet.periods(j, self.at.get("date"), measure=measure, row_each=row_each, **how)
        if line is None:
            return {"period": np.full(len(sheet.rows), np.nan)}
        by_number = self.table == "unit_periods" and all(map(is_number, sheet.columns[j]))
        if by_number and demand and demand.starts and folded(sheet.headers[j]) != "period":
            self.reading.remarks.append(sheet.fault("is read as the periods' numbers from 1, not as times", j=j))
        if self.table != "demand" or "hours" in self.at:
            return {"period": line.numbers}
        for i, message in line.uneven.items():
            sheet.report(f"{message}; {UNEVEN}", i, j)
        return {"period": line.numbers} | ({} if line.lengths is None else {"hours": line.lengths})

    def _labelled(self, grid: Grid) -> Grid:
        """A loss matrix without labels on one side or both is in the order of the other side, or of the units."""
        names: list[Cell] = [*self.names.all]
        start = next((i for i, (_, cells) in enumerate(grid.rows) if sum(c != "" for c in cells) >= len(names)), 0)
        rows = [(number, [cell for cell in cells if cell != ""]) for number, cells in grid.rows[start:]]
        headed = len(rows[0][1]) == len(names) and len(set(filter(None, map(self.names.find, rows[0][1])))) == len(
            names
        )
        order, body = (rows[0][1], rows[1:]) if headed else (names, rows)
        matrix = [cells for _, cells in body[: len(names)]]
        if len(matrix) < len(names) or len(names) < 2 or len(body) > len(names) + 2:
            return grid
        if all(len(cells) == len(names) and all(map(is_number, cells)) for cells in matrix):
            single = len(body) == len(names) + 1 and len(body[-1][1]) == 1
            labels = [*order, *(["b00"] if single else ["b0", "b00"])]
            body = [(n, [label] * is_number(c[0]) + c) for (n, c), label in zip(body, labels, strict=False)]
            return replace(grid, rows=[(0, ["unit", *order]), *body])
        if not headed and all(len(cells) == len(names) + 1 and is_number(cells[-1]) for cells in matrix):
            labels = [cells[0] for cells in matrix]
            if all(map(self.names.find, labels)):
                return replace(grid, rows=[(0, ["unit", *labels]), *body])
        if headed and all(len(cells) == len(names) + 1 for cells in matrix):
            return replace(grid, rows=[(rows[0][0], ["unit", *order]), *body])
        return grid
