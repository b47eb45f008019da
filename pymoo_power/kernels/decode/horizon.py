"""Dispatch of a whole horizon under a plan, with ramps and reserve.

Periods are balanced one after another, each within its envelope and within a ramp of its neighbour:

    P(t-1) - ramp_down * hours <= P(t) <= P(t-1) + ramp_up * hours

If that leaves a period short, it takes what it needs, and a sweep in the other direction adjusts the neighbours.
"""

import math

import numpy as np

from ..envelopes import linked, reach, reach_before, reserve_of, spare
from ..jit import small, step
from ..layout import SLACK, Fleet, ObjectiveCurves, Plan, Workspace
from ..min_up_down import starts_cost
from ..rates import clip, hours_of, loss, objective_rates, shortfall, zone_around
from .balance import balance
from .merit import dispatch_by_merit

SWEEPS = 8
FIRST_STRETCH, MOST_STRETCH = 1.03, 30.0  # factors on the ramps of a stranded period; beyond the last they are ignored
LOSS_ROUNDS = 3  # of dispatching by merit and updating the loss
RESERVE_HELD, RESERVE_POSSIBLE = FUEL_RATES, EMISSION_RATES = range(2)  # rows of scratch space
# How a period's outputs are found: from the given ones, or afresh at equal incremental cost.
CHEAPEST_FIRST, BY_PRIORITY, BY_MERIT = 0, 1, 2


@small
def _narrow(work: Workspace, i: int, low: float, high: float) -> None:
    """Tighten column `i`'s bounds as far towards these as they allow."""
    work.low[i], work.high[i] = clip(low, work.low[i], work.high[i]), clip(high, work.low[i], work.high[i])


@step
def _follow_previous(fleet: Fleet, plan: Plan, work: Workspace, t: int, stretch: float) -> None:
    hours = hours_of(fleet, t) * stretch
    for i in range(fleet.n_thermal):
        if linked(plan, i, t):
            unit, before = fleet.units[i], work.power[t - 1, i]
            _narrow(work, i, before - unit.ramp_down * hours, before + unit.ramp_up * hours)


@small
def _share_out_reserve(fleet: Fleet, work: Workspace, needed: float) -> None:
    """Scale what each unit holds down to the need, or raise it towards what is possible."""
    held, possible = work.scratch[RESERVE_HELD], work.scratch[RESERVE_POSSIBLE]
    all_held = all_possible = 0.0
    for i in range(fleet.n_thermal):
        possible[i] = max(possible[i], held[i]) * fleet.units[i].gives_reserve
        all_held, all_possible = all_held + held[i], all_possible + possible[i]
    kept = needed / all_held if all_held > needed else 1.0
    added = clip((needed - all_held) / max(all_possible - all_held, 1e-12), 0.0, 1.0)
    for i in range(fleet.n_thermal):
        held[i] = kept * held[i] + added * (possible[i] - held[i])


@step
def _keep_previous_reserve(fleet: Fleet, plan: Plan, work: Workspace, t: int, stretch: float) -> None:
    """Where the ramp down counts from output plus reserve, stay high enough for the reserve of the period before."""
    power, held, possible = work.power, work.scratch[RESERVE_HELD], work.scratch[RESERVE_POSSIBLE]
    for i in range(fleet.n_thermal):
        held[i] = reserve_of(fleet, plan, power, i, t - 1)
        most = min(reach(fleet, plan, power, i, t - 1), reach_before(fleet, plan, i, t - 1, work.high[i]))
        possible[i] = most - power[t - 1, i]
    _share_out_reserve(fleet, work, work.reserve[t - 1])
    for i in range(fleet.n_thermal):
        unit = fleet.units[i]
        if unit.ramp_down_with_reserve and linked(plan, i, t):
            _narrow(work, i, power[t - 1, i] + held[i] - unit.ramp_down * hours_of(fleet, t) * stretch, math.inf)


@small
def _share_out_next_reserve(fleet: Fleet, plan: Plan, work: Workspace, t: int) -> None:
    power, hours = work.power, hours_of(fleet, t + 1)
    held, possible = work.scratch[RESERVE_HELD], work.scratch[RESERVE_POSSIBLE]
    for i in range(fleet.n_thermal):
        held[i] = reserve_of(fleet, plan, power, i, t + 1)
        most = min(plan.max_output_plus_reserve[i, t + 1], work.high[i] + fleet.units[i].ramp_up * hours)
        most = min(most, reach_before(fleet, plan, i, t + 1, power[min(t + 2, len(power) - 1), i]))
        possible[i] = most - power[t + 1, i]
    _share_out_reserve(fleet, work, work.reserve[t + 1])


@step
def _prepare_next(fleet: Fleet, plan: Plan, work: Workspace, t: int, stretch: float) -> None:
    """Keep the next period's outputs within reach, and enough above them for its reserve."""
    power, hours, has_reserve = work.power, hours_of(fleet, t + 1), work.reserve[t + 1] > 0.0
    if has_reserve:
        _share_out_next_reserve(fleet, plan, work, t)
    for i in range(fleet.n_thermal):
        if linked(plan, i, t + 1):
            unit, after = fleet.units[i], power[t + 1, i]
            held = work.scratch[RESERVE_HELD, i] if has_reserve else 0.0
            _narrow(work, i, after + held - unit.ramp_up * hours * stretch, after + unit.ramp_down * hours * stretch)


@small
def open_bounds(fleet: Fleet, plan: Plan, work: Workspace, t: int) -> None:
    for i in range(len(work.low)):
        work.low[i], work.high[i] = plan.low[i, t], plan.high[i, t]


@step
def leave_room_for_reserve(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, work: Workspace, t: int, as_given: bool
) -> None:
    """The columns that hold no reserve, cheapest first, must give enough for the others to keep it.

    With `as_given`, what they already give counts first, so that a feasible dispatch stays as it is.
    """
    if work.reserve[t] <= 0.0 or fleet.first_without_reserve == fleet.n_outputs:
        return
    needed = work.demand[t] + work.reserve[t] + loss(fleet, work.power[t])
    for i in range(len(work.low)):
        needed -= reach(fleet, plan, work.power, i, t) if fleet.units[i].gives_reserve else work.low[i]
    row = min(t, len(supply.base) - 1)
    while needed > 0.0:
        cheapest, least, limit = -1, math.inf, 0.0
        for i in range(fleet.first_without_reserve, fleet.n_outputs):
            rate = supply.segments[row, fleet.units[i].first_segment].rate_low
            most = min(work.power[t, i], work.high[i]) if as_given else work.high[i]
            if work.low[i] < most and rate < least and not fleet.units[i].gives_reserve:
                cheapest, least, limit = i, rate, most
        if cheapest >= 0:
            room = limit - work.low[cheapest]
            work.low[cheapest] = limit if needed >= room else work.low[cheapest] + needed
            needed -= room
        elif as_given:
            as_given = False
        else:
            return


@step
def set_bounds(fleet: Fleet, plan: Plan, work: Workspace, t: int, side: int, both: bool, stretch: float) -> None:
    """Bound period `t` by its neighbour on `side`, and then by the other one if `both`."""
    open_bounds(fleet, plan, work, t)
    if fleet.ramps and stretch < math.inf:
        for neighbour in range(2 if both else 1):
            if (side < 0) == (neighbour == 0):
                _follow_previous(fleet, plan, work, t, stretch)
                if fleet.ramps_down_with_reserve and t > 0 and work.reserve[t - 1] > 0.0:
                    _keep_previous_reserve(fleet, plan, work, t, stretch)
            elif t + 1 < len(work.demand):
                _prepare_next(fleet, plan, work, t, stretch)


@step
def violation(fleet: Fleet, plan: Plan, work: Workspace) -> float:
    """Total MW by which the outputs break a rule. It fills `work.short`."""
    total, power = 0.0, work.power
    for t in range(len(power)):
        short, broken = shortfall(fleet, power[t], work.demand[t]), 0.0
        short = short if abs(short) > SLACK else 0.0
        for i in range(fleet.n_outputs):
            unit, output = fleet.units[i], power[t, i]
            low, high = plan.low[i, t], plan.high[i, t]
            if fleet.ramps and linked(plan, i, t):
                low = max(low, power[t - 1, i] - unit.ramp_down * hours_of(fleet, t))
                high = min(high, power[t - 1, i] + unit.ramp_up * hours_of(fleet, t))
            if i < len(fleet.limits) and plan.on[i, t]:  # which an envelope gives up if ramps can't keep to them
                low, high = max(low, fleet.limits[i, t].low), min(high, fleet.limits[i, t].high)
            if not low - SLACK <= output <= high + SLACK:
                outside = output - high if output > high else output - low
                short, broken = short + outside, broken + abs(outside)
            zone = zone_around(unit, fleet.zones, output) if len(fleet.zones) and plan.on[i, t] else -1
            if zone >= 0:
                depth = min(output - fleet.zones[zone, 0], fleet.zones[zone, 1] - output)
                broken += depth if depth > SLACK else 0.0
        if work.reserve[t] > 0.0:
            lacking = work.reserve[t] - spare(fleet, plan, power, t)
            if lacking > SLACK:
                short, broken = short + lacking if short >= 0.0 else short, broken + lacking
        work.short[t] = short
        total += max(abs(short), broken)
    return total


@step
def dispatch(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, work: Workspace, method: int | np.int64) -> float:
    """Settle every period, and return the violation that is left.

    A period that its neighbour has stranded takes what it needs by stretching the ramps. The next sweep
    runs the other way and moves the neighbour to suit.
    """
    n_periods, state, left = len(work.demand), supply.levels.shape[-1], math.inf
    for sweep in range(SWEEPS if fleet.ramps else 1):
        side = -1 if sweep % 2 == 0 else 1
        for k in range(n_periods):
            t = k if side < 0 else n_periods - 1 - k
            both, stretch = sweep > 0, 1.0
            while True:
                set_bounds(fleet, plan, work, t, side, both, stretch)
                afresh = method == BY_MERIT and sweep == 0 and stretch == 1.0
                leave_room_for_reserve(fleet, supply, plan, work, t, not afresh)
                if afresh:
                    for _ in range(LOSS_ROUNDS if len(fleet.losses) else 1):
                        target = work.demand[t] + loss(fleet, work.power[t])
                        state = dispatch_by_merit(fleet, supply, work, t, target, state)
                gap = balance(fleet, supply, work, t, method == BY_PRIORITY)
                if gap == 0.0 or not fleet.ramps or stretch == math.inf:
                    break
                if both:
                    both = False
                else:
                    stretch = max(2.0 * stretch - 1.0, FIRST_STRETCH) if stretch < MOST_STRETCH else math.inf
        left = violation(fleet, plan, work)
        if left == 0.0:
            break
    return left


@step
def score(fleet: Fleet, plan: Plan, work: Workspace) -> tuple[float, float]:
    """Cost and emission of a schedule, without start-ups."""
    cost = emission = 0.0
    fuel_rates, emission_rates = work.scratch[FUEL_RATES], work.scratch[EMISSION_RATES]
    for t in range(len(work.demand)):
        objective_rates(fleet, 1.0, 0.0, work.power[t], fuel_rates)
        objective_rates(fleet, 0.0, 1.0, work.power[t], emission_rates)
        fuel_rate = emission_rate = 0.0
        for i in range(fleet.n_thermal):
            fuel_rate += plan.on[i, t] * fuel_rates[i]
            emission_rate += plan.on[i, t] * emission_rates[i]
        cost, emission = cost + hours_of(fleet, t) * fuel_rate, emission + hours_of(fleet, t) * emission_rate
    return cost, emission


@small
def all_starts(fleet: Fleet, plan: Plan) -> float:
    """The cost of all starts and stops. It is infinite if the commitment breaks a minimum time or a fixed state."""
    total = 0.0
    for i in range(fleet.n_thermal):
        total += starts_cost(fleet, i, plan.on[i])
    return total
