"""How kernels are compiled and spread over threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
THREAD_WORK = 6_000  # array cells below which handing work to a thread costs more than it saves
_here = threading.local()


def _compiled(function: Function, **options: Any) -> Function:
    """Reference counting is off: it would otherwise run for every array of a bundle in every call.

    So compiled code can't create arrays.
    """
    options |= {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls. It runs without the GIL."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(Function, np.errstate(all="ignore")(function))  # compiled code overflows without a word, too
    compiled: Any = _compiled(function, nogil=True)
    compiled._cache = KernelCache(function)
    return compiled


def step(function: Function) -> Function:
    """A part of a kernel. Only kernels may call it, which spares compiling a wrapper for Python."""
    return _compiled(function, no_cpython_wrapper=True)


def small(function: Function) -> Function:
    """A `step` so short or so hot that it is always inlined."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """A short `step` that calls large ones. It is pasted into its caller, as each level of calls compiles them anew."""
    return _compiled(function, no_cpython_wrapper=True, inline="always")


plain = cast(Callable[[int], int], np.int64)  # a callee is compiled anew for each literal, but once for all of these


def n_threads() -> int:
    """Follows NUMBA_NUM_THREADS and `numba.set_num_threads`. A job that waited for further jobs could wait for ever."""
    if getattr(_here, "in_job", False):
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # asking would start numba's own threads, and that fixes multiprocessing's start method
        return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return numba.get_num_threads()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "pymoo_power")  # type: ignore[attr-defined]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first job here and the others beside it."""
    if len(jobs) == 1:
        return [jobs[0]()]
    others = [_pool().submit(_as_job, job) for job in jobs[1:]]
    return [_as_job(jobs[0]), *(future.result() for future in others)]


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
