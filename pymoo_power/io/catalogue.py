"""Which file or sheet of a case is which table: as the case says, by its name, or else by its headers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..system import Fault, schema
from ..system.errors import FaultKind, listed, misspelling
from ..system.reading.vocabulary import folded, split_measure, table_named
from ..system.references import AT_BUSES
from .curves import is_numbered
from .discovery import Finder
from .shelf import IN_SETTINGS, Shelf
from .tables.case_table import CaseTable
from .tables.formulas import names_a_column
from .tables.reading import Reading
from .tables.source import Join, Place, Source

RESULTS = ("schedule", "schedules", "front", "fronts", "summary", "results", "periods", "violations", "notes", "readme")
SUGGESTED_BY = {"battery": "storage", "bess": "storage"}  # names that hint at a table, but don't say enough to read it
SUGGESTED_BY |= dict.fromkeys(("outage", "maintenance"), "outages")
LAYOUTS = {
    "availability": ". It has a row for each period and a column for each unit, with 0 where that is out",
    "outages": ". It has the columns name, start and end; for a row for each period, use [availability]",
}


class Catalogue:
    """`foreign` names what is to be left out, each with the reason: tables of later formats, and side files."""

    def __init__(self, shelf: Shelf, settings: Mapping[str, Any], reading: Reading, foreign: Mapping[str, str]) -> None:
        self.shelf, self.settings, self.reading, self.foreign = shelf, settings, reading, dict(foreign)
        self.sources: dict[str, Source] = {}
        self.others: list[str] = []  # the entries that no table is named after
        self.left_out: dict[str, str] = {}  # those that are not read, although they could be, and why
        self.missed: list[str] = []  # the labels of all that is not read, but seems to matter
        self.may_have_costs: list[Fault] = []  # the remarks on files that could be joined to the thermal units
        self.guessed_joins: list[str] = []
        self._stated: dict[str, Source] = settings.get("sources", {})
        self._finder = Finder(shelf, reading, self._stated)
        if version := settings.get("format"):
            later = {name: since for name, since in schema.NEW_TABLES.items() if since > version}
            self.foreign = {
                name: f"the case is of format {version}; to use it, set format = {later[name]}" for name in later
            }
        self._by_names()
        self._as_stated()

    def entry(self, table: str) -> str:
        return self.shelf.entry(self.sources[table].place)

    def look_for(self, required: list[str]) -> None:
        """Find the required tables that no name points to, and any further columns of the thermal units."""
        if missing := [table for table in required if table not in self.sources]:
            self._by_headers(missing)
        self._place_the_rest()
        if "thermal" in self.sources and "format" not in self.settings and not self.sources["thermal"].joins:
            self._join_side_files()

    def has_no_thermal_units(self) -> bool:
        """Whether the case has only other units, and no file is left over that could hold thermal ones."""
        if "thermal" in {*self.sources, *self._stated} or not self.sources.keys() & {*AT_BUSES}:
            return False
        return self.settings.get("format", 1) >= 5 or not self._unread()

    def check_rest(self, units: list[str], thermal: CaseTable | None) -> None:
        """Say of each entry that is not read that it is not, and if it seems to matter, how to have it read."""
        absent = {folded(table): table for table in schema.TABLES if table not in self.sources}
        for entry, reason in self.left_out.items():
            self.miss(f"is left out, since {reason}", self.shelf.place(entry))
        for place in self._unread():
            if advice := thermal and self._finder.advice_to_join(place, thermal):
                self.miss(f"is left out, but {advice}", place)
                self.may_have_costs.append(self.reading.remarks[-1])
            else:
                self._explain(place, absent, units)

    def _explain(self, place: Place, absent: Mapping[str, str], units: list[str]) -> None:
        """`absent` has the tables that the case lacks, by their folded names."""
        word = folded(place.sheet or self.shelf.stem(self.shelf.entry(place)))
        misspelt = absent.get(misspelling(word, absent) or word.removesuffix("s"))
        if misspelt and schema.NEW_TABLES.get(misspelt, 1) <= self.settings.get("format", 1) and not self._stated:
            message = f"is not a table of a case; did you mean {misspelt}?"
            self.reading.faults.append(Fault(message, self.shelf.label(place)))
            return
        table = SUGGESTED_BY.get(word) or misspelt or self._finder.table_in(place)
        named = self._finder.mentioned(place, units)
        left_out = f"is left out, although it mentions the units {listed(named, 3)}" if named else "is left out"
        if table and table not in self.sources:
            advice = f"if so, name it under [{table}] in case.toml{LAYOUTS.get(table, '')}"
            self.miss(f"{left_out}, {'and' if named else 'but'} may be the table {table}; {advice}", place)
        elif named:
            advice = "To use it, name it in case.toml: as a table's file, or with join under [thermal]"
            self.miss(f"{left_out}. {advice}", place)
        else:
            self._remark("is not a table of a case and is left out", place)

    def miss(self, message: str, place: Place) -> None:
        self.missed.append(self.shelf.label(place))
        self._remark(message, place)

    def _by_names(self) -> None:
        named = [self.shelf.entry(place) for source in self._stated.values() for place in source.places]
        named += [place.sheet or "" for source in self._stated.values() for place in source.places if self.shelf.book]
        unrelated: tuple[str, ...] = () if self._has_reserve_products() else schema.RESERVE_TABLES
        unrelated += () if self._has_scenarios() else ("scenarios",)
        for entry in self.shelf.entries:
            table = table_named(self.shelf.stem(entry))
            stated = self._stated.get(table or "", Source()).place
            is_elsewhere = stated.sheet is not None if self.shelf.book else stated.file is not None
            if entry in self.reading.leave_out:
                self.reading.leave_out[entry] = True
            elif table == "case" and (self.shelf.book or entry.lower() == "case.toml"):
                continue
            elif (
                table in (None, "case", *unrelated)
                or is_elsewhere
                or (entry in named and table not in ("thermal", "demand"))
            ):
                self.others.append(entry)
            elif table in self.foreign and table not in self._stated:
                self.left_out[entry] = self.foreign[table]
            elif table in self.sources:
                advice = f"remove one, or say which under [{table}] in case.toml"
                self._ask_which(table, f"{self.entry(table)} and {entry} both hold the table {table}; {advice}")
            elif table is not None:
                self._add(table, self.shelf.place(entry))

    def _has_reserve_products(self) -> bool:
        """Whether files that are named like those tables are meant so. An older case may have another reserves.csv."""
        entries = {table_named(self.shelf.stem(entry)): entry for entry in self.shelf.entries}
        if self.settings.get("format", 1) >= schema.NEW_TABLES["reserves"] or {*self._stated} & {
            *schema.RESERVE_TABLES
        }:
            return True
        if "reserves" not in entries:
            return False
        columns = self._finder.columns_at(self.shelf.place(entries["reserves"]), "reserves")
        has_more = bool(entries.keys() & {*schema.RESERVE_TABLES[1:]}) or "covers_largest_unit" in columns
        return has_more and bool({"direction", "covers_largest_unit", "shortfall_price"} & columns)

    def _has_scenarios(self) -> bool:
        """Likewise for scenarios.csv, which may be a list of any other variants of a case."""
        if self.settings.get("format", 1) >= schema.NEW_TABLES["scenarios"] or "scenarios" in self._stated:
            return True
        places = [
            self.shelf.place(each) for each in self.shelf.entries if table_named(self.shelf.stem(each)) == "scenarios"
        ]
        return any({"scenario", "period"} <= self._finder.columns_at(place, "scenarios") for place in places)

    def _as_stated(self) -> None:
        for table, source in self._stated.items():
            usual = self.sources[table].place if table in self.sources else None
            if source.place != Place():
                self._add(table, source.place, usual)

    def _add(self, table: str, place: Place, usual: Place | None = None) -> None:
        source = self._stated.get(table, Source(ignores_others=self.settings.get("ignores_others", False)))
        source = replace(source, format=self.settings.get("format", 1))
        try:
            place = self.shelf.completed(place, usual)
            joins = tuple(join._replace(place=self.shelf.completed(join.place, place)) for join in source.joins)
        except ValueError as error:
            self.reading.faults.append(Fault(f"[{table}] {error}", "case.toml"))
        else:
            self.sources[table] = replace(source, place=place, joins=joins)

    def _by_headers(self, missing: list[str]) -> None:
        """A sheet that is named after one table may hold the others too."""
        named = {source.place: table for table, source in self.sources.items() if table not in self._stated}
        found = self._finder.tables_at([*self._unread(), *named])
        taken = []
        for table, places in found.items():
            places = [place for place in places if place not in named]
            is_its_own = len(places) == 1 and named.get(places[0]._replace(block=None)) == table
            if len(places) > 1 and table in missing:
                advice = f"say which with file, sheet or range under [{table}] in case.toml"
                labels = " or ".join(map(self.shelf.label, places[:4]))
                self._ask_which(table, f"the table {table} may be {labels}; {advice}")
            elif len(places) == 1 and (is_its_own or table not in {*self.sources, *self.foreign}):
                self._add(table, places[0])
                self._remark(f"is read as the table {table}, by its headers", places[0])
                taken.append(places[0])
        for whole in {place._replace(block=None) for place in taken if place.block}:
            self._finder.check_between([place for place in taken if place._replace(block=None) == whole])

    def _place_the_rest(self) -> None:
        """Place the tables that case.toml gives by formulas alone. Renewables are made of the demand's columns."""
        formulas = self._stated.get("demand", Source()).formulas
        if (
            "demand" not in self.sources
            and "demand" in {split_measure(key)[0] for key in formulas}
            and not any(map(names_a_column, formulas.values()))
        ):
            self._add("demand", IN_SETTINGS)
        for table in (table for table in self._stated if table not in self.sources):
            if is_numbered(table, self._stated[table]):
                continue
            if table == "renewables" and "demand" in self.sources and self._stated[table].formulas:
                self._add(table, self.sources["demand"].place)
                self.sources[table] = replace(self.sources[table], ignores_others=True)
            elif table not in ("thermal", "demand") and self._stated[table].place == Place():
                self.reading.faults.append(Fault(f"[{table}] needs the name of its file or sheet", "case.toml"))

    def _join_side_files(self) -> None:
        thermal = self.sources["thermal"]
        sides = [place for place in self._unread() if self._finder.extends(place, thermal.place)]
        for place in sides:
            label = self.shelf.label(place)
            if label in self.foreign:
                self.left_out[self.shelf.entry(place)] = self.foreign[label]
            else:
                self._remark(f"is joined to {self.shelf.label(thermal.place)} by the units' names", place)
                self.guessed_joins.append(label)
                thermal = self.sources["thermal"] = replace(thermal, joins=(*thermal.joins, Join(place)))

    def _unread(self) -> list[Place]:
        read = [place._replace(block=None) for source in self.sources.values() for place in source.places]
        entries = [entry for entry in self.others if entry not in self.left_out and Place(entry) not in read]
        places = [
            place for entry in entries for place in self.shelf.places(entry) if _alike(place) not in map(_alike, read)
        ]
        return [place for place in places if not self._is_result(place)]

    def _is_result(self, place: Place) -> bool:
        first_word = re.match("[a-z]*", self.shelf.stem(self.shelf.entry(place)).strip().lower())
        return first_word is not None and first_word[0] in RESULTS

    def _ask_which(self, table: str, message: str) -> None:
        self.reading.faults.append(Fault(message, self.shelf.path.name, kind=FaultKind.WHICH_FILE, subject=table))

    def _remark(self, message: str, place: Place) -> None:
        self.reading.remarks.append(Fault(message, self.shelf.label(place)))


def _alike(place: Place) -> Place:
    return place._replace(sheet=place.sheet and place.sheet.strip().casefold())
