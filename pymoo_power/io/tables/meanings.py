"""What a header says by itself, or by the user's word, before any cell below it is read."""

import re

from ...system import schema
from ...system.reading.measures import is_power_or_energy
from ...system.reading.numerals import Cell, is_number
from ...system.reading.vocabulary import column_named, folded, split_measure
from .formulas import headers_in
from .names import Names
from .reading import Reading
from .sheet import Sheet
from .source import Source

IGNORE = "ignore"
RENEWABLE = re.compile(
    r"(?:(?:available|forecast|total|onshore|offshore|rooftop)|(?P<kind>wind|solar|pv|renewables?)"
    r"|farm|park|plant|power|output|generation|gen|north|south|east|west|mw|\d)+"
)
NET_LOAD = re.compile(r"(?:net|residual)(?:load|demand)")
LOAD_WORDS = re.compile(r"load|demand|consumption|^(?:mw|power|total)$")


class Meanings:
    """For one of our tables. `names` are the units or bands that it may refer to, and `known` its columns."""

    def __init__(self, table: str, names: Names, reading: Reading, source: Source, has_buses: bool) -> None:
        self.table, self.names, self.reading, self.source = table, names, reading, source
        self.spec = schema.TABLES[table]
        self.key = self.spec.required[0]
        known = self.spec.columns + ("date",) * (self.key == "period") + ("consumer",) * (table == "demand")
        self.known = tuple(column for column in known if column != "bus" or has_buses)
        self._named = {name for text in (source.rows, *source.formulas.values()) for name in headers_in(text)}
        self._stated = {}
        for key, column in sorted(reading.columns.items(), key=lambda item: item[0].startswith(f"{table}.")):
            if column == IGNORE or split_measure(column)[0] in self.known:
                header = key.removeprefix(f"{table}.")
                self._stated[folded(header) or header] = key

    def knows(self, cell: Cell) -> bool:
        if self.spec.wide and self.names.find(cell):
            return True
        if not isinstance(cell, str) or cell == "":
            return False
        is_named = not is_number(cell) and bool({folded(cell), folded(split_measure(cell)[0])} & self._named)
        return is_named or self.meaning(cell)[0] is not None

    def meaning(self, header: str) -> tuple[str | None, str]:
        """The column that a header stands for, and the unit of measure that it states."""
        bare, measure = split_measure(header)
        if key := self._stated.get(folded(header) or header) or self._stated.get(folded(bare)):
            self.reading.used_columns.add(key)
            column, stated_measure = split_measure(self.reading.columns[key])
            return column, stated_measure or measure
        usual, measure = column_named(header, self.known)
        is_label = usual == "fuel" and self.table in schema.WITH_FUEL  # or a price or a heat: only its cells tell
        return None if is_label else usual, measure

    def is_mapped(self, header: str) -> bool:
        return bool({folded(header), folded(split_measure(header)[0])} & set(self._stated))

    def place_of_names(self, sheet: Sheet) -> int | None:
        """The column of a sheet that names the units, before anything else is known."""
        stated = self.source.formulas.get("name")
        found = (j for j, header in enumerate(sheet.headers) if header == stated)
        usual = (j for j, header in enumerate(sheet.headers) if header and self.meaning(header)[0] == "name")
        return next(found, next(usual, None))


def names_a_renewable(header: str) -> bool:
    words = RENEWABLE.fullmatch(folded(split_measure(header)[0])[:40])
    return bool(words and words["kind"])


def names_net_load(header: str) -> bool:
    return bool(NET_LOAD.match(folded(header)))


def hints_at_load(header: str) -> bool:
    name, measure = split_measure(header)
    return bool(LOAD_WORDS.search(folded(name)) or is_power_or_energy(measure))


def is_of_demand(header: str) -> bool:
    """Whether it is any column of the table of demand."""
    return column_named(header, schema.TABLES["demand"].columns)[0] is not None
