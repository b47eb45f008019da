"""The one place that calls HiGHS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from .model import Model


@dataclass(frozen=True)
class Solution:
    values: np.ndarray | None  # of the columns, if a feasible point was found
    bound: float  # proven; minus infinity if nothing is
    finished: bool  # solved to the gap that was asked for
    infeasible: bool  # proven


def solve(
    model: Model,
    *,
    relaxed: bool = False,
    fixed: np.ndarray | None = None,
    deadline: float = np.inf,
    on_incumbent: Callable[[np.ndarray], None] | None = None,
    **options: Any,
) -> Solution:
    """Solve until `deadline` on `perf_counter`, on one thread unless HiGHS's `options` say otherwise.

    `relaxed` drops integrality. `fixed` holds the integer columns at their values in an earlier solution.
    """
    import highspy

    highs = highspy.Highs()
    integer = model.integer & (not relaxed and fixed is None)
    lower, upper, matrix = model.lower.copy(), model.upper.copy(), model.matrix()
    if fixed is not None:
        held = np.flatnonzero(model.integer)
        lower[held] = upper[held] = np.round(fixed[held])
    limit = max(deadline - perf_counter(), 0.0)
    for name, value in {"output_flag": False, "threads": 1, "time_limit": limit, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
    sizes = (len(lower), len(model.row_lower), matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize)
    vectors = (model.cost, lower, upper, model.row_lower, model.row_upper)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    passed = highs.passModel(*map(int, sizes), model.offset, *vectors, *entries, integer.astype(np.int32))
    if passed == highspy.HighsStatus.kError:  # coefficients beyond its range
        return Solution(None, -np.inf, finished=False, infeasible=False)
    if on_incumbent is not None:
        highs.cbMipImprovingSolution.subscribe(lambda event: on_incumbent(np.array(event.data_out.mip_solution)))
    _run(highs)

    status, info, point, states = highs.getModelStatus(), highs.getInfo(), highs.getSolution(), highspy.HighsModelStatus
    bound = -np.inf
    if status in (states.kOptimal, states.kTimeLimit, states.kSolutionLimit):
        if integer.any():
            bound = info.mip_dual_bound
        elif len(duals := np.array(point.row_dual)) == len(model.row_lower) and np.isfinite(duals).all():
            bound = model.dual_bound(duals)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(point.col_value) if found else None
    return Solution(values, bound, finished=status == states.kOptimal, infeasible=status == states.kInfeasible)


def _run(highs: Any) -> None:
    """In a thread of its own, so that Ctrl-C gets through and each run can choose its number of threads."""

    def work() -> None:
        highs.run()
        highs.resetGlobalScheduler(True)

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(work).result()
        finally:
            highs.cancelSolve()
    highs.HandleUserInterrupt = False
