"""Simulated annealing of outputs and discharges under a fixed commitment. Every state is feasible."""

import math

from .chance import allowance, below, uniform
from .jit import kernel, small, step
from .layout import Fleet, Plan, River, Supply
from .rates import change_to_deliver, clip, hours_of, objective_rate, zone_around
from .runs import set_envelopes
from .walk import (
    ABSORBERS,
    ARRIVING,
    DISCHARGE,
    POWER,
    RATE,
    Walk,
    absorb,
    allowed,
    close_move,
    holds_reserve,
    put,
    within_ramp,
    write,
)
from .water import ROUNDING, discharge_at, fixed_head_power, reservoir_power

LEVEL, SHIFT, FILL = range(3)  # a stretch goes to one output, moves by one amount, or takes up the gaps


@small
def _any_step(walk: Walk, span: float) -> float:
    """A step of either sign and any order of magnitude."""
    draw = 2.0 * uniform(walk.random) - 1.0
    return math.copysign(span * math.exp(-12.0 * draw * draw), draw)


@small
def _corner_beside(walk: Walk, i: int, power: float, upwards: bool) -> float:
    corners, n, k = walk.corners[i], walk.n_corners[i], 0
    while k < n and corners[k] < power + (1e-7 if upwards else -1e-7):
        k += 1
    skip = below(walk.random, n) if uniform(walk.random) < 0.2 else 0
    return corners[max(min(k + skip if upwards else k - 1 - skip, n - 1), 0)]


@step
def _move_unit(
    fleet: Fleet, supply: Supply, plan: Plan, walk: Walk, i: int, stretch: tuple[int, int], manner: int, value: float
) -> bool:
    """Change a stretch of one unit's outputs, and drag the periods around it as far as ramps require."""
    first, last = stretch
    t, side = first, -1
    while True:
        inside = side < 0 and t < last
        old = power = walk.state[POWER, t, i]
        if inside and plan.on[i, t]:
            if manner == FILL:
                power += change_to_deliver(fleet, walk.state[POWER, t], i, walk.gap[t])
            else:
                power = value if manner == LEVEL else power + value
            power = clip(power, plan.low[i, t], plan.high[i, t])
        if t != first:
            power = within_ramp(fleet, plan, walk, i, t, side, power)
        moved = abs(power - old) > (0.0 if inside else 1e-9)
        if moved:
            if zone_around(fleet.units[i], fleet.zones, power) >= 0:
                return False
            put(fleet, walk, t, i, power, objective_rate(fleet, supply, i, power))
        t -= side
        if side < 0 and (t == len(walk.gap) or not (inside or moved)):
            t, side, moved = first - 1, 1, True
        if side > 0 and (t < 0 or not moved or not fleet.ramps):
            return True


@small
def _propose_outputs(fleet: Fleet, supply: Supply, plan: Plan, walk: Walk, t: int) -> bool:
    """Send a unit to a corner or by a step, and now and then others the opposite way."""
    random, first, last = walk.random, t, t + 1
    if fleet.ramps and uniform(random) < 0.4:
        length = 2 + int(len(walk.gap) * uniform(random) ** 4)
        first = max(t - below(random, length), 0)
        last = min(max(first + length, t + 1), len(walk.gap))
    for count in range(4):
        i, draw = below(random, fleet.n_thermal), uniform(random)
        if not plan.on[i, t] or i == walk.move[0].mover:
            break
        power, manner, stretch = walk.state[POWER, t, i], LEVEL, (first, last)
        if count and fleet.ramps and draw < 0.4:
            manner, value, stretch = FILL, 0.0, (walk.move[0].first, walk.move[0].last)
        elif count == 0 and draw < 0.25:
            manner, value = SHIFT, _any_step(walk, plan.high[i, t] - plan.low[i, t])
        else:
            value = _corner_beside(walk, i, power, walk.gap[t] > 0.0 if count else uniform(random) < 0.5)
            if fleet.ramps and draw > 0.75:  # only as far as the neighbours allow, which drags nothing
                value, stretch = allowed(fleet, plan, walk, i, t, value), (t, t + 1)
        if not _move_unit(fleet, supply, plan, walk, i, stretch, manner, value) or walk.move[0].entries == 0:
            return False
        if count == 0:
            walk.move[0].mover = i
        if uniform(random) < 0.55:
            break
    return walk.move[0].entries > 0


@step
def _refresh_plant(fleet: Fleet, river: River, walk: Walk, h: int) -> bool:
    """Set a plant's outputs from its water; False if that breaks a limit."""
    plant, i = river.plants[h], fleet.n_thermal + 1 + h
    volume = plant.volume_initial
    for t in range(len(walk.gap)):
        discharge = walk.state[DISCHARGE, t, i]
        if not plant.discharge_min - ROUNDING <= discharge <= plant.discharge_max + ROUNDING:
            return False
        if plant.fixed_head:
            power = fixed_head_power(plant, river.points, discharge)
        else:
            volume += hours_of(fleet, t) * (walk.state[ARRIVING, t, i] - discharge)
            power = reservoir_power(plant, volume, discharge)
            inside = plant.volume_min - ROUNDING <= volume <= plant.volume_max + ROUNDING
            if not (inside and plant.p_min - ROUNDING <= power <= plant.p_max + ROUNDING):
                return False
            if zone_around(plant, river.zones, discharge) >= 0:
                return False
        if abs(power - walk.state[POWER, t, i]) > 1e-10:
            put(fleet, walk, t, i, power, 0.0)
    return True


@small
def _shift_water(fleet: Fleet, walk: Walk, layer: int, i: int, more: int, less: int, water: float) -> None:
    for t, sign in ((more, 1.0), (less, -1.0)):
        if t < len(walk.gap):
            write(walk, layer, t, i, walk.state[layer, t, i] + sign * water / hours_of(fleet, t))


@small
def _move_water(fleet: Fleet, river: River, walk: Walk, h: int, more: int, less: int, water: float) -> bool:
    """Release `water` in period `more` rather than `less`. A plant downstream stores it or passes it on."""
    random, n_periods, releases = walk.random, len(walk.gap), True
    while True:
        plant = river.plants[h]
        if releases:
            _shift_water(fleet, walk, DISCHARGE, fleet.n_thermal + 1 + h, more, less, water)
        if not _refresh_plant(fleet, river, walk, h):
            return False
        h, more, less = plant.downstream, more + plant.delay, less + plant.delay
        if h < 0 or not releases or min(more, less) >= n_periods:
            return True
        _shift_water(fleet, walk, ARRIVING, fleet.n_thermal + 1 + h, more, less, water)
        releases = max(more, less) >= n_periods or uniform(random) < 0.4
        if releases and uniform(random) < 0.5:
            more = below(random, n_periods) if more < n_periods else more
            less = below(random, n_periods) if less < n_periods else less


@small
def _propose_water(fleet: Fleet, river: River, walk: Walk, t: int, other: int) -> bool:
    """Move one plant's water between two periods: so as to take up period `t`'s gap if it has one."""
    h = below(walk.random, len(river.plants))
    plant, i = river.plants[h], fleet.n_thermal + 1 + h
    here, there = walk.state[DISCHARGE, t, i], walk.state[DISCHARGE, other, i]
    if walk.gap[t] == 0.0:
        change = _any_step(walk, plant.discharge_max - plant.discharge_min)
    else:
        change = change_to_deliver(fleet, walk.state[POWER, t], i, walk.gap[t])
        if plant.fixed_head:
            power = clip(walk.state[POWER, t, i] + change, plant.p_min, plant.p_max)
            change = discharge_at(plant, river.points, power) - here
        else:
            volume = plant.volume_initial
            for s in range(t + 1):
                volume += hours_of(fleet, s) * (walk.state[ARRIVING, s, i] - walk.state[DISCHARGE, s, i])
            volume -= 1e-4 * hours_of(fleet, t) * (other > t)
            change *= 1e-4 / (reservoir_power(plant, volume, here + 1e-4) - walk.state[POWER, t, i])
    water = clip(change, plant.discharge_min - here, plant.discharge_max - here) * hours_of(fleet, t)
    hours = hours_of(fleet, other)
    water = clip(water, (there - plant.discharge_max) * hours, (there - plant.discharge_min) * hours)
    return abs(water) > 0.0 and _move_water(fleet, river, walk, h, t, other, water)


@small
def _propose(fleet: Fleet, supply: Supply, plan: Plan, river: River, walk: Walk, t: int) -> bool:
    random, n_periods, transfers = walk.random, len(walk.gap), 0
    if len(river.plants) and n_periods > 1:
        transfers = below(random, 3)
    if (transfers == 0 or uniform(random) < 0.3) and not _propose_outputs(fleet, supply, plan, walk, t):
        return False
    if transfers:
        walk.move[0].mover = -1
        other = (t + 1 + below(random, n_periods - 1)) % n_periods
        if uniform(random) < 0.3:
            other = t + 1 if t + 1 < n_periods else t - 1
        for _ in range(transfers):
            if not _propose_water(fleet, river, walk, t, other):
                return False
    n_asked = 1 if uniform(random) < 0.15 else ABSORBERS
    s = walk.move[0].first
    while s < walk.move[0].last and absorb(fleet, supply, plan, walk, s, n_asked):
        s += 1
    return s >= walk.move[0].last


@kernel
def anneal_dispatch(
    fleet: Fleet,
    supply: Supply,
    plan: Plan,
    river: River,
    walk: Walk,
    window: tuple[int, int],
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Try `moves` changes that start within the window of periods, while cooling from `hot` to `cold`."""
    set_envelopes(fleet, plan)
    for t in range(len(walk.gap)):
        for i in range(fleet.n_thermal):
            walk.state[RATE, t, i] = objective_rate(fleet, supply, i, walk.state[POWER, t, i])
    close_move(walk, True)
    move, temperature, cooling = walk.move[0], hot, (cold / hot) ** (1.0 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        keep = _propose(fleet, supply, plan, river, walk, window[0] + below(walk.random, window[1] - window[0]))
        keep = keep and move.added < allowance(walk.random, temperature) and holds_reserve(fleet, plan, walk)
        if keep and move.entries:
            last = walk.log[move.entries - 1]
            if last.column <= fleet.n_thermal:
                walk.absorber[last.period] = last.column
        close_move(walk, keep)
