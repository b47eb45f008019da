"""pymoo's NSGA-III and MOEA/D, with reference directions for any number of objectives, and with constraints."""

from math import comb
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3 as StockNSGA3
from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.misc import cdist
from pymoo.util.reference_direction import das_dennis

from .settings import count

LEAST_WEIGHT = 1e-6  # so that a subproblem at an end of the front is not blind to the other objectives


def reference_directions(n_objectives: int, most: int) -> np.ndarray:
    """Das and Dennis's finest even grid of weights with at most so many rows, but at least one for each objective."""
    partitions = 1
    while n_objectives > 1 and comb(partitions + n_objectives, n_objectives - 1) <= most:
        partitions += 1
    return das_dennis(partitions, n_objectives)


def _less_violation(pop: Population, pairs: np.ndarray, **kwargs: Any) -> np.ndarray:
    """The winner of each pair. The pairs are in random order, so a tie can go to the first."""
    first, second = pop.get("CV")[pairs, 0].T
    return np.where(first <= second, pairs[:, 0], pairs[:, 1])[:, None]


class NSGA3(StockNSGA3):
    """NSGA-III with a reference direction for each member. Its tournament keeps to the seed, as pymoo's does not."""

    objectives = "several"

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        kwargs.setdefault("selection", TournamentSelection(func_comp=_less_violation))
        super().__init__(None, count("pop_size", pop_size, least=2), survival=None, **kwargs)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.ref_dirs = reference_directions(problem.n_obj, self.pop_size)
        self.survival = ReferenceDirectionSurvival(self.ref_dirs)


class MOEAD(ParallelMOEAD):
    """MOEA/D with Tchebycheff's decomposition, which evaluates a generation's children together.

    Objectives are scaled to the population's range, since cost and emission differ by orders of magnitude. A child that
    breaks less beats one that breaks more.
    """

    objectives = "several"
    pop: Population
    pop_size: int

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        super().__init__(reference_directions(2, count("pop_size", pop_size, least=2)), **kwargs)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.ref_dirs = reference_directions(problem.n_obj, self.pop_size)
        self.pop_size = self.n_offsprings = len(self.ref_dirs)
        self.neighbors = np.argsort(cdist(self.ref_dirs, self.ref_dirs), axis=1, kind="stable")[:, : self.n_neighbors]

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.ideal = np.full(self.problem.n_obj, np.inf)

    def _infill(self) -> Population:
        """Breed one child for each subproblem, from two of its neighbours."""
        problem, rng, n = self.problem, self.random_state, len(self.pop)
        self.indices = rng.permutation(n)
        neighbours = self.neighbors[self.indices]
        parents = self.selection.do(problem, self.pop, n, 2, neighbors=neighbours, random_state=rng)
        first_children = self.mating.crossover(problem, parents, random_state=rng)[:n]
        return self.repair(problem, self.mating.mutation(problem, first_children, random_state=rng))

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        """Each child replaces the neighbours that it beats in their own subproblems."""
        pool, n = Population.merge(self.pop, infills), len(self.pop)
        F, violation = pool.get("F"), pool.get("CV")[:, 0]
        self.ideal = np.minimum(self.ideal, F[violation <= 0].min(axis=0, initial=np.inf))
        ideal = np.where(np.isfinite(self.ideal), self.ideal, F.min(axis=0))
        span = F[:n].max(axis=0) - ideal
        scaled, weights = (F - ideal) / np.where(span > 0, span, 1.0), np.maximum(self.ref_dirs, LEAST_WEIGHT)

        holders = np.arange(n)  # of each subproblem, as rows of the pool
        for child, near in enumerate(self.neighbors[self.indices], start=n):
            rivals = holders[near]
            is_closer = (scaled[child] * weights[near]).max(axis=1) < (scaled[rivals] * weights[near]).max(axis=1)
            wins = np.where(violation[child] == violation[rivals], is_closer, violation[child] < violation[rivals])
            holders[near[wins]] = child
        self.pop = pool[holders]
