"""Moves that draw a store's energy in one period rather than another, while a commitment is annealed.

Without them a store would stand still under the commitment that it was planned for, and hold the search there.
Energy is counted at what it would be at the horizon's start, so that standing loss leaves a transfer whole. A hydro
plant is such a store too, with its water as energy. The horizon LP has the last word on both.

    added = sum over both periods of (hours * change in value + change in the charges for targets + the store's cost)
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import small, step
from ..layout import Fleet, ObjectiveCurves, Plan, record
from ..prices import offers_in
from ..rates import Record, clip, hours_of
from ..rng import below, uniform
from ..storage import drawn_for, output_from
from ..supply_curves import NO_CHANGE, SupplyCurves, charge, lacking, meet_demand

MOVER = record(
    "efficiency_charge efficiency_discharge cost_linear charge_cost paid", "column"
)  # `paid` sums the moves' costs
# `weight` turns a MW drawn into energy. The level at the period's end may `fall` and `rise` by so much of that.
ROOM = record("p_min p_max weight fall rise")
STORE_MOVES = 0.35  # their share of all moves
TO_THE_END = 0.05  # share of them that change the end level
TO_A_LIMIT, TO_THE_NEED = 0.25, 0.25  # shares that go as far as they can, or until the period has just enough capacity


class MovableStores(NamedTuple):
    movers: np.ndarray  # MOVER
    room: np.ndarray  # ROOM, movers by periods
    outputs: np.ndarray  # in the two periods of the pending move

    @classmethod
    def empty(cls, n_stores: int, n_periods: int) -> "MovableStores":
        return cls(np.zeros(n_stores, MOVER), np.zeros((n_stores, n_periods), ROOM), np.zeros(2))


@small
def _range_of_draw(store: Record, room: Record, power: float) -> tuple[float, float]:
    present = drawn_for(store, power)
    least, most = drawn_for(store, room.p_min), drawn_for(store, room.p_max)
    return (least - present) * room.weight, (most - present) * room.weight


@small
def _range_of_transfer(store: Record, room: np.ndarray, power: np.ndarray, t: int, other: int) -> tuple[float, float]:
    """The least and the most energy that can be drawn in period `t` rather than `other`, which may lie past the end."""
    least, most = _range_of_draw(store, room[t], power[t])
    if other < len(room):
        low, high = _range_of_draw(store, room[other], power[other])
        least, most = max(least, -high), min(most, -low)
    for between in range(min(t, other), max(t, other)):
        fall, rise = room[between].fall, room[between].rise
        least, most = max(least, -rise if t < other else -fall), min(most, fall if t < other else rise)
    return least, most


@small
def _shift(fleet: Fleet, supply: ObjectiveCurves, curves: SupplyCurves, i: int, t: int, change: float) -> float:
    """Change column `i`'s output in period `t`'s sums, and return what that adds."""
    period, offers = curves.periods[t], offers_in(supply, t)
    added = charge(period, (change, change, change, 0.0)) - hours_of(fleet, t) * period.value
    period.low += change
    period.high += change
    period.max_output_plus_reserve += change
    period.output += change
    period.rate += change * offers.segments[fleet.units[i].first_segment].rate_low
    meet_demand(offers.levels, period, curves.by_level[t])
    return added + hours_of(fleet, t) * period.value


@step
def _transfer(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    curves: SupplyCurves,
    stores: MovableStores,
    random: np.ndarray,
    t: int,
    limit: float,
) -> None:
    s, n_periods = below(random, len(stores.movers)), len(curves.periods)
    store, room = stores.movers[s], stores.room[s]
    i, power = store.column, plan.low[store.column]
    distance = int(n_periods ** uniform(random))
    other = (t + (distance if uniform(random) < 0.5 else -distance)) % n_periods
    other = n_periods if other == t or uniform(random) < TO_THE_END else other
    least, most = _range_of_transfer(store, room, power, t, other)
    manner, energy = uniform(random), most if uniform(random) < 0.5 else least
    if manner < TO_THE_NEED:
        wanted = power[t] + lacking(curves.periods[t], NO_CHANGE)
        energy = clip((drawn_for(store, wanted) - drawn_for(store, power[t])) * room[t].weight, least, most)
    elif manner > TO_THE_NEED + TO_A_LIMIT:
        energy *= uniform(random) ** 2
    if not (least < most and abs(energy) > 1e-9 * room[t].weight):
        return

    added = paid = 0.0
    n_changed = 2 if other < n_periods else 1
    for k in range(n_changed):
        at = other if k else t
        output = output_from(store, drawn_for(store, power[at]) + (-energy if k else energy) / room[at].weight)
        curves.saved[k] = curves.periods[at]
        stores.outputs[k] = output
        added += _shift(fleet, supply, curves, i, at, output - power[at])
        paid += store.cost_linear * hours_of(fleet, at) * (max(output, 0.0) - max(power[at], 0.0))
        paid += store.charge_cost * hours_of(fleet, at) * (min(power[at], 0.0) - min(output, 0.0))
    for k in range(n_changed):
        at = other if k else t
        if added + paid < limit:
            plan.low[i, at] = plan.high[i, at] = plan.max_output_plus_reserve[i, at] = stores.outputs[k]
        else:
            curves.periods[at] = curves.saved[k]
    if added + paid < limit:
        store.paid += paid
        for between in range(min(t, other), max(t, other)):
            room[between].fall -= math.copysign(1.0, other - t) * energy
            room[between].rise += math.copysign(1.0, other - t) * energy


@small
def move_a_store(
    stores: MovableStores | None,
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    curves: SupplyCurves,
    random: np.ndarray,
    t: int,
    limit: float,
) -> bool:
    """Says whether this turn went to a store. The move is kept if it adds less than `limit`."""
    if stores is None:
        return False
    if uniform(random) >= STORE_MOVES:
        return False
    _transfer(fleet, supply, plan, curves, stores, random, t, limit)
    return True


@small
def paid_by(stores: MovableStores | None) -> float:
    if stores is None:
        return 0.0
    total = 0.0
    for store in stores.movers:
        total += store.paid
    return total
