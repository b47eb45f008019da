"""Moves that release a plant's water in one period rather than another."""

from ..hydro import ROUNDING, discharge_at, fixed_head_power, reservoir_power
from ..jit import small, step
from ..layout import Fleet, ObjectiveCurves, River
from ..prices import price_rate
from ..rates import change_to_deliver, clip, hours_of, zone_around
from ..rng import below, uniform
from .dispatch_moves import any_step
from .dispatch_state import ARRIVING, DISCHARGE, POWER, DispatchState, put, write

MOST_TRANSFERS = 2  # in one move
TO_NEIGHBOUR = 0.3  # share of moves between neighbouring periods
PASSED_ON = 0.4  # share of moves in which the plant downstream releases the water rather than store it
PROBE = 1e-4  # the change of discharge that measures the slope of a reservoir's output


@step
def _refresh_plant(fleet: Fleet, supply: ObjectiveCurves, river: River, state: DispatchState, h: int) -> bool:
    """Set a plant's outputs from its water; False if that breaks a limit."""
    plant, i = river.plants[h], fleet.n_outputs + h
    volume = plant.volume_initial
    for t in range(len(state.gap)):
        discharge = state.values[DISCHARGE, t, i]
        if not plant.discharge_min - ROUNDING <= discharge <= plant.discharge_max + ROUNDING:
            return False
        if plant.fixed_head:
            power = fixed_head_power(plant, river.points, discharge)
        else:
            volume += hours_of(fleet, t) * (state.values[ARRIVING, t, i] - discharge)
            power = reservoir_power(plant, volume, discharge)
            inside = plant.volume_min - ROUNDING <= volume <= plant.volume_max + ROUNDING
            if not (inside and plant.p_min - ROUNDING <= power <= plant.p_max + ROUNDING):
                return False
            if zone_around(plant, river.zones, discharge) >= 0:
                return False
        if abs(power - state.values[POWER, t, i]) > 1e-10:
            put(fleet, state, t, i, power, price_rate(supply.prices, fleet, i, t, power))
    return True


@small
def _shift_water(fleet: Fleet, state: DispatchState, layer: int, i: int, more: int, less: int, water: float) -> None:
    for t, sign in ((more, 1.0), (less, -1.0)):
        if t < len(state.gap):
            write(state, layer, t, i, state.values[layer, t, i] + sign * water / hours_of(fleet, t))


@small
def _move_water(
    fleet: Fleet,
    supply: ObjectiveCurves,
    river: River,
    state: DispatchState,
    h: int,
    more: int,
    less: int,
    water: float,
) -> bool:
    """Release `water` in period `more` rather than `less`. A plant downstream stores it or passes it on."""
    random, n_periods, releases = state.random, len(state.gap), True
    while True:
        plant = river.plants[h]
        if releases:
            _shift_water(fleet, state, DISCHARGE, fleet.n_outputs + h, more, less, water)
        if not _refresh_plant(fleet, supply, river, state, h):
            return False
        h, more, less = plant.downstream, more + plant.delay, less + plant.delay
        if h < 0 or not releases or min(more, less) >= n_periods:
            return True
        _shift_water(fleet, state, ARRIVING, fleet.n_outputs + h, more, less, water)
        releases = max(more, less) >= n_periods or uniform(random) < PASSED_ON
        if releases and uniform(random) < 0.5:
            more = below(random, n_periods) if more < n_periods else more
            less = below(random, n_periods) if less < n_periods else less


@small
def _transfer(fleet: Fleet, supply: ObjectiveCurves, river: River, state: DispatchState, t: int, other: int) -> bool:
    """Move one plant's water between two periods: so as to take up period `t`'s gap if it has one."""
    h = below(state.random, len(river.plants))
    plant, i = river.plants[h], fleet.n_outputs + h
    here, there = state.values[DISCHARGE, t, i], state.values[DISCHARGE, other, i]
    if state.gap[t] == 0.0:
        change = any_step(state, plant.discharge_max - plant.discharge_min)
    else:
        change = change_to_deliver(fleet, state.values[POWER, t], i, state.gap[t])
        if plant.fixed_head:
            power = clip(state.values[POWER, t, i] + change, plant.p_min, plant.p_max)
            change = discharge_at(plant, river.points, power) - here
        else:
            volume = plant.volume_initial
            for s in range(t + 1):
                volume += hours_of(fleet, s) * (state.values[ARRIVING, s, i] - state.values[DISCHARGE, s, i])
            volume -= PROBE * hours_of(fleet, t) * (other > t)
            change *= PROBE / (reservoir_power(plant, volume, here + PROBE) - state.values[POWER, t, i])
    water = clip(change, plant.discharge_min - here, plant.discharge_max - here) * hours_of(fleet, t)
    hours = hours_of(fleet, other)
    water = clip(water, (there - plant.discharge_max) * hours, (there - plant.discharge_min) * hours)
    return abs(water) > 0.0 and _move_water(fleet, supply, river, state, h, t, other, water)


@small
def count_transfers(river: River | None, state: DispatchState) -> int:
    """How many transfers of water the next move has."""
    if river is None:
        return 0
    return below(state.random, MOST_TRANSFERS + 1) if len(state.gap) > 1 else 0


@small
def propose_water(
    fleet: Fleet, supply: ObjectiveCurves, river: River | None, state: DispatchState, t: int, transfers: int
) -> bool:
    """Transfer water between period `t` and one other; False if that breaks a limit."""
    if river is None:
        return True
    n_periods = len(state.gap)
    state.move[0].mover = -1
    other = (t + 1 + below(state.random, n_periods - 1)) % n_periods
    if uniform(state.random) < TO_NEIGHBOUR:
        other = t + 1 if t + 1 < n_periods else t - 1
    while transfers and _transfer(fleet, supply, river, state, t, other):
        transfers -= 1
    return transfers == 0
