"""Numbers that are allowed but probably mean something else. They are read as they stand, with a warning."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import pandas as pd

from .. import schema
from ..errors import Fault
from ..tables import column_of

LARGE = 10.0  # MW beside which a column of numbers up to 1 is more likely to hold shares
MAYBE_SHARES = {
    "thermal": ("p_max", ("p_min", "p_initial", "ramp_up", "ramp_down", "ramp_startup", "ramp_shutdown")),
    "hydro": ("p_max", ("p_min",)),
    "storage": ("energy_max", ("energy_min", "level_initial", "level_final")),
    "demand": ("demand", ("reserve",)),
}


def doubts(name: str, table: pd.DataFrame, stated: Collection[str]) -> Iterator[Fault]:
    """`stated` are the columns whose unit of measure is given, which settles the matter."""
    found = [*_shares(name, table), *(_flags(table) if name == "thermal" else ())]
    yield from (doubt for doubt in found if doubt.column not in stated)
    yield from (doubt for doubt in _unlikely_factors(name, table) if name != "fuel_price" or doubt.column not in stated)
    if name in ("thermal", "hydro") and _ends_in_total(table):
        message = "is read as a unit, but may be a total, since its limits are the sums of those above it"
        yield Fault(f"{message}; if so, remove it, or list it under leave_out in case.toml", name, len(table))


def _shares(name: str, table: pd.DataFrame) -> Iterator[Fault]:
    whole, columns = MAYBE_SHARES.get(name, ("", ()))
    if not np.any(column_of(table, whole, 0) > LARGE):
        return
    what = "capacity" if whole == "p_max" else whole
    measure = "MWh" if name == "storage" else "MW"
    for column in columns:
        if 0 < column_of(table, column, 0).max() <= 1:
            message = f"is read as {measure}, but has no value above 1 and may hold shares of {what}"
            yield Fault(f"{message}. {_advice(column, 'p.u.', measure)}", name, column=column)


def _unlikely_factors(name: str, table: pd.DataFrame) -> Iterator[Fault]:
    by_unit = table.columns.drop("period", errors="ignore") if name in ("availability", "fuel_price") else ()
    for column in schema.EFFICIENCIES if name == "storage" else by_unit:
        most = column_of(table, column, 0).max(initial=0)
        if 0 < most <= 0.01:
            yield Fault(
                "is read as 1 % or less; if it holds shares of 1, take % out of its header", name, column=column
            )
        elif name == "fuel_price" and most > LARGE:
            message = (
                "is read as a factor on the unit's fuel cost, but may hold prices; if so, divide it by the usual one"
            )
            yield Fault(message, name, column=column)


def _flags(table: pd.DataFrame) -> Iterator[Fault]:
    cells = partial(column_of, table)
    status = cells("initial_status")
    held = np.where(status > 0, cells("min_up"), cells("min_down")) > 1
    started_hot = (status < 0) & (cells("cold_start_cost") > cells("hot_start_cost"))
    may_run_on = (status > 0) & ~np.isnan(cells("max_up"))
    if np.all(np.abs(status) == 1) and np.any(held | started_hot | may_run_on):
        message = "is read as hours on (+) or off (-), which holds units in their state, but may be an on/off flag"
        yield Fault(f"{message}. {_advice('initial_status', 'on/off', 'h')}", "thermal", column="initial_status")


def _advice(column: str, other: str, usual: str) -> str:
    return f'Say which: name or map the column as "{column} ({other})" or "{column} ({usual})"'


def _ends_in_total(table: pd.DataFrame) -> bool:
    """A name with a number in it, such as G3, is that of a unit."""
    if len(table) < 3 or "name" not in table or any(map(str.isdigit, str(table["name"].iloc[-1]))):
        return False
    p_min, p_max = column_of(table, "p_min", 0), column_of(table, "p_max", 0)
    no_minimum = p_min[-1] == 0 and not p_min[:-1].all()
    return p_max[-1] > 0 and _adds_up(p_max) and (no_minimum or _adds_up(p_min))


def _adds_up(values: np.ndarray) -> bool:
    return bool(np.isclose(values[:-1].sum(), values[-1], rtol=1e-4))
