"""The decorators that compile kernels and their parts.

A feature that a case lacks is passed as None. A function that begins with `if feature is None: return` is then
compiled without the rest.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import KernelCache
from .compiler import BranchingCompiler, KernelCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, **options: Any) -> Function:
    """Reference counting is off: it would otherwise run for every array of a bundle in every call.

    So compiled code can't create arrays.
    """
    options |= {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function, compiler: type = KernelCompiler) -> Function:
    """A cached kernel that Python calls. It runs without the GIL."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(Function, np.errstate(all="ignore")(function))  # compiled code overflows without a word, too
    compiled: Any = _compiled(function, nogil=True, pipeline_class=compiler)
    compiled._cache = KernelCache(function)
    return compiled


def branching_kernel(function: Function) -> Function:
    """A large `kernel` whose time goes into branches, so that vectorising its loops gains little."""
    return kernel(function, BranchingCompiler)


def step(function: Function) -> Function:
    """A part of a kernel. Only kernels may call it, which spares compiling a wrapper for Python."""
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=StepCompiler)


def small(function: Function) -> Function:
    """A `step` so short or so hot that it is always inlined."""
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=StepCompiler, forceinline=True)


def spliced(function: Function) -> Function:
    """A short `step` that calls large ones. It is pasted into its caller, which saves a level of linking."""
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=StepCompiler, inline="always")


plain = cast(Callable[[int], int], np.int64)  # a callee is compiled anew for each literal, but once for all of these
