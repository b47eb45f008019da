"""Load and run models in HiGHS. This imports nothing of the package, so that it also starts quickly as a script."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from typing import Any

import numpy as np

Job = dict[str, Any]  # the arguments of `run` after `tell`
ITERATIONS_AT_ONCE = 3_000
NODES_TO_COMPLETE = 100
# On small models HiGHS's own heuristics and cuts don't repay their time. A version that lacks an option passes it over.
BRANCHING_ALONE: dict[str, Any] = {
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
Tell = Callable[[str, Any], None]


def load(arrays: tuple[np.ndarray, ...], options: dict[str, Any], constant: float = 0.0) -> Any:
    """A HiGHS solver that holds this model; None if its coefficients are beyond HiGHS's range.

    The arrays are cost, the columns' bounds, the rows' bounds, the matrix by column, and which columns are integer.
    The objective's `constant` counts in the bound, and so in the relative gap at which HiGHS stops.
    """
    import highspy

    highs: Any = highspy.Highs()
    cost, _, _, row_lower, _, _, _, entries, _ = arrays
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError and name not in BRANCHING_ALONE:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
    form: tuple[Any, ...] = highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize
    status = highs.passModel(len(cost), len(row_lower), len(entries), *map(int, form), constant, *arrays)
    return None if status == highspy.HighsStatus.kError else highs


def run_here(highs: Any, seconds: float) -> bool:
    """Solve a linear programme in this thread, from its last basis if it has one. Says whether it is optimal."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
    # HiGHS fixes a thread's number of workers at its first run, and then fails any model that asks for another.
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
    return highs.getModelStatus().name == "kOptimal"


def run_in_steps(highs: Any, seconds: Callable[[], float]) -> bool:
    """Solve a linear programme in this thread, and stop now and then to look at the clock and for Ctrl-C."""
    highs.setOptionValue("simplex_iteration_limit", ITERATIONS_AT_ONCE)
    while not run_here(highs, seconds()):
        if highs.getModelStatus().name != "kIterationLimit" or seconds() <= 0:
            return False
    return True


def run_interruptibly(highs: Any, seconds: float) -> bool:
    """Solve a linear programme so large that Ctrl-C must get through. Says whether it is optimal."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
    _interruptibly(highs)
    return highs.getModelStatus().name == "kOptimal"


def add_rows(highs: Any, matrix: Any, lower: np.ndarray, upper: np.ndarray) -> None:
    """Add rows to a loaded model. `matrix` is sparse, and stored by row."""
    highs.addRows(len(lower), lower, upper, *entries_of(matrix))


def entries_of(matrix: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def best_found(
    arrays: tuple[np.ndarray, ...],
    options: dict[str, Any],
    start: tuple[np.ndarray, np.ndarray] | None,
    seconds: Callable[[], float],
) -> np.ndarray | None:
    """Solve a small model in this thread, from a `start` that gives some columns' values. None if it finds none."""
    import highspy

    highs = load(arrays, {"threads": 1, **options})
    if highs is None:
        return None
    if start is not None:
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))
    run_here(highs, seconds())
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if feasible else None


def run(
    tell: Tell,
    arrays: tuple[np.ndarray, ...],
    options: dict[str, Any],
    constant: float,
    stop_at: float,
    enough: float = np.inf,
    start: np.ndarray | None = None,
) -> None:
    """Solve until about `stop_at` on `time.time`, or the bound is `enough`, and `tell` each result when it is known.

    `start` has a value for each column of a known solution, or NaN.
    The results are "incumbent" and "bound", any number of times, then "duals", "values" and "status".
    """
    import highspy

    highs, integer = load(arrays, options, constant), arrays[-1]
    if highs is None:
        return tell("status", "kModelError")
    proven = -np.inf

    def progress(event: Any) -> None:
        nonlocal proven
        if proven < event.data_out.mip_dual_bound < np.inf:
            proven = event.data_out.mip_dual_bound
            tell("bound", proven)
        if proven >= enough:
            event.interrupt()

    if start is not None and integer.any() and (whole := _completed(arrays, start, stop_at)) is not None:
        highs.setSolution(len(whole), np.arange(len(whole), dtype=np.int32), whole)
    highs.cbMipInterrupt.subscribe(progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: tell("incumbent", np.array(event.data_out.mip_solution)))
    highs.setOptionValue("time_limit", max(stop_at - time.time(), 0.0))
    _interruptibly(highs)

    status, info, point = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    if not integer.any() and status != "kTimeLimit":
        tell("duals", np.array(point.row_dual))
    elif integer.any() and status in ("kOptimal", "kTimeLimit", "kSolutionLimit", "kInterrupt"):
        tell("bound", info.mip_dual_bound)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        tell("values", np.array(point.col_value))
    tell("status", status)


def _completed(arrays: tuple[np.ndarray, ...], start: np.ndarray, stop_at: float) -> np.ndarray | None:
    """Find values for the columns that `start` leaves open.

    HiGHS would do that by itself, but it reports the bounds of that smaller problem as if they were the whole one's.
    """
    cost, lower, upper, *rest = arrays
    held = [np.where(np.isnan(start), bound, np.clip(start, lower, upper)) for bound in (lower, upper)]
    options = BRANCHING_ALONE | {"mip_max_nodes": NODES_TO_COMPLETE}
    values = best_found((cost, *held, *rest), options, None, lambda: (stop_at - time.time()) / 2)
    return None if values is None else np.where(arrays[-1] > 0, values.round(), values)


def _interruptibly(highs: Any) -> None:
    """Run HiGHS in a thread of its own, so that Ctrl-C gets through and each run can choose its number of threads."""

    def work() -> None:
        highs.run()
        highs.resetGlobalScheduler(True)

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(work)
            while wait([running], timeout=0.5).not_done:  # Windows lets Ctrl-C through only between waits
                pass
            running.result()
        except BaseException:
            highs.cancelSolve()
            raise
    highs.HandleUserInterrupt = False


def _serve() -> None:
    """Take a job from standard input, and tell its results to standard output."""
    results = os.fdopen(os.dup(sys.stdout.fileno()), "wb", closefd=False)  # open until the exit status is known
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever HiGHS prints must stay out of the results
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer

    def tell(what: str, value: Any) -> None:
        results.write(pickle.dumps((time.time(), what, value)))
        results.flush()

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe is closed
        os._exit(0)

    job = pickle.load(sys.stdin.buffer)
    import_module("highspy")  # on Windows, loading a library waits for any thread that reads standard input
    threading.Thread(target=end_with_parent, daemon=True).start()
    run(tell, **job)


if __name__ == "__main__":
    _serve()
