"""Modified NSGA-II, modified population-variant DE, and their hybrid (Rajesh and Visali)."""

from typing import Any

import numpy as np
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from .base import ArrayAlgorithm, Request
from .differential import binomial_crossover, mutants
from .members import Members
from .settings import choice, count, number, positive, share
from .survival import best_spaced, distinct, fronts_of, least_crowded, scaled_to_unit, survivors

CROSSOVER_INDEX, MUTATION_INDEX = 15.0, 20.0  # the distribution indices of pymoo's NSGA2
DE_PARENTS = 4


class _Evolution(ArrayAlgorithm):
    """The generation that the three methods share. They differ in how they breed."""

    objectives = "several"
    default_termination = ("n_gen", 100)

    def __init__(self, pop_size: int, *, thinning: str = "distance", **kwargs: Any) -> None:
        """`thinning` of the last front is by Euclidean "distance" (eq. 18), or by NSGA-II's "crowding"."""
        super().__init__(pop_size, **kwargs)
        self.thinning = choice("thinning", thinning, ("distance", "crowding"))

    def _breed(self, parents: Members) -> np.ndarray:
        """Make as many children as there are parents."""
        raise NotImplementedError

    def _generation(self) -> Request:
        return Request(self._breed(self.members), self._survive)

    def _survive(self, children: Members) -> Request | None:
        choose = best_spaced if self.thinning == "distance" else least_crowded
        self.members = survivors(distinct(self.members + children), self.pop_size, choose)
        lacking = self.pop_size - len(self.members)
        return Request(self._random_vectors(lacking), self._refill) if lacking else None

    def _refill(self, newcomers: Members) -> None:
        self.members = self.members + newcomers

    def _optimum(self) -> Members:
        return distinct(super()._optimum())


class MNSGA2(_Evolution):
    """NSGA-II whose last front is thinned by Euclidean distance.

    Args:
        pop_size: Members.
        crossover_rate: Chance for each pair of parents.
        mutation_rate: Chance for each gene.
        **kwargs: `thinning`, which thins the last front by "distance" (eq. 18) or by NSGA-II's "crowding"; `sampling`
            for a warm start; and pymoo's own keywords.
    """

    def __init__(
        self, pop_size: int = 80, *, crossover_rate: float = 0.9, mutation_rate: float = 0.01, **kwargs: Any
    ) -> None:
        super().__init__(count("pop_size", pop_size, least=2), **kwargs)
        self.crossover_rate = share("crossover_rate", crossover_rate)
        self.mutation_rate = share("mutation_rate", mutation_rate)

    def _breed(self, parents: Members) -> np.ndarray:
        pairs = parents.X[self._tournament(parents, (len(parents) + 1) // 2)]
        return self._mutate(self._cross(pairs)[: len(parents)])

    def _tournament(self, parents: Members, n_pairs: int) -> np.ndarray:
        """Rows of the winners, 2 by `n_pairs`, of contests between two: by rank, then crowding distance."""
        rank, room = np.empty(len(parents)), np.full(len(parents), np.inf)
        for k, front in enumerate(fronts_of(parents)):
            rank[front] = k
            if len(front) > 2:
                room[front] = calc_crowding_distance(scaled_to_unit(parents.F[front]))
        one, other = self.random_state.integers(len(parents), size=(2, 2, n_pairs))
        wins = (rank[one] < rank[other]) | ((rank[one] == rank[other]) & (room[one] >= room[other]))
        return np.where(wins, one, other)

    def _cross(self, pairs: np.ndarray) -> np.ndarray:
        """Simulated binary crossover, in which each gene of a crossing pair takes part with chance one half."""
        ones = np.ones((pairs.shape[1], 1))
        by_gene = 0.5 * (self.random_state.random(ones.shape) < self.crossover_rate)
        crossed = cross_sbx(
            pairs, self.xl, self.xu, CROSSOVER_INDEX * ones, by_gene, 0.5 * ones, random_state=self.random_state
        )
        return crossed.reshape(-1, len(self.xl))

    def _mutate(self, X: np.ndarray) -> np.ndarray:
        index, rate = np.full(len(X), MUTATION_INDEX), np.full(len(X), self.mutation_rate)
        return mut_pm(X, self.xl, self.xu, index, rate, False, random_state=self.random_state)


class MPVDE(_Evolution):
    """Differential evolution on parents that are first refreshed where their quartiles lie close.

    Args:
        pop_size: Members.
        spread: Eq. 17, or PVDE's interquartile `"range"`.
        F: Scale of the difference.
        CR: Crossover rate.
        refresh: Genes redrawn in a parent, on average, when no spread is left.
        **kwargs: `thinning`, which thins the last front by "distance" (eq. 18) or by NSGA-II's "crowding"; `sampling`
            for a warm start; and pymoo's own keywords.
    """

    def __init__(
        self,
        pop_size: int = 80,
        *,
        F: float = 0.5,
        CR: float = 0.3,
        refresh: float = 0.5,
        spread: str = "coefficient",
        **kwargs: Any,
    ) -> None:
        super().__init__(count("pop_size", pop_size, least=DE_PARENTS), **kwargs)
        self.F, self.CR, self.refresh = positive("F", F, most=2), share("CR", CR), number("refresh", refresh)
        self.spread = choice("spread", spread, ("coefficient", "range"))

    def _breed(self, parents: Members) -> np.ndarray:
        X = self._refresh(parents.X)
        donors = np.clip(mutants(X, self.F, self.random_state), self.xl, self.xu)
        return binomial_crossover(X, donors, self.CR, self.random_state)

    def _quartile_deviation(self, X: np.ndarray) -> np.ndarray:
        """Eq. 17 for each variable, measured from its lower bound so that it lies between 0 and 1."""
        ordered, quarter = np.sort(X, axis=0), (len(X) - 1) // 4
        low, high = ordered[quarter] - self.xl, ordered[-1 - quarter] - self.xl
        scale = high + low if self.spread == "coefficient" else self.xu - self.xl
        return np.divide(high - low, scale, out=np.zeros(len(low)), where=scale > 0)

    def _refresh(self, X: np.ndarray) -> np.ndarray:
        chance = self.refresh * (1 - self._quartile_deviation(X)) / X.shape[1]
        return np.where(self.random_state.random(X.shape) < chance, self._random_vectors(len(X)), X)


class MNSGA2MPVDE(MNSGA2, MPVDE):
    """Half of the parents breed as in `MNSGA2` and half as in `MPVDE`. It takes the settings of both.

    Args:
        pop_size: Members.
        variant: Or `"nsga2-pvde"`, the unmodified hybrid: `thinning="crowding"` and `spread="range"`.
        **kwargs: The settings of `MNSGA2` and `MPVDE`.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("ieee30", MNSGA2MPVDE(), evals=200, objectives=("cost", "emission")).report.feasible
        True
    """

    def __init__(self, pop_size: int = 80, *, variant: str = "mnsga2-mpvde", **kwargs: Any) -> None:
        if variant == "nsga2-pvde":
            kwargs |= {"thinning": "crowding", "spread": "range"}
        super().__init__(count("pop_size", pop_size, least=2 * DE_PARENTS), **kwargs)
        self.variant = choice("variant", variant, ("mnsga2-mpvde", "nsga2-pvde"))

    def _breed(self, parents: Members) -> np.ndarray:
        genetic, differential = np.array_split(self.random_state.permutation(len(parents)), 2)
        return np.vstack([MNSGA2._breed(self, parents[genetic]), MPVDE._breed(self, parents[differential])])
