"""How kernels are compiled and spread over threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
THREAD_WORK = 6_000  # array cells below which handing work to a thread costs more than it saves


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls. It runs without the GIL.

    Reference counting is off: it would otherwise run for every array of a bundle in every call.
    So a kernel can't create arrays.
    """
    return numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)


def step(function: Function) -> Function:
    """A part of a kernel. Only kernels may call it, which spares compiling a wrapper for Python."""
    options = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return numba.njit(error_model="numpy", **options)(function)


def small(function: Function) -> Function:
    """A `step` so short or so hot that it is always inlined."""
    options = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(error_model="numpy", **options)(function)


def n_threads() -> int:
    """Follows NUMBA_NUM_THREADS and `numba.set_num_threads`."""
    return numba.get_num_threads()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "pymoo_power")  # type: ignore[attr-defined]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first job here and the others beside it."""
    others = [_pool().submit(job) for job in jobs[1:]]
    return [jobs[0](), *(future.result() for future in others)]


def over_rows(work: Callable[[int, int], None], n_rows: int, cells: int) -> None:
    """Call `work(first, last)` on shares of the rows, in threads if each row's `cells` make that pay."""
    shares = max(1, min(n_rows, n_rows * cells // THREAD_WORK))
    shares = min(shares, n_threads()) if shares > 1 else 1
    edges = [n_rows * share // shares for share in range(shares + 1)]
    in_threads([lambda k=k: work(edges[k], edges[k + 1]) for k in range(shares)])  # type: ignore[misc]
