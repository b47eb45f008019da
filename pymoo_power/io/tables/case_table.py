"""One table of a case, from a grid to the columns that the system model takes."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, schema
from ...system.errors import listed
from ...system.reading.clock import comparable_time, with_iso_dates
from ...system.reading.columns import converted, quantity_of, refuse_energy, summed_over_consumers
from ...system.reading.doubts import LARGE, doubts
from ...system.reading.numerals import Cell, is_blank, is_number
from ...system.reading.periods import UNEVEN, Timeline, among, are_times, has_clocks, numbers_periods
from ...system.reading.vocabulary import DESCRIPTIVE, folded, split_measure
from ...system.tables import as_text
from .arithmetic import quoted
from .clocks import Clock
from .formulas import Formulas, headers_in, picked_rows
from .grid import CellGrid, IsRecord, Knows
from .headers import SAY_COLUMNS, Headers
from .joins import join, join_by_time, looked_up
from .layout import labelled_loss_matrix, upright
from .names import Names
from .reading import Reading
from .rows import leave_out_named, leave_out_totals, report_empty_rows, warn_of_consumers
from .sheet import Sheet
from .sites import BY_UNIT, site_columns
from .source import Join, Place, Source, Stamps
from .stamps import Stamped

LOSS_ROWS = {"b0": "b0", "b0i": "b0", "bi0": "b0", "bo": "b0", "b00": "b00", "boo": "b00"}
FREE_TEXT = ("name", "consumer", "fuel", "kind", "quantity", "units", "direction", "scenario", "start", "end")
Opener = Callable[[Place, Knows], CellGrid]


class CaseTable:
    """`names` are the units or bands that the table may refer to."""

    def __init__(
        self, table: str, names: Names, reading: Reading, buses: Names | None = None, source: Source | None = None
    ) -> None:
        """Without `buses` the case has no network, and a column bus is a remark."""
        self.table, self.names, self.reading, self.buses = table, names, reading, buses
        self.source, self.spec = source or Source(), schema.TABLES[table]
        self.headers = Headers(table, names, reading, self.source, buses is not None)
        self.at, self.measures, self.knows = self.headers.at, self.headers.measures, self.headers.knows
        self.timeline: Timeline | None = None
        self.picked: np.ndarray | None = None  # whether `rows` has picked each row, for other tables to follow
        self.clock: Clock | None = None
        self.n_rows_in_file = 0
        self.quantities: dict[str, str] = {}  # of the columns of a wide table that hold another than the rest
        self.hours = np.ones(1)  # of the case's periods, where the table does not say them itself
        self.products = Names(())  # that an offer may name
        self.is_record: IsRecord = lambda cells: False
        self._sites: list[tuple[Sheet, str | None]] = []  # joined tables with a row for each renewable, and their keys
        self._as_written = 0  # the place of a copy of the periods, from before they were aligned
        self._starts: int | None = None  # the place of a column with their starts in seconds, if those are certain
        self._first_rows: list[int] | None = None  # of each period, where the rows are consumers

    def lay_out(self, grid: CellGrid, open_grid: Opener, demand: "CaseTable | None" = None) -> None:
        """Find the header, the rows that count, and what each column means."""
        key, self.grid = self.headers.key, grid
        self.sheet = sheet = self._under_header(grid)
        if self.source.rows or self.source.formulas or self.table == "thermal":
            sheet.settle_mark()
        self.headers.recognise(sheet, [j for each in self.source.joins for j in self._join(each, open_grid)])
        self.n_rows_in_file = len(sheet.rows)
        stated_names = self.headers.place_of_names(sheet) if key == "name" else None
        labels = sorted({0, self.at.get(key, 0), self.at.get("consumer", 0), stated_names or 0})
        leave_out_named(sheet, labels)
        if key in ("name", "period") and self.table not in ("caps", "trades", "lines", "links", "reserves", "outages"):
            leave_out_totals(sheet, labels, self.at.get("p_max") if key == "name" else None)
        if key == "period" and "period" in self.at:
            self._align_times(self.source.stamps, demand.clock if demand else None)
        if self.source.rows:
            self._pick_rows()
        elif demand is not None and key == "period":
            self._follow(demand)
        self.headers.derive(skipped=BY_UNIT if self._sites else ())
        if key == "period":
            self._find_periods()
        if about := next((column for column in ("name", "unit") if column in self.at), None):
            sheet.units = self.text(about)
        for label, records in sheet.unmatched().items():
            for i in records:
                sheet.remark(f"has no row in {label}, so those cells are empty", i)

    @property
    def is_in_our_words(self) -> bool:
        """Whether the headers leave no doubt that the table was written for this format."""
        headers = [header for header in self.sheet.headers if header and folded(header) not in DESCRIPTIVE]
        has_own_headers = not self.spec.wide or self.table == "scenarios"
        return has_own_headers and set(self.spec.required) <= set(self.at) and all(map(self.knows, headers))

    @property
    def n_periods(self) -> int:
        """How many periods a table of demand has. Its rows may be consumers."""
        if "consumer" not in self.at:
            return len(self.sheet.rows)
        return len(set(self._times())) or 1

    def headers_in_use(self, by_table: str) -> set[str]:
        """Those that another table in the same file passes over. The table of renewables has first choice of those."""
        renewables = () if by_table == "renewables" else self.headers.renewables.values()
        return {self.sheet.headers[j] for j in (*self.at.values(), *renewables, *self.headers.formulas.used)}

    def text(self, column: str) -> list[str]:
        cells = self.sheet.columns[self.at[column]] if column in self.at else []
        if (self.table, column) == ("outages", "name"):
            return self.names.spelt(cells)
        if column in FREE_TEXT or (self.table, column) in (("renewables", "unit"), ("response", "band")):
            return [as_text(cell) for cell in cells]
        if column in schema.BUS_COLUMNS:
            return (self.buses or Names(())).spelt(cells, may_be_blank=True)
        if column == "reserve":
            return self.products.spelt(cells)
        if column == "downstream":
            return Names(self.text("name")).spelt(cells, may_be_blank=True)
        spelt = self.names.spelt(cells)
        if self.table != "losses":
            return spelt
        labels = [as_text(cell) for cell in cells]
        return [
            label if label in self.names else LOSS_ROWS.get(folded(split_measure(name)[0]), name)
            for label, name in zip(labels, spelt, strict=True)
        ]

    def own_names(self) -> list[str]:
        """The units, buses or lines that this table brings into the case."""
        if self.spec.wide or self.table in (*schema.RESERVE_TABLES, "outages"):
            return []
        return [*filter(None, self.text("unit" if self.table == "renewables" else "name")), *self.headers.renewables]

    def evidence(self) -> Counter[str]:
        numeric = [j for column, j in self.at.items() if self._is_numeric(column)]
        return self.sheet.evidence({*numeric, *self.headers.renewables.values(), *self.headers.formulas.used})

    def frame(self, demand: Timeline | None = None) -> pd.DataFrame:
        """`demand` is the timeline of the demand table, for the tables that follow it."""
        columns: dict[str, Any] = {}
        conversions = {}
        in_order = sorted(self.at.items(), key=lambda item: item[1]) if self.spec.wide else self.at.items()
        for column, j in in_order:
            if column in schema.SPAN_COLUMNS and self.table == "caps":
                line = self.sheet.periods(j, read=partial(among, demand))
                columns[column] = np.full(len(self.sheet.rows), np.nan) if line is None else line.numbers
            elif self._is_numeric(column):
                quantity = quantity_of(self.table, column, self.text("quantity") if self.table == "caps" else ())
                quantity = self.quantities.get(column, quantity)
                measure = "" if self.source.base_price else self.measures[column]  # prices, in the base's own unit
                conversions[column] = self.sheet.conversion(j, quantity, measure)
                columns[column] = self.sheet.numbers(j, quantity, conversions[column].factor)
            elif column not in ("period", "date"):
                columns[column] = pd.Series(self.text(column), dtype=object)
        if "period" in self.at:
            columns |= self._periods(demand)
        frame, assumed = converted(self.table, pd.DataFrame(columns), conversions)

        stated = {c: self.sheet.source_of(j).measure_of(c, self.measures.get(c, "")) for c, j in self.at.items()}
        self.reading.faults += map(self.in_file, refuse_energy(self.table, frame, stated, self.hours))
        settled = [column for column, measure in stated.items() if measure or self.source.base_price]
        self.reading.remarks += map(self.in_file, [*assumed, *doubts(self.table, frame, settled)])
        if self.table == "demand" and "consumer" in frame:
            frame, first_rows, faults = summed_over_consumers(frame)
            self.reading.faults += map(self.in_file, faults)
            self._first_rows = first_rows
        return frame

    def renewables(self, frame: pd.DataFrame, largest_demand: float) -> pd.DataFrame:
        """The columns that each hold a renewable, as rows of the table `renewables`. `frame` is the table's own."""
        sheet, parts = self.sheet, []
        periods = frame["period"].to_numpy() if "period" in frame else np.arange(1.0, len(sheet.rows) + 1)
        if self._first_rows is not None or {"p_min", "p_max"} & set(self.at):
            sheet.report("has a column for each renewable, which needs a row for each period and no p_min or p_max")
            return pd.DataFrame()
        for name, j in self.headers.renewables.items():
            measure, is_stated = self.measures[name], j in self.headers.formulas.used or name in self.source.formulas
            power = sheet.numbers(j, "demand", sheet.conversion(j, "demand", measure).factor)
            for i in np.flatnonzero(power < 0):
                sheet.report(f"{as_text(sheet.columns[j][i])} is negative", i, j)
            for i in np.flatnonzero(list(map(is_blank, sheet.columns[j]))):
                sheet.report("is empty", i, j)
            if measure.endswith("wh") and self.timeline is not None and self.timeline.lengths is not None:
                sheet.report("is energy, and not every period is an hour; give it in MW", j=j)
            if 0 < np.nanmax(power, initial=0) <= 1 < largest_demand / LARGE and not (measure or is_stated):
                advice = f'Under [renewables] in case.toml, multiply it by the MW: {name} = "{quoted(name)} * 100"'
                sheet.report(f"has no value above 1, and may hold shares of capacity. {advice}", j=j)
            elif self.table == "demand":
                sheet.remark("is read as a renewable's available MW", j=j)
            parts.append(frame.filter(["cost_linear", "bus", "fuel"]).assign(period=periods, unit=name, p_max=power))
        rows = pd.concat(parts, ignore_index=True)
        formulas = {column: formula for column, formula in self.source.formulas.items() if column in BY_UNIT}
        for side, key in self._sites:
            for column, values in site_columns(side, key, formulas, list(self.headers.renewables)).items():
                rows[column] = rows["unit"].map(values)
        if self.buses is None or "bus" not in rows:
            return rows.drop(columns="bus", errors="ignore")
        return rows.assign(bus=self.buses.spelt(rows["bus"].fillna("").tolist()))

    def timeline_as_written(self) -> Timeline | None:
        """The timeline, in which a period may also be looked up by the label that the file has for it."""
        if self.timeline is None or not self._as_written:
            return self.timeline
        labels = [(label, "") for label in self.sheet.columns[self._as_written]]
        return replace(self.timeline, by_label=dict(zip(labels, self.timeline.numbers, strict=True)))

    def in_file(self, fault: Fault) -> Fault:
        """A fault of the table, at its place in the file."""
        j = self.at.get(fault.column or "")
        record = fault.row - 1 if fault.row else None
        if record is not None and self._first_rows is not None:
            record = self._first_rows[record]
        placed = self.sheet.fault(fault.message, record, j, fault.unit)
        return replace(placed, column=placed.column or fault.column)

    def _is_numeric(self, column: str) -> bool:
        return column not in self.headers.known or column not in self.spec.text_columns | {"period", "date", "consumer"}

    def _under_header(self, grid: CellGrid) -> Sheet:
        if not grid.rows:
            raise InputError(Fault("is empty", grid.label))
        if self.table == "losses" and grid.rows[0][1] != ["unit", *self.names.all]:
            grid = labelled_loss_matrix(grid, self.names)
        grid = grid.with_records(self.is_record)
        may_turn = not self.spec.wide and not self._is_whole_header(grid.rows[grid.header(self.knows)[0]][1])
        grid, at, count = upright(grid, self.knows, may_turn)
        if not count and self.table == "demand":
            grid, count = self._with_header_of_demand(grid)
        if not count and not self.source.formulas and self.table != "renewables":
            wanted = [*self.spec.required, *(self.names.all if self.spec.wide else ())]
            found = listed(as_text(cell)[:30] for cell in grid.rows[0][1])
            advice = f"say what its columns are under [{self.table}] in case.toml"
            raise InputError(
                Fault(f"has no header with {listed(wanted)}; it starts with {found}; {advice}", grid.label)
            )
        return Sheet(grid, at, self.knows, self.reading, ragged=self.table == "losses", is_record=self.is_record)

    def _with_header_of_demand(self, grid: CellGrid) -> tuple[CellGrid, int]:
        """Go on without a known header, if the rows are times and loads. A table that has none gets one."""
        number, first = grid.rows[0]
        labels = [cells[0] for _, cells in grid.rows]
        is_numbered = len(first) == 2 and len(labels) > 2 and is_number(first[0]) and numbers_periods(labels)
        is_timed = len(first) in (2, 3) and all(are_times([cell]) for cell in first[:-1])
        if (is_numbered or is_timed) and is_number(first[-1]):
            self.reading.remarks.append(Fault("has no header, and is read as times and loads in MW", grid.label))
            header: list[Cell] = ["date", "period", "demand"]
            return replace(grid, rows=[(number - 1, header[-len(first) :]), *grid.rows]), 2
        return grid, int(not any(map(is_number, first)) and any(are_times([cell]) for cell in grid.rows[-1][1]))

    def _is_whole_header(self, cells: list[Cell]) -> bool:
        """Whether each cell is another of our columns, and no required one is missing."""
        columns = [self.headers.meaning(as_text(cell))[0] for cell in cells if cell != ""]
        return None not in columns and len(set(columns)) == len(columns) and set(self.spec.required) <= set(columns)

    def _join(self, how: Join, open_grid: Opener) -> list[int]:
        shared = {*map(folded, self.sheet.headers), *(name for _, theirs in how.on for name in headers_in(theirs))}

        def knows(cell: Cell) -> bool:
            return self.knows(cell) or (folded(cell) in shared - {""} and not is_number(cell))

        grid = open_grid(how.place, knows)
        if not grid.rows:
            raise InputError(Fault("is empty", grid.label))
        side = Sheet(*upright(grid, knows, may_turn=self.table != "renewables")[:2], knows, self.reading)
        side.settle_mark()
        if how.rows:
            side.keep(np.flatnonzero(picked_rows(Formulas(side, {}), how.rows)).tolist())
        if how.across:
            return looked_up(self.sheet, side, how.across, PurePath(how.place.sheet or how.place.file or "").stem)
        if self.headers.key == "period" and self._join_by_time_or_site(side, how):
            return []
        names = self.headers.place_of_names(self.sheet), self.headers.place_of_names(side)
        return join(self.sheet, side, how.on, names)

    def _join_by_time_or_site(self, side: Sheet, how: Join) -> bool:
        """Join a sheet that has a row for each period or each renewable. False if headers must agree instead."""
        own = self._times_in(self.sheet, self.source.stamps, None)
        theirs = self._times_in(side, how.stamps, own.clock)
        own_headers = set(map(folded, self.sheet.headers)) - {""}
        shared = {j for j, header in enumerate(side.headers) if folded(header) in own_headers}
        is_by_unit = "period" not in theirs.at and "unit" not in own.at and self.table == "renewables"
        if is_by_unit and (how.on[0][0] in ("unit", "name") if how.on else not shared):
            self._sites.append((side, how.on[0][1] if how.on else None))
            return True
        if own._starts is None or theirs._starts is None or how.on or own.at.keys() & {"unit", "consumer", "scenario"}:
            return False
        places = {j for j in theirs._places_of_times() if j < len(side.headers)}
        is_by_day = "date" in own.at and not has_clocks(theirs.sheet.columns[theirs.at["period"]])
        has_row_each = len(set(own.sheet.rows)) == len(own.sheet.rows)
        has_further_key = shared > places and len(set(theirs._times(by_start=True))) < len(theirs.sheet.rows)
        if has_further_key or (is_by_day and shared >= places) or not has_row_each:
            return False
        times = (dict(zip(table.sheet.rows, table._times(by_start=True), strict=True)) for table in (own, theirs))
        join_by_time(self.sheet, side, next(times), next(times), places)
        return True

    def _times_in(self, sheet: Sheet, stamps: Stamps, beside: Clock | None) -> "CaseTable":
        """Read just the times of a sheet, on a copy. Only what is wrong with a joined one's is reported."""
        reading = self.reading if beside else replace(self.reading, faults=[], remarks=[])
        own = {
            key: formula for key, formula in self.source.formulas.items() if split_measure(key)[0] in ("period", "date")
        }
        table = CaseTable(self.table, self.names, reading, source=Source(formulas=own if sheet is self.sheet else {}))
        table.sheet = sheet.copy(reading)
        table.headers.recognise(table.sheet, [])
        if "period" in table.at:
            table._align_times(stamps, beside)
        return table

    def _places_of_times(self) -> set[int]:
        return {*self.headers.formulas.used, *self.headers.time_places}

    def _align_times(self, stated: Stamps, beside: Clock | None) -> None:
        j, has_dates_apart = self.at["period"], "date" in self.at
        copy = self.sheet.append("", self.sheet.columns[j])
        stamped = Stamped(self.sheet, self.at, self.measures, stated, beside, is_sparse=self.table == "unit_periods")
        self.clock, self._starts = stamped.align(), stamped.starts
        if self.sheet.columns[j] != self.sheet.columns[copy] and (has_dates_apart or stamped.starts is not None):
            self.headers.formulas.as_written[j] = copy
        if self.table == "demand" and not has_dates_apart:
            self._as_written = copy

    def _pick_rows(self) -> None:
        if self.headers.key == "period":
            self._write_dates_alike()
        self.picked = picked_rows(self.headers.formulas, self.source.rows)
        self.sheet.keep(np.flatnonzero(self.picked).tolist())

    def _follow(self, demand: "CaseTable") -> None:
        """Keep the rows at the demand's times. A table that has none of those counts its own way, and stays whole."""
        sheet, picked = self.sheet, demand.picked
        clocks = [table.clock for table in (self, demand) if table.clock and table._starts is not None]
        if picked is None and (len(clocks) < 2 or self.table == "unit_periods"):
            return
        if picked is None and clocks[0].span == clocks[1].span and clocks[0].step == clocks[1].step:
            return
        self._write_dates_alike()
        if "period" not in self.at:
            kept = np.flatnonzero(picked).tolist() if picked is not None and len(picked) == len(sheet.rows) else []
        else:
            own, wanted = self._times(by_start=len(clocks) == 2), set(demand._times(by_start=len(clocks) == 2))
            kept = [i for i, time in enumerate(own) if time in wanted]
            if picked is None and not wanted < set(own):
                return
        if picked is None:
            sheet.remark(f"has {len(sheet.rows) - len(kept):,} rows at other times than the demand, which are left out")
        if kept:
            sheet.keep(kept)

    def _times(self, by_start: bool = False) -> list[Hashable]:
        """Each row's time, the same however it is written: its start, or else a date and seconds for each column."""
        if by_start and self._starts is not None:
            return list(self.sheet.columns[self._starts])
        columns = [self.sheet.columns[self.at[column]] for column in ("period", "date") if column in self.at]
        return [tuple(comparable_time(cell) for cell in cells if cell != "") for cells in zip(*columns, strict=True)]

    def _write_dates_alike(self) -> None:
        """All rows may tell the day from the month, where the few that are kept no longer do."""
        for j in (self.at[column] for column in ("period", "date") if column in self.at):
            self.sheet.columns[j] = with_iso_dates(self.sheet.columns[j]) or self.sheet.columns[j]

    def _find_periods(self) -> None:
        """Without a column of periods, the rows are the periods. That is easily wrong, so look twice."""
        sheet, hours = self.sheet, self.at.get("hours")
        if "period" not in self.at and hours is not None and self._may_be_periods(hours):
            self.at["period"], self.measures["period"] = self.at.pop("hours"), self.measures.pop("hours")
            advice = f'if it holds their lengths, map it to "hours" {SAY_COLUMNS}'
            sheet.remark(f"is read as the periods' numbers or times; {advice}", j=hours)
        if "period" not in self.at and "consumer" not in self.at:
            report_empty_rows(sheet)
            if self.table == "demand":
                mapped = [j for j, header in enumerate(sheet.headers) if self.headers.meaning(header)[0] is not None]
                mapped += [*self.at.values(), *self.headers.renewables.values(), *self.headers.formulas.used]
                warn_of_consumers(sheet, mapped, SAY_COLUMNS)

    def _may_be_periods(self, j: int) -> bool:
        header = self.sheet.headers[j]
        is_mapped = self.headers.is_mapped(header) or "hours" in self.source.formulas
        return folded(split_measure(header)[0]) == "hours" and not is_mapped and numbers_periods(self.sheet.columns[j])

    def _periods(self, demand: Timeline | None) -> dict[str, object]:
        sheet, j = self.sheet, self.at["period"]
        row_each = not {"unit", "consumer", "scenario"} & set(self.at)
        measure = self.measures.get("period", split_measure(sheet.headers[j])[1])
        how: dict[str, Any] = {"read": partial(among, demand)} if self.table == "unit_periods" else {"like": demand}
        how |= {"any_start": True} if self.table == "demand" else {}
        line = self.timeline = sheet.periods(j, self.at.get("date"), measure=measure, row_each=row_each, **how)
        if line is None:
            return {"period": np.full(len(sheet.rows), np.nan)}
        by_number = self.table == "unit_periods" and all(map(is_number, sheet.columns[j]))
        if by_number and demand and demand.starts and folded(sheet.headers[j]) != "period":
            sheet.remark("is read as the periods' numbers from 1, not as times", j=j)
        if self.table != "demand" or "hours" in self.at:
            return {"period": line.numbers}
        for i, message in line.uneven.items():
            sheet.report(f"{message}; {UNEVEN}", i, j)
        return {"period": line.numbers} | ({} if line.lengths is None else {"hours": line.lengths})
