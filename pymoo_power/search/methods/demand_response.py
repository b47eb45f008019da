"""Local search of a demand-response programme's decisions."""

import numpy as np

from ...engine.demand_response import ResponseEngine
from ...engine.traits import Traits
from ...system.schema import DECISIONS
from ..shared import Shared
from ..task import Task
from .base import Method

ROUNDS, MOST_GENES = 3, 16  # a round tries that many decisions
STEP = 0.2  # the deviation of a random trial, as a share of the decision's limit


class ResponseTrials(Method):
    """Tries decisions at their limits and in between, and keeps the changes that pay."""

    name = "response"
    finishes = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        return traits.response_genes

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        assert isinstance(self.engine, ResponseEngine)
        limits = np.concatenate([self.engine.programme.by_period(f"{name}_max") for name in DECISIONS])
        self.decisions = self.engine.genes["incentive"].start + np.flatnonzero(limits > 0)

    def run(self, task: Task) -> np.ndarray:
        x, rng = task.x, np.random.default_rng(task.seed)
        for _ in range(ROUNDS):
            if task.clock.left <= 0:
                break
            genes = rng.permutation(self.decisions)[:MOST_GENES]
            top = self.engine.xu[genes]
            values = np.array([x[genes], 0 * top, top, np.clip(rng.normal(x[genes], STEP * top), 0, top)])
            alone = np.tile(x, (*values.shape, 1))
            alone[:, np.arange(len(genes)), genes] = values
            scores = self._scores(alone.reshape(-1, len(x)), task)[1].reshape(values.shape)
            order, chosen = np.argsort(scores.min(axis=0)), values[scores.argmin(axis=0), np.arange(len(genes))]
            together = np.tile(x, (len(genes) + 1, 1))  # row k has the k best changes
            taken = np.tri(len(genes) + 1, len(genes), -1, dtype=bool)
            together[:, genes[order]] = np.where(taken, chosen[order], x[genes[order]])
            repaired, scores = self._scores(together, task)
            x = repaired[scores.argmin()]
        return x

    def _scores(self, X: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        task.moves += len(X)
        scored = self.engine.score(X)
        return scored.genes, np.where(scored.violation > 0, np.inf, self.engine.value_of(scored, X))
