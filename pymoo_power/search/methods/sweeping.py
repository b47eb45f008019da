"""Turn one good commitment into a stretch of the front, by dispatching it again for the weights around its own."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...engine.dispatch_lp.horizon_lp import HorizonLP, with_dispatch
from ...engine.traits import MOST_RELAXED_CELLS, SMALL_CELLS, Traits
from ...system import hulls
from ..shared import Shared
from ..task import Generation, Task
from .base import Method

# Each step moves the weights this share of the way to one objective alone. Few must do on a large system, and in
# the first generation, whose outcomes are soon beaten.
STEPS, FEW_STEPS = (0.04, 0.15, 0.4, 0.8, 0.9999), (0.1, 0.3)
WORTH_SWEEPING = 1e-3  # an outcome may lie this share above the front, at its own weights
SPACING = 1 / 60  # of the blends between two dispatches, as a share of the front's range
MOST_GENES = 2_000_000  # in the blends of one task


class FrontPoint(NamedTuple):
    x: np.ndarray
    f: np.ndarray  # its objectives


class Sweeping(Method):
    """Dispatches a task's commitment for a range of weights, and blends neighbouring dispatches.

    Each dispatch starts from the basis of the last. A blend of two is feasible too, and as good as their mix.
    """

    name = "sweeping"
    finishes = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        has_dispatch = traits.has_dispatch_lp or not traits.output_genes
        return traits.has_front and has_dispatch and not traits.rough_units and traits.separable

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._swept: set[bytes] = set()
        self._steps: tuple[float, ...] = FEW_STEPS

    def follows(self, task: Task) -> bool:
        """Whether the task's commitment has not been swept yet. In a problem without one, every task is swept."""
        return task.front is not None and not (self.traits.commits and self._commitment_of(task) in self._swept)

    def learn(self, tasks: list[Task], generation: Generation) -> None:
        self._steps = STEPS if self.traits.n_cells <= MOST_RELAXED_CELLS else FEW_STEPS
        if self.traits.commits and generation.number > 2:
            self._swept.update(self._commitment_of(task) for task in tasks if task.by_products and task.limits is None)

    def _commitment_of(self, task: Task) -> bytes:
        return np.packbits(self.engine.commitment_in(task.x)).tobytes()

    def run(self, task: Task) -> np.ndarray:
        """Leave the new points among the task's by-products."""
        front, own = task.front, self._scored(task.x)
        if own is None or front is None or not self._is_useful(own, front):
            return task.x
        factors, dispatch = self.engine.weights.factors(task.x[None])[0], self._dispatcher(own.x, task)
        for objective in range(len(factors)):
            path = [own, *self._towards(objective, factors, dispatch, front, task)]
            task.by_products += [each.x for each in path[1:] if not _is_beaten(each.f, front)]
            if self.traits.output_genes:
                blends = [a.x + share * (b.x - a.x) for a, b in pairwise(path) for share in self._shares(a, b, front)]
                task.by_products += blends
        return task.x

    def _is_useful(self, found: FrontPoint, front: np.ndarray) -> bool:
        """Whether it is nearly the best at its own weights. On a small system, it is enough that no point beats it."""
        above = -hulls.gaps(front, found.f[None], self.engine.weights.factors(found.x[None]))[0]
        return bool(above <= WORTH_SWEEPING) or (self.traits.n_cells <= SMALL_CELLS and not _is_beaten(found.f, front))

    def _towards(
        self,
        objective: int,
        factors: np.ndarray,
        dispatch: Callable[[np.ndarray], FrontPoint | None],
        front: np.ndarray,
        task: Task,
    ) -> Iterator[FrontPoint]:
        """Weigh one objective ever more, until the front has something better."""
        sizes = front.min(axis=0) + hulls.offsets(front)
        shares, alone = factors * sizes / (factors @ sizes), np.eye(len(factors))[objective]
        for step in self._steps:
            if task.clock.left <= 0 or shares[objective] > 1 - 1e-6:
                return
            task.moves += 1
            if (found := dispatch((shares + step * (alone - shares)) / sizes)) is None:
                return
            yield found
            if not self._is_useful(found, front):
                return

    def _dispatcher(self, x: np.ndarray, task: Task) -> Callable[[np.ndarray], FrontPoint | None]:
        """A function that dispatches the vector's commitment for any factors on the objectives."""
        engine, terms, rng = self.engine, self.shared.terms, np.random.default_rng(task.seed)
        if self.shared.dispatch_lp is None:
            return lambda factors: self._scored(engine.weights.with_factors(x, factors))
        plan, work, _ = engine.decode_one(x[None].copy())
        is_as_dispatched = not (self.traits.hydro or self.traits.response_genes)  # or finishing has moved what it holds
        lp = (task.dispatch_lp if is_as_dispatched else None) or HorizonLP(self.shared.dispatch_lp, x, work.power)
        offsets = partial(terms.offsets, x, plan) if len(terms.on_output) else None

        def dispatch(factors: np.ndarray) -> FrontPoint | None:
            aimed = engine.weights.with_factors(x, factors)
            found = lp.dispatch(terms.supply(terms.latest, aimed), plan, work, lambda: task.clock.left, rng, offsets)
            if found is None:
                return None
            return self._scored(with_dispatch(engine, aimed, plan, found))

        return dispatch

    def _scored(self, x: np.ndarray) -> FrontPoint | None:
        scored = self.engine.score_once(x[None])
        return FrontPoint(scored.genes[0], scored.F[0]) if scored.violation[0] == 0 else None

    def _shares(self, a: FrontPoint, b: FrontPoint, front: np.ndarray) -> np.ndarray:
        """Where to blend: at even spaces, and wherever that just beats a point of the front."""
        change = b.f - a.f
        n_spaces = int(np.abs(change / hulls.ranges(np.vstack([front, a.f, b.f]))).max() / SPACING) + 1
        even = np.arange(1, n_spaces) / n_spaces
        level = (front[:, -1] - a.f[-1]) / change[-1] if change[-1] else np.empty(0)  # as much of the last objective
        beats = (a.f + level[:, None] * change)[:, :-1] < front[: len(level), :-1]
        shares = np.append(level[(level > 0) & (level < 1) & beats.all(axis=1)], even)
        shares = np.array([share for share in shares if not _is_beaten(a.f + share * change, front, margin=1e-9)])
        most = max(MOST_GENES // len(a.x) // (2 * len(FEW_STEPS)), 1)
        return (
            shares
            if len(shares) <= most
            else np.sort(shares)[np.linspace(0, len(shares) - 1, most + 2)[1:-1].astype(int)]
        )


def _is_beaten(f: np.ndarray, front: np.ndarray, margin: float = 0.0) -> bool:
    """Whether some point of the front is at least as good in every objective."""
    return bool((front <= f - margin * np.abs(f)).all(axis=1).any())
