"""A feasible dispatch that local search changes a few cells at a time, and can take back."""

import math
from typing import NamedTuple

import numpy as np

from .chance import below
from .horizon import linked, spare
from .jit import small, step
from .layout import SLACK, Fleet, Plan, Supply, record
from .rates import change_to_deliver, clip, delivered_by, hours_of, objective_rate, zone_around

POWER, RATE, DISCHARGE, ARRIVING = range(4)  # the layers of a walk's state
ENTRY = record("old", "layer period column")
MOVE = record("added", "entries first last mover")  # the periods `first` to `last` are those touched
BALANCED = 1e-10  # MW
ABSORBERS = 10  # columns that are asked what taking up a gap would cost them


class Walk(NamedTuple):
    state: np.ndarray  # layers by periods by columns; water is in the hydro plants' columns
    reserve: np.ndarray
    corners: np.ndarray  # columns by their sorted limits, valve points, zone edges and kinks
    n_corners: np.ndarray
    gap: np.ndarray  # MW that each period lacks under the pending move
    absorber: np.ndarray  # the column that last took up each period's gap
    move: np.ndarray  # one MOVE
    log: np.ndarray  # ENTRY
    random: np.ndarray


@small
def write(walk: Walk, layer: int, t: int, i: int, value: float) -> None:
    move = walk.move[0]
    entry = walk.log[move.entries]
    entry.old, entry.layer, entry.period, entry.column = walk.state[layer, t, i], layer, t, i
    move.entries += 1
    walk.state[layer, t, i] = value


@small
def put(fleet: Fleet, walk: Walk, t: int, i: int, power: float, rate: float) -> None:
    """Give a column this output, at this rate of the objective."""
    move = walk.move[0]
    walk.gap[t] -= delivered_by(fleet, walk.state[POWER, t], i, power - walk.state[POWER, t, i])
    move.added += (rate - walk.state[RATE, t, i]) * hours_of(fleet, t)
    move.first, move.last = min(move.first, t), max(move.last, t + 1)
    write(walk, POWER, t, i, power)
    write(walk, RATE, t, i, rate)


@small
def close_move(walk: Walk, keep: bool) -> None:
    move = walk.move[0]
    for k in range(-1 if keep else move.entries - 1, -1, -1):
        entry = walk.log[k]
        walk.state[entry.layer, entry.period, entry.column] = entry.old
    for t in range(move.first, move.last):
        walk.gap[t] = 0.0
    move.added, move.entries, move.first, move.last, move.mover = 0.0, 0, len(walk.gap), 0, -1


@small
def within_ramp(fleet: Fleet, plan: Plan, walk: Walk, i: int, t: int, side: int, power: float) -> float:
    """The output nearest to `power` that the neighbouring period on `side` allows."""
    later = max(t, t + side)
    if not (fleet.ramps and later < len(walk.gap) and linked(plan, i, later)):
        return power
    unit, hours, beside = fleet.units[i], hours_of(fleet, later), walk.state[POWER, t + side, i]
    up, down = (unit.ramp_up, unit.ramp_down) if side < 0 else (unit.ramp_down, unit.ramp_up)
    return clip(power, beside - down * hours, beside + up * hours)


@small
def allowed(fleet: Fleet, plan: Plan, walk: Walk, i: int, t: int, power: float) -> float:
    """The output nearest to `power` that limits and both neighbours allow."""
    power = clip(power, plan.low[i, t], plan.high[i, t])
    return within_ramp(fleet, plan, walk, i, t, 1, within_ramp(fleet, plan, walk, i, t, -1, power))


@step
def absorb(fleet: Fleet, supply: Supply, plan: Plan, walk: Walk, t: int, n_asked: int) -> bool:
    """Hand period `t`'s gap to the cheapest of some columns, and what that can't take to another."""
    power, n = walk.state[POWER, t], fleet.n_thermal + (plan.high[fleet.n_thermal, t] > 0.0)
    for _ in range(3):
        if abs(walk.gap[t]) <= BALANCED:
            return True
        best, least, best_power, best_rate = -1, math.inf, 0.0, 0.0
        i = below(walk.random, n)
        for k in range(min(n_asked, n) + (1 < n_asked < n)):
            i = walk.absorber[t] if k == n_asked else (i + 1 if i + 1 < n else 0)
            if i == walk.move[0].mover or not plan.on[i, t]:
                continue
            wanted = change_to_deliver(fleet, power, i, walk.gap[t])
            target = allowed(fleet, plan, walk, i, t, power[i] + wanted)
            if (target - power[i]) * wanted <= 0.0 or zone_around(fleet.units[i], fleet.zones, target) >= 0:
                continue
            rate = objective_rate(fleet, supply, i, target)
            price = (rate - walk.state[RATE, t, i]) * (wanted / (target - power[i]))
            if price < least:
                best, least, best_power, best_rate = i, price, target, rate
        if best < 0:
            return False
        put(fleet, walk, t, best, best_power, best_rate)
    return abs(walk.gap[t]) <= BALANCED


@step
def holds_reserve(fleet: Fleet, plan: Plan, walk: Walk) -> bool:
    for t in range(walk.move[0].first, min(walk.move[0].last + 1, len(walk.gap))):
        if walk.reserve[t] > 0.0 and spare(fleet, plan, walk.state[POWER], t) < walk.reserve[t] - 0.5 * SLACK:
            return False
    return True
