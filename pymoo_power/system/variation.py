"""The changed tables behind a system's varied copies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, amount, suggestion
from .frames import Frames, has_times
from .tables import column_of, listed

Tables = Mapping[str, pd.DataFrame]
UNIT_TABLES = {"thermal": "name", "zones": "unit", "cost_curve": "unit", "startup": "unit"}


def with_column(table: pd.DataFrame, column: str, values: Any) -> pd.DataFrame:
    """A Series with times is put in their order. In the demand table, their step must fit the periods' length."""
    if has_times(values) and len(values) == len(table):
        table, values = _timed(table, values)
    values = np.asarray(values)
    if values.ndim and values.shape != (len(table),):
        raise InputError(
            f"{column} has {values.size} values for {len(table)} periods; "
            "for another horizon, pass a whole table to replace(demand=...)"
        )
    return table.assign(**{column: np.broadcast_to(values, len(table))})


def _timed(table: pd.DataFrame, series: pd.Series) -> tuple[pd.DataFrame, np.ndarray]:
    frames = Frames()
    timed = frames.read("demand", series.to_frame("demand"))
    if frames.faults:
        raise InputError(frames.faults)
    timed = timed.sort_values("period")
    hours = column_of(timed, "hours", 1.0)
    if "hours" in table and len(table) > 1 and not np.allclose(column_of(table, "hours", 1.0), hours):
        raise InputError(
            f"the times are {amount(hours[0])} h apart, but the system's periods have another length; "
            "for another horizon, pass a whole table to replace(demand=...)"
        )
    if "demand" in table and "hours" in timed:
        table = table.assign(hours=hours)
    return table, timed["demand"].to_numpy()


def only_units(tables: Tables, names: list[str]) -> dict[str, pd.DataFrame]:
    known = list(tables["thermal"]["name"])
    unknown = sorted(set(names) - set(known), key=str)
    if unknown:
        raise InputError(f"there is no thermal unit {name}{suggestion(str(name), known)}" for name in unknown)
    changed = {name: tables[name][tables[name][key].isin(names)] for name, key in UNIT_TABLES.items() if name in tables}
    if "losses" in tables:
        losses, dropped = tables["losses"].set_index("unit"), sorted(set(known) - set(names))
        kept = losses.drop(index=dropped, columns=dropped)
        if "b00" in losses.index and kept.size:
            kept.loc["b00"] = np.nan
            kept.loc["b00", kept.columns[0]] = losses.loc["b00"].sum()
        changed["losses"] = kept
    return changed


def replicated(tables: Tables, copies: int) -> dict[str, pd.DataFrame]:
    if not isinstance(copies, int | np.integer) or copies < 1:
        raise InputError(f"copies must be a whole number from 1, not {copies}")
    fixed = [name for name in ("losses", "hydro", "reservoirs") if name in tables]
    if fixed:
        raise InputError(f"a system with {listed(fixed)} can't be replicated")
    changed = {}
    for name, key in UNIT_TABLES.items():
        if name in tables:
            table = tables[name]
            others = [table.assign(**{key: table[key] + f"_{copy}"}) for copy in range(2, copies + 1)]
            changed[name] = pd.concat([table, *others])
    for name, columns in (("demand", ("demand", "reserve")), ("renewables", ("p_min", "p_max"))):
        if name in tables:
            changed[name] = tables[name].assign(**{c: tables[name][c] * copies for c in columns if c in tables[name]})
    return changed


def window(tables: Tables, first: int, last: int) -> dict[str, pd.DataFrame]:
    timed = {name: table for name, table in tables.items() if table.columns[0] == "period"}
    n_periods = max(table["period"].max() for table in timed.values())
    if not 1 <= first <= last <= n_periods:
        raise InputError(f"periods {first} to {last} are not within 1 to {n_periods}")
    inside = {name: table[table["period"].between(first, last)] for name, table in timed.items()}
    return {name: table.assign(period=table["period"] - first + 1) for name, table in inside.items()}
