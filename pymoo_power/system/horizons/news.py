"""Let news hold from some period on, and keep the periods before it as they were."""

import warnings

import pandas as pd

from ..errors import InputError
from ..power_system import PowerSystem
from ..references import BY_PERIOD_AND_UNIT
from ..schema import SYSTEM_TABLES

ABSENT = dict.fromkeys(BY_PERIOD_AND_UNIT, 1.0) | dict.fromkeys(("inflow", "bus_demand", "reserve_demand"), 0.0)


def with_past_of(before: PowerSystem, now: PowerSystem, n_done: int) -> PowerSystem:
    """Take the first `n_done` periods of the tables by period from the system as it was `before`."""
    old, new, periods = before.tables, now.tables, now.demand[["period"]]
    changes = {}
    for name in (name for name, spec in SYSTEM_TABLES.items() if spec.required[0] == "period"):
        absent = periods if name in ABSENT else periods[:0]
        past, future = old.get(name, absent), new.get(name, absent)
        if name == "renewables" and name in new:  # one that is new was there before, for all that is known
            past = pd.concat([past, future[~future["unit"].isin(past.get("unit", ()))]])
        if not past.equals(future):
            rows = pd.concat([past[past["period"] <= n_done], future[future["period"] > n_done]], ignore_index=True)
            changes[name] = rows.fillna(ABSENT[name]) if name in ABSENT else rows
    try:
        return now.replace(**changes, times=now.times) if changes else now
    except InputError as error:
        message = f"the periods that are done are counted by the new data, since the old don't fit it ({error})"
        warnings.warn(message, stacklevel=3)
        return now
