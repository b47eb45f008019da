"""Decode by the dispatch LP: the compiled repair gives the commitment, and the linear programme its outputs.

So a feature that only the model has still holds in every decoded schedule. It is slower than the kernels.
"""

import math
from functools import partial

import numpy as np

from ...kernels.layout import SLACK, Plan
from ...system.schema import TOLERANCE
from ...threads import over_rows
from ..base import Engine
from ..scored import Scored
from .horizon_lp import HorizonLP, with_stored
from .horizon_model import HorizonModel

ROUNDS = 4  # of committing more where the dispatch falls short
UNCHANGED = 1e-9  # the repair moves a gene of a feasible vector by less than this
UNCHECKED = 1.0  # MW that count as unmet where the linear programme can't hold a vector's outputs


class LPDecoder:
    """Scores vectors for an engine and its copies. Each vector gets a programme of its own, so results repeat."""

    def __init__(self, engine: Engine) -> None:
        self.model = HorizonModel(engine)
        self.model.hold(engine.pricing.constraints)

    def __call__(self, engine: Engine, X: np.ndarray) -> Scored:
        """Keep the vectors that are feasible as they are. For the others, take the LP's dispatch if it is better."""
        scored = self._score(engine, X)
        is_unchanged = np.isclose(scored.genes, X, rtol=0, atol=UNCHANGED).all(axis=1)
        rows = np.flatnonzero(~is_unchanged | (scored.violation > 0))
        if not len(rows):
            return scored
        dispatched = scored.genes[rows]
        over_rows(partial(self._dispatch_rows, engine, dispatched), *dispatched.shape)
        other = self._score(engine, dispatched)
        better = np.flatnonzero(engine.better(other, scored.picked(rows)))
        scored.take(rows[better], other, better)
        return scored

    def _score(self, engine: Engine, X: np.ndarray) -> Scored:
        """Score by the kernels, and add what the features that they don't know cost, and lack."""
        scored = engine.score_by_kernels(X)
        if not engine.traits.model_only:
            return scored
        unmet, cost = np.reshape([self._check(engine, x) for x in scored.genes], (-1, 2)).T
        scored = engine.score_by_kernels(scored.genes, further_cost=cost)
        scored.G[:, 0] += unmet
        return scored

    def _check(self, engine: Engine, x: np.ndarray) -> tuple[float, float]:
        """The MW by which a repaired vector misses the rules that only the model has, and their least cost."""
        plan, work, _ = engine.decode_one(x[None].copy())
        by_cost = engine.supply_for(x)._replace(fuel=1.0)
        found = HorizonLP(self.model, x, work.power).at_outputs(by_cost, plan, work.power)
        if found is None:
            return UNCHECKED, 0.0
        return float(found.short[found.short > TOLERANCE].sum()), found.model_only_cost

    def _dispatch_rows(self, engine: Engine, X: np.ndarray, first: int, last: int) -> None:
        for row in range(first, last):
            x = self._dispatched(engine, X[row])
            if engine.commits:
                genes = engine.genes["commitment"]
                x[genes] = _on_the_side_of(X[row, genes], x[genes] >= 0.5)
            X[row] = x

    def _dispatched(self, engine: Engine, x: np.ndarray) -> np.ndarray:
        """Dispatch the vector's commitment. Where that falls short, ask the repair for more capacity, and repeat."""
        plan, work, _ = engine.decode_one(x[None].copy())
        lp, rng, reserve = HorizonLP(self.model, x, work.power), np.random.default_rng(0), work.reserve
        objective = engine.supply_for(x, with_multipliers=False)
        for attempt in range(1, ROUNDS + 1):
            offsets = partial(self._offsets, engine, x, plan) if len(self.model.chosen) else None
            found = lp.dispatch(objective, plan, work, lambda: math.inf, rng, offsets)
            if found is None:
                break
            x = with_stored(engine, engine.with_outputs(x, plan, found.power), found)
            is_short = found.short > SLACK
            if not (engine.commits and is_short.any()):
                break
            spare = plan.max_output_plus_reserve.sum(axis=0) - work.demand
            reserve = np.where(is_short, spare + attempt * found.short, reserve)
            plan, work, _ = engine.decode_one(x[None].copy(), reserve)
        return x

    @staticmethod
    def _offsets(engine: Engine, x: np.ndarray, plan: Plan, power: np.ndarray) -> np.ndarray:
        """What the model of each constraint's row lacks of its true value at these outputs."""
        model, on = engine.pricing.constraints, plan.on.T
        assert model is not None
        values = engine.goals.constraint_values(on, power, np.sum(engine.load_of(x[None])[2]))
        return values - model.matrix @ engine.goals.cells.features(on, power, model.n_knots, own_curves=True)


def _on_the_side_of(genes: np.ndarray, on: np.ndarray) -> np.ndarray:
    """Bring commitment genes to these states. As in the kernels, each keeps its distance from the threshold."""
    mirrored = np.where(genes == 0.5, 0.499, 1 - genes)
    return np.where((genes >= 0.5) == on, genes, mirrored)
