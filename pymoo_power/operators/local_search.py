"""Local search for any of the four problems, spread over threads."""

from collections.abc import Sequence
from numbers import Real
from typing import Any
from zlib import crc32

import numpy as np
from pymoo.core.repair import Repair

from ..kernels.jit import in_threads, n_threads
from ..problems import DemandResponseUC, SchedulingProblem, UnitCommitment
from ..problems.base import scheduling
from ..system import InputError
from .commitment_search import CommitmentSearch
from .dispatch_search import DispatchSearch
from .response_search import ResponseSearch
from .task import Clock, Task

Search = CommitmentSearch | DispatchSearch


def search_for(problem: SchedulingProblem) -> Search:
    """The search that suits the problem, compiled."""
    if problem.form is not None:
        raise InputError(f"local search needs our own repair, which the form {problem.form} leaves out")
    search: Search
    if isinstance(problem, DemandResponseUC) and problem.optimise:
        search = ResponseSearch(problem)
    else:
        search = CommitmentSearch(problem) if isinstance(problem, UnitCommitment) else DispatchSearch(problem)
    search.improve(Task(problem.xl, (0, problem.system.n_periods), 0.0, 1.0, 0, Clock(deadline=0.0)))
    return search


def run_tasks(search: Search, tasks: Sequence[Task]) -> None:
    """Replace each task's vector by its outcome. A task that time does not reach keeps its own."""
    queue = iter(tasks)

    def work() -> None:
        for task in queue:
            if task.clock.left > 0:
                task.x = search.improve(task)

    try:
        in_threads([work] * min(n_threads(), max(len(tasks), 1)))
    except BaseException:
        for task in tasks:
            task.clock.deadline = 0.0
        raise


class LocalSearch(Repair):
    """Memetic's local search as a repair, for stock algorithms: `GA(pop_size=20, repair=LocalSearch())`.

    It never raises the objective, or with two their weighted sum. `effort` scales the number of moves;
    at 1 they usually take a vector near the optimum; a commitment under ramps gets at most those of 0.15.
    `n_local` counts them. The random numbers depend on the vector alone, because not every algorithm
    hands its `random_state` to a repair.
    """

    def __init__(self, effort: float = 0.02) -> None:
        super().__init__()
        if not isinstance(effort, Real) or not 0 < effort < np.inf:  # type: ignore[operator]
            raise InputError(f"effort must be a number above 0, not {effort!r}")
        self.effort: float = effort
        self.n_local: int = 0
        self._search: Search | None = None

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        if self._search is None or self._search.problem is not problem:
            self._search = search_for(scheduling(problem, "LocalSearch"))
        start, before = problem.decode(problem.checked(X))
        window, clock = (0, problem.system.n_periods), Clock()
        tasks = [Task(x, window, 0.3, self.effort, crc32(x.tobytes()), clock) for x in start]
        run_tasks(self._search, tasks)
        self.n_local += sum(task.moves for task in tasks)
        found, after = problem.decode(np.reshape([task.x for task in tasks], start.shape))
        change = after - before
        gain = problem.weighted(start, change) < 0
        return np.where(((change[:, 2] < 0) | ((change[:, 2] == 0) & gain))[:, None], found, start)
