"""A schedule's totals by unit and by fuel, and how two schedules differ in them."""

import numpy as np
import pandas as pd

from ..errors import InputError, listed
from .costs import costs_by_unit
from .view import ScheduleView

OTHER_COSTS = "(other costs)"
ROUNDING = 1e-10  # a share of the cost


def changes_between(before: ScheduleView, after: ScheduleView) -> pd.DataFrame:
    """Subtract each unit's totals. A last row has any change in the costs that belong to no unit."""
    if odd := set(before.system.names) ^ set(after.system.names):
        raise InputError(f"the schedules must have the same units, but only one has {listed(sorted(odd))}")
    if (lengths := (after.system.n_periods, before.system.n_periods))[0] != lengths[1]:
        raise InputError(f"the schedules must have the same periods, but have {lengths[0]} and {lengths[1]}")
    if before.system.has_emission != after.system.has_emission:
        raise InputError("only one of the schedules has emission data")
    changes = _totals_by_unit(after) - _totals_by_unit(before).loc[list(after.system.names)]
    other = after.cost - before.cost - changes["cost"].sum()
    if abs(other) > ROUNDING * (abs(after.cost) + abs(before.cost)):
        changes.loc[OTHER_COSTS] = np.where(changes.columns == "cost", other, 0.0)
    are_expected = before.system.scenario_set.names or after.system.scenario_set.names
    return changes if are_expected else changes.astype({"starts": int})


def totals_by_fuel(schedule: ScheduleView) -> pd.DataFrame:
    """Add up the units of each fuel. A last row has any costs that belong to no unit."""
    by_fuel = _totals_by_unit(schedule).groupby(schedule.system.unit_fuels, sort=False)
    totals = pd.concat([by_fuel.size().rename("units"), by_fuel.sum()], axis=1)
    if abs(other := schedule.cost - totals["cost"].sum()) > ROUNDING * totals["cost"].abs().sum():
        totals.loc[OTHER_COSTS] = np.where(totals.columns == "cost", other, 0.0)
    return totals.astype({"units": int})


def _totals_by_unit(schedule: ScheduleView) -> pd.DataFrame:
    if hasattr(schedule, "expected"):  # over its scenarios
        return schedule.expected(_totals_by_unit)
    system, on = schedule.system, schedule.thermal_on
    thermal = slice(on.shape[1])
    hours_on, starts = np.zeros((2, len(system.names)))
    hours_on[thermal] = system.periods.hours @ on
    starts[thermal] = schedule.counted("starts").sum(axis=0)
    cost = sum(costs_by_unit(schedule).values())
    totals = {"hours_on": hours_on, "starts": starts, "energy": schedule.counted("energy").sum(axis=0), "cost": cost}
    if system.has_emission:
        totals["emission"] = schedule.counted("emission").sum(axis=0)
    return pd.DataFrame(totals, pd.Index(system.names, name="unit"))
