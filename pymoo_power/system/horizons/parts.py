"""Cut parts out of a long schedule, each as a system of its own whose ends fit the rest.

A part starts from the state before it. At its end each unit keeps its last output, and its state for as long as
minimum times and start-up costs can tell. Under a max_up, its last run may begin no sooner than it does. With reserve
products, the last output only stays within a ramp of the next.
"""

import numpy as np
import pandas as pd

from .. import physics, variation
from ..power_system import PowerSystem
from ..schedules.decisions import Decisions
from ..schedules.schedule import Schedule
from ..tables import column_of
from .end_state import ROUNDING, EndStates, with_floors


def hours_of_memory(system: PowerSystem) -> np.ndarray:
    """How long each unit's time in a state matters: a row for being off, and one for being on."""
    units = system.units
    until_cold = np.array([tiers[-1, 0] if len(tiers) > 1 else 0.0 for tiers in units.tiers])
    return np.array([np.maximum(units.min_down, until_cold), units.min_up])


def first_periods(system: PowerSystem, count: int, problem: str) -> PowerSystem:
    """The start of the horizon, without caps or the rules on the stores' last levels."""
    tables = _without_caps(system)
    tables |= variation.window(tables, 1, count)
    if "storage" in tables:
        storage = tables["storage"].drop(columns=["level_final", "level_final_min", "level_final_max"], errors="ignore")
        has_no_first_level = np.isnan(column_of(storage, "level_initial"))  # such a store must be cyclic
        tables["storage"] = storage.assign(cyclic=has_no_first_level)
    return PowerSystem(**tables, problem=problem)


def _without_caps(system: PowerSystem) -> dict[str, pd.DataFrame]:
    return {name: table for name, table in system.tables.items() if name != "caps"}


class HorizonCutter:
    """Holds the schedule that the parts must fit."""

    def __init__(self, schedule: Schedule) -> None:
        self.system, self.problem, self.decisions = schedule.system, schedule.problem, Decisions.of(schedule)
        self.tables, self.memory = _without_caps(self.system), hours_of_memory(self.system)
        self.on, self.power = schedule.thermal_on, schedule.thermal_power
        self.states = EndStates(schedule)

    def cut(self, periods: slice) -> Schedule:
        """These periods of the schedule, on a system of their own. It has no caps: see `SharedLimits`."""
        first, last = periods.start, periods.stop - 1
        tables = self.tables | variation.window(self.tables, first + 1, last + 1)
        if first:
            tables |= self.states.continued(tables, first)
        if last + 1 < self.system.n_periods:
            tables |= self._state_at_end(tables, first, last)
        if self.system.stores.names:
            tables["storage"] = self._stores(tables["storage"], first, last)
        return self.decisions[periods].schedule(PowerSystem(**tables, problem=self.problem))

    def _stores(self, storage: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
        """Fix the stores' first and last levels. At the end of the horizon their own rule stays, unless cyclic."""
        system, stores = self.system, self.system.stores
        levels = np.vstack([physics.levels_before(system, self.decisions.level)[0], self.decisions.level])
        ends = {"level_initial": np.maximum(levels[first], 0)}
        if last + 1 < system.n_periods or stores.cyclic.any():
            level = np.clip(levels[last + 1], stores.energy_min[last], stores.energy_max[last])
            ends |= {"level_final_min": level, "level_final_max": level, "level_final": np.nan, "cyclic": np.nan}
        return storage.assign(**ends)

    def _state_at_end(self, tables: dict[str, pd.DataFrame], first: int, last: int) -> dict[str, pd.DataFrame]:
        """Fix the units' last states and outputs, so that the rest of the schedule can follow.

        The last period keeps its reserve by keeping its outputs, and those before it high enough. Reserve products need
        room there, so with them the last outputs are only kept within a ramp of the next.
        """
        units, hours, count = self.system.units, self.system.periods.hours, last + 1 - first
        hours_after = np.cumsum(hours[first : last + 1][::-1])[::-1, None] - hours[first : last + 1, None]
        told = np.minimum(np.abs(self.states.status[last + 1]), np.where(self.on[last], self.memory[1], self.memory[0]))
        fixed = hours_after <= np.maximum(told, hours[last]) + 1e-9
        fixed |= self._just_before_last_runs(first, last) & np.isfinite(units.max_up)
        low, high = limits = np.full((2, *fixed.shape), np.nan)
        if self.system.products.names:
            limits[:, -1] = self._outputs_that_lead_on(last)
        else:
            output = np.clip(self.power[last], units.p_min, units.p_max)
            limits[:, -1] = np.where(self.on[last] & self.ramped, output, np.nan)

        period, unit = np.nonzero(fixed)
        rows = {
            "period": period + 1,
            "unit": np.array(units.names, dtype=object)[unit],
            "on": self.on[first + period, unit] * 1.0,
        }
        rows = pd.DataFrame(rows | {"p_min": low[fixed], "p_max": high[fixed]}).set_index(["period", "unit"])
        if len(tables.get("unit_periods", ())):
            rows = rows.combine_first(tables["unit_periods"].set_index(["period", "unit"]))
        if self.system.products.names:
            return {"unit_periods": rows.reset_index()}
        room = self.states.room[last] * (self.states.reserve[last] > 0)
        floors = self.power[last] + room - units.ramp_up * hours[last] - ROUNDING
        by_period = with_floors(
            tables | {"unit_periods": rows.reset_index()}, count - 1, np.where(self.on[last - 1], floors, np.nan)
        )
        demand = tables["demand"]
        if self.ramped.any() and "reserve" in demand:
            demand = demand.assign(reserve=demand["reserve"].where(demand["period"] < count, 0.0))
        return {"unit_periods": by_period, "demand": demand}

    def _outputs_that_lead_on(self, last: int) -> np.ndarray:
        """The least and the most output in a period from which each unit can go on as it does; NaN if any will do."""
        units, following = self.system.units, last + 1
        hours, power, goes_on = self.system.periods.hours[following], self.power[following], self.on[following]
        reach = power + self.states.held_upwards(following)
        low = np.minimum(np.where(goes_on, reach - units.ramp_up * hours, units.shutdown_min), self.power[last])
        high = np.maximum(np.where(goes_on, power + units.ramp_down * hours, units.shutdown_output), self.power[last])
        narrows = [low > self.system.by_period.p_min[last], high < self.system.by_period.p_max[last]]
        return np.where(self.on[last] & narrows, np.clip([low, high], units.p_min, units.p_max), np.nan)

    def _just_before_last_runs(self, first: int, last: int) -> np.ndarray:
        """Mark the period of the part before each run that goes on to its end."""
        in_last_run = np.logical_and.accumulate(self.on[first : last + 1][::-1], axis=0)[::-1]
        return ~in_last_run & np.pad(in_last_run[1:], ((0, 1), (0, 0)))

    @property
    def ramped(self) -> np.ndarray:
        """Whether each unit keeps its last output. If any must, all do, so that the last reserve is as it was."""
        units = self.system.units
        limits = [units.ramp_up, units.ramp_down, units.ramp_startup, units.shutdown_output, -units.shutdown_min]
        return np.full(len(units.names), np.isfinite(limits).any())
