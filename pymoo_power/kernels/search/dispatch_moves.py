"""Moves of thermal outputs. At the optimum nearly every unit sits on a corner: a limit, valve point or zone edge."""

import math

from ..jit import small, step
from ..layout import Fleet, ObjectiveCurves, Plan
from ..prices import objective_rate
from ..rates import change_to_deliver, clip, zone_around
from ..rng import below, uniform
from .dispatch_state import (
    POWER,
    DispatchState,
    allowed,
    put,
    within_ramp,
)

LEVEL, SHIFT, FILL = range(3)  # a stretch goes to one output, moves by one amount, or takes up the gaps
STEP_ORDERS = 12.0  # the least step is the unit's range times e to minus this
FAR_CORNER = 0.2  # share of moves that pass over the nearest corner
STRETCHES = 0.4  # under ramps: share of moves over several periods
MOST_MOVERS, LAST_MOVER = 4, 0.55  # units in one move, and the chance that no further one follows
SHIFTS = 0.25  # share of first units that move by a step, not to a corner
FILLS, UNDRAGGED = 0.4, 0.25  # under ramps: shares of further units that FILL, and of units that drag no neighbour


@small
def any_step(state: DispatchState, span: float) -> float:
    """A step of either sign and any order of magnitude."""
    draw = 2.0 * uniform(state.random) - 1.0
    return math.copysign(span * math.exp(-STEP_ORDERS * draw * draw), draw)


@small
def _corner_beside(state: DispatchState, i: int, power: float, upwards: bool) -> float:
    corners, n = state.corners[i], state.n_corners[i]
    k, end = 0, n  # by bisection, k becomes the first corner above the output, or else the first at it
    while k < end:
        middle = (k + end) // 2
        k, end = (middle + 1, end) if corners[middle] < power + (1e-7 if upwards else -1e-7) else (k, middle)
    skip = below(state.random, n) if uniform(state.random) < FAR_CORNER else 0
    return corners[max(min(k + skip if upwards else k - 1 - skip, n - 1), 0)]


@step
def _move_unit(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    state: DispatchState,
    i: int,
    stretch: tuple[int, int],
    manner: int,
    value: float,
) -> bool:
    """Change a stretch of one unit's outputs, and drag the periods around it as far as ramps require."""
    first, last = stretch
    t, side = first, -1
    while True:
        inside = side < 0 and t < last
        old = power = state.values[POWER, t, i]
        if inside and plan.on[i, t]:
            if manner == FILL:
                power += change_to_deliver(fleet, state.values[POWER, t], i, state.gap[t])
            else:
                power = value if manner == LEVEL else power + value
            power = clip(power, plan.low[i, t], plan.high[i, t])
        if t != first:
            power = within_ramp(fleet, plan, state, i, t, side, power)
        moved = abs(power - old) > (0.0 if inside else 1e-9)
        if moved:
            if zone_around(fleet.units[i], fleet.zones, power) >= 0:
                return False
            put(fleet, state, t, i, power, objective_rate(fleet, supply, i, t, power))
        t -= side
        if side < 0 and (t == len(state.gap) or not (inside or moved)):
            t, side, moved = first - 1, 1, True
        if side > 0 and (t < 0 or not moved or not fleet.ramps):
            return True


@small
def propose_outputs(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, state: DispatchState, t: int) -> bool:
    """Send a unit to a corner or by a step, and now and then others the opposite way."""
    random, first, last = state.random, t, t + 1
    if fleet.ramps and uniform(random) < STRETCHES:
        length = 2 + int(len(state.gap) * uniform(random) ** 4)
        first = max(t - below(random, length), 0)
        last = min(max(first + length, t + 1), len(state.gap))
    for count in range(MOST_MOVERS if fleet.n_thermal else 0):
        i, draw = below(random, fleet.n_thermal), uniform(random)
        if not plan.on[i, t] or i == state.move[0].mover:
            break
        power, manner, stretch = state.values[POWER, t, i], LEVEL, (first, last)
        if count and fleet.ramps and draw < FILLS:
            manner, value, stretch = FILL, 0.0, (state.move[0].first, state.move[0].last)
        elif count == 0 and draw < SHIFTS:
            manner, value = SHIFT, any_step(state, plan.high[i, t] - plan.low[i, t])
        else:
            value = _corner_beside(state, i, power, state.gap[t] > 0.0 if count else uniform(random) < 0.5)
            if fleet.ramps and draw > 1.0 - UNDRAGGED:  # only as far as the neighbours allow, which drags nothing
                value, stretch = allowed(fleet, plan, state, i, t, value), (t, t + 1)
        if not _move_unit(fleet, supply, plan, state, i, stretch, manner, value) or state.move[0].entries == 0:
            return False
        if count == 0:
            state.move[0].mover = i
        if uniform(random) < LAST_MOVER:
            break
    return state.move[0].entries > 0
