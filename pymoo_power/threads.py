"""How kernels and other work that releases the GIL are spread over threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Result = TypeVar("Result")
THREAD_WORK = 6_000  # array cells below which handing work to a thread costs more than it saves
_here = threading.local()


def n_threads() -> int:
    """The number of threads to use, as set by NUMBA_NUM_THREADS or `numba.set_num_threads`.

    Within a job it is 1, since a job that waited for further jobs could wait for ever.
    """
    if getattr(_here, "in_job", False):
        return 1
    import numba  # slow to load, and an audit never needs it

    try:
        numba.threading_layer()
    except ValueError:  # asking would start numba's own threads, and that fixes multiprocessing's start method
        return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return numba.get_num_threads()


@cache
def _pool() -> ThreadPoolExecutor:
    import numba

    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "pymoo_power")  # type: ignore[attr-defined]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first job here and the others beside it."""
    if len(jobs) == 1:
        return [jobs[0]()]
    others = [_pool().submit(_as_job, job) for job in jobs[1:]]
    return [_as_job(jobs[0]), *(future.result() for future in others)]


def shared_among_threads(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Let the threads take the jobs in turn, and return the results in order. An error or Ctrl-C ends the queue."""
    queue, results = iter(enumerate(jobs)), dict[int, Result]()

    def work() -> None:
        for place, job in queue:
            results[place] = job()

    try:
        in_threads([work] * max(min(n_threads(), len(jobs)), 1))
    finally:
        deque(queue, maxlen=0)
    return [results[place] for place in range(len(jobs))]


def _as_job(job: Callable[[], Result]) -> Result:
    _here.in_job = True
    try:
        return job()
    finally:
        _here.in_job = False


def over_rows(work: Callable[[int, int], None], n_rows: int, cells: int) -> None:
    """Call `work(first, last)` on shares of the rows, in threads if each row's `cells` make that pay."""
    shares = max(1, min(n_rows, n_rows * cells // THREAD_WORK))
    shares = min(shares, n_threads()) if shares > 1 else 1
    edges = [n_rows * share // shares for share in range(shares + 1)]
    in_threads([lambda k=k: work(edges[k], edges[k + 1]) for k in range(shares)])  # type: ignore[misc]
