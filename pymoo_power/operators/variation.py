"""Sampling, crossover and mutation that follow a schedule's units and periods."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from ..engine.genes import IDLE_KINDS
from ..engine.packing.objective_curves import outputs_at
from ..problems import SchedulingProblem
from ..problems.base import scheduling
from .warm_start import starting_vectors

TIMELESS = ("weight", "level")  # the kinds of gene that are not by period
TRANSFER_ORDERS = 4  # powers of ten between the largest transfer and the least


class ScheduleSampling(Sampling):
    """Samples the merit order first, and then random vectors with units committed in long runs.

    Args:
        start: A warm start, which comes before those: a `Schedule`, an earlier result, a pymoo Population, vectors, or
            a list of those. If it has more than are wanted, the best are taken.
    """

    start: Any = None

    def __init__(self, start: Any = None) -> None:
        super().__init__()
        if start is not None:  # or else a stored study would seem to have had other settings
            self.start = start

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any, **kwargs: Any) -> np.ndarray:
        problem = scheduling(problem, type(self).__name__)
        given = np.empty((0, problem.n_var)) if self.start is None else starting_vectors(problem, self.start, n_samples)
        return np.vstack([given, sample(problem, n_samples - len(given), random_state)])


class ScheduleCrossover(Crossover):
    """Two parents exchange a window of periods or a set of units, or blend their continuous genes.

    Args:
        prob: The chance for each pair of parents.
    """

    def __init__(self, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kwargs: Any) -> np.ndarray:
        share = crossing(scheduling(problem, type(self).__name__), X[0], X[1], random_state)
        return np.array([mix(X[0], X[1], share), mix(X[1], X[0], share)])


class ScheduleMutation(Mutation):
    """Switch one unit for a stretch of periods, or move a stretch of one continuous quantity.

    Args:
        prob: The chance for each vector.
    """

    def __init__(self, prob: float = 1.0) -> None:
        super().__init__(prob=prob)

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kwargs: Any) -> np.ndarray:
        return mutate(scheduling(problem, type(self).__name__), X, random_state)


def sample(problem: SchedulingProblem, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `n` vectors as `ScheduleSampling` does."""
    X, genes = rng.uniform(problem.xl, problem.xu, (n, problem.n_var)), problem.genes
    if "commitment" in genes:
        on = _table(problem, X, "commitment")
        on[:] = np.cumsum(on < 2 / on.shape[1], axis=1) % 2 * (rng.random((n, 1, on.shape[2])) < rng.random((n, 1, 1)))
        on[:1] = 0.0  # the repair then commits by priority
    elif n:
        _table(problem, X, "output")[0] = _merit_order(problem, X[:1])
    for kind in genes.keys() & IDLE_KINDS:
        X[:1, genes[kind]] = 0.0
    return np.clip(X, problem.xl, problem.xu)  # p_min plus a unit's range can round to more than p_max


def merit_order_for(problem: SchedulingProblem, x: np.ndarray) -> np.ndarray:
    """A vector for the merit order at the weights of `x`. A commitment has all units on, for the repair to thin."""
    X, genes = x[None].copy(), problem.genes
    if "commitment" in genes:
        X[:, genes["commitment"]] = 1.0
    else:
        _table(problem, X, "output")[0] = _merit_order(problem, X)
    for kind in genes.keys() & IDLE_KINDS:
        X[:, genes[kind]] = 0.0
    return np.clip(X[0], problem.xl, problem.xu)


def crossing(problem: SchedulingProblem, A: np.ndarray, B: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each pair of rows, the share of every gene that goes from one parent to the other."""
    n, n_periods = len(A), problem.system.n_periods
    apart = np.abs(A - B) / (problem.xu - problem.xl)
    main = _table(problem, apart, next(iter(problem.genes)))
    main, n_main = main.sum(axis=2), main.shape[2]
    # Windows tend to end where the parents agree, so that runs and ramps stay whole.
    clash = np.pad(main[:, 1:] + main[:, :-1], ((0, 0), (1, 1)))
    clash = (clash + 0.05 * clash.mean(axis=1, keepdims=True) + 1e-12) * rng.exponential(size=clash.shape)
    clash[np.arange(n), rng.choice([0, n_periods], n)] = np.inf  # both ends together would exchange everything
    first, last = np.sort(np.argpartition(clash, 1, axis=1)[:, :2], axis=1).T[..., None]
    window = (first <= np.arange(n_periods)) & (np.arange(n_periods) < last)

    manner = rng.choice(3, (n, 1, 1), p=[0.5, 0.2, 0.3] if n_periods > 1 else [0, 0.5, 0.5])
    n_columns = max(len(problem.repair_engine.fleet.units), len(problem.system.link_names), n_main)
    units, blend = rng.random((n, 1, n_columns)) < rng.random((n, 1, 1)), rng.random((n, 1, 1))
    share = np.repeat(blend[:, 0], problem.n_var, axis=1)
    for kind in problem.genes.keys() - set(TIMELESS):
        table = _table(problem, share, kind)
        blended = 0.0 if kind == "commitment" else blend
        table[:] = np.where(
            manner == 0, window[..., None], np.where(manner == 1, units[..., : table.shape[2]], blended)
        )
    return share


def mix(A: np.ndarray, B: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Move each gene of `A` by its `share` of the way to `B`."""
    return np.where(share == 1, B, A + share * (B - A))


def mutate(problem: SchedulingProblem, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Mutate a copy of each row as `ScheduleMutation` does."""
    X, span = np.array(X, dtype=float), (problem.xu - problem.xl)[None]
    chosen = rng.integers(len(problem.genes), size=len(X))
    for k, kind in enumerate(problem.genes):
        rows, table = np.flatnonzero(chosen == k), _table(problem, X, kind)
        n_periods, n_columns = table.shape[1:]
        if not n_columns:
            continue
        first, column = rng.integers(n_periods, size=len(rows)), rng.integers(n_columns, size=len(rows))
        since = np.arange(n_periods) - first[:, None]
        stretch = (since >= 0) & (since < rng.geometric(0.4, (len(rows), 1)))
        old = table[rows, :, column]
        if kind == "commitment":
            new = (table[rows, first, column] < 0.5)[:, None]
        else:
            step = rng.normal(size=(len(rows), 1)) * 10 ** rng.uniform(-2, 0, (len(rows), 1))
            new = old + step * _table(problem, span, kind)[0].T[column]
        table[rows, :, column] = np.where(stretch, new, old)
    return np.clip(X, problem.xl, problem.xu)


def transfer(problem: SchedulingProblem, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move some output from one unit to another in one period.

    That keeps the balance, so the repair leaves it alone, even where its prices misjudge a user's term.
    """
    X, rows = np.array(X, dtype=float), np.arange(len(X))
    outputs = _table(problem, X, "output")
    low, high = (_table(problem, bound[None], "output")[0] for bound in (problem.xl, problem.xu))
    t = rng.integers(len(low), size=len(X))
    running = np.ones((len(X), low.shape[1]))
    if problem.commits:
        running[:, : problem.repair_engine.fleet.n_thermal] = _table(problem, X, "commitment")[rows, t] >= 0.5
    giver, taker = np.argsort(-running * rng.random(running.shape), axis=1)[:, np.arange(2) % low.shape[1]].T
    most = np.minimum(outputs[rows, t, giver] - low[t, giver], high[t, taker] - outputs[rows, t, taker])
    amount = most * 10 ** (-TRANSFER_ORDERS * rng.random(len(X)))
    outputs[rows, t, giver] -= amount
    outputs[rows, t, taker] += amount
    return X


def _table(problem: SchedulingProblem, X: np.ndarray, kind: str) -> np.ndarray:
    """A view of one kind of gene, as rows by periods by columns."""
    genes, n_periods = X[:, problem.genes[kind]], 1 if kind in TIMELESS else problem.system.n_periods
    return genes.reshape(len(X), n_periods, genes.shape[1] // n_periods)


def _merit_order(problem: SchedulingProblem, X: np.ndarray) -> np.ndarray:
    """Outputs at equal incremental cost, with hydro plants at half load and all that is not convex left out."""
    supply, system = problem.repair_engine.supply_for(X[0]), problem.system
    load = system.periods.demand - (system.fixed_head.p_max.sum() + system.cascade.p_max.sum()) / 2
    low, high = (np.full(len(load), level) for level in (supply.levels.min() - 1, supply.levels.max() + 1))
    least, most = (
        np.hstack([getattr(system.by_period, limit) * ~system.by_period.out, getattr(system.pools, limit)])
        for limit in ("p_min", "p_max")
    )

    def offers(price: np.ndarray) -> np.ndarray:
        return np.clip(
            outputs_at(problem.repair_engine.fleet, supply, price)[: problem.repair_engine.n_outputs].T, least, most
        )

    for _ in range(50):
        price = (low + high) / 2
        short = offers(price).sum(axis=1) < load
        low, high = np.where(short, price, low), np.where(short, high, price)
    return offers(low)
