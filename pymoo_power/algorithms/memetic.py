"""The default solver: a small population, recombined by period and by unit, and annealed in compiled code."""

import math
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from ..operators.variation import ScheduleSampling, crossing, mix, mutate
from ..problems.base import scheduling
from ..search.running import run_tasks, search_for
from ..search.task import Clock, Task
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import count

FIRST_MOVES, MOST_MOVES = 25_000, 3_000_000  # in a search of the whole horizon; they double with each generation
FIRST_EFFORT = 0.04  # the least on a large system, where fewer moves would not repay a search's set-up
CHILD_GENES = 100_000  # in all the children of a generation, within these limits:
FEWEST_CHILDREN, MOST_CHILDREN = 8, 200
PATIENCE, PROGRESS, WORK_LIMIT = 20, 1e-6, 150_000_000  # of the default termination


class Stalled(Termination):
    """Stops when the objectives have stood still for some generations, or much local search has been done."""

    def __init__(self) -> None:
        super().__init__()
        self.record, self.since = np.full(1, np.inf), 0

    def _update(self, algorithm: Any) -> float:
        F, cv = algorithm.opt.get("F", "CV")
        standing = np.array([cv.min(), *F.min(axis=0)])
        moved = np.any(standing + PROGRESS * np.abs(standing) < self.record)
        self.record, self.since = (standing, 0) if moved else (self.record, self.since + 1)
        patience = PATIENCE * F.shape[1] ** 2  # a front goes on filling after its ends have settled
        return max(self.since / patience, algorithm.n_local / WORK_LIMIT)


class Memetic(ArrayAlgorithm):
    """Solves any of the four problems, with one or two objectives, and needs no tuning.

    Each generation runs `n_searches` local searches side by side, and breeds cheap children.
    `n_local` counts the moves of local search, which `n_eval` does not include. `pop_size` is 12 for
    one objective and 100, the size of the front, for two.
    """

    objectives = "any"
    uses_local_search = True

    def __init__(self, pop_size: int | None = None, *, n_searches: int = 8, **kwargs: Any) -> None:
        kwargs["sampling"] = ScheduleSampling() if kwargs.get("sampling") is None else kwargs["sampling"]
        super().__init__(12 if pop_size is None else pop_size, **kwargs)
        self._size_given, self.n_searches, self.n_local = pop_size is not None, count("n_searches", n_searches), 0
        self.termination = self.termination or Stalled()

    def _refuse_unsuitable(self, problem: Problem) -> None:
        scheduling(problem, "Memetic")

    def _prepare(self) -> None:
        if self.problem.n_obj == 2 and not self._size_given:
            self.pop_size = 100
        self.search = search_for(self.problem)

    def _start(self, first: Members) -> None:
        self.members = first[:0]
        self._survive(first)

    def _generation(self) -> Request:
        clock = Clock(self.start_time + _time_limit(self.termination))
        tasks = [self._task(k, clock) for k in range(self.n_searches)]
        try:
            run_tasks(self.search, tasks)
        except KeyboardInterrupt:
            self._keep(np.array([task.x for task in tasks]))
            raise
        finally:
            self.n_local += sum(task.moves for task in tasks)
        return Request(np.array([task.x for task in tasks]), self._breed if clock.left > 0 else self._survive)

    def _task(self, k: int, clock: Clock) -> Task:
        """A quarter of the searches start afresh. The others rework a window, mostly of the best member."""
        rng, problem, n_periods = self.random_state, self.problem, self.problem.system.n_periods
        afresh = k < self.n_searches / 4 or self.n_gen <= 2
        moves = min(max(FIRST_MOVES, FIRST_EFFORT * self.search.size) * 2.0 ** min(self.n_gen - 2, 30), MOST_MOVES)
        effort, length = min(moves / self.search.size, 1 / problem.n_obj**2), n_periods
        if not afresh:
            length = math.ceil(n_periods * rng.uniform(0.1, 0.6))
        first = int(np.clip(rng.integers(1 - length, n_periods), 0, n_periods - length))
        if problem.n_obj == 1:
            x = self.members.X[0 if rng.random() < 0.7 else rng.integers(len(self.members))].copy()
        else:
            x = self._best_for(np.clip(rng.uniform(-0.1, 1.1), 0, 1) if self.n_gen > 2 else k % 8 / 7)
        heat = 1.0 if afresh else rng.random()
        return Task(x, (first, first + length), heat, effort, int(rng.integers(2**63)), clock)

    def _best_for(self, weight: float) -> np.ndarray:
        """The member with the least weighted objective, given that weight."""
        factors = self.problem.supply_model.weights(np.array([weight]))[0]
        return np.append(self.members.X[np.lexsort((self.members.F @ factors, self.members.cv))[0], :-1], weight)

    def _breed(self, searched: Members) -> Request:
        """Cross the survivors with each other and with what the searches found, and mutate some children."""
        self._survive(searched)
        rng, problem, members = self.random_state, self.problem, self.members
        n = int(np.clip(CHILD_GENES // problem.n_var, FEWEST_CHILDREN, MOST_CHILDREN))
        if problem.n_obj == 1:
            first = (len(members) * rng.random(n) ** 3).astype(int)
            second = rng.integers(len(members) + len(searched), size=n)
        else:  # the front is sorted, so these are neighbours
            first = rng.integers(len(members), size=n)
            second = np.clip(first + rng.choice([-3, -1, 1, 3], n), 0, len(members) - 1)
        A, B = members.X[first], np.vstack([members.X, searched.X])[second]
        children = mix(A, B, crossing(problem, A, B, rng))
        mutants = rng.random(n) < 0.3
        children[mutants] = mutate(problem, A[mutants], rng)
        return Request(children, self._survive)

    def _survive(self, new: Members) -> None:
        pool = self.members + new
        self.members = self._apart(pool) if self.problem.n_obj == 1 else self._front(pool)

    def _apart(self, pool: Members) -> Members:
        """The best members that are not close to a better one, best first."""
        pool = pool[pool.order()]
        main = next(iter(self.problem.genes.values()))
        scaled = (pool.X[:, main] - self.xl[main]) / (self.xu - self.xl)[main]
        scaled = scaled.round() if "commitment" in self.problem.genes else scaled
        nearest = np.abs(scaled - scaled[0]).sum(axis=1)
        close, kept = 0.2 * np.median(nearest), [0]
        while len(kept) < self.pop_size and np.any(nearest > close):
            kept.append(int(np.argmax(nearest > close)))
            nearest = np.minimum(nearest, np.abs(scaled - scaled[kept[-1]]).sum(axis=1))
        return pool[np.array(kept)]

    def _front(self, pool: Members) -> Members:
        """The feasible front by cost, thinned by dropping the point that adds the least hypervolume."""
        if pool.cv.min() > 0:
            return pool[pool.order()[: self.pop_size]]
        rows = np.flatnonzero(pool.cv <= 0)
        rows = rows[find_non_dominated(pool.F[rows])]
        rows = rows[np.unique(pool.f[rows], return_index=True)[1]]
        while len(rows) > max(self.pop_size, 2):
            steps = np.diff(pool.F[rows], axis=0)
            rows = np.delete(rows, 1 + np.argmin(-steps[1:, 0] * steps[:-1, 1]))
        return pool[rows]

    def _keep(self, X: np.ndarray) -> None:
        """Take in what an interrupted generation has found."""
        found = Members.from_population(self.evaluator.eval(self.problem, Population.new(X=X)))
        self._note(found)
        self._survive(found)
        self._set_optimum()


def _time_limit(termination: Any) -> float:
    if isinstance(termination, TimeBasedTermination):
        return termination.max_time
    return min(map(_time_limit, getattr(termination, "terminations", ())), default=math.inf)
