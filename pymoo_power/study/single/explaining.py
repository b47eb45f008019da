"""Why a unit is on or off in a period: the rule that holds it, or what the other state would cost."""

import warnings
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...algorithms import MILP
from ...algorithms.settings import positive
from ...model.baseline import refuse_nonlinear
from ...model.formulation import too_large
from ...system import InfeasibleError, InputError, PowerSystem, Schedule, SearchFailedError, display
from ...system.diagnosis.capacity import locked_periods
from ...system.errors import amount, listed, suggestion
from ...system.scenarios.outturn import with_states
from ...system.schedules.decisions import Decisions
from ...system.schedules.schedule import CHEAPEST
from ...system.schema import ALWAYS_ON, TIME_TOLERANCE
from ...system.tables import as_text
from ...system.terms.term import costs_and_constraints
from ...system.times import one_period
from ...verify import audit
from .solving import solve

WHOLE_CELLS = 400  # thermal units times periods, up to which every state may change
NEAR_HOURS = 2.0  # beyond the unit's minimum time, to both sides, within which states may change in a larger case
GAP = 1e-6  # the answer is a difference of two costs, so each must be nearly exact
SHOWN_UNITS = 5
ROUNDING = 1e-4  # MWh


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `Schedule.explain` returns. It prints as a few sentences.

    Attributes:
        unit: The thermal unit.
        period: From 1.
        on: Its state in the schedule.
        rule: Why the other state is impossible; None if it is not.
        extra_cost: What the best schedule that was found with the other state costs more; None if there is none.
        changes: What each unit does more in that schedule, as `Schedule.changes_from` has it, for those that change.
        schedule: That schedule.
        periods: The first and the last period in which other states were allowed to change.
        least_extra_cost: What is proven of `extra_cost` within those periods, if anything is.
    """

    unit: str
    period: int
    on: bool
    rule: str | None = None
    extra_cost: float | None = None
    changes: pd.DataFrame | None = None
    schedule: Schedule | None = None
    periods: tuple[int, int] | None = None
    least_extra_cost: float | None = None

    def __repr__(self) -> str:
        state, other = ("on", "off") if self.on else ("off", "on")
        opening = f"{self.unit} is {state} in period {self.period}"
        if self.schedule is None or self.extra_cost is None:
            return f"{opening}, and can't be {other}: {self.rule}."
        money = f"{abs(self.extra_cost):,.2f} {self.schedule.system.money_unit}".strip()
        verdict = f"cost {money} more" if self.extra_cost > -0.005 else f"save {money}, so it is not the cheapest"
        return "\n".join([f"{opening}. With it {other}, the schedule would {verdict}.", *self._details()])

    def _details(self) -> list[str]:
        assert self.changes is not None and self.periods is not None and self.extra_cost is not None
        units = self.changes.sort_values("energy", key=abs, ascending=False).query("hours_on != 0 or energy != 0")
        lines = [
            f"  {name}: {row['energy']:+,.1f} MWh" + f", {row['hours_on']:+g} h on" * bool(row["hours_on"])
            for name, row in units.head(SHOWN_UNITS).iterrows()
        ]
        lines += [f"  and {len(units) - SHOWN_UNITS:,} more"] * (len(units) > SHOWN_UNITS)
        proof = "That is the best that was found, and is not proven."
        if self.least_extra_cost is not None:
            proof = f"No such schedule adds less than {self.least_extra_cost:,.2f}."
        if self.extra_cost <= -0.005:
            proof += " The saving may be due to other changes than this unit's."
        return [*lines, f"States could change in periods {self.periods[0]} to {self.periods[1]}. {proof}"]

    def _repr_html_(self) -> str:
        return display.html("Explanation", *map(display.note, repr(self).splitlines()))


def explain(schedule: Schedule, unit: Any, period: Any, time: float) -> Explanation:
    """Make what `Schedule.explain` returns."""
    system, unit, seconds = schedule.system, as_text(unit), positive("time", time)
    _refuse_unsuited(schedule, unit)
    i, t = system.units.names.index(unit), one_period(system.times, system.periods.hours, period) - 1
    asked = Explanation(unit, t + 1, bool(schedule.thermal_on[t, i]))
    if rule := _own_rule(schedule, i, t):
        return replace(asked, rule=rule)

    whole, near = range(system.n_periods), _periods_near(schedule, i, t)
    if near != whole:
        try:
            return _with_other_state(asked, schedule, near, seconds)
        except InfeasibleError:
            pass  # the states further away may be what stands in the way
    try:
        return _with_other_state(asked, schedule, whole, seconds)
    except SearchFailedError:
        raise
    except InfeasibleError as error:
        return replace(asked, rule="; ".join(str(error).splitlines()))


def _refuse_unsuited(schedule: Schedule, unit: str) -> None:
    names = schedule.system.units.names
    if unit not in names:
        known = f"; it has {listed(names) or 'none'}"
        raise InputError(f"there is no thermal unit {unit}{suggestion(unit, names) or known}")
    if schedule.system.has_scenarios:
        raise InputError("explain takes one outcome; take one, as in schedule.scenarios[name].explain(...)")
    if not (report := audit(schedule.system, schedule)):
        raise InputError(f"only a feasible schedule can be explained; this one has {report}")


def _own_rule(schedule: Schedule, i: int, t: int) -> str | None:
    """Name a rule that holds the unit in its state, whatever the other units do."""
    system, units = schedule.system, schedule.system.units
    if system.by_period.out[t, i]:
        return "it is out, or fixed off"
    if schedule.problem in ALWAYS_ON:
        return f"{schedule.problem} runs every unit"
    if units.must_run[i]:
        return "it must run"
    if system.by_period.fixed_on[t, i]:
        return "it is fixed on"
    if t >= locked_periods(system)[i]:
        return None
    state, rule, least = (
        ("on", "min_up", units.min_up[i]) if units.initial_status[i] > 0 else ("off", "min_down", units.min_down[i])
    )
    hours = abs(units.initial_status[i]) + system.periods.hours[:t].sum()
    if hours < least - TIME_TOLERANCE:
        return f"it has been {state} for {amount(hours)} h, and its {rule} is {amount(least)} h"
    return f"its ramps can't take it from {amount(units.p_initial[i])} MW at the start to a stop by then"


def _periods_near(schedule: Schedule, i: int, t: int) -> range:
    """The periods in which a change of this state is likely to call for other changes."""
    system, hours = schedule.system, schedule.system.periods.hours
    if schedule.thermal_on.size <= WHOLE_CELLS:
        return range(system.n_periods)
    reach = max(system.units.min_up[i], system.units.min_down[i]) + NEAR_HOURS
    clock = np.cumsum(hours)
    near = np.flatnonzero(np.abs(clock - clock[t]) <= reach)
    return range(near[0], near[-1] + 1)


def _with_other_state(asked: Explanation, schedule: Schedule, free: range, seconds: float) -> Explanation:
    """Solve anew with the other state, and with the schedule's own states outside the `free` periods."""
    system = schedule.system
    states = pd.DataFrame(1.0 * schedule.thermal_on, schedule.on.index, list(system.units.names))
    states.iloc[free.start : free.stop] = np.nan
    states.loc[asked.period, asked.unit] = float(not asked.on)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they were given when the system was made
        varied = with_states(system.replace(problem=schedule.problem, programme=schedule.programme), states)
        options: dict[str, Any] = {"time": seconds, **costs_and_constraints(schedule.terms)}
        if _suits_milp(varied, schedule):
            found = solve(varied, MILP(gap=GAP), **options)
        else:
            found = solve(varied, start=schedule.on_system(varied), **options)
    if not found:
        raise SearchFailedError(f"no schedule with the other state was found; the nearest has {found.report}")

    other = found.schedule.on_system(
        system, problem=schedule.problem, programme=schedule.programme, terms=schedule.terms
    )
    other = _with_twins_in_place(other, schedule, system.units.names.index(asked.unit))
    changes = other.changes_from(schedule)
    changes = changes.mask(changes.abs() < ROUNDING, 0)
    proven = None if found.bound is None or found.bound.value is None else found.bound.value - schedule.cost
    return replace(
        asked,
        extra_cost=other.cost - schedule.cost,
        changes=changes[changes.any(axis=1)],
        schedule=other,
        periods=(free.start + 1, free.stop),
        least_extra_cost=proven,
    )


def _with_twins_in_place(other: Schedule, schedule: Schedule, asked: int) -> Schedule:
    """Swap back any two like units that have merely traded places with each other."""
    system, was_on = schedule.system, schedule.thermal_on
    changed = [i for i in np.flatnonzero((other.thermal_on != was_on).any(axis=0)).tolist() if i != asked]
    for pair in map(list, combinations(changed, 2)):
        on, power, swapped = other.on.to_numpy(copy=True), other.power.to_numpy(copy=True), pair[::-1]
        is_nearer = np.sum(on[:, swapped] != was_on[:, pair]) < np.sum(on[:, pair] != was_on[:, pair])
        if not is_nearer or np.ptp(system.units.p_max[pair]):
            continue
        on[:, pair], power[:, pair] = on[:, swapped], power[:, swapped]
        arguments: dict[str, Any] = {"problem": other.problem, "programme": other.programme, "terms": other.terms}
        arguments |= {**vars(Decisions.of(other)), "on": on, "power": power, "reserves_held": CHEAPEST}
        twin = Schedule(system, **arguments)
        if twin.cost <= other.cost + 1e-9 * abs(other.cost) and audit(system, twin):
            other = twin
    return other


def _suits_milp(system: PowerSystem, schedule: Schedule) -> bool:
    try:
        refuse_nonlinear(system, schedule.terms)
    except InputError:
        return False
    return system.problem != "demand_response" and not too_large(system)
