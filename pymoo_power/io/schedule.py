"""Load a schedule from elsewhere, with whatever its file claims."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..system import Fault, InputError, PowerSystem, ScenarioSchedule, Schedule, schema
from ..system.errors import listed
from ..system.reading.numerals import Cell, is_number
from ..system.reading.vocabulary import folded
from ..system.tables import as_text
from .case import as_path
from .case_files import CaseFiles
from .holdings import holdings_grid, read_holdings
from .output import AnyPath
from .saving import context_of
from .scenarios import of_scenario, split_by_scenario
from .tables.claims import stated_costs, unrounded
from .tables.grid import CellGrid, csv_grid
from .tables.limits import HEADER_ROWS
from .tables.reading import Reading
from .tables.schedule_table import Labels, ScheduleTable
from .tables.text import read_text
from .tables.workbook import SUFFIXES, Workbook


class LoadedSchedule(Schedule):
    """A schedule from a file. `audit(system, schedule, **schedule.claims)` checks the file's own figures too.

    `claimed_cost` is the total as printed, or None. In `claims`, a cost that is right to its last printed
    digit stands as the true cost.
    """

    claimed_cost: float | None
    claims: dict[str, Any]


class LoadedScenarios(ScenarioSchedule, LoadedSchedule):
    """A schedule with scenarios, from a file. Its `claims` on water are by scenario, and that on cost is their mean."""

    def __init__(self, system: PowerSystem, scenarios: Mapping[str, LoadedSchedule]) -> None:
        super().__init__(system, scenarios)
        self.claimed_cost, self.claims = None, {}
        for claim in ("claimed_volume", "claimed_discharge"):
            if by_scenario := {name: each.claims[claim] for name, each in scenarios.items() if claim in each.claims}:
                self.claims[claim] = by_scenario
        if all(each.claimed_cost is not None for each in scenarios.values()):
            self.claimed_cost = self.expected(attrgetter("claimed_cost"))
            self.claims["claimed_cost"] = self.expected(lambda each: vars(each)["claims"]["claimed_cost"])


def load_schedule(
    system: PowerSystem, path: AnyPath, *, decimal: str | None = None, encoding: str | None = None
) -> LoadedSchedule:
    """Read a schedule: long, or wide with the units across or down.

    The result also has `claimed_cost`, the total that the file states or None, and `claims`. With `audit(system,
    schedule, **schedule.claims)` the file's own figures are checked too. Holdings of reserve products are read from
    where `save_schedule` puts them. A file with a column `scenario` gives a `ScenarioSchedule`.

    Args:
        system: The system that it is a schedule of.
        path: A CSV file, an .xlsx workbook, or a folder with schedule.csv.
        decimal: "." or ",", for numbers such as 1,250 that could be read both ways.
        encoding: Of text files without a byte-order mark, such as "cp1252". Otherwise it is detected.
    """
    if not isinstance(system, PowerSystem):
        raise InputError(f"load_schedule takes a PowerSystem and then a path, not a {type(system).__name__} first")
    path, labels = as_path(path), Labels(system)
    reading = Reading(decimal, encoding, names=list(labels.all))
    path = path / "schedule.csv" if os.path.isdir(path) else path
    book = Workbook(path) if path.suffix.lower() in SUFFIXES else None
    grid = _sheet(book, labels, reading) if book else csv_grid(read_text(path, reading), path.name, "", labels.knows)
    context, holdings = _context(path, book, reading), holdings_grid(system, path, book, reading)
    schedule: LoadedSchedule
    if (parts := split_by_scenario(grid, labels.knows)) and (system.has_scenarios or len(parts) > 1):
        if not system.has_scenarios:
            raise InputError(
                Fault("has scenarios, but the case has none; give them too, as with --scenarios", grid.label)
            )
        schedules = {
            name: _read(system.scenario(name), part, holdings and of_scenario(holdings, name), context, reading)
            for name, part in parts.items()
        }
        schedule = LoadedScenarios(system, schedules)
    else:
        schedule = _read(system, grid, holdings, context, reading)
    reading.finish()
    return schedule


def _read(
    system: PowerSystem, grid: CellGrid, holdings: CellGrid | None, context: dict[str, Any], reading: Reading
) -> LoadedSchedule:
    table = _table(grid, Labels(system), reading)
    context = context | {"reserves_held": read_holdings(system, holdings, reading)}
    if reading.faults:
        raise InputError(sorted(reading.faults, key=lambda fault: (fault.table != grid.label, fault.row or 0)))
    return _schedule(table, grid.label, context)


def _sheet(book: Workbook, labels: Labels, reading: Reading) -> CellGrid:
    if named := [sheet for sheet in book.sheets if folded(sheet) == "schedule"]:
        return book.grid(named[0], "")
    grids = [grid for sheet in book.sheets if (grid := book.grid(sheet, "")).rows]
    likely = [g for g in grids if max(g.header(labels.knows)[1], sum(map(labels.knows, set(g.first_cells())))) > 1]
    if len(likely) > 1:
        raise InputError(Fault("has several sheets that could be the schedule; name one of them schedule", book.name))
    return (likely or grids or [CellGrid(book.name, [])])[0]


def _table(grid: CellGrid, labels: Labels, reading: Reading) -> ScheduleTable:
    grid, stated = stated_costs(grid, labels.names.find)
    if not grid.rows:
        raise InputError(Fault("is empty", grid.label))
    if (at := _long_header(grid, labels)) is not None:
        table = ScheduleTable(labels, grid, at, reading, stated)
        table.read_long()
        return table
    attempts = []
    for candidate, at in _wide_layouts(grid, labels):
        attempts.append(ScheduleTable(labels, candidate, at, Reading(reading.decimal), stated))
        attempts[-1].read_wide()
    best = min(attempts, key=lambda table: len(table.reading.faults))
    sound = [table.values["power"] for table in attempts if not table.reading.faults]
    if len(sound) == 2 and not np.array_equal(sound[0], sound[1], equal_nan=True):
        message = "may have the periods down or across; write period or unit in the corner, for what runs down"
        raise InputError(Fault(message, grid.label))
    reading.faults += best.reading.faults
    reading.remarks += best.reading.remarks
    return best


def _long_header(grid: CellGrid, labels: Labels) -> int | None:
    """The header row of a long table. In a wide one, the same words may stand above a row of labels."""
    for at, (_, cells) in enumerate(grid.rows[:HEADER_ROWS]):
        meanings = list(map(labels.long, cells))
        if "unit" in meanings and ("power" in meanings or "period" in meanings):
            below = grid.rows[at + 1][1] if at + 1 < len(grid.rows) else []
            unnamed = [cell for cell, head in zip_longest(below, cells, fillvalue="") if head == "" and cell != ""]
            if not (below and below[0] == "" and unnamed):
                return at
    return None


def _wide_layouts(grid: CellGrid, labels: Labels) -> list[tuple[CellGrid, int]]:
    """The grid with the units across and its header row: as it stands, turned, or both where numbers label both."""
    at, across = grid.header(labels.wide)
    first = grid.first_cells()
    down = [i for i, cell in enumerate(first) if labels.wide(cell)]
    if not across and not down:
        at, across = grid.header(labels.wraps)
    if not across and not down:
        wanted = f"needs the columns period, unit and power, or the names {listed(labels.system.names)}"
        found = listed(as_text(cell)[:30] for cell in grid.rows[0][1])
        raise InputError(Fault(f"{wanted}; it starts with {found}", grid.label))

    def named(cells: list[Cell]) -> int:
        return sum(bool(labels.wide(cell)) and not is_number(cell) for cell in set(cells))

    lean = named(grid.rows[at][1]) - named(first)
    if not lean and down and down[0]:
        corner = labels.long(re.split(r"[\\/]", as_text(first[down[0] - 1]))[0])
        lean = {"period": 1, "unit": -1}.get(corner or "", 0)
    layouts = [(grid, at)] if across and (lean >= 0 or not down) else []
    if down and (lean <= 0 or not across):
        above = grid.rows[down[0] - 1][1] if down[0] else []
        headed = any(cell != "" for cell in above[1:])
        rows = grid.rows[down[0] - 1 :] if headed else [(grid.rows[down[0]][0], []), *grid.rows[down[0] :]]
        layouts.append((replace(grid, rows=rows).turn(0), 0))
    return layouts


def _context(path: Path, book: Workbook | None, reading: Reading) -> dict[str, Any]:
    """The kind of problem and the programme, where they were saved with the schedule."""
    if not (book or os.path.isdir(context_of(path))):
        return {}
    inner = Reading(faults=reading.faults, remarks=reading.remarks)
    files = CaseFiles(path if book else context_of(path), inner, book)
    if "thermal" in files.sources:  # a workbook that holds the case too says nothing more
        return {}
    files.read(schema.PROGRAMME_TABLES, required=())
    return {"problem": files.settings.get("problem"), "programme": files.programme()}


def _schedule(table: ScheduleTable, label: str, context: dict[str, Any]) -> LoadedSchedule:
    system, index = table.system, pd.RangeIndex(1, table.system.n_periods + 1, name="period")
    frames = {name: pd.DataFrame(values, index, list(table.labels.all)) for name, values in table.values.items()}
    release = frames.get("discharge", frames["power"] * np.nan)[list(system.cascade.names)]
    if lacking := [name for name in release if release[name].isna().any()]:
        where = f"a column discharge, or in a wide table columns such as discharge {lacking[0]}"
        raise InputError(Fault(f"needs the discharge of {listed(lacking)} in every period: {where}", label))
    power = frames["power"].fillna(0.0)
    context = context | {"discharge": release, **_spill_and_level(system, frames, label)}
    schedule = LoadedSchedule(system, power, **context)
    if "on" in frames:
        on = frames["on"][list(system.names)].fillna(schedule.on.astype(float))
        schedule = LoadedSchedule(system, power, on, **context)

    schedule.claimed_cost, schedule.claims = None, {}
    if claim := table.claim.total(schedule):
        cost, rounding = claim
        if not np.isfinite(cost):
            raise InputError(Fault("the claimed cost is not finite", label))
        schedule.claimed_cost = cost
        schedule.claims["claimed_cost"] = unrounded(cost, rounding, schedule.cost)
    for quantity, plants in (("volume", system.cascade.names), ("discharge", system.fixed_head.names)):
        if quantity in frames and frames[quantity][list(plants)].notna().any(axis=None):
            schedule.claims[f"claimed_{quantity}"] = frames[quantity][list(plants)]
    return schedule


def _spill_and_level(system: PowerSystem, frames: dict[str, pd.DataFrame], label: str) -> dict[str, pd.DataFrame]:
    found = {}
    for quantity, owners in (("spill", list(system.cascade.names)), ("level", list(system.stores.names))):
        given = frames.get(quantity, frames["power"] * np.nan)
        if others := [name for name in given if name not in owners and given[name].fillna(0).any()]:
            raise InputError(Fault(f"gives a {quantity} for {listed(others)}, which can't have one", label))
        if quantity == "spill":
            found[quantity] = given[owners].fillna(0.0)
        elif given[owners].notna().any(axis=None):
            if lacking := [name for name in owners if given[name].isna().any()]:
                raise InputError(Fault(f"needs the level of {listed(lacking)} in every period, or of no store", label))
            found[quantity] = given[owners]
    return found
