"""The default solver: a small population, recombined by period and by unit, and annealed in compiled code."""

from collections.abc import Iterable
from functools import partial
from time import time
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.util.misc import cdist

from ..engine.base import Engine
from ..engine.fallback import wait_for_fallback
from ..engine.time_limit import time_limit
from ..operators.variation import ScheduleSampling, crossing, merit_order_for, mix, mutate, sample, transfer
from ..problems.base import searchable
from ..search.choosing import method_names, search_for
from ..search.front import Front
from ..search.task import Clock, Generation
from ..system.hulls import distinct_front
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import count
from .survival import best_of_front, scaled_to_unit

CHILD_GENES = 100_000  # in all the children of a generation, within these limits:
FEWEST_CHILDREN, MOST_CHILDREN = 8, 200
MOST_BY_LP = 24  # children, where each needs linear programmes: for scenarios, or a feature that the kernels don't know
MOST_GENES = 1_000_000  # in the first vectors, the searches or the children of a generation, on a very large system
FRONT_GENES, FEWEST_POINTS, MOST_POINTS = 30_000_000, 12, 100  # likewise in the members of a front
REPAIR_SHARE = 0.15  # of a time limit, that one batch of vectors may take
CLOSING = 2.0  # searches stop so many repairs of a vector before the time limit, for their results to be evaluated
PATIENCE, PROGRESS, WORK_LIMIT = 20, 1e-6, 150_000_000  # of the default termination
FRONT_PATIENCE = 4  # a factor on patience, with several objectives
SKETCH_POINTS, SKETCH_PRICES = 10, (0.003, 10.0)  # of the second objective, as shares of its usual price
ROUNDING = 1e-12  # a smaller gain, as a share, does not count as an improvement
FROM_BEST = 0.7  # share of the searches that start from the best member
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
        # A front goes on filling after its ends have settled, unless the dispatch LP fills it at once.
        traits = algorithm.problem.constrained.repair_engine.traits
        fills_slowly = F.shape[1] > 1 and not (traits.has_dispatch_lp or traits.n_scenarios)
        patience = PATIENCE * (FRONT_PATIENCE if fills_slowly else 1)
        return max(
            self.since / patience, algorithm.n_local / WORK_LIMIT / max(algorithm.problem.system.n_periods / 2000, 1)
        )


class Memetic(ArrayAlgorithm):
    """The default solver. It takes any of our problems, with any number of objectives, and needs no tuning.

    Each generation runs local searches side by side, and breeds cheap children. The attribute `n_local` counts the
    moves of local search, which `n_eval` does not include.

    Args:
        pop_size: The most members: by default 12 for one objective, and 100 points of the front for several.
        n_searches: Local searches in a generation. Raise it to use more than eight cores.
        without: The names of search methods to switch off, such as `["polish"]`; or one text with + between them.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", Memetic(), evals=100).report.feasible
        True
    """

    objectives = "any"
    uses_local_search = True

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        n_searches: int = 8,
        without: str | Iterable[str] | None = None,
        **kwargs: Any,
    ) -> None:
        kwargs["sampling"] = ScheduleSampling() if kwargs.get("sampling") is None else kwargs["sampling"]
        super().__init__(12 if pop_size is None else pop_size, **kwargs)
        self._size_given, self.n_searches, self.n_local = pop_size is not None, count("n_searches", n_searches), 0
        self.without = None if without is None else method_names(without)
        self.termination = self.termination or Stalled()

    @property
    def methods(self) -> pd.DataFrame:
        """What each search method has done so far in the run.

        The columns are its `calls`, its `moves`, its `seconds` over all threads, and its `improvements`: the calls
        whose outcome beat the best member, or joined the front.
        """
        return self.search.tally.to_frame()

    @property
    def _engine(self) -> Engine:
        return self.problem.constrained.repair_engine

    def _refuse_unsuitable(self, problem: Problem) -> None:
        searchable(problem, "Memetic")

    def _prepare(self) -> None:
        if self.problem.n_obj > 1 and not self._size_given:
            self.pop_size = int(np.clip(FRONT_GENES // self.problem.n_var, FEWEST_POINTS, MOST_POINTS))
        self._front_so_far = Front(self._engine.weights) if self.problem.n_obj > 1 else None
        self.search = search_for(self._engine, self.without or ())

    def _first_vectors(self) -> np.ndarray:
        """Sample the first generation. Where there is time for just one vector and none is given, take the fallback."""
        if wait_for_fallback(self._engine, self):
            self._prepare()  # the search falls back on it too
        is_given = type(self.sampling) is not ScheduleSampling or self.sampling.start is not None
        fallback = self._engine.fallback.vector
        if self._n_first_vectors() == 1 and not is_given and fallback is not None:
            return fallback[None].copy()
        X = super()._first_vectors()
        if self.problem.n_obj == 2 and not is_given:
            self._sketch_front(X[1 : 1 + SKETCH_POINTS])
        return X

    def _sketch_front(self, X: np.ndarray) -> None:
        """Make these rows the merit order at a wide range of weights, which shows the searches where to begin."""
        prices = np.geomspace(*SKETCH_PRICES, len(X))
        for row, price in zip(X, prices, strict=True):
            row[-1] = price / (1 + price)
            row[:] = merit_order_for(self.problem, row)

    def _n_first_vectors(self) -> int:
        return min(self._affordable(), self.pop_size)

    def _new_vectors(self, n: int) -> np.ndarray:
        return sample(self.problem, n, self.random_state)

    def _affordable(self) -> int:
        """How many vectors are worth their repair at a time: by their size, and by any time limit."""
        if not self.search.breeds:
            return 1
        in_time = REPAIR_SHARE * time_limit(self.termination) / max(self._engine.fallback.repair_seconds, 1e-9)
        return int(max(min(MOST_GENES // self.problem.n_var, in_time), 1))

    def _start(self, first: Members) -> None:
        one_repair = self._engine.fallback.repair_seconds if self.search.breeds else time() - self.start_time
        self._closing = min(CLOSING * one_repair, time_limit(self.termination) / 2)
        self._adopt(first)

    def _adopt(self, edited: Members) -> None:
        self.members = edited[:0]
        self._survive(edited)

    def _generation(self) -> Request:
        clock = Clock(self.start_time + time_limit(self.termination) - self._closing)
        n_tasks = min(self.n_searches, max(self._affordable(), 2))
        members, front = self.members, self._front_so_far
        if front is not None:
            front.follow(members.F, members.cv)
        generation = Generation(self.n_gen, members.X, n_tasks, self._choose_start, self.random_state, clock, front)
        try:
            outcomes = self.search.improve(generation, self._keep)
        finally:
            self.n_local = self.search.tally.moves
        if clock.left <= 0:  # what is left of the time limit goes into evaluating the outcomes
            self.termination.terminate()
        seconds_to_breed = min(FEWEST_CHILDREN, self._affordable()) * self._engine.fallback.repair_seconds
        return Request(outcomes, partial(self._take_outcomes, self.search.breeds and clock.left > seconds_to_breed))

    def _take_outcomes(self, breeds: bool, searched: Members) -> Request | None:
        self.search.credit(self._are_improvements(searched))
        self._survive(searched)
        return self._breed(searched) if breeds else None

    def _are_improvements(self, new: Members) -> np.ndarray:
        """Whether each of these beats every member: it breaks less, or as little and is lower in some objective."""
        members = self.members
        F = new.F + ROUNDING * np.abs(new.F)
        is_better = (F[:, None] < members.F).any(axis=2)
        return ((new.cv[:, None] < members.cv) | ((new.cv[:, None] == members.cv) & is_better)).all(axis=1)

    def _choose_start(self, k: int) -> np.ndarray:
        """Select the start of a search: mostly the best member, or on a front the best where that is least sure."""
        if self._front_so_far is not None:
            return self._front_so_far.next_start(self.members.X, self.random_state)
        rng = self.random_state
        return self.members.X[0 if rng.random() < FROM_BEST else rng.integers(len(self.members))].copy()

    def _breed(self, searched: Members) -> Request:
        """Cross the survivors with each other and with what the searches found, and mutate some children."""
        rng, problem, members = self.random_state, self.problem, self.members
        most = MOST_BY_LP if self._engine.traits.model_only or self._engine.traits.n_scenarios else MOST_CHILDREN
        n = min(int(np.clip(CHILD_GENES // problem.n_var, FEWEST_CHILDREN, most)), self._affordable())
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
        if "output" in problem.genes and self._engine.traits.approximated:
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
        feasible = np.flatnonzero(pool.cv <= 0)
        rows = feasible[distinct_front(pool.F[feasible])]
        return pool[rows[best_of_front(pool.F[rows], max(self.pop_size, self.problem.n_obj))]]

    def _keep(self, X: np.ndarray) -> None:
        """Take in what an interrupted generation has found."""
        found = Members.from_population(self.evaluator.eval(self.problem, Population.new(X=X)))
        self._note(found)
        self._survive(found)
        self._set_optimum()
