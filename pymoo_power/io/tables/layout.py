"""Bring a grid into the usual layout, with a header above its rows."""

from dataclasses import replace

from ...system.reading.numerals import Cell, is_number
from .grid import CellGrid, Knows
from .limits import HEADER_ROWS
from .names import Names


def upright(grid: CellGrid, knows: Knows, may_turn: bool = True) -> tuple[CellGrid, int, int]:
    """The grid with its header in a row, that row, and how many of its cells are known. It may run down instead."""
    at, count = grid.header(knows)
    down = [bool(knows(cell)) for cell in grid.first_cells()[:HEADER_ROWS]]
    if not may_turn or sum(down) <= max(count, 1):
        return grid, at, count
    first = down.index(True)
    while sum(cell != "" for cell in grid.rows[first][1]) < 2 and first < len(down) - 1:
        first += 1
    above = first and len(grid.rows[first - 1][1]) == len(grid.rows[first][1]) and grid.rows[first - 1][1][-1]
    turned = grid.turn(first - bool(above))
    return turned, *turned.header(knows)


def labelled_loss_matrix(grid: CellGrid, units: Names) -> CellGrid:
    """Add the labels that a loss matrix lacks, in the order of its other side or else of the units."""
    names: list[Cell] = [*units.all]
    start = next((i for i, (_, cells) in enumerate(grid.rows) if sum(c != "" for c in cells) >= len(names)), 0)
    rows = [(number, [cell for cell in cells if cell != ""]) for number, cells in grid.rows[start:]]
    named = set(filter(None, map(units.find, rows[0][1])))
    headed = len(rows[0][1]) == len(named) == len(names)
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
        if all(map(units.find, labels)):
            return replace(grid, rows=[(0, ["unit", *labels]), *body])
    if headed and all(len(cells) == len(names) + 1 for cells in matrix):
        return replace(grid, rows=[(rows[0][0], ["unit", *order]), *body])
    return grid
