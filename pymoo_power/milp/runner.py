"""Runs a model on HiGHS. It imports nothing of the package, so that it also starts quickly as a script."""

import pickle
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

Job = dict[str, Any]  # the arguments of `run` after `tell`
Tell = Callable[[str, Any], None]


def run(tell: Tell, arrays: tuple[np.ndarray, ...], options: dict[str, Any], stop_at: float) -> None:
    """Solve until about `stop_at` on `time.time`, and `tell` each result as soon as it is known.

    The results are "incumbent" and "bound", any number of times, then "duals", "values" and "status".
    """
    import highspy

    highs: Any = highspy.Highs()
    cost, _, _, row_lower, _, _, _, entries, integer = arrays
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
    sizes: tuple[Any, ...] = (
        len(cost),
        len(row_lower),
        len(entries),
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
    )
    if highs.passModel(*map(int, sizes), 0.0, *arrays) == highspy.HighsStatus.kError:
        return tell("status", "kModelError")  # coefficients beyond its range
    proven = -np.inf

    def progress(event: Any) -> None:
        nonlocal proven
        if proven < event.data_out.mip_dual_bound < np.inf:
            proven = event.data_out.mip_dual_bound
            tell("bound", proven)

    highs.cbMipInterrupt.subscribe(progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: tell("incumbent", np.array(event.data_out.mip_solution)))
    highs.setOptionValue("time_limit", max(stop_at - time.time(), 0.0))
    _interruptibly(highs)

    status, info, point = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    if not integer.any() and status != "kTimeLimit":
        tell("duals", np.array(point.row_dual))
    elif integer.any() and status in ("kOptimal", "kTimeLimit", "kSolutionLimit"):
        tell("bound", info.mip_dual_bound)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        tell("values", np.array(point.col_value))
    tell("status", status)


def _interruptibly(highs: Any) -> None:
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


def _serve() -> None:
    """Take a job from standard input, and tell its results to the file that the argument names."""
    with open(sys.argv[1], "wb") as results:

        def tell(what: str, value: Any) -> None:
            results.write(pickle.dumps((time.time(), what, value)))
            results.flush()

        run(tell, **pickle.load(sys.stdin.buffer))


if __name__ == "__main__":
    _serve()
