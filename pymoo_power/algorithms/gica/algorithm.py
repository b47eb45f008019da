"""GICA's three steps, in turn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.operators.crossover.binx import mut_binomial

from ...system import InputError
from ..base import ArrayAlgorithm, Request
from ..members import Members
from ..settings import count, positive, share, switch
from .agenda import Agenda
from .commitment import commit_by_priority, switched, switches
from .empires import Empires

MOST_EXCHANGES = 250  # tried in a period at once, since their number grows with the square of the fleet


class GICA(ArrayAlgorithm):
    """Commit by a priority list, dispatch by a GA and then competing empires, and correct the commitment.

    Args:
        pop_size: Chromosomes.
        generations: Of the GA. 0 leaves it out.
        n_elites: Chromosomes that pass on unchanged.
        crossover_rate: Chance that a child has two parents.
        mutation_rate: Chance that a child has genes redrawn.
        new_countries: Random countries that join the GA's last population.
        n_empires: Empires at the start.
        decades: The most that the competition lasts; it ends sooner if only one empire is left standing. 0 leaves it
            out.
        assimilation: A colony moves by up to this multiple of its distance from the imperialist.
        revolution_rate: Chance that a colony has genes redrawn.
        corrections: Step 3.
        by_period: Step 2 works on one period at a time. It needs commitment and output genes.
        pair_switches: Step 3 also tries stopping one unit and starting another.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", GICA(), evals=200).report.feasible
        True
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
        corrections: bool = True,
        by_period: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(count("pop_size", pop_size, least=2), **kwargs)
        self.generations, self.decades = count("generations", generations, 0), count("decades", decades, 0)
        self.n_elites = count("n_elites", n_elites, most=self.pop_size - 1)
        self.crossover_rate = share("crossover_rate", crossover_rate)
        self.mutation_rate = share("mutation_rate", mutation_rate)
        self.new_countries = count("new_countries", new_countries)
        self.n_empires = count("n_empires", n_empires, most=(self.pop_size + self.new_countries) // 2)
        self.assimilation = positive("assimilation", assimilation)
        self.revolution_rate = share("revolution_rate", revolution_rate)
        self.pair_switches = switch("pair_switches", pair_switches)
        self.corrections, self.by_period = switch("corrections", corrections), switch("by_period", by_period)

    def _prepare(self) -> None:
        self.n_binary = self._genes("commitment").stop
        self.has_dispatch_genes = self.n_binary < len(self.xl)
        if self.by_period and not (self.n_binary and self._genes("output").stop):
            raise InputError('by_period needs commitment and output genes, as form="gica" or dispatch="encoded" give')
        self.searched = slice(self.n_binary if self.has_dispatch_genes else 0, len(self.xl))  # the genes of step 2
        self.stage: Callable[[], Request] = self._breed
        self.age = 0  # generations or decades spent in the stage
        self.agenda = Agenda(self.problem, self.corrections, self.pair_switches) if self.by_period else None
        self.under_dispatch: np.ndarray | None = None  # the vector that step 2 works on, if not the best

    def _generation(self) -> Request:
        return self.stage()

    def _adopt(self, edited: Members) -> None:
        super()._adopt(edited)
        if self.stage == self._decade:
            self.empires.countries = edited

    # Step 1: the priority list

    def _first_vectors(self) -> np.ndarray:
        X = super()._first_vectors()
        if not self.n_binary:
            return X
        if self.sampling is not None:
            X = np.vstack([self._random_vectors(1), X])
        demand, reserve, _ = self.problem.repair_engine.load_of(X[:1])
        listed = slice(None if self.sampling is None else 1)
        on = commit_by_priority(self.problem.system, demand[0] + reserve[0])
        X[listed, : self.n_binary] = on[:, self.problem.repair_engine.unit_of_state].ravel()
        return X if self.has_dispatch_genes or self.sampling is not None else X[:1]

    def _start(self, first: Members) -> None:
        self.members = first[first.order()[: self.pop_size]]
        if self.by_period or not self.has_dispatch_genes:
            self._after_dispatch()
        else:
            self._begin_breeding()

    # Step 2.1: the genetic algorithm

    def _restart(self) -> Request:
        return Request(self._newcomers(self.pop_size - 1), self._join_best)

    def _join_best(self, newcomers: Members) -> None:
        self.members = self._leader() + newcomers
        self._begin_breeding()

    def _begin_breeding(self) -> None:
        self.stage, self.age = self._breed if self.generations else self._add_countries, 0

    def _breed(self) -> Request:
        children = self._cross(self.members.X[self._select_parents(self.pop_size - self.n_elites)])
        return Request(self._redraw(children, self.mutation_rate), self._keep_elites)

    def _select_parents(self, n: int) -> np.ndarray:
        """Draw the rows of `n` pairs of parents, with a chance that falls linearly with a chromosome's place."""
        weights = np.arange(len(self.members), 0, -1)
        return self.random_state.choice(self.members.order(), (2, n), p=weights / weights.sum())

    def _cross(self, parents: np.ndarray) -> np.ndarray:
        """Single-point crossover: the second parent gives the genes from the cut onwards."""
        _, n, n_var = parents.shape
        cuts = self.random_state.integers(
            min(self.searched.start + 1, self.searched.stop - 1), self.searched.stop, (n, 1)
        )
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
        if not self.decades:
            self._after_dispatch()

    def _decade(self) -> Request:
        colonies = np.clip(self.empires.assimilate(self.assimilation, self.random_state), self.xl, self.xu)
        return Request(self._redraw(colonies, self.revolution_rate), self._compete)

    def _compete(self, colonies: Members) -> None:
        self.empires.settle(colonies)
        self.empires.exchange()
        self.empires.compete(self.random_state)
        self.members, self.age = self.empires.countries, self.age + 1
        if self.age == self.decades or len(self.empires.imperialists) == 1 < self.n_empires:
            self._after_dispatch()

    def _after_dispatch(self) -> None:
        if self.by_period:
            self.stage = self._next_period
        elif self.n_binary and self.corrections:
            self._begin_corrections()
        else:
            self.stage = self._restart

    # Steps 2 and 3 by period

    def _next_period(self) -> Request:
        """Dispatch the next period or switch on the agenda, or first find out which switches keep the rules."""
        assert self.agenda is not None
        job = self.agenda.next(self._leader())
        if job.outputs is None:
            return Request(job.X, self._note_switches)
        self.under_dispatch, self.searched = job.X[0], job.outputs
        return Request(np.vstack([job.X, self._newcomers(self.pop_size - 1)]), self._take_chromosomes)

    def _note_switches(self, tried: Members) -> None:
        assert self.agenda is not None
        self.agenda.admit(tried, self._leader())

    def _take_chromosomes(self, chromosomes: Members) -> None:
        self.members = chromosomes
        self._begin_breeding()

    # Step 3: corrections

    def _begin_corrections(self, exchanges: bool = False) -> None:
        self.stage, self.exchanges = self._correct, exchanges
        self.untried = list(self.random_state.permutation(self.problem.system.n_periods))

    def _correct(self) -> Request:
        """Try each switch of one period. Exchanges of two units follow once no single switch pays."""
        x, period = self._leader().X[0], self.untried.pop()
        n_units = self.n_binary // self.problem.system.n_periods
        changes = switches(x, period, n_units, self.exchanges)
        if len(changes) > MOST_EXCHANGES and self.exchanges:
            changes = self.random_state.choice(changes, MOST_EXCHANGES, replace=False)
        self.incumbent = self._leader()
        return Request(switched(x, changes), self._keep_cheaper)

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
        """Vectors that are random in the genes that step 2 searches, and keep the commitment under dispatch."""
        X = np.tile(self._leader().X[0] if self.under_dispatch is None else self.under_dispatch, (n, 1))
        X[:, self.searched] = self._random_vectors(n, self.searched)
        return X

    def _redraw(self, X: np.ndarray, rate: float) -> np.ndarray:
        """Mutation and revolution: in a share `rate` of the rows, one gene or a few take random values."""
        rows, genes = np.flatnonzero(self.random_state.random(len(X)) < rate), self.searched
        n_genes = genes.stop - genes.start
        chosen = mut_binomial(len(rows), n_genes, 1 / n_genes, at_least_once=True, random_state=self.random_state)
        X[rows, genes] = np.where(chosen, self._random_vectors(len(rows), genes), X[rows, genes])
        return X
