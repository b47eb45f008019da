"""Solve the linear relaxation at one weighting of a front, and let HiGHS decide the states that it puts in doubt.

Each relaxation starts from that of the nearest weights, so it is quick. Its bound tells the front where it is least
sure. On a small system, HiGHS also decides the states in which other good commitments differ.
"""

import math
from typing import NamedTuple

import numpy as np

from ...engine.traits import SMALL_CELLS, Traits
from ...model.warm_relaxation import Relaxed, relax
from ...system import hulls
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task

SHARE_IF_SMALL = 0.75  # there it also merges commitments
MOST_OTHERS = 8  # commitments in one merger
KEPT_BACK = 0.25  # of the time that is left, up to a second, to dispatch what HiGHS has found when it is cut short
NEW_WEIGHTS = 0.08  # the distance from all that have been relaxed
MOST_KEPT = 200  # of the latest outcomes, and of the latest relaxations


class Candidate(NamedTuple):
    """A feasible commitment to merge with, and its objectives."""

    on: np.ndarray
    f: np.ndarray


class Relaxing(CommitmentMethod):
    name = "relaxing"
    share = 0.375
    adds_tasks = True
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        return traits.relaxes

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._form = shared.neighbourhoods.form
        self._outcomes: list[Candidate] = []  # of all methods, whether or not they joined the front
        self._relaxations: list[Relaxed] = []
        self._line_limits = np.empty(0, dtype=int)  # the keys of those that the last generation has needed

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Take its share, and just one task in the first generation. All tasks then search afresh.

        It gives the same answer for the same weights, so the other methods must get a turn at the least sure ones.
        """
        share = SHARE_IF_SMALL if self.traits.n_cells <= SMALL_CELLS else self.share
        n_taken = 1 if generation.number <= 2 else math.ceil(share * len(tasks))
        if generation.number > 2:
            tasks[:] = [tasks[k] for k in generation.rng.permutation(len(tasks))]
        for task in tasks[:n_taken]:
            task.method = self.name
        for task in tasks:
            task.window, task.heat = (0, self.traits.n_periods), 1.0

    def learn(self, tasks: list[Task], generation: Generation) -> None:
        scored = self.engine.score(np.array([task.x for task in tasks]))
        for row in np.flatnonzero(scored.violation == 0):
            self._outcomes.append(Candidate(self.engine.commitment_in(scored.genes[row]), scored.F[row]))
        for relaxed in (task.relaxed for task in tasks if task.relaxed is not None):
            self._relaxations.append(relaxed)
            if generation.front is not None:
                generation.front.note_bound(relaxed.weights, relaxed.bound)
        self._line_limits = np.unique(np.concatenate([task.line_limits for task in tasks]))
        del self._outcomes[:-MOST_KEPT], self._relaxations[:-MOST_KEPT]

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Solve the relaxation, and let HiGHS decide the states in doubt.

        At new weights it is just rounded. That is quick, and gives a commitment unlike the others.
        """
        task, weights, point = run.task, self.engine.weights.factors(run.x[None])[0], run.as_point()
        nearest, distance = self._nearest(weights, task.front)
        task.moves += 1
        task.relaxed = relaxed = relax(self._form, weights, nearest, task.clock.left)
        if relaxed is None:
            return
        neighbourhoods, kept_back = self.shared.neighbourhoods_for(run.x), min(KEPT_BACK * task.clock.left, 1.0)

        def seconds() -> float:
            return task.clock.left - kept_back

        limits = np.union1d(self._line_limits, np.append(point.active_line_limits, relaxed.point.active_line_limits))
        point, guide = (each._replace(active_line_limits=limits) for each in (point, relaxed.point))
        if distance > NEW_WEIGHTS:
            found = neighbourhoods.best_rounding(point, seconds, guide)
        else:
            others = self._best_for(weights, run.rng) if self.traits.n_cells <= SMALL_CELLS else []
            found = neighbourhoods.best_towards(point, guide.on, others, run.rng, seconds)
        task.line_limits = found.active_line_limits
        run.commit(found.on.T, found.power)

    def _nearest(self, weights: np.ndarray, front: np.ndarray | None) -> tuple[Relaxed | None, float]:
        """The relaxation at the nearest weights, and their distance."""
        if not self._relaxations:
            return None, math.inf
        points = 1 / self.engine.weights.scale[None] if front is None else front
        distances = hulls.distances(weights[None], np.array([each.weights for each in self._relaxations]), points)[0]
        return self._relaxations[distances.argmin()], float(distances.min())

    def _best_for(self, weights: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        """Draw commitments to merge with, the better ones at these weights more often."""
        ranked = sorted(self._outcomes, key=lambda outcome: outcome.f @ weights)[: 2 * MOST_OTHERS]
        order = np.argsort(np.arange(1, len(ranked) + 1) * rng.random(len(ranked)))
        return [ranked[k].on for k in order[:MOST_OTHERS]]
