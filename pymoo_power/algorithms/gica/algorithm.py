"""GICA's three steps, in turn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.operators.crossover.binx import mut_binomial

from ..base import ArrayAlgorithm, Request
from ..members import Members
from ..settings import count, positive, share, switch
from .commitment import commit_by_priority, switches
from .empires import Empires

MOST_EXCHANGES = 250  # tried in a period at once, since their number grows with the square of the fleet


class GICA(ArrayAlgorithm):
    """Commit by a priority list, dispatch by a GA and then competing empires, and correct the commitment.

    On a problem without commitment only the second step runs. The steps repeat, from the best so far,
    until the termination is met.

    The GA breeds `pop_size` chromosomes for `generations`, keeping `n_elites`. With `new_countries` random
    ones they found `n_empires`, which compete for at most `decades`. A colony moves by up to `assimilation`
    times its distance from the imperialist. `mutation_rate` and `revolution_rate` are the chances that a
    child or a colony has genes redrawn. With `pair_switches`, corrections also try stopping one unit
    and starting another.
    """

    def __init__(
        self,
        pop_size: int = 50,
        *,
        generations: int = 30,
        n_elites: int = 2,
        crossover_rate: float = 0.9,
        mutation_rate: float = 0.5,
        new_countries: int = 30,
        n_empires: int = 8,
        decades: int = 200,
        assimilation: float = 2.0,
        revolution_rate: float = 0.3,
        pair_switches: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(count("pop_size", pop_size, least=2), **kwargs)
        self.generations, self.decades = count("generations", generations), count("decades", decades)
        self.n_elites = count("n_elites", n_elites, most=self.pop_size - 1)
        self.crossover_rate = share("crossover_rate", crossover_rate)
        self.mutation_rate = share("mutation_rate", mutation_rate)
        self.new_countries = count("new_countries", new_countries)
        self.n_empires = count("n_empires", n_empires, most=(self.pop_size + self.new_countries) // 2)
        self.assimilation = positive("assimilation", assimilation)
        self.revolution_rate = share("revolution_rate", revolution_rate)
        self.pair_switches = switch("pair_switches", pair_switches)

    def _prepare(self) -> None:
        self.n_binary = self._genes("commitment").stop
        self.has_dispatch_genes = self.n_binary < len(self.xl)
        self.first_searched = self.n_binary if self.has_dispatch_genes else 0
        self.stage: Callable[[], Request] = self._breed
        self.age = 0  # generations or decades spent in the stage

    def _generation(self) -> Request:
        return self.stage()

    # Step 1: the priority list

    def _first_vectors(self) -> np.ndarray:
        X = super()._first_vectors()
        if not self.n_binary:
            return X
        if self.sampling is not None:
            X = np.vstack([self._random_vectors(1), X])
        demand, reserve, _ = self.problem.load_of(X[:1])
        listed = slice(None if self.sampling is None else 1)
        X[listed, : self.n_binary] = commit_by_priority(self.problem.system, demand[0] + reserve[0]).ravel()
        return X if self.has_dispatch_genes or self.sampling is not None else X[:1]

    def _start(self, first: Members) -> None:
        self.members = first[first.order()[: self.pop_size]]
        if not self.has_dispatch_genes:
            self._begin_corrections()

    # Step 2.1: the genetic algorithm

    def _restart(self) -> Request:
        return Request(self._newcomers(self.pop_size - 1), self._join_best)

    def _join_best(self, newcomers: Members) -> None:
        self.members, self.stage, self.age = self._leader() + newcomers, self._breed, 0

    def _breed(self) -> Request:
        children = self._cross(self.members.X[self._select_parents(self.pop_size - self.n_elites)])
        return Request(self._redraw(children, self.mutation_rate), self._keep_elites)

    def _select_parents(self, n: int) -> np.ndarray:
        """Rows, 2 by n. Every chromosome may be drawn, with a chance that falls linearly with its place."""
        weights = np.arange(len(self.members), 0, -1)
        return self.random_state.choice(self.members.order(), (2, n), p=weights / weights.sum())

    def _cross(self, parents: np.ndarray) -> np.ndarray:
        """Single-point crossover: the second parent gives the genes from the cut onwards."""
        _, n, n_var = parents.shape
        cuts = self.random_state.integers(min(self.first_searched + 1, n_var - 1), n_var, (n, 1))
        cuts[self.random_state.random(n) >= self.crossover_rate] = n_var
        return np.where(np.arange(n_var) < cuts, parents[0], parents[1])

    def _keep_elites(self, children: Members) -> None:
        self.members = self.members[self.members.order()[: self.n_elites]] + children
        self.age += 1
        if self.age == self.generations:
            self.stage = self._add_countries

    # Step 2.2: the imperialist competitive algorithm

    def _add_countries(self) -> Request:
        return Request(self._newcomers(self.new_countries), self._found_empires)

    def _found_empires(self, newcomers: Members) -> None:
        self.members = self.members + newcomers
        self.empires = Empires(self.members, self.n_empires, self.random_state)
        self.stage, self.age = self._decade, 0

    def _decade(self) -> Request:
        colonies = np.clip(self.empires.assimilate(self.assimilation, self.random_state), self.xl, self.xu)
        return Request(self._redraw(colonies, self.revolution_rate), self._compete)

    def _compete(self, colonies: Members) -> None:
        self.empires.settle(colonies)
        self.empires.exchange()
        self.empires.compete(self.random_state)
        self.members, self.age = self.empires.countries, self.age + 1
        if self.age == self.decades or len(self.empires.imperialists) == 1 < self.n_empires:
            if self.n_binary:
                self._begin_corrections()
            else:
                self.stage = self._restart

    # Step 3: corrections

    def _begin_corrections(self, exchanges: bool = False) -> None:
        self.stage, self.exchanges = self._correct, exchanges
        self.untried = list(self.random_state.permutation(self.problem.system.n_periods))

    def _correct(self) -> Request:
        """Try each switch of one period. Exchanges of two units follow once no single switch pays."""
        x, period = self._leader().X[0], self.untried.pop()
        n_units = self.n_binary // self.problem.system.n_periods
        on = x[: self.n_binary] >= 0.5
        row = on[period * n_units :][:n_units]
        changes = switches(row, self.exchanges and 0 < row.sum() < n_units)
        if len(changes) > MOST_EXCHANGES and self.exchanges:
            changes = self.random_state.choice(changes, MOST_EXCHANGES, replace=False)
        X, genes = np.repeat(x[None], len(changes), axis=0), changes + period * n_units
        X[np.arange(len(X))[:, None], genes] = ~on[genes]
        self.incumbent = self._leader()
        return Request(X, self._keep_cheaper)

    def _keep_cheaper(self, candidates: Members) -> None:
        self.members = self._leader()
        if candidates.beats(self.incumbent).any():
            self._begin_corrections()
        elif not self.untried and self.pair_switches and not self.exchanges:
            self._begin_corrections(exchanges=True)
        elif not self.untried:
            self.stage = self._restart

    def _leader(self) -> Members:
        assert self.best is not None
        return self.best

    def _newcomers(self, n: int) -> np.ndarray:
        """Random vectors that keep the best commitment, if there is a dispatch to search under it."""
        X = self._random_vectors(n)
        X[:, : self.first_searched] = self._leader().X[:, : self.first_searched]
        return X

    def _redraw(self, X: np.ndarray, rate: float) -> np.ndarray:
        """Mutation and revolution: in a share `rate` of the rows, one gene or a few take random values."""
        rows, first = np.flatnonzero(self.random_state.random(len(X)) < rate), self.first_searched
        n_genes = X.shape[1] - first
        chosen = mut_binomial(len(rows), n_genes, 1 / n_genes, at_least_once=True, random_state=self.random_state)
        X[rows, first:] = np.where(chosen, self._random_vectors(len(rows))[:, first:], X[rows, first:])
        return X
