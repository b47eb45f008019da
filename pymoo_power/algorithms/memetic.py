"""The default solver: a small population, recombined by period and by unit, and annealed in compiled code."""

import math
from dataclasses import replace
from time import time
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.util.misc import cdist

from ..operators.variation import ScheduleSampling, crossing, mix, mutate, sample, transfer
from ..problems.anchor import wait_for_anchor
from ..problems.time_limit import time_limit
from ..search.long_horizon import LongHorizon, splits
from ..search.running import refuse_unsearchable, run_tasks, search_for
from ..search.task import Clock, Task
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import count
from .survival import most_hypervolume, scaled_to_unit

FIRST_MOVES, MOST_MOVES = 25_000, 3_000_000  # in a search of the whole horizon; they double with each generation
FIRST_EFFORT = 0.04  # the least on a large system, where fewer moves would not repay a search's set-up
CHILD_GENES = 100_000  # in all the children of a generation, within these limits:
FEWEST_CHILDREN, MOST_CHILDREN = 8, 200
MOST_GENES = 1_000_000  # in the first vectors, the searches or the children of a generation, on a very large system
REPAIR_SHARE = 0.15  # of a time limit, that one batch of vectors may take
CLOSING = 2.0  # searches stop so many repairs of a vector before the time limit, for their results to be evaluated
PATIENCE, PROGRESS, WORK_LIMIT = 20, 1e-6, 150_000_000  # of the default termination
FRONT_PATIENCE, FRONT_EFFORT = 4, 0.25  # with several objectives: a factor on patience, and the most effort of a search
AFRESH = 0.25  # share of the searches that anneal the whole horizon from a high temperature
EXACT = 0.375  # share of them that solve neighbourhoods of a commitment with HiGHS, where the search offers that
BY_PRICES = 0.7  # share of them in which the units plan by prices, where ramps make that pay
BESIDE_PRICES = 0.5  # the most heat of annealing in a window, then
POLISH_FROM = 5  # the generation from which one search polishes the best member, where the search offers that
WINDOW = (0.1, 0.6)  # the least and the largest share of the horizon that the others rework
RAMPED_WINDOW = (0.1, 0.4)  # likewise, beside searches by prices
FROM_BEST = 0.7  # share of the searches that start from the best member
BEYOND = 0.1  # by which drawn weights pass 0 and 1 before they are clipped, so that the front's edges get their share
MUTANTS = 0.3  # share of the children
TRANSFERS = 0.4  # likewise, where prices only approach the user's terms
NEIGHBOURS = 6  # on a front, of which one is a member's mate
CLOSE = 0.2  # a member nearer to a better one than this share of the median distance from the best is dropped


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
        # A front goes on filling after its ends have settled.
        patience = PATIENCE * (1 if F.shape[1] == 1 else FRONT_PATIENCE)
        return max(
            self.since / patience, algorithm.n_local / WORK_LIMIT / max(algorithm.problem.system.n_periods / 2000, 1)
        )


class Memetic(ArrayAlgorithm):
    """The default solver. It takes any of the four problems, with any number of objectives, and needs no tuning.

    Each generation runs local searches side by side, and breeds cheap children. The attribute `n_local` counts the
    moves of local search, which `n_eval` does not include.

    Args:
        pop_size: The most members: by default 12 for one objective, and 100 points of the front for several.
        n_searches: Local searches in a generation. Raise it to use more than eight cores.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", Memetic(), evals=100).report.feasible
        True
    """

    objectives = "any"
    uses_local_search = True

    def __init__(self, pop_size: int | None = None, *, n_searches: int = 8, **kwargs: Any) -> None:
        kwargs["sampling"] = ScheduleSampling() if kwargs.get("sampling") is None else kwargs["sampling"]
        super().__init__(12 if pop_size is None else pop_size, **kwargs)
        self._size_given, self.n_searches, self.n_local = pop_size is not None, count("n_searches", n_searches), 0
        self.termination = self.termination or Stalled()

    def _refuse_unsuitable(self, problem: Problem) -> None:
        refuse_unsearchable(problem, "Memetic")

    def _prepare(self) -> None:
        if self.problem.n_obj > 1 and not self._size_given:
            self.pop_size = 100
        self._in_parts = LongHorizon(self.problem) if splits(self.problem) else None
        if self._in_parts is None:
            self.search = search_for(self.problem)
            self._methods = self.search.prepare()

    def _first_vectors(self) -> np.ndarray:
        """Where there is time for just one and none is given, it is one that is known to be feasible."""
        if wait_for_anchor(self.problem, self.termination):
            self._prepare()  # the searches fall back on it too
        is_given = type(self.sampling) is not ScheduleSampling or self.sampling.start is not None
        if self._n_first_vectors() == 1 and not is_given and self.problem._anchor is not None:
            return self.problem._anchor[None].copy()
        return super()._first_vectors()

    def _n_first_vectors(self) -> int:
        return min(self._affordable(), self.pop_size)

    def _new_vectors(self, n: int) -> np.ndarray:
        return sample(self.problem, n, self.random_state)

    def _affordable(self) -> int:
        """How many vectors are worth their repair at a time: by their size, and by any time limit."""
        in_time = REPAIR_SHARE * time_limit(self.termination) / max(self.problem.repair_seconds, 1e-9)
        return 1 if self._in_parts else int(max(min(MOST_GENES // self.problem.n_var, in_time), 1))

    def _start(self, first: Members) -> None:
        self._closing = CLOSING * (time() - self.start_time if self._in_parts else self.problem.repair_seconds)
        self._closing = min(self._closing, time_limit(self.termination) / 2)
        self._adopt(first)

    def _adopt(self, edited: Members) -> None:
        self.members = edited[:0]
        self._survive(edited)

    def _generation(self) -> Request:
        clock = Clock(self.start_time + time_limit(self.termination) - self._closing)
        if self._in_parts is not None:
            x = self._in_parts.improve(self.members.X[0], self.random_state, clock, lambda x: self._keep(x[None]))
            self.n_local = self._in_parts.moves
            return self._last_if_late(Request(x[None], self._survive), clock)
        if self.problem.goals.terms:
            chosen = 0 if self.problem.n_obj == 1 else self.random_state.integers(len(self.members))
            self.search.learn_from(self.members.X[chosen])
        tasks = self._tasks(clock)
        try:
            run_tasks(self.search, tasks)
        except KeyboardInterrupt:
            self._keep(_outcomes(tasks))
            raise
        finally:
            self.n_local += sum(task.moves for task in tasks)
        breeds = clock.left > min(FEWEST_CHILDREN, self._affordable()) * self.problem.repair_seconds
        return self._last_if_late(Request(_outcomes(tasks), self._breed if breeds else self._survive), clock)

    def _last_if_late(self, request: Request, clock: Clock) -> Request:
        """What is left of the time limit then goes into this request."""
        if clock.left <= 0:
            self.termination.terminate()
        return request

    def _tasks(self, clock: Clock) -> list[Task]:
        n_tasks = min(self.n_searches, max(self._affordable(), 2))
        tasks = [self._task(k, n_tasks, clock) for k in range(n_tasks)]
        if "prices" in self._methods:
            tasks = self._with_prices(tasks)
        if "neighbourhoods" in self._methods and self.n_gen > 2:
            tasks = self._with_exact(tasks)
        if "relaxation" in self._methods and self.n_gen == 3:
            tasks[0].method = "relaxation"
        if "polish" in self._methods and self.n_gen >= POLISH_FROM and n_tasks > 2:
            whole = 0, self.problem.system.n_periods
            tasks.insert(0, replace(tasks.pop(), x=self.members.X[0].copy(), window=whole, method="polish"))
        return tasks

    def _task(self, k: int, n_tasks: int, clock: Clock) -> Task:
        """A quarter of the searches start afresh. The others rework a window, mostly of the best member."""
        rng, problem, n_periods = self.random_state, self.problem, self.problem.system.n_periods
        afresh = k < AFRESH * n_tasks or self.n_gen <= 2
        moves = min(max(FIRST_MOVES, FIRST_EFFORT * self.search.size) * 2.0 ** min(self.n_gen - 2, 30), MOST_MOVES)
        effort, length = min(moves / self.search.size, 1.0 if problem.n_obj == 1 else FRONT_EFFORT), n_periods
        if not afresh:
            length = math.ceil(n_periods * rng.uniform(*(RAMPED_WINDOW if "prices" in self._methods else WINDOW)))
        first = int(np.clip(rng.integers(1 - length, n_periods), 0, n_periods - length))
        if problem.n_obj == 1:
            x = self.members.X[0 if rng.random() < FROM_BEST else rng.integers(len(self.members))].copy()
        else:
            x = self._best_for(self._shares(k))
        heat = 1.0 if afresh else rng.random()
        return Task(x, (first, first + length), heat, effort, int(rng.integers(2**63)), clock)

    def _with_prices(self, tasks: list[Task]) -> list[Task]:
        """The first search goes by prices, and so do some others. They take the place of hot annealing in a window."""
        by_prices = self.random_state.random(len(tasks)) < BY_PRICES
        by_prices[0] |= self.n_gen <= 2
        for task, chosen in zip(tasks, by_prices, strict=True):
            if chosen:
                task.method = "prices"
            elif task.heat < 1:
                task.heat *= BESIDE_PRICES
        return tasks

    def _with_exact(self, tasks: list[Task]) -> list[Task]:
        """The last searches solve neighbourhoods instead, the first of them in the best member. They start first."""
        n_exact, members = math.ceil(EXACT * len(tasks)), self.members
        chosen = (len(members) * self.random_state.random(n_exact) ** 2).astype(int)
        chosen[0] = 0
        exact = [
            replace(task, x=members.X[k].copy(), method="neighbourhoods")
            for task, k in zip(tasks[-n_exact:], chosen, strict=True)
        ]
        return exact + tasks[:-n_exact]

    def _shares(self, k: int) -> np.ndarray:
        """Of the objectives in the `k`th search. The first generation's begin with each objective alone."""
        n_obj = self.problem.n_obj
        if self.n_gen <= 2 and k < n_obj:
            return np.eye(n_obj)[k]
        shares = np.maximum(self.random_state.dirichlet(np.ones(n_obj)) * (1 + n_obj * BEYOND) - BEYOND, 0)
        return shares / shares.sum()

    def _best_for(self, shares: np.ndarray) -> np.ndarray:
        """The member with the least weighted objective, given those weights."""
        genes = self.problem.weights.genes_for(shares)
        values = self.members.F @ self.problem.weights.factors(genes[None])[0]
        return np.append(self.members.X[np.lexsort((values, self.members.cv))[0], : -len(genes)], genes)

    def _breed(self, searched: Members) -> Request:
        """Cross the survivors with each other and with what the searches found, and mutate some children."""
        self._survive(searched)
        rng, problem, members = self.random_state, self.problem, self.members
        n = min(int(np.clip(CHILD_GENES // problem.n_var, FEWEST_CHILDREN, MOST_CHILDREN)), self._affordable())
        if problem.n_obj == 1:
            first = (len(members) * rng.random(n) ** 3).astype(int)
            second = rng.integers(len(members) + len(searched), size=n)
        else:
            first, scaled = rng.integers(len(members), size=n), scaled_to_unit(members.F)
            by_distance = np.argsort(cdist(scaled, scaled), axis=1, kind="stable")
            second = by_distance[first, np.minimum(rng.integers(1, NEIGHBOURS + 1, n), len(members) - 1)]
        A, B = members.X[first], np.vstack([members.X, searched.X])[second]
        children = mix(A, B, crossing(problem, A, B, rng))
        mutants = rng.random(n) < MUTANTS
        children[mutants] = mutate(problem, A[mutants], rng)
        if "output" in problem.genes and problem.goals.approximated:
            moved = rng.random(n) < TRANSFERS
            children[moved] = transfer(problem, A[moved], rng)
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
        close, kept = CLOSE * np.median(nearest), [0]
        while len(kept) < self.pop_size and np.any(nearest > close):
            kept.append(int(np.argmax(nearest > close)))
            nearest = np.minimum(nearest, np.abs(scaled - scaled[kept[-1]]).sum(axis=1))
        return pool[np.array(kept)]

    def _front(self, pool: Members) -> Members:
        """The feasible front, in the order of its objectives."""
        if pool.cv.min() > 0:
            return pool[pool.order()[: self.pop_size]]
        front = pool.front()
        front = front[np.unique(front.F, axis=0, return_index=True)[1]]
        return front[most_hypervolume(front.F, max(self.pop_size, self.problem.n_obj))]

    def _keep(self, X: np.ndarray) -> None:
        """Take in what an interrupted generation has found."""
        found = Members.from_population(self.evaluator.eval(self.problem, Population.new(X=X)))
        self._note(found)
        self._survive(found)
        self._set_optimum()


def _outcomes(tasks: list[Task]) -> np.ndarray:
    """Of those that time has reached; of the first, if it has reached none."""
    return np.array([task.x for task in tasks if task.done] or [tasks[0].x])
