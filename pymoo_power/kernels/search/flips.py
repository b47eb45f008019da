"""Chains of flips. A flip switches one unit over part of a run or gap, and is estimated from those periods alone.

Most chains are given up on that estimate, before any row is copied for the supply curves. A flip that turns
a unit on is estimated as

    start-up costs + sum of hours * min over P of (rate(P) - price * P) + the change in the periods' charges

and one that turns it off as the negative of the first two parts, plus the last.
"""

from typing import NamedTuple

import numpy as np

from ..commitment_change import begin_trial
from ..envelopes import envelopes_vary
from ..jit import plain, small, step
from ..layout import TIME_SLACK, Fleet, ObjectiveCurves, Plan, Prices, record
from ..min_up_down import FREE, fixed_state, state_before, stretch_around
from ..prices import offers_in, switch_price
from ..rates import Record, hours_of, startup_cost
from ..rng import below, uniform
from ..supply_curves import MOST_UNITS, Change, SupplyCurves, change_by, charge, lacking, mean_net_rate

FLIP, PENDING = record("", "unit first last"), record("low high max_output_plus_reserve flexible")
TRIES = 10  # flips that are looked at for one chain
HOPELESS = 8.0  # temperatures by which a first flip may exceed the limit, with capacity at the multipliers
TOLERATED = 2.0  # temperatures that a further flip may add
UNSCREENED = 0.2  # share of chains that are priced regardless if there are ramps or limits, which estimates can't see
DRAWS = 12  # of a unit, until one suits
ANYWHERE = 0.7  # share of flips that need not be at the edge of a run
FROM_INNER_EDGE = 0.8  # share of flips that keep away from the horizon's end, if their stretch touches one
WHOLE_STRETCH = 0.15  # share of flips that take a whole run or gap
INSIDE, INSIDE_PER_PERIOD = (
    0.3,
    0.08,
)  # up to this share, a flip lies inside its stretch; more, the farther from an edge
EXTRA_PERIODS = 6.0  # the most by which such a flip outlasts the minimum time


class FlipChain(NamedTuple):
    """The chain being built, and what it is drawn from."""

    flips: np.ndarray  # FLIP
    pending: np.ndarray  # PENDING: what the flips add to each period's sums
    movable: np.ndarray  # units, in order of priority
    random: np.ndarray

    @classmethod
    def empty(cls, movable: np.ndarray, n_periods: int, random: np.ndarray) -> "FlipChain":
        return cls(np.zeros(MOST_UNITS, FLIP), np.zeros(n_periods, PENDING), movable, random)


@small
def _pick_unit(plan: Plan, chain: FlipChain, count: int, t: int, state: int) -> int:
    """A unit outside the chain that is in `state` (in either, if negative), often at the edge of a run; or -1."""
    before, after, anywhere = max(t - 1, 0), min(t + 1, len(chain.pending) - 1), uniform(chain.random) < ANYWHERE
    for _ in range(DRAWS):
        i = chain.movable[below(chain.random, len(chain.movable))]
        row = plan.on[i]
        if (row[t] != 1 - state) & (anywhere | (row[before] != row[t]) | (row[after] != row[t])):
            for slot in range(count):
                if chain.flips[slot].unit == i:
                    return -1
            return i
    return -1


@small
def _pick_periods(fleet: Fleet, i: int, row: np.ndarray, t: int, random: np.ndarray) -> tuple[int, int]:
    """Periods around `t` to flip: from an edge of its stretch, the whole stretch, or a new one inside it.

    They are widened as minimum times ask, and begin where the unit's state is not fixed.
    """
    start, end = stretch_around(row, t)
    unit, clock, draw = fleet.units[i], fleet.clock, uniform(random)
    stay, away = (unit.min_up, unit.min_down) if row[t] else (unit.min_down, unit.min_up)
    from_start = t - start + uniform(random) - 0.5 < end - 1 - t
    if (start == 0) != (end == len(row)) and uniform(random) < FROM_INNER_EDGE:
        from_start = start > 0
    first, last = (start, t + 1) if from_start else (t, end)
    if draw < WHOLE_STRETCH:
        first, last = start, end
    elif last - first > 1 and draw < INSIDE + INSIDE_PER_PERIOD * (last - first):
        length = max(int(min(away / hours_of(fleet, t), len(row))), 1) + int(EXTRA_PERIODS * uniform(random) ** 3)
        first = t - below(random, length)
        first, last = max(first, start), min(first + length, end)

    inherited = start == 0 and (unit.initial_status > 0) == (row[t] > 0)
    if not inherited and clock[first] - clock[start] < stay - TIME_SLACK:
        first = start
    while first < len(row) and fixed_state(fleet, i, first) != FREE:
        first += 1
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
def _switch_prices_for(prices: Prices | None, fleet: Fleet, row: np.ndarray, flip: Record) -> float:
    """As `starts_for`, for the prices on starts and stops."""
    if prices is None:
        return 0.0
    i, first, last = flip.unit, flip.first, flip.last
    before = state_before(fleet, i, row, first)
    more = switch_price(prices, i, first, before, plain(1)) - switch_price(prices, i, first, before, plain(0))
    if last < len(row):
        after = int(row[last])
        more += switch_price(prices, i, last, plain(1), after) - switch_price(prices, i, last, plain(0), after)
    return more


@small
def _range(fleet: Fleet, plan: Plan, i: int, t: int) -> tuple[float, float, float]:
    if envelopes_vary(fleet) and plan.on[i, t]:
        return plan.low[i, t], plan.high[i, t], plan.max_output_plus_reserve[i, t]
    return fleet.units[i].p_min, fleet.units[i].p_max, fleet.units[i].p_max


@small
def _change_of(pending: Record) -> Change:
    return pending.low, pending.high, pending.max_output_plus_reserve, pending.flexible


@small
def _with_flip(pending: Record, unit: Record, low: float, high: float, top: float) -> Change:
    flexible = change_by(unit, low, high, top)[3]
    return pending.low + low, pending.high + high, pending.max_output_plus_reserve + top, pending.flexible + flexible


@small
def _estimate(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, chain: FlipChain, flip: Record
) -> tuple[float, float]:
    """What the flip adds at each period's price: with the change in charges, and with capacity at the multipliers."""
    i, unit = flip.unit, fleet.units[flip.unit]
    sign, charged, worth = 1.0 - 2.0 * plan.on[i, flip.first], 0.0, 0.0
    running = supply.fuel * starts_for(fleet, unit, plan.on[i], flip.first, flip.last)
    running += _switch_prices_for(supply.prices, fleet, plan.on[i], flip)
    for t in range(flip.first, flip.last):
        period, so_far, offers = curves.periods[t], chain.pending[t], offers_in(supply, t)
        low, high, top = _range(fleet, plan, i, t)
        running += (
            offers.base[i] + mean_net_rate(curves.outcomes, t, unit, offers, period.price, low, high)
        ) * hours_of(fleet, t)
        worth += period.multiplier * top
        charged += charge(period, _with_flip(so_far, unit, sign * low, sign * high, sign * top))
        charged -= charge(period, _change_of(so_far))
    return sign * running + charged, sign * (running - worth)


@small
def _next_focus(plan: Plan, curves: SupplyCurves, chain: FlipChain, count: int) -> tuple[int, int]:
    """A period, and the state of the unit to flip there: where the chain leaves most lacking, else to offset a flip."""
    flip, most = chain.flips[below(chain.random, count)], 0.0
    focus, state = flip.first + below(chain.random, flip.last - flip.first), 1 - plan.on[flip.unit, flip.first]
    for slot in range(count):
        for t in range(chain.flips[slot].first, chain.flips[slot].last):
            so_far = chain.pending[t]
            short = lacking(curves.periods[t], _change_of(so_far))
            if so_far.max_output_plus_reserve < 0.0 and short > most:
                focus, state, most = t, 0, short
    return focus, state


@step
def propose_flips(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    curves: SupplyCurves,
    chain: FlipChain,
    t: int,
    limit: float,
    temperature: float,
) -> int:
    """Flip a unit in period `t`, then others that make up for it, until the estimate falls below `limit`.

    Returns how many of the trial rows hold the chain; 0 if it was given up.
    """
    count, total, state, random = plain(0), 0.0, plain(-1), chain.random
    screened = not envelopes_vary(fleet) or uniform(random) >= UNSCREENED
    for _ in range(TRIES):
        flip = chain.flips[count]
        flip.unit = i = _pick_unit(plan, chain, count, t, state)
        if i < 0:
            continue
        flip.first, flip.last = _pick_periods(fleet, i, plan.on[i], t, random)
        if flip.first >= flip.last:
            continue
        added, at_multipliers = _estimate(fleet, supply, plan, curves, chain, flip)
        poor = added > TOLERATED * temperature if count else min(added, at_multipliers) > limit + HOPELESS * temperature
        if screened and poor:
            continue
        count, total, sign = count + 1, total + added, 1.0 - 2.0 * plan.on[i, flip.first]
        for s in range(flip.first, flip.last):
            low, high, top = _range(fleet, plan, i, s)
            so_far = chain.pending[s]
            change = _with_flip(so_far, fleet.units[i], sign * low, sign * high, sign * top)
            so_far.low, so_far.high, so_far.max_output_plus_reserve, so_far.flexible = change
        if count == MOST_UNITS or (total < limit if screened else uniform(random) < 0.5):
            break
        t, state = _next_focus(plan, curves, chain, count)

    offered = total < limit or not screened
    for slot in range(count):
        flip = chain.flips[slot]
        for s in range(flip.first, flip.last):
            chain.pending[s].low = chain.pending[s].high = chain.pending[s].max_output_plus_reserve = chain.pending[
                s
            ].flexible = 0.0
        if offered:
            begin_trial(plan, curves, slot, flip.unit)
            for s in range(flip.first, flip.last):
                curves.trial.on[slot, s] ^= 1
    return count if offered else 0
