"""Solve a model with HiGHS by a deadline.

HiGHS looks at its clock so rarely that it overruns by many seconds on a large model. Such a model is
solved in a child process, which reports each result at once and is stopped when time is up.
"""

import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from subprocess import PIPE
from typing import Any

import numpy as np
from scipy import sparse

from .. import highs_runner
from .branching_form import branching_form
from .linear import LinearRows, Model

APART_FROM = 20_000  # matrix entries from which a solve with a deadline gets a process of its own

USUAL_SIZE = 64.0  # MW of a unit, for which HiGHS's tolerances are small enough
LARGE_COST = 1e4  # the most for the smaller coefficients of the objective
LONGEST_WAIT = 0.5  # seconds at a time: Windows lets Ctrl-C through only between waits
ORDERLY_ENDS = (None, "kOptimal", "kTimeLimit", "kSolutionLimit", "kInterrupt")  # there is none if we stopped the child
OWN_OPTIONS = ("enough", "start")
Result = tuple[float, str, Any]  # when on `time.time`, what, and its value


@dataclass(frozen=True)
class HighsResult:
    values: np.ndarray | None  # of the columns, if a feasible point was found
    bound: float  # proven; minus infinity if nothing is
    finished: bool  # solved to the gap that was asked for
    infeasible: bool  # proven
    incumbents: tuple[tuple[float, np.ndarray], ...] = ()  # when on `perf_counter`, and each better solution
    failure: str | None = None  # why HiGHS broke down, if it did


@dataclass(frozen=True)
class Scaled:
    """A model as HiGHS gets it. Its columns, rows and objective are the model's times these scales."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    matrix: sparse.csc_array
    column_scale: np.ndarray
    row_scale: np.ndarray
    cost_scale: float

    @classmethod
    def of(cls, model: Model) -> "Scaled":
        matrix = model.matrix()
        columns, rows = _magnified(model, matrix)
        matrix.data = matrix.data * rows[matrix.indices] / np.repeat(columns, np.diff(matrix.indptr))
        scale = _cost_scale(model.cost / columns)
        limits = model.lower * columns, model.upper * columns, model.row_lower * rows, model.row_upper * rows
        return cls(scale * model.cost / columns, *limits, matrix, columns, rows, scale)

    def with_cost(self, cost: np.ndarray) -> "Scaled":
        """A copy with another objective, given in the model's own columns."""
        scale = _cost_scale(cost / self.column_scale)
        return replace(self, cost=scale * cost / self.column_scale, cost_scale=scale)

    def arrays(self, model: Model, fixed: np.ndarray | None, integer: bool) -> tuple[np.ndarray, ...]:
        """Pack the model for `highs_runner.load`. An integer column whose `fixed` value is NaN stays free."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if fixed is not None:
            held = np.flatnonzero(model.integer & ~np.isnan(fixed[: len(lower)]))
            lower[held] = upper[held] = np.round(fixed[held])
        return packed(self.cost, lower, upper, self.row_lower, self.row_upper, self.matrix, model.integer & integer)

    def further(self, rows: LinearRows) -> LinearRows:
        """Scale further rows like the model's own. They may use only continuous columns."""
        factor = self.column_scale.max()
        return LinearRows(rows.matrix, rows.lower * factor, rows.upper * factor)


def packed(*parts: Any) -> tuple[np.ndarray, ...]:
    """Pack for `highs_runner.load`: the cost, the columns' and rows' bounds, the matrix, and integrality."""
    *vectors, matrix, integer = parts
    return (
        *vectors,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        integer.astype(np.int32),
    )


def solve(
    model: Model, *, relaxed: bool = False, fixed: np.ndarray | None = None, deadline: float = np.inf, **options: Any
) -> HighsResult:
    """Solve until `deadline` on `perf_counter`, on one thread unless HiGHS's `options` say otherwise.

    The option `enough` stops the branching once its bound has reached that value. `start` holds the integer columns'
    values in a known solution, and NaN for the others.

    `relaxed` drops integrality. `fixed` holds the integer columns at their values in an earlier solution.
    The model gains the lazy rows that its solutions break, first those of the linear programme. Values that the
    deadline has cut short may still break some.
    """
    if model.lazy is None:
        is_linear = relaxed or fixed is not None
        return _solve_once(model, relaxed, fixed, deadline, options) if is_linear else _branch(model, deadline, options)
    linear = WarmLP(model, fixed, _for_highs(options)).solve(deadline)
    if relaxed or fixed is not None or linear.values is None or not np.any((model.lower < model.upper) & model.integer):
        return linear
    bound, kept = linear.bound, list[tuple[float, np.ndarray]]()
    while True:
        solution = _branch(model, deadline, options)
        bound, values = max(bound, solution.bound), solution.values
        kept += [each for each in solution.incumbents if not len(model.lazy.broken(each[1], model.held))]
        if values is None or model.hold_broken(values) is None:
            return replace(solution, bound=bound, incumbents=tuple(kept))
        if solution.failure or time.perf_counter() >= deadline or bound >= options.get("enough", np.inf):
            # The last commitment may still have a dispatch that keeps the rows.
            return HighsResult(values, bound, False, False, tuple(kept), failure=solution.failure)


class WarmLP:
    """A model's linear relaxation, which stays in HiGHS so that each solve starts from the basis of the one before."""

    def __init__(self, model: Model, fixed: np.ndarray | None = None, options: dict[str, Any] | None = None) -> None:
        self.model, self.scaled = model, Scaled.of(model)
        self._row_scale, self._presolves = self.scaled.row_scale, True
        self._highs = highs_runner.load(
            self.scaled.arrays(model, fixed, integer=False), {"threads": 1, **(options or {})}
        )

    def solve(self, deadline: float) -> HighsResult:
        model, scaled, highs, bound = self.model, self.scaled, self._highs, -np.inf
        while highs is not None and highs_runner.run_interruptibly(highs, deadline - time.perf_counter()):
            point = highs.getSolution()
            values = np.array(point.col_value) / scaled.column_scale
            duals = np.array(point.row_dual) * self._row_scale / scaled.cost_scale
            bound = max(bound, model.dual_bound(duals))
            if (new := model.hold_broken(values)) is None:
                return HighsResult(values, bound, True, False)
            self._add(new)
        status = "kModelError" if highs is None else highs.getModelStatus().name
        if status == "kInfeasible" and self._presolves:  # presolve can misjudge a tight model
            self._presolves = False
            highs.setOptionValue("presolve", "off")
            return self.solve(deadline)
        return HighsResult(None, bound, False, status == "kInfeasible", failure=_failure(status))

    def follow_objective(self) -> None:
        """Hand HiGHS the model's objective, after that has changed."""
        self.scaled = self.scaled.with_cost(self.model.cost)
        if self._highs is not None:
            cost = self.scaled.cost
            self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def hold(self, keys: np.ndarray) -> None:
        """Add these lazy rows to the model and to HiGHS."""
        if (new := self.model.hold(keys)) is not None:
            self._add(new)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def _add(self, rows: LinearRows) -> None:
        highs_runner.add_rows(self._highs, *self.scaled.further(rows))
        self._row_scale = np.append(self._row_scale, np.full(len(rows.lower), self.scaled.column_scale.max()))


def _branch(model: Model, deadline: float, options: dict[str, Any]) -> HighsResult:
    """Solve with the integers free, in the form that suits HiGHS's cuts."""
    rewritten, to_original = branching_form(model)
    found = _solve_once(rewritten, False, None, deadline, options)
    values = None if found.values is None else to_original @ found.values
    return replace(found, values=values, incumbents=tuple((at, to_original @ each) for at, each in found.incumbents))


def _solve_once(
    model: Model, relaxed: bool, fixed: np.ndarray | None, deadline: float, options: dict[str, Any]
) -> HighsResult:
    scaled, clock = Scaled.of(model), time.time() - time.perf_counter()
    matrix, scale, column_scale, row_scale = scaled.matrix, scaled.cost_scale, scaled.column_scale, scaled.row_scale
    job: highs_runner.Job = {"arrays": scaled.arrays(model, fixed, integer=not relaxed and fixed is None)}
    job |= {
        "options": {"threads": 1, **_for_highs(options)},
        "constant": scale * model.constant,
        "stop_at": deadline + clock,
    }
    job |= {"enough": scale * options.get("enough", np.inf), "start": options.get("start")}
    results = _in_child_process(job) if matrix.nnz >= APART_FROM and np.isfinite(deadline) else _in_this_process(job)

    last = {what: value for _, what, value in results}
    status, duals = last.get("status"), last.get("duals")
    bound = last.get("bound", -np.inf) / scale if status in ORDERLY_ENDS else -np.inf
    if duals is not None and len(duals) == len(model.row_lower) and np.isfinite(duals).all():
        bound = model.dual_bound(duals * row_scale / scale)
    incumbents = tuple((at - clock, value / column_scale) for at, what, value in results if what == "incumbent")
    values = last.get("values", last.get("incumbent"))
    values = None if values is None else values / column_scale
    if status == "kInfeasible" and options.get("presolve") != "off":  # presolve can misjudge a tight model
        return _solve_once(model, relaxed, fixed, deadline, options | {"presolve": "off"})
    failure = _failure(status, last.get("signal"))
    return HighsResult(values, bound, status == "kOptimal", status == "kInfeasible", incumbents, failure)


def _for_highs(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in OWN_OPTIONS}


def _failure(status: str | None, signal: int | None = None) -> str | None:
    """Say why HiGHS broke down; None if it finished or came to one of its limits."""
    if signal is not None and status is None:
        return f"HiGHS was killed by signal {signal}, as happens when memory runs out"
    if status in (*ORDERLY_ENDS, "kInfeasible"):
        return None
    return f"HiGHS gave up with the status {str(status).removeprefix('k')}"


def _magnified(model: Model, matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Factors for columns and rows that lift the MW of a small system clear of HiGHS's absolute tolerances."""
    factor = 2.0 ** np.floor(np.log2(max(USUAL_SIZE / model.size, 1.0)))
    column_scale = np.where(model.integer, 1.0, factor)
    has_continuous = abs(matrix) @ ~model.integer > 0
    return column_scale, np.where(has_continuous, factor, 1.0)


def _cost_scale(cost: np.ndarray) -> float:
    """A power of two that brings costs into HiGHS's range.

    Small ones, such as tons of emission, are lifted clear of its absolute tolerances. Those of a currency with very
    large numbers are lowered, or its simplex method breaks down.
    """
    sizes = np.abs(cost[cost != 0])
    if not sizes.size:
        return 1.0
    if (small := np.quantile(sizes, 0.1)) > LARGE_COST:  # not the median, which penalties at every bus could decide
        return float(2 ** np.floor(np.log2(LARGE_COST / small)))
    return float(2 ** np.ceil(np.log2(max(min(1 / np.median(sizes), 1e6 / sizes.max()), 1))))


def _in_this_process(job: highs_runner.Job) -> list[Result]:
    results: list[Result] = []
    highs_runner.run(lambda what, value: results.append((time.time(), what, value)), **job)
    return results


def _in_child_process(job: highs_runner.Job) -> list[Result]:
    """Run a job in a child process. That ends when its standard input is closed, so it never outlives this one."""
    results: list[Result] = []
    if job["stop_at"] <= time.time():
        return results
    command = [sys.executable, "-P", highs_runner.__file__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment) as child:
        with ThreadPoolExecutor(2) as pool:
            talking = pool.submit(_converse, child, job, results)
            complaint = pool.submit(child.stderr.read)  # type: ignore[union-attr]
            try:
                while not talking.done() and time.time() < job["stop_at"]:
                    wait([talking], timeout=min(job["stop_at"] - time.time(), LONGEST_WAIT))
                if talking.done():
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(LONGEST_WAIT)
                status = child.poll() or 0
            finally:
                child.kill()
        if status > 0:
            raise RuntimeError(f"HiGHS failed: {complaint.result().decode(errors='replace').strip()}")
    if status < 0:  # what it had found and proved until then still holds
        results.append((time.time(), "signal", -status))
    return results


def _converse(child: Any, job: highs_runner.Job, results: list[Result]) -> None:
    """Hand over the job, and collect results until the child ends. The last may be cut short."""
    with suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin:
        child.stdin.write(pickle.dumps(job))
        child.stdin.flush()
        while True:
            results.append(pickle.load(child.stdout))
