"""The tables of a folder or a workbook, read together so that all their faults come at once."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..system import Fault, InputError, ResponseProgramme, schema
from ..system.checks.tables import size_faults
from ..system.errors import FaultKind, suggestion
from ..system.reading.numerals import Cell, decimal_mark, is_number
from ..system.reading.periods import Timeline
from ..system.reading.vocabulary import caseless, split_measure, table_named
from ..system.references import BY_PERIOD_AND_UNIT, NAMED, OWNERS
from ..system.tables import as_text, column_of
from . import settings
from .catalogue import LAYOUTS, Catalogue
from .curves import is_numbered, numbered_curve
from .fuel_prices import as_factors, ask_if_prices, warn_of_prices_by_fuel
from .outage_times import on_clock_of_demand
from .regions import Regions
from .shelf import Shelf
from .tables.case_table import CaseTable
from .tables.grid import CellGrid, Knows
from .tables.meanings import IGNORE
from .tables.names import Names
from .tables.ownership import names_the_case
from .tables.reading import Reading
from .tables.source import Place, Source
from .tables.workbook import Workbook

Built = TypeVar("Built")
PLANTS = ("thermal", "hydro", "reservoirs")
REFERS_TO = {table: (owner,) for table, owner in OWNERS.items()} | BY_PERIOD_AND_UNIT
REFERS_TO |= {"losses": PLANTS, "unit_periods": ("thermal", "trades", "storage", "links")}
REFERS_TO |= {"reserve_offers": (*NAMED, "reserves"), "scenarios": ("thermal", "buses")}
REFERS_TO |= {"outages": (*NAMED, "lines", "links")}


class CaseFiles:
    def __init__(
        self,
        path: Path,
        reading: Reading,
        book: Workbook | None = None,
        foreign: Mapping[str, str] = {},
        toml: Path | None = None,
    ) -> None:
        """`foreign` is what the `Catalogue` is to leave out. `toml` is a case.toml beside the workbook `path`."""
        self.path, self.reading, self.shelf = path, reading, Shelf(path, book)
        self.tables: dict[str, CaseTable] = {}
        self.unsettled: dict[str, CaseTable] = {}  # those that were laid out, but lack what it takes to go on
        self._opened: dict[str, CaseTable] = {}  # all that have a grid, whatever became of them
        self._regions: Regions | None = None
        self.frames: dict[str, pd.DataFrame] = {}
        self.settings_entry = next(filter(self._holds_settings, self.shelf.entries), None)
        self.settings = self._settings(toml)
        reading.decimal = reading.decimal or self.settings.get("decimal")
        reading.encoding = reading.encoding or self.settings.get("encoding")
        reading.stamps = self.settings["stamps"]
        reading.columns = {**self.settings.get("columns", {}), **reading.columns}
        reading.leave_out = dict.fromkeys(self.settings.get("leave_out", ()), False)
        self.catalogue = Catalogue(self.shelf, self.settings, reading, foreign)
        self.sources = self.catalogue.sources

    def read(self, wanted: Iterable[str], required: Iterable[str]) -> None:
        """Fill `frames` with the wanted tables that are present and readable."""
        for name in required:
            if name not in self.sources and not any(map(partial(_asks_which, name), self.reading.faults)):
                missing = f"has no sheet {name}" if self.shelf.book else f"has no {name}.csv"
                advice = f"name its file, sheet or range under [{name}] in case.toml"
                message = f"{missing}, and nothing with the headers of that table; {advice}"
                self.reading.faults.append(Fault(message, self.path.name or str(self.path)))
        for name in wanted:
            owners = REFERS_TO.get(name, ())
            if name in self.sources and all(o in self.tables or o not in self.sources for o in owners):
                with self.reading.collecting():
                    self._lay_out(name)
        self._read_numbered_curves()
        self._settle_unknown_columns()
        own = {name: table.evidence() for name, table in self.tables.items()}
        for name, table in self.tables.items():
            separator = table.sheet.grid.separator
            alike = [own[n] for n, other in self.tables.items() if other.sheet.grid.separator == separator != ","]
            table.sheet.mark = decimal_mark(own[name], self.reading.decimal, sum(alike, Counter()))
            table.hours = column_of(self.frames.get("demand"), "hours", 1.0)
            self.frames[name] = table.frame(self._timeline_for(name))
        for step in (self._gather_renewables, self._share_regional_load, self._settle_fuel_prices, self._time_outages):
            with self.reading.collecting():
                step()
        self.reading.faults += self.reading.units.faults()
        self.reading.remarks += self.reading.units.remarks()
        self._check_times()
        for (name, column), value in self.settings.get("fill", {}).items():
            if name in self.frames:
                self.frames[name][column] = column_of(self.frames[name], column, value)
            elif name not in self.sources:
                self.reading.remarks.append(Fault(f"there is no table {name}", "fill"))

    def doubtful(self) -> dict[str, str]:
        """What is at fault and may only be a side file of an older case, each with its first fault.

        That is a table of a later format which shows no sign of being written for this case, or a file that was joined
        to the thermal units unasked.
        """
        found: dict[str, str] = {}
        if "format" in self.settings:
            return found
        unasked = [name for name in schema.NEW_TABLES if name in self.sources and name not in self.settings["sources"]]
        for name in unasked:
            label = self.shelf.label(self.sources[name].place)
            faults = [f for f in self.reading.faults if (f.table or "").startswith(label) or _asks_which(name, f)]
            if faults and not self._is_ours(name):
                found[name] = f"it can't be read as the table {name}: {faults[0]}"
        places_load = "bus_demand" in self.sources or (
            "buses" in self.tables and "load_share" in self.tables["buses"].at
        )
        if not places_load or "buses" in found:
            reason = "no table buses with a column load_share, or bus_demand beside it, makes the case a network"
            found = dict.fromkeys(set(schema.NETWORK_TABLES) & set(unasked), reason) | found
        if "reserves" in found:
            found = dict.fromkeys(set(schema.RESERVE_TABLES) & set(unasked), "reserves is left out") | found
        if self.reading.faults and self.catalogue.guessed_joins and not found:
            joined = (self.shelf.label(self.sources["thermal"].place), *self.catalogue.guessed_joins)
            cause = min(self.reading.faults, key=lambda fault: not (fault.table or "").startswith(joined))
            reason = f"it names our units, but can't be joined to them: {cause}"
            found = dict.fromkeys(self.catalogue.guessed_joins, reason)
        return found

    def check_rest(self) -> None:
        """Name what was not read, and the settings that did nothing."""
        self.catalogue.check_rest(self.reading.names, self.tables.get("thermal"))
        known = {IGNORE, "date", "consumer", *(column for table in schema.TABLES.values() for column in table.columns)}
        for header, column in self.reading.columns.items():
            if split_measure(column)[0] not in known:
                self.reading.faults.append(Fault(f"{column} is not a column{suggestion(column, known)}", "columns"))
            elif header not in self.reading.used_columns:
                self.reading.remarks.append(Fault(f"no table that takes {column} has the header {header}", "columns"))
        for name in (name for name, found in self.reading.leave_out.items() if not found):
            self.reading.remarks.append(Fault(f"no row is named {name}, and no file or sheet", "leave_out"))
        thermal = self.tables.get("thermal")
        priced = {*schema.COST_COLUMNS, "cost_curve", "fuels"} & {
            *self.frames.get("thermal", ()),
            *self.sources,
            *self.frames,
        }
        self.reading.faults += [] if priced else self.catalogue.may_have_costs
        if thermal and thermal.headers.left_out and not priced:
            thermal.sheet.remark("has no fuel cost, so running is free; is it among the columns that are left out?")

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
            lost = any(name not in self.tables for name in self.sources)
            for fault in error.faults:
                if fault.table not in self.tables or (fault.table == "renewables" and self._has_renewable_columns):
                    earlier += [] if earlier and fault.table else [fault]
                    continue
                placed = self.tables[fault.table].in_file(fault)
                follows = (
                    (placed.row and (placed.table, placed.row, placed.column) in cells)
                    or (placed.row and (placed.table, placed.row, None) in cells)
                    or (not fault.column and ((placed.table, placed.row) in rows or lost))
                    or (fault.table in undated and (fault.column == "period" or fault.kind is FaultKind.PERIODS))
                )
                if not follows:
                    earlier.append(placed)
            order = {table.sheet.grid.label: i for i, table in enumerate(self.tables.values())}
            earlier.sort(key=lambda fault: (order.get(fault.table or "", -1), fault.row or 0))
            return None

    def programme(self) -> ResponseProgramme | None:
        if not any(table in self.sources for table in schema.PROGRAMME_TABLES):
            return None
        if "response" not in self.sources:
            self.reading.faults.append(Fault("a programme needs the table response", self.path.name))
            return None
        response, elasticity, households = map(self.frames.get, schema.PROGRAMME_TABLES)
        title = self.settings.get("programme_title", "")
        return self.built(lambda: ResponseProgramme(response, elasticity, households, title=title))

    def _is_ours(self, name: str) -> bool:
        """Whether a table has just our headers, or has nearly all that it needs and names parts of the case."""
        table = self._opened.get(name)
        if table is None or name == "outages":  # older cases kept such a list beside them, in any form
            return False
        if table.at and table.is_in_our_words:
            return True
        if name == "buses":
            return self._is_ours("bus_demand") or any("load_share" in cells for _, cells in table.grid.rows)
        if name == "reserves":
            return "direction" in table.at and any(other in self.sources for other in schema.RESERVE_TABLES[1:])
        if len(set(table.spec.required) - set(table.at)) > 1:
            return False
        others = [other for other in self.tables.values() if other is not table]
        named = {caseless(unit) for other in others for unit in other.own_names() if not is_number(unit)}

        def is_name(cell: Cell) -> object:
            return caseless(cell) in named or table.names.find(cell) or (table.buses and table.buses.find(cell))

        return names_the_case(table.grid, is_name, table.knows, table.spec.wide)

    def _holds_settings(self, entry: str) -> bool:
        return table_named(entry) == "case" if self.shelf.book else entry.lower() == "case.toml"

    def _settings(self, toml: Path | None) -> dict[str, Any]:
        layers, label, book = [], "settings", self.shelf.book
        if book and self.settings_entry:
            grid = book.grid(self.settings_entry, "case")
            layers, label = [settings.read_sheet(grid, self.reading)], grid.label
        elif self.settings_entry:
            toml = self.path / self.settings_entry
        if toml is not None:
            layers, label = [*layers, settings.read_toml(toml, self.reading)], toml.name
        label = "settings" if self.reading.settings else label
        return settings.checked(settings.overlaid(*layers, self.reading.settings), label, self.reading)

    def _lay_out(self, name: str) -> None:
        if name == "renewables":
            self._check_size(self.sources[name])
        owners = [self.tables[owner] for owner in REFERS_TO.get(name, ()) if owner in self.tables]
        names = [unit for owner in owners for unit in owner.text("name")]
        if name == "elasticity" and "response" in self.tables:
            names = list(dict.fromkeys(self.tables["response"].text("band")))
        if name in ("reserve_offers", "scenarios"):  # renewables too, wherever they stand
            names = list(dict.fromkeys(unit for other in self._tables_of_units for unit in other.own_names()))
            names += self._names_in("buses") if name == "scenarios" else []
        buses = Names(self.tables["buses"].text("name")) if "buses" in self.tables else None
        source = self.sources[name]
        if source.regions:
            if "demand" in {split_measure(key)[0] for key in source.formulas}:
                raise InputError(Fault("[demand] takes either regions or a formula for the demand", "case.toml"))
            self._regions = Regions(source.regions, self.tables.get("buses"))
            source = replace(source, formulas={**source.formulas, "demand": self._regions.total})
        table = CaseTable(name, Names(names), self.reading, buses, source)
        if name == "inflow":
            table.quantities = dict.fromkeys(self._names_in("storage"), "power")
        if name == "scenarios":
            table.quantities = dict.fromkeys(self._names_in("thermal"), "availability")
        table.products = Names(self._names_in("reserves"))
        if name == "buses":
            table.is_record = self._starts_with_bus_in_use
        demand = self.tables.get("demand")
        follows_picked = demand is not None and demand.picked is not None and table.headers.key == "period"
        is_cut_down = table.source.rows or follows_picked  # so the file may have more rows
        try:
            grid = self.shelf.grid(table.source.place, "" if is_cut_down else name, table.knows, self.reading)
        except InputError:
            if name in schema.NEW_TABLES and name not in self.settings["sources"]:
                self._salvage(table)
            raise
        optional = name not in ("thermal", "demand", "response")
        if optional and self.shelf.book and not grid.rows:
            self.reading.remarks.append(Fault("is empty and is left out", grid.label))
            del self.sources[name]
            return
        self._opened[name] = table
        table.lay_out(grid, self._open, demand)
        if optional and not table.sheet.rows:
            self.catalogue.miss(f"has no rows and is left out{LAYOUTS.get(name, '')}", table.source.place)
        self.tables[name] = table
        self.reading.names += table.text("name") if name not in ("reserves", "outages") else []

    def _timeline_for(self, name: str) -> Timeline | None:
        """The demand's timeline. Caps name their periods as the demand's file does."""
        if (demand := self.tables.get("demand")) is None:
            return None
        return demand.timeline_as_written() if name == "caps" else demand.timeline

    def _names_in(self, table: str) -> list[str]:
        return self.tables[table].text("name") if table in self.tables else []

    @property
    def _tables_of_units(self) -> list[CaseTable]:
        return [self.tables[name] for name in (*NAMED, "renewables", "demand") if name in self.tables]

    def _salvage(self, table: CaseTable) -> None:
        """Lay out what can be seen of an unreadable file, only to tell whether it belongs to the case."""
        rough = CaseTable(table.table, table.names, deepcopy(self.reading), table.buses, table.source)
        with suppress(InputError):
            grid = self.shelf.salvage(table.source.place, rough.knows)
            self._opened[table.table] = rough
            rough.lay_out(grid, self._open)

    def _check_size(self, renewables: Source) -> None:
        """Count the renewables that formulas would make with the other units, before any is worked out."""
        made = {split_measure(key)[0] for key in renewables.formulas} - {*schema.TABLES["renewables"].columns, "date"}
        if made and "demand" in self.tables:
            others = sum(len(self.tables[name].sheet.rows) for name in NAMED if name in self.tables)
            if faults := list(size_faults(self.tables["demand"].n_periods, len(made) + others)):
                raise InputError(faults)

    def _starts_with_bus_in_use(self, cells: list[Cell]) -> bool:
        """A bus needs no number, so only its use tells its row from a note, a total or a row of units of measure."""
        filled = [as_text(cell) for cell in cells if cell != ""]
        return bool(filled) and filled[0] in self._buses_in_use

    @cached_property
    def _buses_in_use(self) -> set[str]:
        """Those that units, lines and links are at. It takes a reading of its own, since buses are laid out first."""
        used: set[str] = set()
        for name in self.sources.keys() & {*NAMED, "lines", "links"}:
            table = CaseTable(name, Names(()), deepcopy(self.reading), Names(()), self.sources[name])
            with suppress(InputError):
                table.lay_out(self._open(table.source.place, table.knows), self._open)
                places = [table.at[column] for column in schema.BUS_COLUMNS if column in table.at]
                used |= {as_text(cell) for j in places for cell in table.sheet.columns[j]}
        return used

    def _open(self, place: Place, knows: Knows) -> CellGrid:
        return self.shelf.grid(place, "", knows, self.reading)

    def _settle_unknown_columns(self) -> None:
        """Tables may share a file, and then each passes over the columns of the others."""
        unsettled = []
        for name, table in sorted(self.tables.items(), key=lambda item: item[0] != "renewables"):
            sharing = [other for other in self.tables.values() if other.source.place == table.source.place]
            taken = {header for other in sharing if other is not table for header in other.headers_in_use(name)}
            try:
                table.headers.settle_the_rest(taken)
            except InputError as error:
                self.reading.faults += error.faults
                unsettled.append(name)
        self.unsettled = {name: self.tables.pop(name) for name in unsettled}

    @property
    def _has_renewable_columns(self) -> bool:
        return any(table.headers.renewables for table in self.tables.values())

    def _gather_renewables(self) -> None:
        """Those that have a column each join the table `renewables`."""
        if not self._has_renewable_columns:
            return
        largest = np.nanmax(column_of(self.frames.get("demand"), "demand"), initial=0)
        wide = {name: table for name, table in self.tables.items() if table.headers.renewables}
        parts = [self.frames["renewables"]] if "renewables" in self.frames.keys() - wide.keys() else []
        parts += [table.renewables(self.frames[name], largest) for name, table in wide.items()]
        self.frames["renewables"] = pd.concat(parts, ignore_index=True)

    def _read_numbered_curves(self) -> None:
        for name, source in self.settings["sources"].items():
            if is_numbered(name, source) and name not in self.sources and "thermal" in self.tables:
                with self.reading.collecting():
                    self.frames[name] = numbered_curve(name, source, self.tables["thermal"])

    def _share_regional_load(self) -> None:
        if self._regions is not None and {"demand", "buses"} <= self.tables.keys():
            if "bus_demand" in self.frames:
                raise InputError(Fault("[demand] regions gives the buses' loads, and so does bus_demand", "case.toml"))
            demand, buses = self.frames["demand"], self.frames["buses"]
            loads = self._regions.bus_demand(self.tables["demand"], demand, buses)
            total = loads.drop(columns="period", errors="ignore").sum(axis=1).where(demand["demand"].notna())
            self.frames |= {"bus_demand": loads, "demand": demand.assign(demand=total), "buses": buses[["name"]]}

    def _settle_fuel_prices(self) -> None:
        if not {"fuel_price", "thermal"} <= self.tables.keys():
            return
        table, thermal = self.tables["fuel_price"], self.tables["thermal"]
        warn_of_prices_by_fuel(table, thermal)
        if table.source.base_price:
            curve = self.settings["sources"].get("cost_curve")
            curve = curve if curve and is_numbered("cost_curve", curve) else None
            self.frames |= as_factors(table.source.base_price, table, thermal, self.frames, curve)
        elif "format" not in self.settings or self.settings["sources"]:  # save_case writes factors
            ask_if_prices(table, self.frames["fuel_price"], thermal)

    def _time_outages(self) -> None:
        if {"outages", "demand"} <= self.tables.keys():
            outages, demand = self.tables["outages"], self.tables["demand"]
            self.frames["outages"] = on_clock_of_demand(outages, self.frames["outages"], demand)

    def _check_times(self) -> None:
        """Tables that give times must give the same ones as the demand."""
        demand = self.tables["demand"].timeline if "demand" in self.tables else None
        for table in self.tables.values():
            line = table.timeline
            if not (demand and line) or line is demand:
                continue
            if line.differs_from(demand):
                spans = [f"{each.times[0]} to {each.times[-1]}" for each in (line, demand) if each.times is not None]
                detail = f": {spans[0]}, against {spans[1]}" if len(spans) == 2 else ""
                table.sheet.report(f"has other times than the demand table{detail}", j=table.at["period"])


def _asks_which(table: str, fault: Fault) -> bool:
    return fault.kind is FaultKind.WHICH_FILE and fault.subject == table
