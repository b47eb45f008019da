"""Some periods of a schedule, on a system that starts from the state before them and asks nothing of their end."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .. import physics, variation
from ..errors import InputError, listed
from ..power_system import PowerSystem
from ..schedules.decisions import Decisions
from ..schedules.schedule import Schedule
from ..terms.affine import linear_form
from ..terms.term import Cost, Term
from ..times import periods_between
from .cut_terms import term_within
from .end_state import EndStates
from .rolling_window import first_level

END_RULES = ["cyclic", "level_final", "level_final_min", "level_final_max"]  # of a store


def excerpt(schedule: Schedule, first: Any, last: Any) -> Schedule:
    """Cut out what `Schedule.window` returns."""
    system = schedule.system
    if system.has_scenarios:
        raise InputError("each scenario has a state of its own; take one, as in schedule.scenarios[name].window(...)")
    if schedule.programme is not None:
        raise InputError("demand response moves load between any two periods, so its schedule can't be cut")
    first, last = periods_between(system.times, system.periods.hours, first, last)
    whole = {name: table for name, table in system.tables.items() if name != "caps"}
    tables = whole | variation.window(whole, first, last)
    periods = slice(int(first) - 1, int(last))

    if periods.start:
        tables |= EndStates(schedule).continued(tables, periods.start)
    if system.stores.names and periods != slice(0, system.n_periods):
        before = physics.levels_before(system, schedule.level.to_numpy())[periods.start]
        storage = tables["storage"].drop(columns=END_RULES, errors="ignore")
        tables["storage"] = storage.assign(level_initial=np.maximum(before, 0.0))
    tables |= _water(schedule, tables, periods)
    times = None if system.times is None else system.times[periods]
    part = system.replace(**tables, caps=_caps(schedule, periods), times=times, problem=schedule.problem)
    return Decisions.of(schedule)[periods].schedule(part, terms=_costs(schedule, periods))


def beginning(done: Schedule, system: PowerSystem, terms: tuple[Term, ...]) -> Schedule:
    """Put the first periods of a run that was not finished on a system of their own, as `excerpt` does."""
    n_done, decisions = done.system.n_periods, Decisions.of(done)
    rest = Decisions(*(np.zeros((system.n_periods - n_done, each.shape[1])) for each in vars(decisions).values()))
    rest.level[:] = first_level(done)  # a store whose first level is free starts where it ends
    return excerpt(Decisions.joined([decisions, rest]).schedule(system, problem=done.problem, terms=terms), 1, n_done)


def _water(schedule: Schedule, tables: dict[str, pd.DataFrame], periods: slice) -> dict[str, pd.DataFrame]:
    """Give the hydro plants the water that they use in these periods."""
    system, changed = schedule.system, {}
    if system.fixed_head.names:
        discharge = schedule.discharge[list(system.fixed_head.names)].to_numpy()
        changed["hydro"] = tables["hydro"].assign(water_volume=system.periods.hours[periods] @ discharge[periods])
    if system.cascade.names and periods.stop < system.n_periods:
        changed["reservoirs"] = tables["reservoirs"].assign(volume_final=np.nan)
    return changed


def _caps(schedule: Schedule, periods: slice) -> pd.DataFrame | None:
    """Give each cap that reaches into these periods what the other periods leave of it."""
    system, rows = schedule.system, []
    if system.caps is None:
        return None
    for cap, row in zip(system.limits_on_sums, system.caps.to_dict("records"), strict=True):
        first, end = max(cap.periods.start, periods.start), min(cap.periods.stop, periods.stop)
        if first >= end:
            continue
        if cap.quantity != "online":
            used = schedule.counted(cap.quantity)[:, cap.units].sum(axis=1)
            row["limit"] -= used[cap.periods].sum() - used[first:end].sum()
        rows.append(row | {"first_period": first - periods.start + 1, "last_period": end - periods.start})
    return pd.DataFrame(rows)


def _costs(schedule: Schedule, periods: slice) -> list[Term]:
    """Cut the linear costs, and warn of the other terms."""
    costs, left_out = [], []
    for term in schedule.terms:
        if isinstance(term, Cost) and (form := linear_form(term, schedule.system)) is not None:
            costs.append(term_within(term, form, schedule.system, periods))
        else:
            left_out.append(str(term))
    if left_out:
        warnings.warn(f"the window leaves out {listed(left_out)}, written for the whole horizon", stacklevel=4)
    return costs
