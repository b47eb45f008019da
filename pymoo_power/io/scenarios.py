"""Read a table of scenarios from a file of its own, for a case of any kind; and split results by scenario."""

from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from ..system import Fault, InputError, PowerSystem
from ..system.reading.vocabulary import folded
from ..system.scenarios.series import kinds_of_series
from ..system.tables import as_text
from .case import as_path
from .output import AnyPath
from .tables.case_table import CaseTable
from .tables.grid import CellGrid, Knows, Row, csv_grid
from .tables.names import Names
from .tables.reading import Reading
from .tables.text import read_text
from .tables.workbook import SUFFIXES, Workbook

TABLE = "scenarios"


def load_scenarios(
    system: PowerSystem, path: AnyPath, *, decimal: str | None = None, encoding: str | None = None
) -> PowerSystem:
    """Read a table `scenarios`, and return the system with it.

    Args:
        system: The case, which is the forecast.
        path: A CSV file, or an .xlsx workbook with one sheet or a sheet `scenarios`.
        decimal: "." or ",", for numbers such as 1,250 that could be read both ways.
        encoding: Of text files without a byte-order mark, such as "cp1252". Otherwise it is detected.
    """
    if not isinstance(system, PowerSystem):
        raise InputError(f"load_scenarios takes a PowerSystem and then a path, not a {type(system).__name__} first")
    names = list(dict.fromkeys(name for names in kinds_of_series(system.tables).values() for name in names))
    reading = Reading(decimal, encoding, names=names)
    table = CaseTable(TABLE, Names(names), reading)
    table.hours = system.periods.hours
    table.quantities = dict.fromkeys(system.units.names, "availability")
    table.lay_out(_grid(as_path(path), table.knows, reading), _no_joins)
    table.headers.settle_the_rest(set())
    table.sheet.settle_mark()
    frame = table.frame()
    if table.timeline is not None and table.timeline.times is not None and not reading.faults:
        frame["period"] = table.timeline.times[frame["period"].to_numpy(int) - 1]
    if reading.faults:
        raise InputError(reading.faults)
    try:
        varied = system.with_scenarios(frame)
    except InputError as error:
        raise InputError(map(table.in_file, error.faults)) from None
    reading.finish()
    return varied


def split_by_scenario(grid: CellGrid, knows: Knows) -> dict[str, CellGrid]:
    """Split a result's table by its column `scenario`, which the parts lack. Nothing if it has no such column."""
    at = grid.header(knows)[0]
    headers = [folded(cell) for cell in grid.rows[at][1]] if grid.rows else []
    if "scenario" not in headers:
        return {}
    j, rows = headers.index("scenario"), dict[str, list[Row]]()
    blanked = _blanked(grid.rows, j)
    for (number, cells), row in zip(grid.rows[at + 1 :], blanked[at + 1 :], strict=True):
        if not (name := as_text(cells[j]) if j < len(cells) else ""):
            raise InputError(Fault("is empty", grid.label, number, "scenario"))
        rows.setdefault(name, []).append(row)
    return {name: replace(grid, rows=[blanked[at], *own]) for name, own in rows.items()}


def of_scenario(grid: CellGrid, name: str) -> CellGrid:
    """The rows of a result's table that belong to this scenario, which may be none."""
    if not grid.rows or "scenario" not in (headers := [folded(cell) for cell in grid.rows[0][1]]):
        raise InputError(Fault("needs a column scenario, as the schedule has", grid.label))
    j = headers.index("scenario")
    own = [grid.rows[0], *(row for row in grid.rows[1:] if j < len(row[1]) and as_text(row[1][j]) == name)]
    return replace(grid, rows=_blanked(own, j))


def _blanked(rows: list[Row], column: int) -> list[Row]:
    """Empty a column, so that the others keep their places."""
    return [(number, [*cells[:column], "", *cells[column + 1 :]]) for number, cells in rows]


def _grid(path: Path, knows: Knows, reading: Reading) -> CellGrid:
    if path.suffix.lower() not in SUFFIXES:
        return csv_grid(read_text(path, reading), path.name, TABLE, knows)
    book = Workbook(path)
    sheets = [sheet for sheet in book.sheets if folded(sheet) == TABLE] or list(book.sheets)
    if len(sheets) != 1:
        raise InputError(Fault(f"has several sheets; name one of them {TABLE}", book.name))
    return book.grid(sheets[0], TABLE)


def _no_joins(*_: object) -> NoReturn:
    raise NotImplementedError("only case.toml can ask for a join")
