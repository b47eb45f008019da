"""The tables of a folder or a workbook, read together so that all their faults come at once."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ..system import Fault, InputError, ResponseProgramme, schema
from ..system.errors import suggestion
from ..system.labels.numerals import decimal_mark
from ..system.labels.vocabulary import folded, split_measure, table_named
from ..system.references import BY_PERIOD_AND_UNIT, OWNERS
from ..system.tables import column_of
from . import settings
from .tables.case_table import IGNORE, CaseTable
from .tables.grid import Grid, csv_grid
from .tables.names import Names
from .tables.reading import Reading
from .tables.text import read_text
from .tables.workbook import SUFFIXES, Workbook

Built = TypeVar("Built")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *SUFFIXES)
RESULTS = ("schedule", "front", "summary", "results", "periods", "violations", "notes", "readme")
PLANTS = ("thermal", "hydro", "reservoirs")
REFERS_TO = {table: (owner,) for table, owner in OWNERS.items()} | BY_PERIOD_AND_UNIT
REFERS_TO |= {"losses": PLANTS, "unit_periods": ("thermal", "trades", "storage", "links")}


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that could be tables or settings."""
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
        return [p for p in files if p.name.lower() == "case.toml" or p.suffix.lower() in TABLE_SUFFIXES]
    except OSError as error:
        raise InputError(Fault(f"can't be read: {error.strerror}", str(folder))) from None


class CaseFiles:
    def __init__(
        self, path: Path, reading: Reading, book: Workbook | None = None, foreign: Mapping[str, str] = {}
    ) -> None:
        """`foreign` names the tables of later formats whose files are to be left out, each with the reason."""
        self.path, self.reading = path, reading
        self.book = book or (None if path.is_dir() else Workbook(path))
        self.entries: dict[str, str] = {}  # each table's file or sheet
        self.others: list[str] = []
        self.tables: dict[str, CaseTable] = {}
        self.frames: dict[str, pd.DataFrame] = {}
        self.left_out: dict[str, str] = {}  # files or sheets that bear a table's name, and why they are not read
        found = self.book.sheets if self.book else [file.name for file in table_files(path)]
        newer = [entry for entry in found if table_named(self._stem(entry)) in schema.NEW_TABLES]
        self._sort([entry for entry in found if entry not in newer], {})
        self.settings = self._settings()
        if version := self.settings.get("format"):
            later = {name: since for name, since in schema.NEW_TABLES.items() if since > version}
            foreign = {
                name: f"the case is of format {version}; to use it, set format = {later[name]}" for name in later
            }
        self._sort(newer, foreign)
        reading.decimal = reading.decimal or self.settings.get("decimal")
        reading.encoding = reading.encoding or self.settings.get("encoding")
        reading.columns = {**self.settings.get("columns", {}), **reading.columns}
        reading.leave_out = dict.fromkeys(self.settings.get("leave_out", ()), False)

    def read(self, wanted: Iterable[str], required: Iterable[str]) -> None:
        """Fill `frames` with the wanted tables that are present and readable."""
        for name in required:
            if name not in self.entries:
                missing = f"has no sheet {name}" if self.book else f"has no {name}.csv"
                self.reading.faults.append(Fault(missing, self.path.name or str(self.path)))
        for name in wanted:
            owners = REFERS_TO.get(name, ())
            if name in self.entries and all(o in self.tables or o not in self.entries for o in owners):
                with self.reading.collecting():
                    self._lay_out(name)
        own = {name: table.evidence() for name, table in self.tables.items()}
        for name, table in self.tables.items():
            separator = table.sheet.grid.separator
            alike = [own[n] for n, other in self.tables.items() if other.sheet.grid.separator == separator != ","]
            table.sheet.mark = decimal_mark(own[name], self.reading.decimal, sum(alike, Counter()))
            self.frames[name] = table.frame(self.tables["demand"].timeline if "demand" in self.tables else None)
        self.reading.faults += self.reading.units.faults()
        self.reading.remarks += self.reading.units.remarks()
        self._check_times()
        for (name, column), value in self.settings.get("fill", {}).items():
            if name in self.frames:
                self.frames[name][column] = column_of(self.frames[name], column, value)
            elif name not in self.entries:
                self.reading.remarks.append(Fault(f"there is no table {name}", "fill"))

    def doubtful(self) -> dict[str, str]:
        """The tables of later formats at fault that may be side files of an older case, each with its first fault."""
        found: dict[str, str] = {}
        for name in (name for name in schema.NEW_TABLES if name in self.entries and "format" not in self.settings):
            table, entry = self.tables.get(name), self.entries[name]
            faults = [
                f for f in self.reading.faults if (f.table or "").endswith(entry) or f"the table {name};" in f.message
            ]
            if faults and not (table and table.is_in_our_words):
                found[name] = f"it can't be read as the table {name}: {faults[0]}"
        places_load = "bus_demand" in self.entries or (
            "buses" in self.tables and "load_share" in self.tables["buses"].at
        )
        if "format" not in self.settings and (not places_load or "buses" in found):
            reason = "no table buses with a column load_share, or bus_demand beside it, makes the case a network"
            found = dict.fromkeys(set(schema.NETWORK_TABLES) & set(self.entries), reason) | found
        return found

    def check_rest(self) -> None:
        """A file that is nearly a table's name is a fault, as is an entry of `columns` that did nothing."""
        absent = {folded(table): table for table in schema.TABLES if table not in self.entries}
        for entry in (*self.others, *self.left_out):
            word = folded(self._stem(entry))
            label = f"{self.path.name}, sheet {entry}" if self.book else entry
            near = [absent[match] for match in get_close_matches(word, absent, n=1, cutoff=0.75)]
            if entry in self.left_out:
                self.reading.remarks.append(Fault(f"is left out, since {self.left_out[entry]}", label))
            elif word.startswith(RESULTS):
                continue
            elif near and schema.NEW_TABLES.get(near[0], 1) <= self.settings.get("format", 1):
                self.reading.faults.append(Fault(f"is not a table of a case; did you mean {near[0]}?", label))
            else:
                hint = f"; did you mean {near[0]}?" if near else ""
                self.reading.remarks.append(Fault(f"is not a table of a case and is left out{hint}", label))
        known = {IGNORE, "date", "consumer", *(column for table in schema.TABLES.values() for column in table.columns)}
        for header, column in self.reading.columns.items():
            if split_measure(column)[0] not in known:
                self.reading.faults.append(Fault(f"{column} is not a column{suggestion(column, known)}", "columns"))
            elif header not in self.reading.used_columns:
                self.reading.remarks.append(Fault(f"no table that takes {column} has the header {header}", "columns"))
        for name in (name for name, found in self.reading.leave_out.items() if not found):
            self.reading.remarks.append(Fault(f"no row is named {name}", "leave_out"))

    def built(self, build: Callable[[], Built]) -> Built | None:
        """Run a constructor. Its faults get their places in the files, unless they follow from earlier ones."""
        try:
            return build()
        except InputError as error:
            earlier = self.reading.faults
            if self.reading.units.faults():  # until the units of measure agree, no two numbers can be compared
                return None
            cells = {(f.table, f.row, f.column) for f in earlier}
            rows = {(f.table, f.row) for f in earlier if f.row}
            undated = {name for name, table in self.tables.items() if "period" in table.at and not table.timeline}
            lost = any(name not in self.tables for name in self.entries if name in schema.TABLES)
            for fault in error.faults:
                if fault.table not in self.tables:
                    earlier += [] if earlier and fault.table else [fault]
                    continue
                placed = self.tables[fault.table].in_file(fault)
                follows = (
                    (placed.row and (placed.table, placed.row, placed.column) in cells)
                    or (placed.row and (placed.table, placed.row, None) in cells)
                    or (not fault.column and ((placed.table, placed.row) in rows or lost))
                    or (fault.table in undated and (fault.column == "period" or "period" in fault.message))
                )
                if not follows:
                    earlier.append(placed)
            order = {table.sheet.grid.label: i for i, table in enumerate(self.tables.values())}
            earlier.sort(key=lambda fault: (order.get(fault.table or "", -1), fault.row or 0))
            return None

    def programme(self) -> ResponseProgramme | None:
        if not any(table in self.entries for table in schema.PROGRAMME_TABLES):
            return None
        if "response" not in self.entries:
            self.reading.faults.append(Fault("a programme needs the table response", self.path.name))
            return None
        response, elasticity, households = map(self.frames.get, schema.PROGRAMME_TABLES)
        title = self.settings.get("programme_title", "")
        return self.built(lambda: ResponseProgramme(response, elasticity, households, title=title))

    def _sort(self, entries: list[str], foreign: Mapping[str, str]) -> None:
        for entry in entries:
            table = table_named(self._stem(entry))
            if table is None or (table == "case" and not self.book and entry.lower() != "case.toml"):
                self.others.append(entry)
            elif table in foreign:
                self.left_out[entry] = foreign[table]
            elif table in self.entries:
                message = f"{self.entries[table]} and {entry} both hold the table {table}; remove one"
                self.reading.faults.append(Fault(message, self.path.name))
            else:
                self.entries[table] = entry

    def _stem(self, entry: str) -> str:
        return entry if self.book else Path(entry).stem

    def _settings(self) -> dict[str, Any]:
        if "case" not in self.entries:
            return {}
        if self.book:
            return settings.read_sheet(self.book.grid(self.entries["case"], "case"), self.reading)
        return settings.read_toml(self.path / self.entries["case"], self.reading)

    def _lay_out(self, name: str) -> None:
        owners = [self.tables[owner] for owner in REFERS_TO.get(name, ()) if owner in self.tables]
        names = [unit for owner in owners for unit in owner.text("name")]
        if name == "elasticity" and "response" in self.tables:
            names = list(dict.fromkeys(self.tables["response"].text("band")))
        buses = Names(self.tables["buses"].text("name")) if "buses" in self.tables else None
        table = CaseTable(name, Names(names), self.reading, buses)
        table.stores = self.tables["storage"].text("name") if "storage" in self.tables else []
        grid = self._grid(table)
        optional = name not in ("thermal", "demand", "response")
        if optional and self.book and not grid.rows:
            self.reading.remarks.append(Fault("is empty and is left out", grid.label))
            del self.entries[name]
            return
        table.lay_out(grid)
        if optional and not table.sheet.rows:
            self.reading.remarks.append(Fault("has no rows and is left out", grid.label))
        self.tables[name] = table
        self.reading.names += table.text("name")

    def _grid(self, table: CaseTable) -> Grid:
        entry = self.entries[table.table]
        if self.book:
            return self.book.grid(entry, table.table)
        if not entry.lower().endswith(SUFFIXES):
            return csv_grid(read_text(self.path / entry, self.reading), entry, table.table, table.knows)
        book = Workbook(self.path / entry)
        grids = [book.grid(sheet, table.table) for sheet in book.sheets if table_named(sheet) == table.table]
        grids = grids or [book.grid(sheet, table.table) for sheet in book.sheets]
        best = max(grids, key=lambda grid: grid.header(table.knows)[1])
        if sum(bool(grid.rows) for grid in grids) > 1:
            self.reading.remarks.append(Fault(f"is read as {table.table}; the other sheets are left out", best.label))
        return best

    def _check_times(self) -> None:
        """Tables that give times must give the same ones as the demand."""
        demand = self.tables["demand"].timeline if "demand" in self.tables else None
        for table in self.tables.values():
            line = table.timeline
            if not (demand and line) or line is demand:
                continue
            if line.differs_from(demand):
                table.sheet.report("has other times than the demand table", j=table.at["period"])
