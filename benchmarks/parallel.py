"""How `compare` scales: two workers against one on single-threaded runs, and memory from 100 to 1,000 runs."""

import tempfile
import time
from typing import Any

from common import apart, study, table

ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def measure(**settings: Any) -> dict:
    """One whole study, with worker start-up, storage and the report."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        runs = study(algorithms="mhpso", out=out, **settings).runs
        seconds = time.perf_counter() - began
    return {"seconds": seconds, "search": runs["seconds"].sum(), "costs": runs["cost"].tolist()}


def workers() -> None:
    settings = {"problems": "kazarlis40", "seeds": 24, "evals": 40_000}
    one, two = (apart("parallel", "measure", ONE_THREAD, **settings, jobs=jobs) for jobs in (1, 2))
    rows = []
    for jobs, run in enumerate((one, two), 1):
        speed_up, same = one["seconds"] / run["seconds"], "yes" if run["costs"] == one["costs"] else "NO"
        rows.append([jobs, f"{run['seconds']:.1f}", f"{run['search']:.1f}", f"{speed_up:.2f}", same])
    print("MHPSO on kazarlis40, 24 single-threaded runs of 40,000 evaluations:\n")
    table(["Workers", "Whole study (s)", "Search, summed (s)", "Speed-up", "Same results"], rows)


def memory() -> None:
    rows = []
    for seeds in (100, 1000):
        run = apart("parallel", "measure", ONE_THREAD, problems="kazarlis10", seeds=seeds, evals=300)
        rows.append([f"{seeds:,}", f"{run['megabytes']:.0f}", f"{run['seconds']:.1f}"])
    print("MHPSO on kazarlis10, runs of 300 evaluations in one process:\n")
    table(["Runs", "Peak memory (MB)", "Whole study (s)"], rows)


if __name__ == "__main__":
    workers()
    memory()
