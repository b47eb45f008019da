"""Simulated annealing of a commitment, priced on the supply curves.

A move is kept if it adds less than -temperature * log(u) to the objective plus the charges for missed targets, for a
uniform u. Every `between` moves the temperature falls and the charges adapt:

    multiplier += multiplier_step * penalty_weight * (capacity that is lacking, or minus what is spare)
    penalty    *= raise_by if the period misses its targets, else ease_by
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..commitment_change import begin_trial, try_change
from ..envelopes import set_envelopes
from ..jit import kernel, small, step
from ..layout import Fleet, ObjectiveCurves, Plan, record
from ..min_up_down import legalise
from ..rates import Record, hours_of
from ..rng import allowance, below, stream, uniform
from ..supply_curves import NO_CHANGE, OUTCOME, SupplyCurves, build_curves, excess, lacking, unmet
from .flips import FlipChain, propose_flips
from .rows import Rows, adapt_penalties, note_switches, pending_charge, present_charge, settle
from .store_moves import MovableStores, move_a_store, paid_by

SWAPS = 0.15  # their share of the moves
TO_THE_END = 0.4  # share of swaps that reach each end of the horizon
LEGALISED = 0.5  # share of swaps that are stretched to meet minimum times; the others must meet them as they are
PENALTY_RANGE = 1e9  # the highest penalty over the least
CONTROL = record("best least_penalty raise_by ease_by multiplier_step", "between first last")


class Annealing(NamedTuple):
    control: np.ndarray  # one CONTROL: the best objective so far, how charges adapt, and the periods to work on
    best: np.ndarray  # its commitment
    chain: FlipChain
    rows: Rows | None  # users' constraints on the commitment alone
    stores: MovableStores | None

    @classmethod
    def start(
        cls, on: np.ndarray, movable: np.ndarray, seed: int, rows: Rows | None, stores: MovableStores | None
    ) -> "Annealing":
        return cls(np.zeros(1, CONTROL), on.copy(), FlipChain.empty(movable, on.shape[1], stream(seed)), rows, stores)


@small
def _propose_swap(fleet: Fleet, plan: Plan, curves: SupplyCurves, chain: FlipChain, t: int) -> int:
    """Two units, often of like priority, exchange a stretch of their rows."""
    random, n, n_periods = chain.random, len(chain.movable), len(curves.periods)
    rank = below(random, n)
    other = (rank + (1 + int((n - 1) * uniform(random) ** 2)) * (1 if uniform(random) < 0.5 else -1)) % n
    i, j = chain.movable[rank], chain.movable[other]
    first = 0 if uniform(random) < TO_THE_END else below(random, t + 1)
    last = n_periods if uniform(random) < TO_THE_END else t + 1 + below(random, n_periods - t)
    differ = False
    for s in range(first, last):
        differ |= plan.on[i, s] != plan.on[j, s]
    if not differ:
        return 0
    begin_trial(plan, curves, 0, i)
    begin_trial(plan, curves, 1, j)
    for s in range(first, last):
        curves.trial.on[0, s], curves.trial.on[1, s] = plan.on[j, s], plan.on[i, s]
    if uniform(random) < LEGALISED:
        legalise(fleet, i, curves.trial.on[0], below(random, 2))
        legalise(fleet, j, curves.trial.on[1], below(random, 2))
    return 2


@step
def _keep_if_best(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, annealing: Annealing
) -> None:
    if present_charge(annealing.rows) > 0.0:
        return
    value = paid_by(annealing.stores)
    for t in range(len(curves.periods)):
        if unmet(curves.periods[t], NO_CHANGE) > 0.0:
            return
        value += curves.periods[t].value * hours_of(fleet, t)
    for i in range(fleet.n_thermal):
        value += curves.starts[i]
    if value < annealing.control[0].best - 1e-11 * abs(value):
        annealing.control[0].best = value
        for i in range(fleet.n_thermal):
            for t in range(len(curves.periods)):
                annealing.best[i, t] = plan.on[i, t]


@small
def _adapt_charges(curves: SupplyCurves, control: Record) -> None:
    """Multipliers follow what is lacking or to spare. Penalties rise while they are being paid, and ease otherwise."""
    for period in curves.periods:
        period.multiplier = max(
            period.multiplier + control.multiplier_step * period.penalty_weight * lacking(period, NO_CHANGE), 0.0
        )
        missed = excess(period, NO_CHANGE) if period.penalty_weight else unmet(period, NO_CHANGE)
        factor = control.raise_by if missed > 0.0 else control.ease_by
        period.penalty = min(max(period.penalty * factor, control.least_penalty), PENALTY_RANGE * control.least_penalty)


@kernel
def anneal_commitment(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    curves: SupplyCurves,
    annealing: Annealing,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    """Try `moves` changes while cooling from `hot` to `cold`.

    A period may miss its targets, at a charge that adapts. The best commitment that meets them all is kept.
    """
    set_envelopes(fleet, plan)
    build_curves(fleet, supply, plan, curves)
    _keep_if_best(fleet, supply, plan, curves, annealing)
    control, chain, temperature = annealing.control[0], annealing.chain, hot
    owed = 0.0  # for broken rows. A proposal can't see them, so it may cost that much more
    for move in range(moves if len(chain.movable) else 0):
        if move % control.between == 0:
            temperature = hot * (cold / hot) ** (move / moves)
            _adapt_charges(curves, control)
            adapt_penalties(annealing.rows, control.raise_by, control.ease_by)
            owed = present_charge(annealing.rows)
        t, limit = (
            control.first + below(chain.random, control.last - control.first),
            allowance(chain.random, temperature),
        )
        if move_a_store(annealing.stores, fleet, supply, plan, curves, chain.random, t, limit):
            continue
        if len(chain.movable) > 1 and uniform(chain.random) < SWAPS:
            count = _propose_swap(fleet, plan, curves, chain, t)
        else:
            count = propose_flips(fleet, supply, plan, curves, chain, t, limit + owed, temperature)
        note_switches(annealing.rows, fleet, plan, curves, count)
        limit -= pending_charge(annealing.rows)
        kept = count > 0 and try_change(fleet, supply, plan, curves, count, limit) < math.inf
        settle(annealing.rows, kept)
        if kept:
            owed = present_charge(annealing.rows)
            _keep_if_best(fleet, supply, plan, curves, annealing)
    _keep_if_best(fleet, supply, plan, curves, annealing)


def idle_commitment_annealing(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, with_stores: bool, with_outcomes: bool = False
) -> partial[None]:
    """A call with the types of a real one, to compile for. Its arrays are too small for it to be run."""
    rows = None if supply.prices is None else Rows.none(0)
    annealing = Annealing.start(plan.on, fleet.priority, 0, rows, MovableStores.empty(0, 0) if with_stores else None)
    curves = SupplyCurves.empty(1, 1, 1)._replace(outcomes=np.zeros((1, 1), OUTCOME) if with_outcomes else None)
    return partial(anneal_commitment, fleet, supply, plan, curves, annealing, 0, 1.0, 1.0)
