"""What the methods for a commitment share: each proposes one, and the dispatch LP and cool annealing then settle it."""

import numpy as np

from ...engine.commitment import CommitmentEngine
from ...engine.scored import Scored
from ..methods.base import Method
from ..shared import Shared
from ..task import Task
from .run import CommitmentRun

MOVES_PER_CELL = 150
WARM = 0.003  # the temperature at which a task of heat 0 starts, and each round after the first
RAMPED_EFFORT = 0.15  # the most: under ramps the supply curves are not exact, so more runs gain more than longer ones
ROUNDS, MOST_ROUNDS = 3, 8  # of annealing and dispatch under ramps; more while the dispatch falls short
LATER_MOVES, FEWEST_LATER_MOVES = 1 / 8, 1_000  # of each later round, as a share of the first's and in all
HOPELESS = 0.005  # a window that has become dearer by this share of the whole objective gets no further round


class CommitmentMethod(Method):
    """Changes a commitment in `recommit`, which a subclass writes, and then dispatches it.

    With ramps the supply curves see only what each unit could reach on its own, so a linear programme over the horizon
    gives the true dispatch. Colder rounds of annealing follow. In those, each output must stay within a ramp of that
    dispatch's neighbouring periods and pays the programme's duals, and what the dispatch lacked is asked for on top.
    """

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        assert isinstance(self.engine, CommitmentEngine)
        self.size = MOVES_PER_CELL * max(len(shared.movable), 1) * self.traits.n_periods
        self._mender = self.engine.keeping_all_units()

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Change the run's commitment, with about the work of so many moves of annealing."""
        raise NotImplementedError

    def run(self, task: Task) -> np.ndarray:
        run = self.shared.start_run(task)
        effort = min(task.effort, RAMPED_EFFORT) if self.traits.ramps else task.effort
        moves = effort * self.size * (task.window[1] - task.window[0]) / self.traits.n_periods
        self.recommit(run, moves)
        if self.shared.dispatch_lp is None:
            return run.vector()
        best = self._dispatch_in_rounds(run, max(LATER_MOVES * moves, FEWEST_LATER_MOVES))
        if best.G[0, 0] > 0 and run.began_feasible:
            return task.x
        task.dispatched, task.dispatch_lp = best, run.lp
        return best.genes[0]

    def _dispatch_in_rounds(self, run: CommitmentRun, moves: float) -> Scored:
        """Dispatch and anneal in turn, and return the schedule that is truly best."""
        engine, traits, task = self.engine, self.traits, run.task
        has_prices_to_learn = traits.ramps or traits.coupled or len(self.shared.terms.on_output)
        usual_rounds = ROUNDS if has_prices_to_learn and not traits.is_large_front else 1
        best, hopeless = None, np.inf
        if traits.ramps and run.began_feasible and task.heat < 1:
            given = engine.value_of(engine.score(task.x[None]), task.x[None])[0]
            hopeless = given + HOPELESS * abs(given)
        for attempt in range(1, MOST_ROUNDS + 1):
            lacking = run.dispatch(urgency=attempt)
            scored = self._mender.score(run.vector()[None])
            if best is None or engine.better(scored, best)[0]:
                best = scored
            if attempt >= (MOST_ROUNDS if lacking else usual_rounds) or task.clock.left <= 0:
                break
            if not lacking and engine.value_of(best, best.genes)[0] > hopeless:
                break
            if not run.anneal(moves, WARM) and not lacking:
                break
        assert best is not None
        return best
