"""Read the reserve holdings that go with a schedule's file."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from ..system import Fault, InputError, PowerSystem
from ..system.errors import suggestion
from ..system.reading.numerals import Cell, is_blank
from ..system.reading.vocabulary import folded, split_measure
from ..system.schedules.holdings import COLUMNS
from .tables.grid import CellGrid, csv_grid
from .tables.names import Names
from .tables.reading import Reading
from .tables.sheet import Sheet
from .tables.text import read_text
from .tables.workbook import Workbook

TABLE = "reserves_held"


def holdings_beside(schedule: Path) -> Path:
    """The file of holdings that goes with a schedule's CSV file."""
    return schedule.with_name(f"{TABLE}.csv" if schedule.stem == "schedule" else f"{schedule.stem}_{TABLE}.csv")


def holdings_grid(system: PowerSystem, schedule: Path, book: Workbook | None, reading: Reading) -> CellGrid | None:
    """Open their file or sheet. None if there is none, or the system has no products."""
    return _grid(schedule, book, reading) if system.products.names else None


def read_holdings(system: PowerSystem, grid: CellGrid | None, reading: Reading) -> pd.DataFrame | None:
    if grid is None:
        return None
    if not grid.rows:
        raise InputError(Fault("is empty", grid.label))
    sheet = Sheet(grid, grid.header(_knows)[0], _knows, reading)
    meanings = list(map(_meaning, sheet.headers))
    if wrong := [column for column in COLUMNS if meanings.count(column) != 1]:
        raise InputError(Fault(f"needs each of the columns {', '.join(COLUMNS)} once; see {wrong[0]}", grid.label))
    at = {column: meanings.index(column) for column in COLUMNS}
    sheet.unknown([j for j, meaning in enumerate(meanings) if meaning not in (*COLUMNS, "time")], (), "Remove it")
    sheet.settle_mark()

    to_megawatts = sheet.conversion(at["held"], "power", split_measure(sheet.headers[at["held"]])[1]).factor
    table = pd.DataFrame(
        {"period": sheet.numbers(at["period"]), "held": sheet.numbers(at["held"], "power", to_megawatts)}
    )
    for column, known in (("reserve", system.products.names), ("unit", system.names)):
        table[column] = Names(known).spelt(sheet.columns[at[column]])
        for i in np.flatnonzero(~table[column].isin(known) & ~table[column].duplicated()):
            sheet.report(f"there is no {column} {table[column][i]}{suggestion(table[column][i], known)}", i, at[column])
    for i in np.flatnonzero(~table["period"].isin(range(1, system.n_periods + 1))):
        sheet.report(f"is not one of the periods 1 to {system.n_periods}", i, at["period"])
    for i in np.flatnonzero(list(map(is_blank, sheet.columns[at["held"]]))):
        sheet.report("is empty", i, at["held"])
    for i in np.flatnonzero(table.duplicated(COLUMNS[:3])):
        sheet.report("this holding is listed twice", i)
    return table[COLUMNS]


def _grid(schedule: Path, book: Workbook | None, reading: Reading) -> CellGrid | None:
    if book is not None:
        return next((book.grid(sheet, "") for sheet in book.sheets if folded(sheet) == folded(TABLE)), None)
    path = holdings_beside(schedule)
    return csv_grid(read_text(path, reading), path.name, "", _knows) if os.path.exists(path) else None


def _meaning(header: Cell) -> str:
    return folded(split_measure(header)[0])


def _knows(header: Cell) -> bool:
    return _meaning(header) in COLUMNS
