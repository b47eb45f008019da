"""Chains of flips. A flip switches one unit over part of a run or gap, and is estimated from those periods alone.

Most chains are given up on that estimate, before any row is copied for the ledger.
"""

from typing import NamedTuple

import numpy as np

from .chance import below, uniform
from .jit import plain, small, step
from .layout import TIME_SLACK, Fleet, Plan, Supply, record
from .ledger import MOST_UNITS, Ledger, begin_trial, charge, lacking, net_rate
from .rates import Record, hours_of, startup_cost
from .runs import stretch_around

FLIP, PENDING = record("", "unit first last"), record("low high top")
TRIES = 10  # flips that are looked at for one chain
HOPELESS = 8.0  # temperatures by which a first flip may exceed the limit, with capacity valued at the bids
TOLERATED = 2.0  # temperatures that a further flip may add
UNSCREENED = 0.2  # share of chains that go to the ledger regardless if there are ramps, which estimates can't see


class Draft(NamedTuple):
    """The chain being built, and what it is drawn from."""

    flips: np.ndarray  # FLIP
    pending: np.ndarray  # PENDING: what the flips add to each period's sums
    movable: np.ndarray  # units, in order of priority
    random: np.ndarray

    @classmethod
    def empty(cls, movable: np.ndarray, n_periods: int, random: np.ndarray) -> "Draft":
        return cls(np.zeros(MOST_UNITS, FLIP), np.zeros(n_periods, PENDING), movable, random)


@small
def _pick_unit(plan: Plan, draft: Draft, count: int, t: int, state: int) -> int:
    """A unit outside the chain that is in `state` (in either, if negative), often at the edge of a run; or -1."""
    before, after, anywhere = max(t - 1, 0), min(t + 1, len(draft.pending) - 1), uniform(draft.random) < 0.7
    for _ in range(12):
        i = draft.movable[below(draft.random, len(draft.movable))]
        row = plan.on[i]
        if (row[t] != 1 - state) & (anywhere | (row[before] != row[t]) | (row[after] != row[t])):
            for slot in range(count):
                if draft.flips[slot].unit == i:
                    return -1
            return i
    return -1


@small
def _pick_periods(fleet: Fleet, unit: Record, row: np.ndarray, t: int, random: np.ndarray) -> tuple[int, int]:
    """Periods around `t` to flip: from an edge of its stretch, the whole stretch, or a new one inside it.

    They are widened as minimum times ask, and leave out those in which the unit is locked.
    """
    start, end = stretch_around(row, t)
    clock, draw = fleet.clock, uniform(random)
    stay, away = (unit.min_up, unit.min_down) if row[t] else (unit.min_down, unit.min_up)
    from_start = t - start + uniform(random) - 0.5 < end - 1 - t
    if (start == 0) != (end == len(row)) and uniform(random) < 0.8:
        from_start = start > 0
    first, last = (start, t + 1) if from_start else (t, end)
    if draw < 0.15:
        first, last = start, end
    elif last - first > 1 and draw < 0.3 + 0.08 * (last - first):
        length = max(int(min(away / hours_of(fleet, t), len(row))), 1) + int(6.0 * uniform(random) ** 3)
        first = t - below(random, length)
        first, last = max(first, start), min(first + length, end)

    inherited = start == 0 and (unit.initial_status > 0) == (row[t] > 0)
    if not inherited and clock[first] - clock[start] < stay - TIME_SLACK:
        first = start
    first = max(first, unit.locked)
    while (inherited or first > start) and last < end and clock[last] - clock[first] < away - TIME_SLACK:
        last += 1
    if end < len(row) and clock[end] - clock[last] < stay - TIME_SLACK:
        last = end
    return first, last


@small
def starts_for(fleet: Fleet, unit: Record, row: np.ndarray, first: int, last: int) -> float:
    """How much more the unit's start-ups cost if it is on in these periods than if it is off."""
    clock, start, end, more = fleet.clock, first, last, 0.0
    while start > 0 and not row[start - 1]:
        start -= 1
    while end < len(row) and not row[end]:
        end += 1
    stopped = clock[start] if start > 0 else min(unit.initial_status, 0.0)
    if stopped < clock[first]:
        more += startup_cost(unit, fleet.tiers, clock[first] - stopped)
    if end < len(row):
        more -= startup_cost(unit, fleet.tiers, clock[end] - stopped)
        if end > last:
            more += startup_cost(unit, fleet.tiers, clock[end] - clock[last])
    return more


@small
def _range(fleet: Fleet, plan: Plan, i: int, t: int) -> tuple[float, float, float]:
    if fleet.ramps and plan.on[i, t]:
        return plan.low[i, t], plan.high[i, t], plan.top[i, t]
    return fleet.units[i].p_min, fleet.units[i].p_max, fleet.units[i].p_max


@small
def _estimate(
    fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, draft: Draft, flip: Record
) -> tuple[float, float]:
    """What the flip adds at each period's price: with the charges that it changes, and with capacity at the bids."""
    i, unit = flip.unit, fleet.units[flip.unit]
    sign, charged, worth = 1.0 - 2.0 * plan.on[i, flip.first], 0.0, 0.0
    running = supply.fuel * starts_for(fleet, unit, plan.on[i], flip.first, flip.last)
    for t in range(flip.first, flip.last):
        period, so_far = ledger.periods[t], draft.pending[t]
        low, high, top = _range(fleet, plan, i, t)
        running += (supply.base[i] + net_rate(unit, supply, period.price, low, high)) * hours_of(fleet, t)
        worth += period.bid * top
        charged += charge(period, so_far.low + sign * low, so_far.high + sign * high, so_far.top + sign * top)
        charged -= charge(period, so_far.low, so_far.high, so_far.top)
    return sign * running + charged, sign * (running - worth)


@small
def _next_focus(plan: Plan, ledger: Ledger, draft: Draft, count: int) -> tuple[int, int]:
    """A period, and the state of the unit to flip there: where the chain leaves most lacking, else to offset a flip."""
    flip, most = draft.flips[below(draft.random, count)], 0.0
    focus, state = flip.first + below(draft.random, flip.last - flip.first), 1 - plan.on[flip.unit, flip.first]
    for slot in range(count):
        for t in range(draft.flips[slot].first, draft.flips[slot].last):
            so_far = draft.pending[t]
            short = lacking(ledger.periods[t], so_far.low, so_far.high, so_far.top)
            if so_far.top < 0.0 and short > most:
                focus, state, most = t, 0, short
    return focus, state


@step
def propose_flips(
    fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, draft: Draft, t: int, limit: float, temperature: float
) -> int:
    """Flip a unit in period `t`, then others that make up for it, until the estimate falls below `limit`.

    Returns how many of the ledger's trial rows hold the chain; 0 if it was given up.
    """
    count, total, state, random = plain(0), 0.0, plain(-1), draft.random
    screened = not fleet.ramps or uniform(random) >= UNSCREENED
    for _ in range(TRIES):
        flip = draft.flips[count]
        flip.unit = i = _pick_unit(plan, draft, count, t, state)
        if i < 0:
            continue
        flip.first, flip.last = _pick_periods(fleet, fleet.units[i], plan.on[i], t, random)
        if flip.first >= flip.last:
            continue
        added, at_bids = _estimate(fleet, supply, plan, ledger, draft, flip)
        poor = added > TOLERATED * temperature if count else min(added, at_bids) > limit + HOPELESS * temperature
        if screened and poor:
            continue
        count, total, sign = count + 1, total + added, 1.0 - 2.0 * plan.on[i, flip.first]
        for s in range(flip.first, flip.last):
            low, high, top = _range(fleet, plan, i, s)
            draft.pending[s].low += sign * low
            draft.pending[s].high += sign * high
            draft.pending[s].top += sign * top
        if count == MOST_UNITS or (total < limit if screened else uniform(random) < 0.5):
            break
        t, state = _next_focus(plan, ledger, draft, count)

    offered = total < limit or not screened
    for slot in range(count):
        flip = draft.flips[slot]
        for s in range(flip.first, flip.last):
            draft.pending[s].low = draft.pending[s].high = draft.pending[s].top = 0.0
        if offered:
            begin_trial(plan, ledger, slot, flip.unit)
            for s in range(flip.first, flip.last):
                ledger.trial.on[slot, s] ^= 1
    return count if offered else 0
