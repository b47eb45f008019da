"""The steps from a table's numbers to the model's columns that need more than one column at a time."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from .. import schema
from ..errors import Fault
from ..tables import column_of
from .measures import Conversion, status_from_flags

ADDED_UP = ("demand", "reserve")
LIMIT_IS_LIKE = {"energy": "energy_max", "emission": "emission_const", "fuel_cost": "cost"}


def quantity_of(table: str, column: str, capped: Iterable[str] = ()) -> str:
    """What a column holds. In a wide table that is the same for all that are named after a unit.

    `capped` are the quantities in the table of caps, which decide what its limits are.
    """
    if column == "limit" and table == "caps":
        kinds = {str(kind).lower() for kind in capped}
        return next((like for kind, like in LIMIT_IS_LIKE.items() if kind in kinds), column)
    if column == "limit" and table == "lines":
        return "flow"
    if column == "efficiency" and table == "links":
        return "efficiency_charge"
    if column == "price" and table in ("trades", "unit_periods"):
        return "cost_linear"
    if column == "reserve" and table == "reserve_offers":
        return "name"
    if table == "discharge_zones" and column in ("low", "high"):
        return "discharge"
    if column in schema.TABLES[table].columns:
        return column
    if table == "inflow":
        return "discharge"
    if table in ("bus_demand", "reserve_demand", "scenarios"):
        return "demand"
    if table == "line_availability":
        return "on"
    return table if table in ("losses", "availability", "fuel_price", "line_ratings") else ""


def converted(name: str, table: pd.DataFrame, how: Mapping[str, Conversion]) -> tuple[pd.DataFrame, list[Fault]]:
    """The table with what is per MW multiplied out and flags as hours, and what was assumed for that."""
    table, assumed = table.copy(), []
    for column, conversion in how.items():
        if conversion.per_mw_of:
            table[column] = np.round(table[column] * column_of(table, conversion.per_mw_of), 9)
    if name == "caps" and "limit" in how and "quantity" in table:  # a unit of energy is for the caps on energy alone
        table["limit"] /= np.where(table["quantity"].astype(str).str.lower() == "energy", 1.0, how["limit"].factor)
    if name == "thermal" and "initial_status" in how:
        status, is_flag = table["initial_status"].to_numpy(), how["initial_status"].is_flag
        if is_flag or set(status) in ({0}, {0, 1}):
            table["initial_status"] = status_from_flags(status)
            message = "is read as a flag: each unit has been on (1) or off (0) for long enough"
            assumed += [] if is_flag else [Fault(message, name, column="initial_status")]
    return table, assumed


def refuse_energy(name: str, table: pd.DataFrame, stated: Mapping[str, str], hours: np.ndarray) -> Iterator[Fault]:
    """Refuse MWh in place of MW, unless they are the same. The `hours` of the case's periods count for scenarios."""
    columns, hours = (list(stated), hours) if name == "scenarios" else (["demand"], column_of(table, "hours", 1.0))
    for column in columns:
        if stated.get(column, "").endswith("wh") and np.any(hours != 1):
            yield Fault("is energy, and not every period is an hour; give it in MW", name, column=column)


def summed_over_consumers(table: pd.DataFrame) -> tuple[pd.DataFrame, list[int], list[Fault]]:
    """A demand table with a row for each period, the first row of each, and what is wrong with the rows."""
    table = table if "period" in table else table.assign(period=1.0)
    twice = np.flatnonzero(table.duplicated(["period", "consumer"]) & table["period"].notna())
    faults = [Fault("is listed twice in one period", "demand", int(row) + 1, "consumer") for row in twice]
    periods = table.groupby("period", sort=False, dropna=False)
    if not faults and periods.size().min() < table["consumer"].nunique():
        faults.append(Fault("not every consumer has a row in every period", "demand", column="consumer"))

    first_rows = np.flatnonzero(~table["period"].duplicated())
    summed = table.iloc[first_rows].drop(columns="consumer").reset_index(drop=True)
    for column in summed.columns.drop("period"):
        if column in ADDED_UP:
            summed[column] = periods[column].agg(lambda cells: cells.sum(skipna=False)).to_numpy()
        elif periods[column].nunique().max() > 1:
            faults.append(Fault("differs between the consumers of one period", "demand", column=column))
    return summed, first_rows.tolist(), faults
