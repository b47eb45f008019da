"""The initial state that one horizon's schedule leaves to the next."""

import numpy as np
import pandas as pd

from ..arrays import Parts
from ..errors import InputError
from ..physics import headroom, hours_in_state
from ..references import Tables, names_in
from ..schedules.view import ScheduleView
from ..tables import column_of


def continued(tables: Tables, schedule: ScheduleView, n_done: int) -> dict[str, pd.DataFrame]:
    """The tables that change if the horizon starts from the state after the schedule's first `n_done` periods."""
    last = n_done - 1
    before, thermal = schedule.system, tables["thermal"]
    reservoirs, stores = (tuple(names_in(tables, name)) for name in ("reservoirs", "storage"))
    if (tuple(thermal["name"]), reservoirs, stores) != (before.units.names, before.cascade.names, before.stores.names):
        raise InputError(
            "the schedule is of a system with other thermal units or reservoirs or stores, or another order"
        )
    on, power = schedule.thermal_on, schedule.thermal_power
    status = hours_in_state(before, on)[n_done]
    consumes = on[last] & (before.units.p_min < 0) & (power[last] < 0)  # which p_initial can't say
    changed = {
        "thermal": thermal.drop(columns="startup_initial", errors="ignore").assign(
            initial_status=np.where(np.isfinite(status), status, np.nan),
            p_initial=np.where(consumes, np.nan, on[last] * np.maximum(power[last], 0.0)),
            reserve_initial=_reserve_held(schedule, last),
        )
    }
    if before.units.ramp_down_with_reserve.any() and schedule.reserve.iloc[last] > 0:
        room = headroom(before, on, power)[last]
        held = room * min(schedule.reserve.iloc[last] / max(room.sum(), 1e-12), 1.0)
        changed["thermal"]["reserve_initial"] = np.where(held > 0, held, np.nan)
        floors = power[last] + held - before.units.ramp_down * column_of(tables["demand"], "hours", 1.0)[0]
        changed["unit_periods"] = with_floors(
            tables, 1, np.where(on[last] & before.units.ramp_down_with_reserve, floors, np.nan)
        )
    if consumes.any():
        changed["unit_periods"] = _within_ramps({**tables, **changed}, before, np.where(consumes, power[last], np.nan))
    if reservoirs:
        changed["reservoirs"] = tables["reservoirs"].assign(volume_initial=schedule.volume.iloc[last].to_numpy())
        changed["inflow"] = _inflow_with_transit(tables, schedule, n_done)
    if stores:
        limits = before.stores.energy_min[last], before.stores.energy_max[last]
        changed["storage"] = tables["storage"].assign(level_initial=np.clip(schedule.level.to_numpy()[last], *limits))
    return changed


def with_floors(tables: Tables, period: int, floors: np.ndarray) -> pd.DataFrame:
    """The table unit_periods, with these least outputs of the thermal units in one period, where they are higher."""
    thermal = tables["thermal"]
    raised = np.where(floors > thermal["p_min"], np.minimum(floors, thermal["p_max"]), np.nan)
    rows = pd.DataFrame({"period": period, "unit": thermal["name"], "p_min": raised}).dropna()
    return pd.concat([tables.get("unit_periods"), rows]).groupby(["period", "unit"], as_index=False).max()


def _within_ramps(tables: Tables, before: Parts, power: np.ndarray) -> pd.DataFrame:
    """The table unit_periods, with the first period's limits within a ramp of these outputs, where they are not NaN."""
    thermal, hours = tables["thermal"], column_of(tables["demand"], "hours", 1.0)[0]
    floored = with_floors(tables, 1, power - before.units.ramp_down * hours)
    ceilings = power + before.units.ramp_up * hours
    lowered = np.where(ceilings < thermal["p_max"], ceilings, np.nan)
    rows = pd.DataFrame({"period": 1, "unit": thermal["name"], "p_max": lowered}).dropna()
    return pd.concat([floored, rows]).groupby(["period", "unit"], as_index=False).min()


def _reserve_held(schedule: ScheduleView, last: int) -> np.ndarray:
    """Reserve of the last period that a stop straight after it would take back, where it was needed."""
    units, power = schedule.system.units, schedule.thermal_power[last]
    room = headroom(schedule.system, schedule.thermal_on, schedule.thermal_power)[last]
    at_risk = np.where(power <= units.shutdown_output + 1e-6, np.maximum(power + room - units.ramp_shutdown, 0), 0)
    spare = room.sum() - schedule.reserve.iloc[last]
    order = np.argsort(at_risk, kind="stable")
    needed = np.empty(len(room), dtype=bool)
    needed[order] = np.cumsum(at_risk[order]) > max(spare, 0.0)
    return np.where(needed & (room > 0), room, np.nan)


def _inflow_with_transit(tables: Tables, schedule: ScheduleView, n_done: int) -> pd.DataFrame:
    """Water released before the new horizon that arrives during it."""
    cascade, n_periods = schedule.system.cascade, len(tables["demand"])
    inflow = tables.get("inflow", tables["demand"][["period"]])
    inflow = inflow.reindex(columns=["period", *names_in(tables, "reservoirs", "storage")], fill_value=0.0)
    inflow = inflow.sort_values("period", ignore_index=True)
    hours = column_of(tables["demand"], "hours", 1.0)
    for name, below, delay in zip(cascade.names, cascade.downstream, cascade.delay, strict=True):
        if below < 0 or delay == 0:
            continue
        if delay > min(n_periods, n_done) or hours[0] != schedule.system.periods.hours[0]:
            raise InputError(f"{name}: its delay needs horizons of at least {delay} periods, of equal length")
        released = schedule.discharge[name] + schedule.spill[name]
        inflow.loc[: delay - 1, cascade.names[below]] += released.to_numpy()[n_done - delay : n_done]
    return inflow
