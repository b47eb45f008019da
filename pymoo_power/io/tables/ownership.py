"""Tell a table that was written for this case from an unrelated file of the same name."""

from ...system import schema
from ...system.reading.numerals import Cell, is_number
from ...system.reading.vocabulary import column_named
from .grid import CellGrid, Knows, Row
from .limits import HEADER_ROWS

ABOVE_NAMES = ("name", "period", *schema.BUS_COLUMNS, "reactance")  # with reactance, "Line" heads names too


def names_the_case(grid: CellGrid, is_name: Knows, knows: Knows, is_wide: bool) -> bool:
    """Whether a table names a unit, line or bus of the case: in a column for names, or in a wide table's header.

    Under any other header a name may be chance, as Coal is under Fuel. So may a number that could count periods.
    """
    if not grid.rows:
        return False
    at = _header_row(grid.rows[:HEADER_ROWS], knows)
    header = grid.rows[at][1]
    columns = ["period" if cell == "" else column_named(cell, ABOVE_NAMES)[0] for cell in header]
    found = {cell for cell in header if is_wide and ("period" in columns or not is_number(cell))}
    for j, column in enumerate(columns):
        if column not in (None, "reactance"):
            below = {cells[j] for _, cells in grid.rows[at + 1 :] if j < len(cells)}
            found |= {cell for cell in below if column != "period" or not is_number(cell)}
    return any(map(is_name, found))


def _header_row(rows: list[Row], knows: Knows) -> int:
    """The first row of text with two known cells, or else the first that has two cells, as a title seldom does."""
    known = (i for i, (_, cells) in enumerate(rows) if sum(map(bool, map(knows, cells))) > 1 and _has_text(cells))
    filled = (i for i, (_, cells) in enumerate(rows) if sum(cell != "" for cell in cells) > 1)
    return next(known, next(filled, 0))


def _has_text(cells: list[Cell]) -> bool:
    return any(cell != "" and not is_number(cell) for cell in cells)
