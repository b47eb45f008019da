"""Turn a list of outages, each with a start and an end, into the tables that have a row for each period."""

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .errors import Fault, InputError, counted, listed, suggestion
from .reading.clock import count_of, with_iso_dates
from .reading.numerals import is_blank
from .references import BY_PERIOD_AND_UNIT, Tables, names_in, renewable_names, unit_names
from .tables import column_of
from .times import moment_at, names_a_day, period_ends

ENDS = ("start", "end")
NEVER = re.compile(r"9999-12-31|(?:31.12|12.31).9999")
MIDNIGHT = ("0:00", "00:00", "00:00:00")


def tables_with_outages(tables: Tables, times: pd.DatetimeIndex | None) -> dict[str, pd.DataFrame]:
    """The tables that change if each row of `outages` takes its unit, line or link out."""
    outages, hours = (
        tables["outages"].reindex(columns=["name", *ENDS], fill_value=""),
        column_of(tables["demand"], "hours", 1.0),
    )
    owners = {table: names_in(tables, *BY_PERIOD_AND_UNIT[table]) for table in ("availability", "line_availability")}
    owners["renewables"] = renewable_names(tables)
    spans = _with_dates_alike(outages[list(ENDS)])

    changed, faults, outside = dict[str, pd.DataFrame](), [], []
    for row, (name, (start, end)) in enumerate(zip(outages["name"], spans, strict=True), 1):
        try:
            table, is_out = _table_for(name, owners, tables), _periods_out(start, end, times, hours)
        except InputError as error:
            faults += [Fault(fault.message, "outages", row, unit=name) for fault in error.faults]
            continue
        if is_out.any():
            before = changed.get(table, tables.get(table, tables["demand"][["period"]]))
            changed[table] = _taken_out(before, name, is_out)
            if table != "line_availability" and name in tables.get("scenarios", ()):  # which would override that
                changed["scenarios"] = _taken_out(changed.get("scenarios", tables["scenarios"]), name, is_out)
        else:
            outside.append(name)
    if faults:
        raise InputError(faults)
    if outside:
        rows = counted(len(outside), "row")
        warnings.warn(f"outages: {rows} outside the horizon, for {listed(outside)}, can have no effect", stacklevel=3)
    return changed


def is_open(when: str) -> bool:
    """Whether a start or an end is left open: by an empty cell, a dash, or the year 9999 as databases do."""
    return is_blank(when) or bool(NEVER.match(when))


def _with_dates_alike(spans: pd.DataFrame) -> np.ndarray:
    """Write all dates like 2024-01-31, where together they leave no doubt whether the day or the month comes first."""
    cells = spans.to_numpy(dtype=object, copy=True)
    is_dated = np.vectorize(lambda cell: len(cell) > len("00:00:00") or cell.count("/") == 2)(cells)
    cells[is_dated] = with_iso_dates(list(cells[is_dated])) or cells[is_dated]
    return cells


def _table_for(name: str, owners: Mapping[str, list[str]], tables: Tables) -> str:
    found = [table for table, names in owners.items() if name in names]
    if len(found) > 1:
        raise InputError("names both a unit and a line; use the table availability or line_availability")
    if found:
        return found[0]
    if name in unit_names(tables):
        raise InputError("is a hydro plant, which can't be taken out by period")
    known = [each for names in owners.values() for each in names]
    raise InputError(f"there is no unit, line or link {name}{suggestion(name, known)}")


def _periods_out(start: str, end: str, times: pd.DatetimeIndex | None, hours: np.ndarray) -> np.ndarray:
    """Mark the periods that an outage touches."""
    first = _place_of(start, times, hours, is_end=False) if not is_open(start) else -np.inf
    last = _place_of(end, times, hours, is_end=True) if not is_open(end) else np.inf
    if last <= first:
        raise InputError(f"it must end after it starts, but runs from {start} to {end}")
    return (np.arange(len(hours)) + 1 > first) & (np.arange(len(hours)) < last)


def _place_of(when: str, times: pd.DatetimeIndex | None, hours: np.ndarray, is_end: bool) -> float:
    """Count the periods from the horizon's start to an outage's start or end. Its last period or day is part of it."""
    number = count_of(when)
    if np.isfinite(number):
        if number % 1 or number < 1 or (number > len(hours) and not is_end):
            raise InputError(f"period {when} is not one of 1 to {len(hours)}")
        return number if is_end else number - 1
    moment = moment_at(times, hours, "24:00" if is_end and when in MIDNIGHT else when)
    if is_end and names_a_day(when):
        moment += pd.DateOffset(days=1)
    assert times is not None
    t = max(int((times <= moment).sum()) - 1, 0)
    return t + (moment.timestamp() - times[t].timestamp()) / (period_ends(times, hours)[t] - times[t]).total_seconds()


def _taken_out(table: pd.DataFrame, name: str, is_out: np.ndarray) -> pd.DataFrame:
    if "p_max" not in table or "unit" not in table:
        return table.assign(**{name: column_of(table, name, 1.0) * ~is_out[table["period"] - 1]})
    runs = ~(table["unit"].eq(name) & is_out[table["period"] - 1])
    return table.assign(**{limit: table[limit] * runs for limit in ("p_min", "p_max") if limit in table})
