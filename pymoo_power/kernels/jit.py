"""The decorators that compile kernels and their parts.

A feature that a case lacks is passed as None. A function that begins with `if feature is None: return` is then
compiled without the rest.

Whatever needs numba's private names is imported under `or_else`, so that kernels also work without it.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from .cache import is_writable, plain_cache_in_our_folder
from .internals import Fallback, or_else

Function = TypeVar("Function", bound=Callable[..., Any])
PRIVATE_OPTIONS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")


@cache
def _unknown_options() -> set[str]:
    """Return the private options that numba lacks. It would refuse them only once a kernel is called."""
    unknown = set(PRIVATE_OPTIONS)
    with or_else(Fallback.PLAIN_OPTIONS):
        from numba.core.cpu import CPUTargetOptions

        unknown -= set(dir(CPUTargetOptions))
        if unknown:
            raise LookupError(f"no option {', '.join(sorted(unknown))}")
    return unknown


@cache
def _compilers() -> dict[str, Any]:
    """Return our compiler for each kind of function, or none at all if numba can't use them."""
    if _unknown_options():  # a step has no machine code, so it must not get a wrapper
        return {}
    with or_else(Fallback.PLAIN_COMPILER):
        if "pipeline_class" not in inspect.signature(numba.jit).parameters:
            raise LookupError("no option pipeline_class")
        from .compiler import COMPILERS

        return COMPILERS
    return {}


def _compiled(function: Function, kind: str, **options: Any) -> Function:
    """Have numba compile a function when it is first called.

    Reference counting is off: it would otherwise run for every array of a bundle in every call. So compiled code
    can't create arrays.
    """
    options |= {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    options = {name: value for name, value in options.items() if name not in _unknown_options()}
    if _compilers():
        options["pipeline_class"] = _compilers()[kind]
    return cast(Function, numba.njit(**options)(function))


def _cached(function: Function, kind: str) -> Function:
    """Compile a kernel with the best cache that works: ours, numba's plain one, or none."""
    compiled = _compiled(function, kind, nogil=True)
    if not is_jitted(compiled):  # NUMBA_DISABLE_JIT is set
        return cast(Function, np.errstate(all="ignore")(function))  # compiled code overflows without a word, too
    with or_else(Fallback.PLAIN_CACHE):
        from .cache_entries import attach_cache

        attach_cache(compiled)
        return compiled
    with or_else(Fallback.NO_CACHE), plain_cache_in_our_folder():
        return _compiled(function, kind, nogil=True, cache=is_writable())
    return compiled


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls. It runs without the GIL."""
    return _cached(function, "kernel")


def branching_kernel(function: Function) -> Function:
    """A large `kernel` whose time goes into branches, so that vectorising its loops gains little."""
    return _cached(function, "branching kernel")


def step(function: Function) -> Function:
    """A part of a kernel. Only kernels may call it, which spares compiling a wrapper for Python."""
    return _compiled(function, "step", no_cpython_wrapper=True)


def small(function: Function) -> Function:
    """A `step` so short or so hot that it is always inlined."""
    return _compiled(function, "step", no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """A short `step` that calls large ones. It is pasted into its caller, which saves a level of linking."""
    return _compiled(function, "step", no_cpython_wrapper=True, inline="always")


plain = cast(Callable[[int], int], np.int64)  # a callee is compiled anew for each literal, but once for all of these
