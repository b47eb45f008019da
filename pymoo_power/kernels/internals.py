"""Use numba's and llvmlite's private names so that a change in them costs time, but never stops a run."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

import numba


class Fallback(Enum):
    """What is done in place of something that needs private names."""

    PLAIN_CACHE = "kernels are kept in numba's plain cache, which does not notice damaged files"
    NO_CACHE = "every run compiles anew"
    PLAIN_COMPILER = "kernels compile in numba's usual way, which takes longer"
    PLAIN_OPTIONS = "kernels compile with numba's usual options, and run more slowly"


fallbacks_taken: set[Fallback] = set()


def fall_back(fallback: Fallback, error: Exception) -> None:
    """Note that a fallback is taken, and warn of it the first time."""
    if fallback in fallbacks_taken:
        return
    fallbacks_taken.add(fallback)
    cause = f"{type(error).__name__}: {error}"
    warnings.warn(
        f"the internals of numba {numba.__version__} are not as pymoo_power expects ({cause}), so {fallback.value}",
        stacklevel=1,
    )


@contextmanager
def or_else(fallback: Fallback) -> Iterator[None]:
    """Leave the block on any error, and report the fallback. The code after the block carries it out."""
    try:
        yield
    except Exception as error:
        fall_back(fallback, error)


def check_replacement(ours: type, theirs: type, *names: str) -> None:
    """Raise unless numba's class has these members too, and its methods take as many arguments as ours.

    Python would not complain by itself: an override of a method that has been renamed is simply never called.
    """
    for name in names:
        our_member, their_member = getattr(ours, name), getattr(theirs, name)
        if not inspect.isfunction(our_member):
            continue
        their_signature = inspect.signature(their_member)
        if len(their_signature.parameters) != len(inspect.signature(our_member).parameters):
            raise TypeError(f"{theirs.__name__}.{name} takes {their_signature}")
