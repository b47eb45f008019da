"""The outputs that a commitment leaves open to each unit: its envelope.

A unit that is on in period t can give from `low` to `high`, and output plus reserve can be `top` at most:

    low(t)  = max(p_min, low(t-1) - ramp_down * hours), or a least output at either end of a run
    top(t)  = min(p_max, high(t-1) + ramp_up * hours), or a start-up or shut-down cap at either end of a run
    high(t) = min(top(t), high(t+1) + ramp_down * hours)

`Fleet.limits` then narrows these by unit and period.
"""

import math

import numpy as np

from .jit import small, step
from .layout import SLACK, Fleet, Plan
from .rates import Record, clip, hours_of, zone_around


@small
def _below_zone(fleet: Fleet, unit: Record, most: float, least: float) -> float:
    """A ramp that ends inside a zone reaches only the zone's lower edge."""
    zone = zone_around(unit, fleet.zones, most + SLACK / 4)
    return max(min(fleet.zones[zone, 0], most), least) if zone >= 0 and fleet.zones[zone, 0] >= least else most


@small
def envelopes_vary(fleet: Fleet) -> bool:
    """Whether a unit that is on can have less than its whole range."""
    return fleet.ramps or len(fleet.limits) > 0


@step
def set_envelope(fleet: Fleet, i: int, plan: Plan, slot: int) -> None:
    """Fill row `slot` of the plan with the outputs that unit `i` can have under that row's commitment."""
    unit, on = fleet.units[i], plan.on[slot]
    low, high, top = plan.low[slot], plan.high[slot], plan.max_output_plus_reserve[slot]
    if fleet.ramps:
        _follow_ramps(fleet, unit, on, low, high, top)
    else:
        for t in range(len(on)):
            low[t] = on[t] * unit.p_min
            high[t] = top[t] = on[t] * unit.p_max
    for t in range(len(on) if len(fleet.limits) else 0):
        limit = fleet.limits[i, t]
        high[t] = clip(limit.high, low[t], high[t])
        top[t] = clip(limit.max_output_plus_reserve, high[t], top[t])
        low[t] = clip(limit.low, low[t], high[t])


@small
def _follow_ramps(
    fleet: Fleet, unit: Record, on: np.ndarray, low: np.ndarray, high: np.ndarray, top: np.ndarray
) -> None:
    running = unit.initial_status > 0
    least, most = (unit.p_min, unit.p_max) if math.isnan(unit.p_initial) else (unit.p_initial, unit.p_initial)
    for t in range(len(on)):
        if not on[t]:
            least = most = 0.0
        elif running:
            least = max(unit.p_min, least - unit.ramp_down * hours_of(fleet, t))
            most = min(unit.p_max, most + unit.ramp_up * hours_of(fleet, t))
        else:
            least = max(unit.p_min, unit.startup_min)
            most = min(unit.p_max, unit.ramp_startup if t else unit.startup_initial)
        running = on[t] != 0
        top[t] = max(most, least)
        most = _below_zone(fleet, unit, most, least)
        low[t], high[t] = least, max(most, least)
    for t in range(len(on) - 2, -1, -1):
        if on[t] and on[t + 1]:
            high[t] = max(low[t], min(high[t], high[t + 1] + unit.ramp_down * hours_of(fleet, t + 1)))
            low[t] = clip(low[t + 1] - unit.ramp_up * hours_of(fleet, t + 1), low[t], high[t])
            if unit.ramp_down_with_reserve:
                top[t] = clip(high[t + 1] + unit.ramp_down * hours_of(fleet, t + 1), high[t], top[t])
        elif on[t]:
            low[t] = max(low[t], unit.shutdown_min)
            top[t] = max(low[t], min(top[t], unit.ramp_shutdown))
            high[t] = max(low[t], min(high[t], unit.shutdown_output))
        high[t] = _below_zone(fleet, unit, min(high[t], top[t]), low[t])


@step
def set_envelopes(fleet: Fleet, plan: Plan) -> None:
    for i in range(fleet.n_thermal):
        set_envelope(fleet, i, plan, i)


@small
def linked(plan: Plan, i: int, t: int) -> bool:
    """Whether a ramp ties period `t` to the one before."""
    return t > 0 and plan.on[i, t] != 0 and plan.on[i, t - 1] != 0


@small
def reach(fleet: Fleet, plan: Plan, power: np.ndarray, i: int, t: int) -> float:
    """The most that output plus reserve can be, given the output before."""
    if fleet.ramps and linked(plan, i, t):
        return min(plan.max_output_plus_reserve[i, t], power[t - 1, i] + fleet.units[i].ramp_up * hours_of(fleet, t))
    return plan.max_output_plus_reserve[i, t]


@small
def reach_before(fleet: Fleet, plan: Plan, i: int, t: int, after: float) -> float:
    """The most that output plus reserve can be, for the unit to ramp down to the output `after` in the next period."""
    if fleet.units[i].ramp_down_with_reserve and t + 1 < plan.on.shape[1] and linked(plan, i, t + 1):
        return after + fleet.units[i].ramp_down * hours_of(fleet, t + 1)
    return math.inf


@small
def reserve_of(fleet: Fleet, plan: Plan, power: np.ndarray, i: int, t: int) -> float:
    most = reach(fleet, plan, power, i, t)
    if fleet.ramps_down_with_reserve:
        most = min(most, reach_before(fleet, plan, i, t, power[min(t + 1, len(power) - 1), i]))
    return fleet.units[i].gives_reserve * max(most - power[t, i], 0.0)


@small
def spare(fleet: Fleet, plan: Plan, power: np.ndarray, t: int) -> float:
    """The reserve that period `t` holds."""
    total = 0.0
    for i in range(fleet.n_thermal):
        total += reserve_of(fleet, plan, power, i, t)
    return total
