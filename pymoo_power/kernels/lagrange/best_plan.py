"""One unit's cheapest commitment and outputs under prices, by dynamic programming with ramps.

Each run that may be under way has a convex function: the least cost so far, by the present output P.

    f(t, P) = charge for P + the least, over outputs Q within a ramp of P, of f(t-1, Q) + charge for the reach from Q

A run is dropped once one that may stop whenever it may is nowhere dearer, or once staying off is sure to cost less.
So few are under way at a time, and the work grows in proportion to the horizon. The method follows Frangioni and
Gentile (2006) and Wuijts, van den Akker and van den Broek (2021). It leaves out zones, and lets the reach ignore the
next period's output, which only lowers the cost. Otherwise it is exact for straight pieces, up to `MOST_PIECES`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import plain, small, step
from ..layout import TIME_SLACK, Fleet, ObjectiveCurves, Plan, record
from ..min_up_down import may
from ..prices import switch_price
from ..rates import clip, hours_of, startup_cost
from .charges import SIGNAL, capacity_charge, charge_for_output, charge_for_reach, limits_of
from .convex import END, VALUE, add, begin, coarsen, count_of, is_below, lowest, ramp

MOST_PIECES = 96  # of a run's function
CHARGE, SUM, RAMPED, CLOSED, FOLLOWED = range(5)  # functions in scratch space

# `stopped` is the least cost with a stop in this period, of the run that began in `run_began`. A start in this period
# best follows the stop in `stop_before`. `max_future_saving` is the most that running on from here can save,
# and `best_before` the output to come from if ramps allow.
STAGE = record("stopped max_future_saving best_before power reach", "run_began stop_before on")
RUN = record("since least", "began function")  # `since` is in hours; `function` is its place among the functions


class Planner(NamedTuple):
    signals: np.ndarray  # SIGNAL by period: the input
    stages: np.ndarray  # STAGE by period, and one more: `on`, `power` and `reach` are the result
    charges: np.ndarray  # each period's function of output
    runs: np.ndarray  # RUN
    functions: np.ndarray
    scratch: np.ndarray

    @classmethod
    def empty(cls, fleet: Fleet) -> "Planner":
        n_periods = len(fleet.clock) - 1
        rows = int((fleet.units["last_segment"] - fleet.units["first_segment"]).max()) + 4
        # Each period adds the pieces of its charges and a few for ramps and reserve, and `coarsen` only halves the sum.
        runs, shape = np.zeros(n_periods + 2, RUN), (MOST_PIECES + 2 * (rows + 8), 3)
        runs["function"] = np.arange(len(runs))
        by_period = np.zeros(n_periods, SIGNAL), np.zeros(n_periods + 1, STAGE), np.zeros((n_periods, rows, 3))
        return cls(*by_period, runs, np.zeros((len(runs), *shape)), np.zeros((5, *shape)))


@small
def _limits(fleet: Fleet, plan: Plan, i: int, t: int, starts: bool, stops: bool) -> tuple[float, float, float]:
    unit = fleet.units[i]
    low, high, top = limits_of(fleet, plan, i, t)
    if starts:
        low, top = max(low, unit.startup_min), min(top, unit.ramp_startup if t else unit.startup_initial)
    if stops:
        low, high, top = max(low, unit.shutdown_min), min(high, unit.shutdown_output), min(top, unit.ramp_shutdown)
    return low, min(high, top), top


@small
def _ramps(fleet: Fleet, i: int, t: int) -> tuple[float, float]:
    unit, hours = fleet.units[i], hours_of(fleet, t)
    widest = unit.p_max - min(unit.p_min, 0.0)
    return min(unit.ramp_up * hours, widest), min(unit.ramp_down * hours, widest)


@step
def _enter(
    fleet: Fleet, plan: Plan, planner: Planner, i: int, t: int, cost: float, stops: bool, out: np.ndarray
) -> bool:
    """A run's first period, or period 0 of a run that is under way at an unknown output."""
    unit, flat = fleet.units[i], planner.scratch[CHARGE]
    low, high, top = _limits(fleet, plan, i, t, t > 0 or unit.initial_status < 0, stops)
    charge_for_reach(planner.signals[t], hours_of(fleet, t) * unit.gives_reserve, top - low, top, (low, high), flat)
    flat[0, VALUE] += cost
    return add(flat, planner.charges[t], low, high, out)


@step
def _go_on(
    fleet: Fleet, plan: Plan, planner: Planner, i: int, t: int, f: np.ndarray, stops: bool, out: np.ndarray
) -> bool:
    """From the function of the period before. `out` may be `f`."""
    scratch, signal = planner.scratch, planner.signals[t]
    (low, high, top), (up, down) = _limits(fleet, plan, i, t, False, stops), _ramps(fleet, i, t)
    if signal.worth > 0.0 and fleet.units[i].gives_reserve:
        bounds = f[0, END], f[count_of(f), END]
        charge_for_reach(signal, hours_of(fleet, t), up, top, bounds, scratch[CHARGE])
        add(f, scratch[CHARGE], bounds[0], bounds[1], scratch[SUM])
        f = scratch[SUM]
    planner.stages[t].best_before = ramp(f, up, down, scratch[RAMPED])
    if not add(scratch[RAMPED], planner.charges[t], low, high, out):
        return False
    if count_of(out) > MOST_PIECES:
        coarsen(out)
    return True


@step
def _set_charges(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, planner: Planner, i: int) -> None:
    max_future_saving, stages = 0.0, planner.stages
    stages[-1].max_future_saving, stages[-1].stopped = 0.0, math.inf
    for t in range(len(planner.signals) - 1, -1, -1):
        charge_for_output(fleet, supply, i, t, planner.signals[t], planner.scratch, planner.charges[t])
        for_reach = capacity_charge(planner.signals[t], fleet.units[i].p_max) * fleet.units[i].gives_reserve
        max_future_saving = min(max_future_saving + lowest(planner.charges[t])[1] + hours_of(fleet, t) * for_reach, 0.0)
        if not may(fleet.transitions[i, t], plain(0), plain(0)):  # staying off is no way out
            max_future_saving = -math.inf
        stages[t].max_future_saving, stages[t].stopped = max_future_saving, math.inf


@small
def _off_since(fleet: Fleet, i: int, stop: int) -> float:
    return fleet.clock[stop] if stop else min(fleet.units[i].initial_status, 0.0)


@small
def _cheapest_start(
    fleet: Fleet, supply: ObjectiveCurves, planner: Planner, i: int, t: int, recent: int, cold: int
) -> float:
    """After any stop from `recent` on, or after the stop `cold`, the best of those before."""
    unit, stages, least = fleet.units[i], planner.stages, math.inf
    for k in range(recent - 1, max(t, int(unit.initial_status < 0))):
        stop = k if k >= recent else cold
        if stop >= 0 and stages[stop].stopped < least:
            hours = fleet.clock[t] - _off_since(fleet, i, stop)
            cost = stages[stop].stopped + supply.fuel * startup_cost(unit, fleet.tiers, hours)
            if hours >= unit.min_down - TIME_SLACK and cost < least:
                least, stages[t].stop_before = cost, stop
    return least + switch_price(supply.prices, i, t, plain(0), plain(1))


@small
def _drop(runs: np.ndarray, k: int, count: int) -> None:
    """The runs stay in order of age, and the dropped one's function is free again."""
    free = runs[k].function
    for later in range(k, count - 1):
        runs[later] = runs[later + 1]
    runs[count - 1].function = free


@step
def _prune(planner: Planner, count: int, may_stop_before: float, most: float, has_max_up: bool) -> int:
    """Drop the runs that can't be best, and return how many are left.

    A run that began before the hour `may_stop_before` has lasted its minimum time. Under a max_up no run beats a
    younger one, which can go on for longer.
    """
    runs, functions, best = planner.runs, planner.functions, -1
    for k in range(count):
        if runs[k].since <= may_stop_before and (best < 0 or runs[k].least < runs[best].least):
            best = k
    leader = runs[best].function if best >= 0 else -1
    for k in range(count - 1, -1, -1):
        own = functions[runs[k].function]
        beaten = runs[k].least > most
        if not beaten and leader >= 0 and leader != runs[k].function and (k < best or not has_max_up):
            beaten = is_below(functions[leader], own)
        if not beaten and 0 < k == count - 1 and leader != runs[k].function and not has_max_up:
            beaten = is_below(functions[runs[k - 1].function], own)
        if beaten:
            _drop(runs, k, count)
            count -= 1
    return count


@step
def _advance(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, planner: Planner, i: int, t: int, count: int, start: float
) -> int:
    """Take every run through period `t`, with a new one at the cost `start`, and note the cheapest stop after it."""
    unit, runs, after, closed = fleet.units[i], planner.runs, planner.stages[t + 1], planner.scratch[CLOSED]
    may_stop = t + 1 < len(planner.signals) and may(fleet.transitions[i, t + 1], plain(1), plain(0))
    capped = unit.shutdown_output < unit.p_max or unit.shutdown_min > unit.p_min
    runs[count].began, runs[count].since = t, fleet.clock[t] if t or unit.initial_status < 0 else -unit.initial_status
    new, count = count, count + (start < math.inf)
    for k in range(count - 1, -1, -1):
        run, f, closing = runs[k], planner.functions[runs[k].function], math.inf
        allowed = k == new or may(fleet.transitions[i, t], plain(1), plain(1))
        allowed = allowed and fleet.clock[t + 1] - run.since <= unit.max_up + TIME_SLACK
        stops = allowed and may_stop and fleet.clock[t + 1] - run.since >= unit.min_up - TIME_SLACK
        for last in (True, False):
            out = closed if last else f
            if (last and not (stops and capped)) or not allowed:
                continue
            if k == new:
                found = _enter(fleet, plan, planner, i, t, start, last, out)
            else:
                found = _go_on(fleet, plan, planner, i, t, f, last, out)
            run.least = lowest(out)[1] if found else math.inf
            closing = run.least if stops and last == capped else closing
        if closing + switch_price(supply.prices, i, t + 1, plain(1), plain(0)) < after.stopped:
            after.stopped, after.run_began = (
                closing + switch_price(supply.prices, i, t + 1, plain(1), plain(0)),
                run.began,
            )
        if not allowed or run.least == math.inf:
            _drop(runs, k, count)
            count -= 1
    return count


@step
def _dispatch_run(fleet: Fleet, plan: Plan, planner: Planner, i: int, first: int, end: int) -> None:
    """The outputs and the reach of a run that was chosen."""
    unit, stages, f, n_periods = fleet.units[i], planner.stages, planner.scratch[FOLLOWED], len(planner.signals)
    inherited = first == 0 and unit.initial_status > 0 and not math.isnan(unit.p_initial)
    begin(f, unit.p_initial, 0.0)
    for t in range(first, end):
        if t > first or inherited:
            _go_on(fleet, plan, planner, i, t, f, t + 1 == end < n_periods, f)
        else:
            _enter(fleet, plan, planner, i, t, 0.0, t + 1 == end < n_periods, f)
    power = lowest(f)[0]
    for t in range(end - 1, first - 1, -1):
        top = _limits(fleet, plan, i, t, t == first and (t > 0 or unit.initial_status < 0), t + 1 == end < n_periods)[2]
        stages[t].on, stages[t].power = 1, power
        if t > first or inherited:
            up, down = _ramps(fleet, i, t)
            power = clip(stages[t].best_before, power - up, power + down)
            top = min(top, power + up)
        stages[t].reach = top if unit.gives_reserve else stages[t].power


@step
def plan_unit(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, planner: Planner, i: int) -> float:
    """Fill the stages' `on`, `power` and `reach`, and return their cost; infinite if none keep the unit's rules."""
    unit, stages, runs, n_periods = fleet.units[i], planner.stages, planner.runs, len(planner.signals)
    _set_charges(fleet, supply, plan, planner, i)
    count, was_on = plain(0), unit.initial_status > 0
    if not was_on or (
        may(fleet.transitions[i, 0], plain(1), plain(0)) and unit.initial_status >= unit.min_up - TIME_SLACK
    ):
        stages[0].stopped, stages[0].run_began = switch_price(supply.prices, i, plain(0), plain(was_on), plain(0)), 0
    if was_on and not math.isnan(unit.p_initial):
        runs[0].began, runs[0].since, count = 0, -unit.initial_status, 1
        begin(planner.functions[runs[0].function], unit.p_initial, 0.0)
    hottest, coldest = math.inf, 0.0
    for tier in range(unit.first_tier, unit.last_tier):
        hottest, coldest = min(hottest, fleet.tiers[tier, 1]), max(coldest, fleet.tiers[tier, 1])
    cold_after = max(unit.min_down, fleet.tiers[unit.last_tier - 1, 0])

    recent, cold, idle = plain(0), plain(-1), plain(0)  # stops; `idle` is the best from which the unit can stay off
    for t in range(n_periods):
        while recent < t and fleet.clock[t] - _off_since(fleet, i, recent) >= cold_after:
            cold = recent if cold < 0 or stages[recent].stopped < stages[cold].stopped else cold
            recent += 1
        start = math.inf
        if t == 0 and was_on:
            start = 0.0 if count == 0 and may(fleet.transitions[i, 0], plain(1), plain(1)) else math.inf
        elif may(fleet.transitions[i, t], plain(0), plain(1)):
            start = _cheapest_start(fleet, supply, planner, i, t, recent, cold)
        if not may(fleet.transitions[i, t], plain(0), plain(0)) and (t > 0 or not was_on):
            recent, cold, idle = t, -1, t
            stages[t].stopped = stages[t].stopped if t else math.inf
        idle = t if stages[t].stopped < stages[idle].stopped else idle
        most = stages[idle].stopped + supply.fuel * (coldest - hottest)  # a run may still make the next start a hot one
        if t > 0 and start + stages[t].max_future_saving > most:
            start = math.inf
        count = _advance(fleet, supply, plan, planner, i, t, count, start)
        may_stop_before = fleet.clock[t + 1] - unit.min_up + TIME_SLACK
        count = _prune(planner, count, may_stop_before, most - stages[t + 1].max_future_saving, unit.max_up < math.inf)

    end, least = idle, stages[idle].stopped
    for k in range(count):
        if runs[k].least < least:
            end, least, stages[n_periods].run_began = n_periods, runs[k].least, runs[k].began
    for t in range(n_periods):
        stages[t].on, stages[t].power, stages[t].reach = 0, 0.0, 0.0
    while end > 0 and least < math.inf:
        first = stages[end].run_began
        _dispatch_run(fleet, plan, planner, i, first, end)
        end = stages[first].stop_before if first else 0
    return least
