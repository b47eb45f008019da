"""Simulated annealing of a commitment, priced by the ledger."""

import math
from typing import NamedTuple

import numpy as np

from .chance import allowance, below, uniform
from .commitment import set_stretch
from .jit import kernel, small, step
from .layout import Fleet, Plan, Supply, record
from .ledger import MOST_UNITS, Ledger, begin_trial, open_books, try_change, unmet
from .rates import hours_of
from .runs import legalise, set_envelopes, stretch_around

TALLY = record("best least_penalty raise_by ease_by", "first last")


class Chain(NamedTuple):
    tally: np.ndarray  # one TALLY: the best objective so far, how penalties adapt, and the periods to work on
    best: np.ndarray  # its commitment
    movable: np.ndarray  # units, in order of priority
    slack: np.ndarray  # scratch: each period's spare capacity under the move being built
    random: np.ndarray


@small
def _near_edge(row: np.ndarray, t: int) -> bool:
    return (t > 0 and row[t - 1] != row[t]) or (t + 1 < len(row) and row[t + 1] != row[t])


@small
def _flip_around(fleet: Fleet, row: np.ndarray, i: int, t: int, random: np.ndarray) -> None:
    """Change period `t`: move an edge up to it, slide or flip its whole stretch, or open a new one there."""
    start, end = stretch_around(row, t)
    value, draw = 1 - row[t], uniform(random)
    from_start = t - start < end - 1 - t or (t - start == end - 1 - t and uniform(random) < 0.5)
    if (start == 0) != (end == len(row)) and uniform(random) < 0.8:
        from_start = start > 0
    first, last = (start, t + 1) if from_start else (t, end)
    if draw < 0.15:
        first, last = start, end
    elif draw < 0.25:
        beyond = end if from_start else start - (last - first)
        for s in range(max(beyond, 0), min(beyond + last - first, len(row))):
            row[s] = 1 - value
    elif last - first > 1 and draw < 0.35 + 0.08 * (last - first):
        least = (fleet.units[i].min_up if value else fleet.units[i].min_down) / hours_of(fleet, t)
        length = max(int(min(least, len(row))), 1) + int(6.0 * uniform(random) ** 3)
        first = t - below(random, length)
        last = first + length
    set_stretch(fleet, row, i, first, last, value)


@small
def _is_changed(ledger: Ledger, count: int, i: int) -> bool:
    found = False
    for slot in range(count):
        found |= ledger.changed[slot] == i
    return found


@small
def _pick_period(plan: Plan, chain: Chain) -> tuple[int, int]:
    """A unit and a period, mostly at the edge of a run."""
    tally, random, i, t = chain.tally[0], chain.random, 0, 0
    for _ in range(1 if uniform(random) < 0.15 else 12):
        i, t = chain.movable[below(random, len(chain.movable))], tally.first + below(random, tally.last - tally.first)
        if _near_edge(plan.on[i], t):
            break
    return i, t


@small
def _propose_chain(fleet: Fleet, plan: Plan, ledger: Ledger, chain: Chain) -> int:
    """Change one unit, then let others make up the capacity that it took, or give back what it brought."""
    random, slack, n_periods = chain.random, chain.slack, len(chain.slack)
    i, t = _pick_period(plan, chain)
    begin_trial(plan, ledger, 0, i)
    _flip_around(fleet, ledger.trial.on[0], i, t, random)
    if uniform(random) < 0.25:
        return 1
    for s in range(n_periods):
        slack[s] = math.inf
    count = 1
    while True:
        row, first, last, focus = ledger.trial.on[count - 1], n_periods, 0, t
        for s in range(n_periods):
            if row[s] != plan.on[i, s]:
                first, last = min(first, s), s + 1
                if slack[s] == math.inf:
                    slack[s] = ledger.periods[s].top - ledger.periods[s].need
                slack[s] += fleet.units[i].p_max * (row[s] - plan.on[i, s])
            if slack[s] < slack[focus]:
                focus = s
        short = slack[focus] < 0.0
        if last == 0 or count == MOST_UNITS or (count > 1 and uniform(random) < (0.15 if short else 0.65)):
            return count
        if not short:
            focus = first + below(random, last - first)
        value = 1 if short else 1 - row[focus]
        for attempt in range(16):
            i = chain.movable[below(random, len(chain.movable))]
            fits = plan.on[i, focus] != value and not _is_changed(ledger, count, i)
            if fits and (_near_edge(plan.on[i], focus) or uniform(random) < 0.12):
                break
            if attempt == 15:
                return count
        begin_trial(plan, ledger, count, i)
        if last - first > 1 and first <= focus < last and uniform(random) < 0.4:
            set_stretch(fleet, ledger.trial.on[count], i, first, last, value)
        else:
            _flip_around(fleet, ledger.trial.on[count], i, focus, random)
        count += 1


@small
def _propose_swap(fleet: Fleet, plan: Plan, ledger: Ledger, chain: Chain) -> int:
    """Two units, often of like priority, exchange a stretch of their rows."""
    random, n, n_periods = chain.random, len(chain.movable), len(chain.slack)
    rank = below(random, n)
    other = (rank + (1 + int((n - 1) * uniform(random) ** 2)) * (1 if uniform(random) < 0.5 else -1)) % n
    i, j = chain.movable[rank], chain.movable[other]
    t = chain.tally[0].first + below(random, chain.tally[0].last - chain.tally[0].first)
    first = 0 if uniform(random) < 0.4 else below(random, t + 1)
    last = n_periods if uniform(random) < 0.4 else t + 1 + below(random, n_periods - t)
    differ = False
    for s in range(first, last):
        differ |= plan.on[i, s] != plan.on[j, s]
    if not differ:
        return 0
    begin_trial(plan, ledger, 0, i)
    begin_trial(plan, ledger, 1, j)
    for s in range(first, last):
        ledger.trial.on[0, s], ledger.trial.on[1, s] = plan.on[j, s], plan.on[i, s]
    if uniform(random) < 0.5:
        legalise(fleet.units[i], fleet.clock, ledger.trial.on[0], below(random, 2))
        legalise(fleet.units[j], fleet.clock, ledger.trial.on[1], below(random, 2))
    return 2


@step
def _keep_if_best(fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, chain: Chain) -> None:
    value = 0.0
    for t in range(len(ledger.periods)):
        if unmet(ledger.periods[t], 0.0, 0.0, 0.0) > 0.0:
            return
        value += ledger.periods[t].value * hours_of(fleet, t)
    for i in range(fleet.n_thermal):
        value += supply.fuel * ledger.starts[i]
    if value < chain.tally[0].best - 1e-11 * abs(value):
        chain.tally[0].best = value
        for i in range(fleet.n_thermal):
            for t in range(len(ledger.periods)):
                chain.best[i, t] = plan.on[i, t]


@kernel
def anneal_commitment(
    fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, chain: Chain, moves: int, hot: float, cold: float
) -> None:
    """Try `moves` changes while cooling from `hot` to `cold`.

    Unmet MW are allowed at a price per period, which rises while the period is short and eases otherwise.
    """
    set_envelopes(fleet, plan)
    open_books(fleet, supply, plan, ledger)
    _keep_if_best(fleet, supply, plan, ledger, chain)
    tally, temperature = chain.tally[0], hot
    between = 8 + len(chain.movable) * (tally.last - tally.first) // 4
    for move in range(moves if len(chain.movable) else 0):
        if move % between == 0:
            temperature = hot * (cold / hot) ** (move / moves)
            for period in ledger.periods:
                factor = tally.raise_by if unmet(period, 0.0, 0.0, 0.0) > 0.0 else tally.ease_by
                period.penalty = min(max(period.penalty * factor, tally.least_penalty), 1e9 * tally.least_penalty)
        if len(chain.movable) > 1 and uniform(chain.random) < 0.2:
            count = _propose_swap(fleet, plan, ledger, chain)
        else:
            count = _propose_chain(fleet, plan, ledger, chain)
        if count and try_change(fleet, supply, plan, ledger, count, allowance(chain.random, temperature)) < math.inf:
            _keep_if_best(fleet, supply, plan, ledger, chain)
