"""What a reader has understood of a case, for the user to look over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..system import Fault, InputError, PowerSystem, display, schema
from ..system.diagnosis.capacity import obstacles
from ..system.diagnosis.scenarios import named_in
from ..system.errors import amount, counted, listed
from ..system.reading.columns import quantity_of
from ..system.reading.measures import unit_of
from .case import read_case
from .case_files import CaseFiles
from .output import AnyPath, printable
from .tables.case_table import CaseTable
from .tables.reading import Reading

COLUMNS = ["table", "column", "from", "unit", "values"]
WIDEST = 64  # characters of a column; a longer cell shifts its own row alone
MOST_UNIT_COLUMNS = 6  # of a table that has a column for each unit


@dataclass(frozen=True, repr=False)
class CaseCheck:
    """What `check_case` has found. It is true if the case loads and nothing shows it to be impossible.

    Attributes:
        system: The system, or None if the case is refused.
        tables: For each table, where it was read from and how many rows it has.
        columns: A row for each column that was read: its `table`, our name for the `column`, the header or formula
            that it is `from`, our `unit` of measure, and its `values` in that unit.
        notes: What the reader has assumed or left out by itself. `load_case` warns of these.
        left_out: The columns and rows that play no part, by table.
        defaults: The rules that the case says nothing of.
        faults: Why the case is refused.
        obstacles: Why no schedule can exist.
        missed: The files and sheets that are left out whole, although they seem to belong to the case.
    """

    system: PowerSystem | None
    tables: dict[str, str]
    columns: pd.DataFrame
    notes: list[str]
    left_out: list[str]
    defaults: list[str]
    faults: tuple[Fault, ...]
    obstacles: tuple[Fault, ...]
    missed: list[str]

    def __bool__(self) -> bool:
        return not self.faults and not self.obstacles

    @property
    def verdict(self) -> str:
        """One sentence."""
        if self.faults:
            return "The case is refused."
        loads = f"The case loads WITHOUT {listed(self.missed, 4)} (see the notes)" if self.missed else "The case loads"
        return f"{loads}, but can't be met." if self.obstacles else f"{loads}, and no obstacle is found."

    def __repr__(self) -> str:
        lines = display.lines(self.system.overview() if self.system else ())
        for table, origin in self.tables.items():
            cells = [list(map(str, row)) for row in self._columns_of(table).to_numpy()]
            cells = [["Column", "From", "Unit", "Values"], *cells] if cells else []
            widths = [min(max(map(len, column)), WIDEST) for column in zip(*cells, strict=True)]
            lines += [
                "",
                f"{table}: {origin}",
                *(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells),
            ]
        for heading, entries in self._lists().items():
            lines += ["", heading, *(f"  {entry}" for entry in entries)]
        return printable("\n".join([*lines, "", self.verdict]).strip())

    def _repr_html_(self) -> str:
        parts = [display.facts(self.system.overview())] if self.system else []
        parts += [display.table(self._columns_of(table), f"{table}: {origin}") for table, origin in self.tables.items()]
        parts += [display.facts((heading, entry) for heading, entries in self._lists().items() for entry in entries)]
        return display.html(self.verdict, *parts)

    def _columns_of(self, table: str) -> pd.DataFrame:
        return self.columns[self.columns["table"] == table].drop(columns="table")

    def _lists(self) -> dict[str, list[str]]:
        lists = {"Notes": self.notes, "Left out": self.left_out, "Not given": self.defaults}
        for heading, faults in (("Faults", self.faults), ("Obstacles", self.obstacles)):
            lists[heading] = str(InputError(faults)).splitlines()
        return {heading: entries for heading, entries in lists.items() if entries}


def check_case(
    name_or_path: AnyPath | Any,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    network: bool | None = None,
    settings: Mapping[str, Any] | None = None,
) -> CaseCheck:
    """Show what `load_case` reads, assumes and leaves out, and look for reasons why no schedule can exist.

    It takes the arguments of `load_case`. Faults in the files are part of the result, and are not raised.

    Examples:
        >>> check = check_case("four_unit")
        >>> check.verdict
        'The case loads, and no obstacle is found.'
    """
    reading = Reading(decimal, encoding, {} if columns is None else columns, {} if settings is None else settings)
    system = files = None
    with reading.collecting():
        system, files = read_case(name_or_path, reading, network)
    frames = files.frames if files else system.tables if system else {}
    read = files.unsettled | files.tables if files else {}
    own_units = system.own_units if system else reading.units.names()
    rows = [row for name, frame in frames.items() for row in _columns(name, frame, read.get(name), own_units)]
    return CaseCheck(
        system,
        {name: _origin(name, frames.get(name), files) for name in {**read, **frames}},
        pd.DataFrame(rows, columns=COLUMNS),
        reading.notes(),
        [entry for table in read.values() for entry in _left_out(table)],
        list(_defaults(system)) if system else [],
        tuple(reading.faults),
        tuple(_obstacles(system)) if system else (),
        files.catalogue.missed if files else [],
    )


def _origin(name: str, frame: pd.DataFrame | None, files: CaseFiles | None) -> str:
    size = [] if frame is None else [counted(len(frame), "row")]
    if files is None or name not in files.sources:
        return ", ".join(size)
    source = files.sources[name]
    joined = "".join(f" joined with {files.shelf.label(join.place)}" for join in source.joins)
    return ", ".join([files.shelf.label(source.place) + joined, *size])


def _columns(
    name: str, frame: pd.DataFrame, table: CaseTable | None, own_units: Mapping[str, str]
) -> Iterator[list[str]]:
    spec = schema.TABLES[name]
    units = [own_units.get(key) or counts for key, counts in schema.OWN_UNITS.items()]
    by_unit = [column for column in frame if column not in spec.columns]
    guessed = [column for column in frame if table and column in table.headers.guessed]
    for column in frame.columns.drop(by_unit[MOST_UNIT_COLUMNS:] + guessed):
        origin = (
            table.sheet.headers[table.at[column]].removeprefix(f"{column} = ") if table and column in table.at else ""
        )
        quantity = quantity_of(name, column, frame.get("quantity", ()))
        quantity = table.quantities.get(column, quantity) if table else quantity
        yield [name, column, origin, unit_of(quantity, *units), _values(frame[column])]
    if hidden := by_unit[MOST_UNIT_COLUMNS:]:
        yield [name, f"{len(hidden):,} more", "", "", ""]


def _values(column: pd.Series) -> str:
    if not pd.api.types.is_numeric_dtype(column):
        return listed(dict.fromkeys(map(str, column)), 3)
    given = column.dropna()
    span = " to ".join(dict.fromkeys(map(amount, given.agg(["min", "max"])))) if len(given) else ""
    return span if len(given) == len(column) else f"{span} ({len(column) - len(given):,} empty)".strip()


def _left_out(table: CaseTable) -> Iterator[str]:
    if headers := [header for header in table.headers.left_out if header]:
        yield f"{table.table}: the column{'s' * (len(headers) > 1)} {listed(headers, 100)}"
    if (dropped := table.n_rows_in_file - len(table.sheet.rows)) > 0:
        why = f", by rows = {table.source.rows}" if table.source.rows else ""
        yield f"{table.table}: {dropped:,} of {table.n_rows_in_file:,} rows{why}"


def _defaults(system: PowerSystem) -> Iterator[str]:
    thermal, demand, units = system.thermal, system.demand, system.units
    if system.stated_problem is None:
        yield f"the problem: {system.problem} is inferred from the tables"
    if system.problem in schema.ALWAYS_ON:
        yield 'which units run: all do. To choose them, set problem = "unit_commitment"'
    elif "initial_status" not in thermal:
        yield "initial_status: every unit has been on for long enough"
    if system.n_periods > 1 and "hours" not in demand:
        yield "hours: each period lasts 1 h"
    if system.n_periods > 1 and np.isinf([units.ramp_up, units.ramp_down]).all():
        yield "ramp_up and ramp_down: output may change by any amount"
    if "reserve" not in demand and not system.products.names:
        yield "reserve: none is held"


def _obstacles(system: PowerSystem) -> list[Fault]:
    if system.has_scenarios:
        return [
            each for name in system.scenario_set.names for each in named_in(name, _obstacles(system.scenario(name)))
        ]
    load = system.programme.outcome(system.periods) if system.programme else system.periods
    commits = system.problem not in schema.ALWAYS_ON
    return obstacles(system, commits, np.array([load.demand] * 2), np.array([load.reserve] * 2))
