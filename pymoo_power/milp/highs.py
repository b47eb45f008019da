"""Solve a model with HiGHS by a deadline.

HiGHS looks at its clock so rarely that it overruns by many seconds on a large model. Such a model is
solved in a child process, which writes down each result at once and is stopped when time is up.
"""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from . import runner
from .model import Model

APART_FROM = 20_000  # matrix entries from which a solve with a deadline gets a process of its own

Result = tuple[float, str, Any]  # when on `time.time`, what, and its value


@dataclass(frozen=True)
class Solution:
    values: np.ndarray | None  # of the columns, if a feasible point was found
    bound: float  # proven; minus infinity if nothing is
    finished: bool  # solved to the gap that was asked for
    infeasible: bool  # proven
    incumbents: tuple[tuple[float, np.ndarray], ...] = ()  # when on `perf_counter`, and each better solution


def solve(
    model: Model, *, relaxed: bool = False, fixed: np.ndarray | None = None, deadline: float = np.inf, **options: Any
) -> Solution:
    """Solve until `deadline` on `perf_counter`, on one thread unless HiGHS's `options` say otherwise.

    `relaxed` drops integrality. `fixed` holds the integer columns at their values in an earlier solution.
    """
    integer = model.integer & (not relaxed and fixed is None)
    lower, upper, matrix = model.lower.copy(), model.upper.copy(), model.matrix()
    if fixed is not None:
        held = np.flatnonzero(model.integer)
        lower[held] = upper[held] = np.round(fixed[held])
    scale, clock = _cost_scale(model.cost), time.time() - time.perf_counter()
    vectors = (scale * model.cost, lower, upper, model.row_lower, model.row_upper)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    job: runner.Job = {"arrays": (*vectors, *entries, integer.astype(np.int32))}
    job |= {"options": {"threads": 1, **options}, "stop_at": deadline + clock}
    results = _apart(job) if matrix.nnz >= APART_FROM and np.isfinite(deadline) else _here(job)

    last = {what: value for _, what, value in results}
    status, duals = last.get("status"), last.get("duals")
    bound = (
        last.get("bound", -np.inf) / scale if status in (None, "kOptimal", "kTimeLimit", "kSolutionLimit") else -np.inf
    )
    if duals is not None and len(duals) == len(model.row_lower) and np.isfinite(duals).all():
        bound = model.dual_bound(duals / scale)
    incumbents = tuple((at - clock, value) for at, what, value in results if what == "incumbent")
    values = last.get("values", last.get("incumbent"))
    return Solution(values, bound, status == "kOptimal", status == "kInfeasible", incumbents)


def _cost_scale(cost: np.ndarray) -> float:
    """A power of two that lifts small costs, such as tons of emission, clear of HiGHS's absolute tolerances."""
    sizes = np.abs(cost[cost != 0])
    if not sizes.size:
        return 1.0
    return float(2 ** np.ceil(np.log2(max(min(1 / np.median(sizes), 1e6 / sizes.max()), 1))))


def _here(job: runner.Job) -> list[Result]:
    results: list[Result] = []
    runner.run(lambda what, value: results.append((time.time(), what, value)), **job)
    return results


def _apart(job: runner.Job) -> list[Result]:
    results: list[Result] = []
    if job["stop_at"] <= time.time():
        return results
    with TemporaryDirectory(prefix="pymoo_power_") as folder:
        told = Path(folder, "results")
        told.touch()
        command = [sys.executable, "-P", runner.__file__, str(told)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        with suppress(subprocess.TimeoutExpired):
            timeout = job["stop_at"] - time.time()
            done = subprocess.run(
                command, input=pickle.dumps(job), env=environment, capture_output=True, timeout=timeout
            )
            if done.returncode > 0:  # one that a signal ended, as for want of memory, leaves what it had proved
                raise RuntimeError(f"HiGHS failed: {done.stderr.decode(errors='replace').strip()}")
        with told.open("rb") as file, suppress(EOFError, pickle.UnpicklingError):  # the last may be cut short
            while True:
                results.append(pickle.load(file))
    return results
