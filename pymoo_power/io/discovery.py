"""Tell by its headers what a file, a sheet or a block of cells holds, where its name does not."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from ..system import Fault, schema
from ..system.reading.numerals import Cell, is_number
from ..system.reading.vocabulary import DESCRIPTIVE, caseless, folded, split_measure
from ..system.tables import as_text
from .shelf import Shelf
from .tables.case_table import CaseTable
from .tables.formulas import headers_in
from .tables.grid import CellGrid
from .tables.layout import upright
from .tables.meanings import Meanings
from .tables.names import Names
from .tables.reading import Reading
from .tables.source import Place, Source

OPTIONAL = (
    *("storage", "hydro", "reservoirs", "cost_curve", "emission_curve", "startup", "fuels"),
    *("renewables", "trades", "caps", "zones"),
)
NOT_THERMAL = {"storage": "energy_max", "hydro": "water_volume", "reservoirs": "volume_max", "lines": "to_bus"}
ABOUT_LOAD = re.compile("load|demand|consumption")
MOST_BLOCKS = 30


class Finder:
    def __init__(self, shelf: Shelf, reading: Reading, sources: Mapping[str, Source]) -> None:
        self.shelf, self.reading, self.sources = shelf, reading, sources
        self._grids: dict[Place, CellGrid | None] = {}

    def tables_at(self, places: list[Place]) -> dict[str, list[Place]]:
        """The places that may hold each table. One that holds several tables gives a place for each block."""
        found: dict[str, list[Place]] = {}
        for place in places:
            for table, part in self._tables_in(place):
                found.setdefault(table, []).append(part)
        if timed := [place for place in found.get("demand", ()) if self._has_times(self._grid(place))]:
            found["demand"] = timed
        return found

    def check_between(self, blocks: list[Place]) -> None:
        """What else a sheet holds, beside these blocks of it that are read."""
        whole = blocks[0]._replace(block=None)
        grid = self._grid(whole)
        for block in grid.blocks() if grid else ():
            if grid and whole._replace(block=block) not in blocks:
                cells = [cell for _, row in grid.cut(block).rows for cell in row if cell != ""]
                label = self.shelf.label(whole._replace(block=block))
                if any(map(is_number, cells)):
                    advice = "give each table's range in case.toml, for which check --draft makes a start"
                    self.reading.faults.append(Fault(f"these numbers belong to no table; {advice}", label))
                else:
                    self.reading.remarks.append(Fault(f"is left out: {' '.join(map(as_text, cells))[:80]}", label))

    def extends(self, place: Place, thermal: Place) -> bool:
        """Whether it has further columns of numbers for the same thermal units."""
        side, main = self._columns(place), self._columns(thermal)
        if "name" not in side or "name" not in main or (side.keys() & main.keys()) - {"name"}:
            return False
        names = Names(map(as_text, main["name"]))
        grid = self._grid(place)
        has_numbers = grid is not None and any(is_number(cell) for _, row in grid.rows for cell in row)
        return has_numbers and bool(side["name"]) and all(map(names.find, side["name"]))

    def advice_to_join(self, place: Place, thermal: CaseTable) -> str | None:
        """Say how to join a file to the thermal units, if it has one of their columns, or a column for each fuel."""
        grid, file = self._grid(place), self.shelf.entry(place)
        if grid is None:
            return None
        header, how = [cell for cell in grid.rows[0][1] if cell != ""], "Under [thermal] in case.toml, write join"
        if len(header) == 1 and len(grid.rows) == 1 + thermal.n_rows_in_file and not is_number(header[0]):
            return f'may be a column of the units, with its rows in their order. {how} = ["{file}"]'
        bare = {caseless(text) for cell in header for text in (cell, split_measure(as_text(cell))[0])}
        for name, cells in zip(thermal.sheet.headers, thermal.sheet.columns, strict=True):
            values = set(map(caseless, cells))
            if values <= bare and not any(map(is_number, values)) and not self._has_times(grid):
                lookup = f'{{ file = "{file}", across = "{name}", rows = "..." }}'
                return f"has a column for each {name}. {how} = {lookup}, and use `{self.shelf.stem(file)}` in a formula"
        return None

    def mentioned(self, place: Place, units: list[str]) -> list[str]:
        grid = self._grid(place)
        cells = {as_text(cell).casefold() for _, row in grid.rows for cell in row} if grid else set()
        return [unit for unit in units if unit.casefold() in cells and not is_number(unit)]

    def columns_at(self, place: Place, table: str) -> set[str]:
        """Those of the table's columns that the header at this place has."""
        grid = self._grid(place)
        return set() if grid is None else set(self._meanings(grid, table)[0])

    def table_in(self, place: Place) -> str | None:
        return self._table_of(self._grid(place), place)

    @cached_property
    def _headers(self) -> dict[str, Meanings]:
        reading = replace(self.reading, used_columns=set())
        tables = ("thermal", "demand", "lines", "reserves", "scenarios", *OPTIONAL)
        return {
            table: Meanings(table, Names(()), reading, self.sources.get(table, Source()), False) for table in tables
        }

    def _grid(self, place: Place) -> CellGrid | None:
        def knows(cell: Cell) -> bool:
            return self._headers["thermal"].knows(cell) or self._headers["demand"].knows(cell)

        if place not in self._grids:
            self._grids[place] = self.shelf.glance(place, knows, self.reading.encoding)
        return self._grids[place]

    def _tables_in(self, place: Place) -> list[tuple[str, Place]]:
        grid = self._grid(place)
        blocks = grid.blocks() if grid else []
        if grid and 1 < len(blocks) <= MOST_BLOCKS:
            parts = [(self._table_of(grid.cut(block), Place()), place._replace(block=block)) for block in blocks]
            if len({table for table, _ in parts} - {None}) > 1:
                return [(table, part) for table, part in parts if table]
        table = self._table_of(grid, place)
        return [(table, place)] if table else []

    def _table_of(self, grid: CellGrid | None, place: Place) -> str | None:
        if grid is None:
            return None
        for table in OPTIONAL:
            found, header = self._meanings(grid, table)
            is_known = all(self._headers[table].knows(cell) or folded(cell) in DESCRIPTIVE for cell in header if cell)
            if is_known and set(schema.TABLES[table].required) <= set(found):
                return table
        is_of_other_units = any(column in self._meanings(grid, table)[0] for table, column in NOT_THERMAL.items())
        if "p_max" in self._meanings(grid, "thermal")[0] and not self._has_times(grid):
            return None if is_of_other_units else "thermal"
        is_named_so = ABOUT_LOAD.search(folded(place.sheet or place.file or ""))
        return (
            "demand"
            if "demand" in self._meanings(grid, "demand")[0] or (is_named_so and self._has_times(grid))
            else None
        )

    def _has_times(self, grid: CellGrid | None) -> bool:
        return grid is not None and bool({"period", "date"} & set(self._meanings(grid, "demand")[0]))

    def _meanings(self, grid: CellGrid, table: str) -> tuple[dict[str, int], list[Cell]]:
        """The place of each column of `table` that the header has or a formula makes, and that header."""
        headers = self._headers[table]
        grid, at, _ = upright(grid, headers.knows)
        header = grid.rows[at][1]
        meant = {j: headers.meaning(cell)[0] for j, cell in enumerate(header) if isinstance(cell, str) and cell}
        found = {column: j for j, column in reversed(meant.items()) if column}
        for key, formula in headers.source.formulas.items():
            named = [j for j, cell in enumerate(header) if folded(split_measure(cell)[0]) in headers_in(formula)]
            named += [j for j, cell in enumerate(header) if folded(cell) in headers_in(formula)]
            found |= {split_measure(key)[0]: named[0]} if named else {}
        return found, header

    def _columns(self, place: Place) -> dict[str, list[Cell]]:
        """The cells under each header that a table of thermal units would know."""
        grid = self._grid(place)
        if grid is None:
            return {}
        grid, at, _ = upright(grid, self._headers["thermal"].knows)
        body = [row for _, row in grid.rows[at + 1 :]]
        places = self._meanings(grid, "thermal")[0]
        return {column: [row[j] for row in body if j < len(row) and row[j] != ""] for column, j in places.items()}
