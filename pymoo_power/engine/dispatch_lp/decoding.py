"""Decode by the dispatch LP: the compiled repair gives the commitment, and the linear programme its outputs.

So a feature that only the model has still holds in every decoded schedule. It is slower than the kernels.
"""

import math
from functools import partial

import numpy as np

from ...kernels.layout import SLACK, Plan
from ...kernels.min_up_down import INTO_ON
from ...threads import over_rows
from ..base import Engine
from ..commitment import CommitmentEngine
from ..genes import on_the_side_of
from ..scored import Scored
from .horizon_lp import HorizonLP, with_dispatch
from .horizon_model import HorizonModel

ROUNDS = 4  # of committing more where the dispatch falls short
UNCHANGED = 1e-9  # the repair moves a gene of a feasible vector by less than this


class LPDecoder:
    """Scores vectors for an engine and its copies. Each vector gets a programme of its own, so results repeat."""

    def __init__(self, engine: Engine) -> None:
        self.model = HorizonModel(engine)

    def __call__(self, engine: Engine, X: np.ndarray) -> Scored:
        """Keep the vectors that are feasible as they are. For the others, take the LP's dispatch if it is better."""
        scored = engine.score_by_kernels(X)
        is_unchanged = np.isclose(scored.genes, X, rtol=0, atol=UNCHANGED).all(axis=1)
        rows = np.flatnonzero(~is_unchanged | (scored.violation > 0))
        if not len(rows):
            return scored
        dispatched = scored.genes[rows]
        over_rows(partial(self._dispatch_rows, engine, dispatched, X[rows]), *dispatched.shape)
        other = engine.score_by_kernels(dispatched)
        better = np.flatnonzero(engine.better(other, scored.picked(rows)))
        scored.take(rows[better], other, better)
        return scored

    def _dispatch_rows(self, engine: Engine, X: np.ndarray, given: np.ndarray, first: int, last: int) -> None:
        for row in range(first, last):
            x = self._dispatched(engine, X[row], given[row])
            if engine.commits:
                genes = engine.genes["commitment"]
                x[genes] = on_the_side_of(X[row, genes], x[genes] >= 0.5)
            X[row] = x

    def _dispatched(self, engine: Engine, x: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Dispatch the vector's commitment. Where that falls short, ask the repair for more capacity, and repeat.

        `given` is the vector before any repair.
        """
        plan, work, _ = engine.decode_one(x[None].copy())
        lp, rng, reserve = HorizonLP(self.model, x, work.power), np.random.default_rng(0), work.reserve
        objective = engine.supply_for(x, with_multipliers=False)
        for attempt in range(1, ROUNDS + 1):
            offsets = partial(constraint_offsets, engine, x, plan) if len(self.model.chosen) else None
            found = lp.dispatch(objective, plan, work, lambda: math.inf, rng, offsets)
            if found is None:
                break
            x = with_dispatch(engine, x, plan, found)
            is_short = found.short > SLACK
            if not (isinstance(engine, CommitmentEngine) and is_short.any()):
                break
            spare = plan.max_output_plus_reserve.sum(axis=0) - work.demand
            reserve = np.where(is_short, spare + attempt * found.short, reserve)
            if np.any(found.unmet > SLACK):
                engine, genes = engine.keeping_all_units(), engine.genes["commitment"]
                self._start_providers(engine, x[genes], given[genes], attempt * found.unmet)
            plan, work, _ = engine.decode_one(x[None].copy(), reserve)
        return x

    def _start_providers(self, engine: Engine, genes: np.ndarray, given: np.ndarray, unmet: np.ndarray) -> None:
        """Switch on, in place, enough of the units that can give what is `unmet`. Higher `given` genes come first."""
        fleet, providers = engine.fleet, np.concatenate(self.model.providers, axis=1)
        on, given = genes.reshape(len(unmet), -1), given.reshape(len(unmet), -1)
        may_run = (fleet.transitions & INTO_ON > 0).T
        for t, rule in np.argwhere(unmet > SLACK):
            order = fleet.priority[np.argsort(-given[t, fleet.priority], kind="stable")]
            order = order[(on[t, order] == 0) & may_run[t, order] & (providers[t, rule, order] > 0)]
            n_needed = np.searchsorted(np.cumsum(providers[t, rule, order]), unmet[t, rule]) + 1
            on[t, order[:n_needed]] = 1.0


def constraint_offsets(engine: Engine, x: np.ndarray, plan: Plan, power: np.ndarray) -> np.ndarray:
    """What the model of each constraint's row lacks of its true value at these outputs."""
    model = engine.pricing.constraints
    assert model is not None
    return engine.constraint_values(x, plan, power) - model.value_at(engine.goals.cells, plan.on.T, power)
