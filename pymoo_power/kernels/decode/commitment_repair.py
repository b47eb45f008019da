"""The repair steps of a commitment: reserve, minimum times, excess minimum output, surplus units."""

import math

import numpy as np

from ..commitment_change import begin_trial, try_change
from ..jit import plain, small, spliced, step
from ..layout import SLACK, TIME_SLACK, Fleet, ObjectiveCurves, Plan
from ..min_up_down import FREE, fixed_state, legalise, stretch_around
from ..prices import offers_in
from ..rates import hours_of
from ..supply_curves import NO_CHANGE, SupplyCurves, change_by, net_rate, unmet

STRICT = 1e30  # a penalty per MW that no saving outweighs
MENDING_PASSES = 4
AT_ONCE, BEFOREHAND, WHOLE_RUN = range(3)  # the manners of switching a unit, which `mend` tries in turn


@small
def _capacity(fleet: Fleet, i: int, t: int) -> float:
    return fleet.limits[i, t].max_output_plus_reserve if len(fleet.limits) else fleet.units[i].p_max


@step
def commit_for_reserve(fleet: Fleet, plan: Plan, periods: np.ndarray) -> None:
    """Commit units in order of priority until each period's capacity covers its need."""
    for t in range(len(periods)):
        lacking, room = periods[t].need, periods[t].room
        for i in range(fleet.n_thermal, len(plan.on)):
            lacking, room = lacking - plan.max_output_plus_reserve[i, t], room - plan.low[i, t]
        for i in range(fleet.n_thermal):
            unit = fleet.units[i]
            fixed = fixed_state(fleet, i, t)
            if fixed != FREE:
                plan.on[i, t] = fixed
            lacking -= plan.on[i, t] * _capacity(fleet, i, t)
            room -= plan.on[i, t] * unit.p_min
        for i in fleet.priority:
            if lacking <= 0.5 * SLACK:
                break
            unit = fleet.units[i]
            if not plan.on[i, t] and fixed_state(fleet, i, t) == FREE and unit.p_min <= room + SLACK:
                plan.on[i, t] = 1
                lacking, room = lacking - _capacity(fleet, i, t), room - unit.p_min


@step
def meet_minimum_times(fleet: Fleet, plan: Plan) -> None:
    for i in range(fleet.n_thermal):
        legalise(fleet, i, plan.on[i], plain(1))


@small
def set_stretch(fleet: Fleet, row: np.ndarray, i: int, first: int, last: int, value: int) -> None:
    """Set periods `first` to `last`, and as many more as minimum times then ask for."""
    for t in range(max(first, 0), min(last, len(row))):
        row[t] = value
    legalise(fleet, i, row, value)


@small
def periods_to_ramp(span: float, ramp: float, hours: float, most: int) -> int:
    return int(min(math.ceil(min(span / max(ramp * hours, 1e-9), most)), most)) if span > 0.0 else 0


@small
def _rest_before(fleet: Fleet, i: int, row: np.ndarray, t: int) -> None:
    """Stop a unit early enough for it to begin a new run in period `t`."""
    first = max(t - 1, 0)
    while first > 0 and fleet.clock[t] - fleet.clock[first] < fleet.units[i].min_down - TIME_SLACK:
        first -= 1
    set_stretch(fleet, row, i, first, t, plain(0))


@step
def mend(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves) -> None:
    """Commit where ramps leave too little within reach, and stop units where minimum output is too much.

    A change is kept if it lowers the MW unmet over all periods.
    """
    periods = curves.periods
    n_periods, n = len(periods), fleet.n_thermal
    for _ in range(MENDING_PASSES):
        changed = False
        for t in range(n_periods):
            for k in range(3 * n):
                if unmet(periods[t], NO_CHANGE) == 0.0:
                    break
                excess, manner = periods[t].low > periods[t].room + 0.5 * SLACK, k // n
                i = fleet.priority[n - 1 - k % n if excess else k % n]
                unit = fleet.units[i]
                if excess and (not plan.on[i, t] or fixed_state(fleet, i, t) == 1):
                    continue
                if not excess and plan.max_output_plus_reserve[i, t] == plan.high[i, t] == unit.p_max:
                    continue
                first, last = t, t + 1
                if manner == AT_ONCE and not excess:  # early and long enough to be at full output in period t
                    hours = hours_of(fleet, t)
                    if unit.ramp_startup < unit.p_max:
                        first -= max(1, periods_to_ramp(unit.p_max - unit.ramp_startup, unit.ramp_up, hours, t))
                    last += unit.shutdown_output < unit.p_max
                elif manner == BEFOREHAND:  # the minimum time lies before period t, not after it
                    least = unit.min_down if excess else unit.min_up
                    while first > 0 and fleet.clock[last] - fleet.clock[first] < least - TIME_SLACK:
                        first -= 1
                elif manner == WHOLE_RUN and excess:
                    first, last = stretch_around(plan.on[i], t)
                begin_trial(plan, curves, 0, i)
                if manner == WHOLE_RUN and not excess and unit.max_up < math.inf:
                    _rest_before(fleet, i, curves.trial.on[0], t)
                set_stretch(fleet, curves.trial.on[0], i, first, last, int(not excess))
                changed |= try_change(fleet, supply, plan, curves, plain(1), -STRICT * 1e-9) < 0.0
        if not changed:
            break


@step
def _try_stop(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, i: int, first: int, last: int
) -> bool:
    begin_trial(plan, curves, 0, i)
    for t in range(first, last):
        curves.trial.on[0, t] = 0
    least_saving = 1e-10 * abs(curves.periods[first].value) + 1e-12
    return try_change(fleet, supply, plan, curves, plain(1), -least_saving) < 0.0


@step
def _thin_run(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, i: int, start: int, end: int
) -> bool:
    """Stop unit `i` for the whole of one run, or for a stretch in which it is idle capacity and loses money."""
    unit, clock, first, needed = fleet.units[i], fleet.clock, -1, False
    began = -unit.initial_status if start == 0 and unit.initial_status > 0 else clock[start]
    for t in range(start, end + 1):
        surplus = False
        if t < end:
            period, low, high = curves.periods[t], plan.low[i, t], plan.high[i, t]
            without = change_by(unit, -low, -high, -plan.max_output_plus_reserve[i, t])
            free = fixed_state(fleet, i, t) == FREE and unmet(period, without) <= unmet(period, NO_CHANGE)
            needed |= not free
            offers = offers_in(supply, t)
            surplus = free and offers.base[i] + net_rate(unit, offers, period.price, low, high) > 0.0
        if surplus and first < 0:
            first = t
        elif not surplus and first >= 0:
            last = t
            if first > start or began < clock[start]:  # what is left of the run must last its minimum time
                while first < last and clock[first] - began < unit.min_up - TIME_SLACK:
                    first += 1
            while first < last < end < len(clock) - 1 and clock[end] - clock[last] < unit.min_up - TIME_SLACK:
                last -= 1
            inside = first > start and last < end
            if first < last and not (inside and clock[last] - clock[first] < unit.min_down - TIME_SLACK):
                if _try_stop(fleet, supply, plan, curves, i, first, last):
                    return True
                if last - first > 1 and not inside:  # one period at the run's edge may pay where all do not
                    edge = first if first == start else last - 1
                    if _try_stop(fleet, supply, plan, curves, i, edge, edge + 1):
                        return True
            first = -1
    return not needed and _try_stop(fleet, supply, plan, curves, i, start, end)


@spliced
def drop_surplus(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, passes: int) -> None:
    """Stop units, least preferred first, wherever that breaks no rule and lowers the objective."""
    n_periods, n, quiet = len(curves.periods), fleet.n_thermal, 0
    for k in range(passes * n):
        i = fleet.priority[n - 1 - k % n]
        t = plain(0)
        quiet += 1
        while t < n_periods:
            end = stretch_around(plan.on[i], t)[1]
            if plan.on[i, t] and _thin_run(fleet, supply, plan, curves, i, t, end):
                quiet = 0
            else:
                t = end
        if quiet == n:
            break
