"""What a case says of one table: where it is, which rows count, and how its columns follow from the file's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from ...system.reading.zones import fixed_zone_in, says_end

RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})?:\$?([A-Z]{1,3})\$?([1-9]\d{0,6})?")
LAST_ROW = 10**9


class Block(NamedTuple):
    """Cells of a sheet: rows by their numbers, and columns counted from 0."""

    rows: range
    columns: range

    @classmethod
    def named(cls, text: str) -> "Block":
        """Such as A3:H20. A:H has all rows, and A3:H those from the third on."""
        match = RANGE.fullmatch(text.strip().upper())
        if match is None:
            raise ValueError("range must be cells such as A3:H20")
        left, top, right, bottom = match.groups()
        rows = range(int(top or 1), int(bottom or LAST_ROW) + 1)
        columns = range(_column_number(left), _column_number(right) + 1)
        if not rows or not columns:
            raise ValueError("range must name the upper left cell first")
        return cls(rows, columns)

    def __str__(self) -> str:
        bottom = "" if self.rows[-1] == LAST_ROW else self.rows[-1]
        return f"{_letters(self.columns[0])}{self.rows[0]}:{_letters(self.columns[-1])}{bottom}"


class Place(NamedTuple):
    """A file in the case's folder, a sheet, and cells of it. Each is None where it is not named."""

    file: str | None = None
    sheet: str | None = None
    block: Block | None = None


class Stamps(NamedTuple):
    """The zone of a table's times, whether each ends its period, and the order of their dates. None if not stated."""

    zone: tzinfo | None = None
    ends: bool | None = None
    day_first: bool | None = None

    def completed(self, of_case: "Stamps", header: str = "") -> "Stamps":
        """Fill in what a table's own settings leave open: from the header of its times, and then from the case's."""
        in_header = Stamps(fixed_zone_in(header), says_end(header))
        sayings = zip(self, in_header, of_case, strict=True)
        return Stamps._make(next((each for each in said if each is not None), None) for said in sayings)


class Join(NamedTuple):
    """Further columns from another place. `on` pairs the headers that must agree, the table's own first."""

    place: Place
    on: tuple[tuple[str, str], ...] = ()
    rows: str = ""  # a condition on its own rows
    across: str = ""  # the table's column whose cells are its headers
    stamps: Stamps = Stamps()


@dataclass(frozen=True)
class Source:
    place: Place = Place()
    joins: tuple[Join, ...] = ()
    rows: str = ""  # a condition
    formulas: Mapping[str, str] = field(default_factory=dict)  # by our column, with any unit of measure
    ignores_others: bool = False
    format: int = 1  # that the case states, if it does
    stamps: Stamps = Stamps()
    regions: str = ""  # of the demand: the header of the buses' regions
    base_price: str = ""  # of fuel_price: a formula on the thermal units

    @property
    def places(self) -> list[Place]:
        return [self.place, *(join.place for join in self.joins)]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _letters(number: int) -> str:
    return (_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
