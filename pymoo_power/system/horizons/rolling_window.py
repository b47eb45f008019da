"""One window of a rolling run: it starts where the run has got to, and gets its share of what the horizon must meet."""

import numpy as np
import pandas as pd

from .. import physics, variation
from ..power_system import PowerSystem
from ..references import Tables
from ..schedules.schedule import Schedule
from .end_state import EndStates


def window_after(system: PowerSystem, done: Schedule | None, last: int, shares: float = 1.0) -> PowerSystem:
    """The periods after those that are `done`, up to period `last`. It gets so many `shares` of each cap."""
    first, whole = 0 if done is None else done.system.n_periods, system.tables
    hours, caps = system.periods.hours, whole.pop("caps", None)
    tables = whole | variation.window(whole, first + 1, last)
    if done is not None:
        tables |= EndStates(done).continued(tables, first)
    share = hours[first:last].sum() / hours[first:].sum()
    if system.stores.names:
        tables["storage"] = _stores(system, tables, done, last)
    if system.fixed_head.names:
        used = 0.0 if done is None else hours[:first] @ done.discharge[list(system.fixed_head.names)].to_numpy()
        tables["hydro"] = tables["hydro"].assign(
            water_volume=np.maximum(system.fixed_head.water_volume - used, 0) * share
        )
    if system.cascade.names:
        now, final = tables["reservoirs"]["volume_initial"], tables["reservoirs"]["volume_final"]
        tables["reservoirs"] = tables["reservoirs"].assign(volume_final=now + share * (final - now))
    if caps is not None:
        tables["caps"] = _caps(system, caps, done, range(first, last), shares)
    return PowerSystem(**tables, problem=system.problem, title=system.title)


def _stores(system: PowerSystem, tables: Tables, done: Schedule | None, last: int) -> pd.DataFrame:
    """The window may end at any level from which the store, at its own rates, can still keep its later limits.

    A cyclic store without a first level is cyclic in the first window, and must in the end return to that level.
    """
    stores, hours, table = system.stores, system.periods.hours, tables["storage"]
    low, high = stores.final_min, stores.final_max
    free = np.isnan(stores.level_initial)
    if done is not None:
        low, high = np.where(free, first_level(done), [low, high])
    most = hours[:, None] * physics.stored_rate(system, stores.p_min)
    least = hours[:, None] * (physics.stored_rate(system, stores.p_max) - stores.spillable)
    for t in range(system.n_periods - 1, last - 1, -1):
        low = np.maximum((low - most[t]) / stores.kept[t], stores.energy_min[t - 1])
        high = np.minimum((high - least[t]) / stores.kept[t], stores.energy_max[t - 1])
    cyclic = free & (done is None)
    ends = {
        "level_final_min": np.where(cyclic, np.nan, low),
        "level_final_max": np.where(cyclic, np.nan, np.maximum(high, low)),
    }
    return table.assign(cyclic=cyclic, level_final=np.nan, **ends)


def first_level(done: Schedule) -> np.ndarray:
    """Worked out backwards from the first period. A level that would have been spilled there counts as never held."""
    system, level = done.system, done.level.to_numpy()[0]
    gained = system.periods.hours[0] * physics.stored_rate(system, done.store_power)[0]
    return np.clip((level - gained) / system.stores.kept[0], system.stores.energy_min[0], system.stores.energy_max[0])


def _caps(
    system: PowerSystem, table: pd.DataFrame, done: Schedule | None, periods: range, shares: float
) -> pd.DataFrame:
    """What is left of each cap, by the window's share of the demand that is left in its span."""
    energy, rows = (np.maximum(system.periods.demand, 0) + 1e-9) * system.periods.hours, []
    for cap, row in zip(system.limits_on_sums, table.to_dict("records"), strict=True):
        first, end = max(cap.periods.start, periods.start), min(cap.periods.stop, periods.stop)
        if first >= end:
            continue
        if cap.quantity != "online":
            used = 0.0 if done is None else done.counted(cap.quantity)[cap.periods.start :, cap.units].sum()
            share = energy[first:end].sum() / energy[first : cap.periods.stop].sum()
            row["limit"] = (cap.limit - used) * min(shares * share, 1.0)
            if cap.quantity == "starts" and cap.limit % 1 == 0:
                row["limit"] = np.ceil(row["limit"] - 1e-9)
        rows.append(row | {"first_period": first - periods.start + 1, "last_period": end - periods.start})
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*table.columns, "first_period", "last_period"])))
