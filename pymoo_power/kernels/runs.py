"""One unit's on/off row: minimum times, start-up cost, and the outputs that ramps leave open."""

import math

import numpy as np

from .jit import small, step
from .layout import SLACK, TIME_SLACK, Fleet, Plan
from .rates import Record, clip, hours_of, startup_cost, zone_around


@step
def legalise(unit: Record, clock: np.ndarray, row: np.ndarray, favour: int) -> None:
    """Meet minimum times by setting periods to `favour` only, apart from locked and must-run periods.

    With `favour` 1 a short run is lengthened and a short gap filled; with 0 it is the other way round.
    """
    state, since, begin = int(unit.initial_status > 0), -abs(unit.initial_status), 0
    for t in range(len(row)):
        if unit.must_run:
            row[t] = 1
        elif t < unit.locked:
            row[t] = state
        elif row[t] != state:
            if clock[t] - since >= (unit.min_up if state else unit.min_down) - TIME_SLACK:
                state, since, begin = 1 - state, clock[t], t
            elif state == favour:
                row[t] = state
            else:
                for s in range(begin, t):
                    row[s] = favour
                state, since = favour, -math.inf


@small
def starts_cost(unit: Record, tiers: np.ndarray, clock: np.ndarray, row: np.ndarray) -> float:
    """All start-up costs of the row; infinite if it breaks a minimum time, a lock or must-run."""
    state, since, total = int(unit.initial_status > 0), -abs(unit.initial_status), 0.0
    if unit.must_run and not row[0]:
        return math.inf
    for t in range(len(row)):
        if row[t] != state:
            hours = clock[t] - since
            if t < unit.locked or hours < (unit.min_up if state else unit.min_down) - TIME_SLACK:
                return math.inf
            if not state:
                total += startup_cost(unit, tiers, hours)
            elif unit.must_run:
                return math.inf
            state, since = 1 - state, clock[t]
    return total


@small
def _below_zone(fleet: Fleet, unit: Record, most: float, least: float) -> float:
    """A ramp that ends inside a zone reaches only the zone's lower edge."""
    zone = zone_around(unit, fleet.zones, most + SLACK / 4)
    return max(min(fleet.zones[zone, 0], most), least) if zone >= 0 and fleet.zones[zone, 0] >= least else most


@step
def set_envelope(fleet: Fleet, i: int, plan: Plan, slot: int) -> None:
    """Fill row `slot` of the plan with the outputs that unit `i` can have under that row's commitment."""
    unit, on = fleet.units[i], plan.on[slot]
    low, high, top = plan.low[slot], plan.high[slot], plan.top[slot]
    if not fleet.ramps:
        for t in range(len(on)):
            low[t] = on[t] * unit.p_min
            high[t] = top[t] = on[t] * unit.p_max
        return
    running = unit.initial_status > 0
    least, most = (unit.p_min, unit.p_max) if math.isnan(unit.p_initial) else (unit.p_initial, unit.p_initial)
    for t in range(len(on)):
        if not on[t]:
            least = most = 0.0
        elif running:
            least = max(unit.p_min, least - unit.ramp_down * hours_of(fleet, t))
            most = min(unit.p_max, most + unit.ramp_up * hours_of(fleet, t))
        else:
            least, most = unit.p_min, min(unit.p_max, unit.ramp_startup)
        running = on[t] != 0
        top[t] = max(most, least)
        most = _below_zone(fleet, unit, most, least)
        low[t], high[t] = least, max(most, least)
    for t in range(len(on) - 2, -1, -1):
        if on[t] and on[t + 1]:
            high[t] = max(low[t], min(high[t], high[t + 1] + unit.ramp_down * hours_of(fleet, t + 1)))
        elif on[t]:
            top[t] = max(low[t], min(top[t], unit.ramp_shutdown))
        high[t] = _below_zone(fleet, unit, min(high[t], top[t]), low[t])
    for t in range(len(on) if len(fleet.guide) else 0):
        high[t] = clip(fleet.guide[i, t, 1], low[t], high[t])
        top[t] = clip(fleet.guide[i, t, 2], high[t], top[t])
        low[t] = clip(fleet.guide[i, t, 0], low[t], high[t])


@step
def set_envelopes(fleet: Fleet, plan: Plan) -> None:
    for i in range(fleet.n_thermal):
        set_envelope(fleet, i, plan, i)
    for t in range(len(fleet.renewable)):
        plan.low[fleet.n_thermal, t] = fleet.renewable[t, 0]
        plan.high[fleet.n_thermal, t] = plan.top[fleet.n_thermal, t] = fleet.renewable[t, 1]


@small
def stretch_around(row: np.ndarray, t: int) -> tuple[int, int]:
    """The run or gap that holds period `t`, as a half-open range."""
    first, last = t, t + 1
    while first > 0 and row[first - 1] == row[t]:
        first -= 1
    while last < len(row) and row[last] == row[t]:
        last += 1
    return first, last
