"""Simulated annealing of a commitment, priced by the ledger."""

import math
from typing import NamedTuple

import numpy as np

from .chance import allowance, below, uniform
from .flips import Draft, propose_flips
from .jit import kernel, small, step
from .layout import Fleet, Plan, Supply, record
from .ledger import Ledger, begin_trial, excess, lacking, open_books, try_change, unmet
from .rates import Record, hours_of
from .runs import legalise, set_envelopes

SWAPS = 0.15  # their share of the moves
TALLY = record("best least_penalty raise_by ease_by bid_step", "between first last")


class Chain(NamedTuple):
    tally: np.ndarray  # one TALLY: the best objective so far, how charges adapt, and the periods to work on
    best: np.ndarray  # its commitment
    draft: Draft


@small
def _propose_swap(fleet: Fleet, plan: Plan, ledger: Ledger, draft: Draft, t: int) -> int:
    """Two units, often of like priority, exchange a stretch of their rows."""
    random, n, n_periods = draft.random, len(draft.movable), len(ledger.periods)
    rank = below(random, n)
    other = (rank + (1 + int((n - 1) * uniform(random) ** 2)) * (1 if uniform(random) < 0.5 else -1)) % n
    i, j = draft.movable[rank], draft.movable[other]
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


@small
def _adapt_charges(ledger: Ledger, tally: Record) -> None:
    """Bids follow what is lacking or to spare. Penalties rise while they are being paid, and ease otherwise."""
    for period in ledger.periods:
        period.bid = max(period.bid + tally.bid_step * period.stiffness * lacking(period, 0.0, 0.0, 0.0), 0.0)
        missed = excess(period, 0.0) if period.stiffness else unmet(period, 0.0, 0.0, 0.0)
        factor = tally.raise_by if missed > 0.0 else 1.0 if period.stiffness else tally.ease_by
        period.penalty = min(max(period.penalty * factor, tally.least_penalty), 1e9 * tally.least_penalty)


@kernel
def anneal_commitment(
    fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, chain: Chain, moves: int, hot: float, cold: float
) -> None:
    """Try `moves` changes while cooling from `hot` to `cold`.

    A period may miss its targets, at a charge that adapts. The best commitment that meets them all is kept.
    """
    set_envelopes(fleet, plan)
    open_books(fleet, supply, plan, ledger)
    _keep_if_best(fleet, supply, plan, ledger, chain)
    tally, draft, temperature = chain.tally[0], chain.draft, hot
    for move in range(moves if len(draft.movable) else 0):
        if move % tally.between == 0:
            temperature = hot * (cold / hot) ** (move / moves)
            _adapt_charges(ledger, tally)
        t, limit = tally.first + below(draft.random, tally.last - tally.first), allowance(draft.random, temperature)
        if len(draft.movable) > 1 and uniform(draft.random) < SWAPS:
            count = _propose_swap(fleet, plan, ledger, draft, t)
        else:
            count = propose_flips(fleet, supply, plan, ledger, draft, t, limit, temperature)
        if count and try_change(fleet, supply, plan, ledger, count, limit) < math.inf:
            _keep_if_best(fleet, supply, plan, ledger, chain)
