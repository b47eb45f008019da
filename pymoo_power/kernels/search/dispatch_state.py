"""A feasible dispatch that local search changes a few cells at a time, and can take back."""

import math
from typing import NamedTuple

import numpy as np

from ..envelopes import linked, spare
from ..jit import small, step
from ..layout import SLACK, Fleet, ObjectiveCurves, Plan, record
from ..prices import objective_rate
from ..rates import change_to_deliver, clip, delivered_by, hours_of, zone_around
from ..rng import below, stream
from .rows import Rows, note_output, settle

N_LAYERS = 4
POWER, RATE, DISCHARGE, ARRIVING = range(N_LAYERS)  # the layers of its values
ENTRY = record("old", "layer period column")
MOVE = record("added", "entries first last mover")  # the periods `first` to `last` are those touched
BALANCED = 1e-10  # MW
ABSORBERS = 10  # columns that are asked what taking up a gap would cost them


class DispatchState(NamedTuple):
    values: np.ndarray  # layers by periods by columns; water is in the hydro plants' columns
    reserve: np.ndarray
    corners: np.ndarray  # columns by their sorted limits, valve points, zone edges and kinks
    n_corners: np.ndarray
    gap: np.ndarray  # MW that each period lacks under the pending move
    absorber: np.ndarray  # the column that last took up each period's gap
    move: np.ndarray  # one MOVE
    log: np.ndarray  # ENTRY
    random: np.ndarray
    rows: Rows | None  # users' constraints on outputs

    @classmethod
    def start(
        cls,
        power: np.ndarray,
        reserve: np.ndarray,
        corners: np.ndarray,
        n_corners: np.ndarray,
        n_plants: int,
        seed: int,
        rows: Rows | None,
    ) -> "DispatchState":
        n_periods = len(power)
        values = np.zeros((N_LAYERS, *power.shape))
        values[POWER] = power
        log = np.zeros((n_periods + 2) * (16 + 4 * n_plants), ENTRY)  # room for the largest move
        gap, absorber, move = np.zeros(n_periods), np.zeros(n_periods, np.int64), np.zeros(1, MOVE)
        return cls(values, reserve, corners, n_corners, gap, absorber, move, log, stream(seed), rows)


@small
def write(state: DispatchState, layer: int, t: int, i: int, value: float) -> None:
    move = state.move[0]
    entry = state.log[move.entries]
    entry.old, entry.layer, entry.period, entry.column = state.values[layer, t, i], layer, t, i
    move.entries += 1
    state.values[layer, t, i] = value


@small
def put(fleet: Fleet, state: DispatchState, t: int, i: int, power: float, rate: float) -> None:
    """Give a column this output, at this rate of the objective."""
    move = state.move[0]
    state.gap[t] -= delivered_by(fleet, state.values[POWER, t], i, power - state.values[POWER, t, i])
    move.added += (rate - state.values[RATE, t, i]) * hours_of(fleet, t)
    move.first, move.last = min(move.first, t), max(move.last, t + 1)
    note_output(state.rows, fleet, t, i, state.values[POWER, t, i], power)
    write(state, POWER, t, i, power)
    write(state, RATE, t, i, rate)


@small
def close_move(state: DispatchState, keep: bool) -> None:
    settle(state.rows, keep)
    move = state.move[0]
    for k in range(-1 if keep else move.entries - 1, -1, -1):
        entry = state.log[k]
        state.values[entry.layer, entry.period, entry.column] = entry.old
    for t in range(move.first, move.last):
        state.gap[t] = 0.0
    move.added, move.entries, move.first, move.last, move.mover = 0.0, 0, len(state.gap), 0, -1


@small
def within_ramp(fleet: Fleet, plan: Plan, state: DispatchState, i: int, t: int, side: int, power: float) -> float:
    """The output nearest to `power` that the neighbouring period on `side` allows."""
    later = max(t, t + side)
    if not (fleet.ramps and later < len(state.gap) and linked(plan, i, later)):
        return power
    unit, hours, beside = fleet.units[i], hours_of(fleet, later), state.values[POWER, t + side, i]
    up, down = (unit.ramp_up, unit.ramp_down) if side < 0 else (unit.ramp_down, unit.ramp_up)
    return clip(power, beside - down * hours, beside + up * hours)


@small
def allowed(fleet: Fleet, plan: Plan, state: DispatchState, i: int, t: int, power: float) -> float:
    """The output nearest to `power` that limits and both neighbours allow."""
    power = clip(power, plan.low[i, t], plan.high[i, t])
    return within_ramp(fleet, plan, state, i, t, 1, within_ramp(fleet, plan, state, i, t, -1, power))


@step
def absorb(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, state: DispatchState, t: int, n_asked: int) -> bool:
    """Hand period `t`'s gap to the cheapest of some columns, and what that can't take to another."""
    power, n = state.values[POWER, t], fleet.n_outputs
    for _ in range(3):
        if abs(state.gap[t]) <= BALANCED:
            return True
        best, least, best_power, best_rate = -1, math.inf, 0.0, 0.0
        i = below(state.random, n)
        for k in range(min(n_asked, n) + (1 < n_asked < n)):
            i = state.absorber[t] if k == n_asked else (i + 1 if i + 1 < n else 0)
            if i == state.move[0].mover or not plan.on[i, t]:
                continue
            wanted = change_to_deliver(fleet, power, i, state.gap[t])
            target = allowed(fleet, plan, state, i, t, power[i] + wanted)
            if (target - power[i]) * wanted <= 0.0 or zone_around(fleet.units[i], fleet.zones, target) >= 0:
                continue
            rate = objective_rate(fleet, supply, i, t, target)
            price = (rate - state.values[RATE, t, i]) * (wanted / (target - power[i]))
            if price < least:
                best, least, best_power, best_rate = i, price, target, rate
        if best < 0:
            return False
        put(fleet, state, t, best, best_power, best_rate)
    return abs(state.gap[t]) <= BALANCED


@step
def holds_reserve(fleet: Fleet, plan: Plan, state: DispatchState) -> bool:
    for t in range(
        max(state.move[0].first - fleet.ramps_down_with_reserve, 0), min(state.move[0].last + 1, len(state.gap))
    ):
        if state.reserve[t] > 0.0 and spare(fleet, plan, state.values[POWER], t) < state.reserve[t] - 0.5 * SLACK:
            return False
    return True
