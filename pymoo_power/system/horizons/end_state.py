"""The state that a schedule leaves after any of its periods. Rolling runs and parts of a horizon start from it."""

import numpy as np
import pandas as pd

from ..arrays import Parts
from ..errors import InputError
from ..physics import headroom, hours_in_state
from ..references import Tables, names_in
from ..schedules.view import ScheduleView
from ..schema import TIME_TOLERANCE
from ..tables import column_of

ROUNDING = 1e-9  # MW

Changed = dict[str, pd.DataFrame]


class EndStates:
    """Works out once what holds in every period of a schedule, so that cutting it in many places is quick.

    Attributes:
        status: The hours that each unit has been on (+) or off (-) before each period, and after the last.
        products: The MW that each running unit holds of up products in each period.
        room: The further MW by which it could raise its output for the spinning reserve.
    """

    def __init__(self, schedule: ScheduleView) -> None:
        self.schedule, self.system = schedule, schedule.system
        self.on, self.power, self.reserve = schedule.thermal_on, schedule.thermal_power, schedule.reserve.to_numpy()
        self.status = hours_in_state(self.system, self.on)
        self.products = schedule.holdings.above_output
        self.room = np.maximum(headroom(self.system, self.on, self.power) - self.products, 0.0)

    def continued(self, tables: Tables, n_done: int) -> Changed:
        """The tables that change if their horizon starts from the state after the first `n_done` periods."""
        before, last = self.system, n_done - 1
        thermal, reservoirs, stores = (tuple(names_in(tables, name)) for name in ("thermal", "reservoirs", "storage"))
        if (thermal, reservoirs, stores) != (before.units.names, before.cascade.names, before.stores.names):
            raise InputError(
                "the schedule is of a system with other thermal units or reservoirs or stores, or another order"
            )
        changed = self._thermal_units(tables, last)
        if reservoirs:
            changed["reservoirs"] = tables["reservoirs"].assign(volume_initial=self.schedule.volume.to_numpy()[last])
            changed["inflow"] = _inflow_with_transit(tables, self.schedule, n_done)
        if stores:
            limits = before.stores.energy_min[last], before.stores.energy_max[last]
            levels = np.clip(self.schedule.level.to_numpy()[last], *limits)
            changed["storage"] = tables["storage"].assign(level_initial=levels)
        return changed

    def _thermal_units(self, tables: Tables, last: int) -> Changed:
        """Carry over each unit's time in its state, its output and the reserve that it held."""
        units, on, power, status = self.system.units, self.on[last], self.power[last], self.status[last + 1]
        consumes = on & (units.p_min < 0) & (power < 0)  # which p_initial can't say
        thermal = tables["thermal"].drop(columns="startup_initial", errors="ignore")
        thermal["initial_status"] = np.where(np.isfinite(status), status, np.nan)
        thermal["p_initial"] = np.where(consumes, np.nan, on * np.maximum(np.minimum(power, units.p_max), 0.0))
        next_hours = column_of(tables["demand"], "hours", 1.0)[0]
        must_stop = on & (status + next_hours > units.max_up + TIME_TOLERANCE)
        held = self.products[last] + self._reserve_at_risk(last, must_stop)
        changed = {"thermal": thermal}
        if units.ramp_down_with_reserve.any() and (self.reserve[last] > 0 or self.products[last].any()):
            held = self.held_upwards(last)
            floors = power + held - units.ramp_down * next_hours - ROUNDING
            changed["unit_periods"] = with_floors(
                tables, 1, np.where(on & units.ramp_down_with_reserve, floors, np.nan)
            )
        thermal["reserve_initial"] = np.where(held > 0, held, np.nan)
        if consumes.any():
            intake = np.where(consumes, power, np.nan)
            changed["unit_periods"] = _within_ramps({**tables, **changed}, self.system, intake)
        return changed

    def held_upwards(self, period: int) -> np.ndarray:
        """Each unit's up products, and its share of the spinning reserve in proportion to its room."""
        room = self.room[period]
        return self.products[period] + room * min(self.reserve[period] / max(room.sum(), 1e-12), 1.0)

    def _reserve_at_risk(self, last: int, must_stop: np.ndarray) -> np.ndarray:
        """The reserve of this period that a stop straight after it would take back, where it was needed.

        What can be spared goes first to the units that `must_stop`, and then to those that put least at risk.
        """
        units, power, room = self.system.units, self.power[last], self.room[last]
        at_risk = np.maximum(power + self.products[last] + room - units.ramp_shutdown, 0)
        at_risk = np.where(power <= units.shutdown_output + 1e-6, at_risk, 0)
        spare = room.sum() - self.reserve[last]
        order = np.lexsort((at_risk, ~must_stop))
        needed = np.empty(len(room), dtype=bool)
        needed[order] = np.cumsum(at_risk[order]) > max(spare, 0.0)
        return room * needed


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
        if hours[0] != schedule.system.periods.hours[0]:
            raise InputError(f"{name}: its delay needs horizons whose periods are of equal length")
        released = (schedule.discharge[name] + schedule.spill[name]).to_numpy()[:n_done]
        arriving = np.append(np.zeros(delay), released)[-delay:][:n_periods]  # none was on its way before the schedule
        inflow.loc[: len(arriving) - 1, cascade.names[below]] += arriving
    return inflow


def refuse_lost_transit(system: Parts, *horizons: int) -> None:
    """Refuse horizons of fewer periods than a delay. Water that passes over a whole one would be forgotten."""
    cascade = system.cascade
    for name, below, delay in zip(cascade.names, cascade.downstream, cascade.delay, strict=True):
        if below >= 0 and delay > min(horizons):
            raise InputError(f"{name}: its delay needs horizons of at least {delay} periods, of equal length")
