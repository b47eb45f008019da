"""Find the anchor: one feasible vector, towards which a problem moves those that its repair can't mend."""

import math
import warnings
from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..system import TimeLimitError
from .time_limit import time_limit

SPREAD_TRIALS = 40
TRIAL_GENES = 100_000  # in one batch of trials
RETREAT = (0.8, 0.6, 0.4, 0.15, 0.0)  # shares of a vector's distance from the anchor that are tried in turn
FIRST_WAIT = 5.0  # seconds that building a problem waits for HiGHS, since no time limit is known then
WAIT_SHARE = 0.5  # of a run's time limit, that it may wait for HiGHS in turn


class Anchor(NamedTuple):
    genes: np.ndarray | None
    mended_rows: int  # the first columns of G that a move towards it can mend
    seconds: float  # that the repair of a vector is likely to take, for keeping to a time limit
    cut_short_after: float = math.inf  # the seconds that were too few for HiGHS; infinite if more would not help


def find_anchor(problem: Any, wait: float) -> Anchor:
    """Find the first trial that keeps the system's rules and caps. Failing that, one that keeps its rules, or None.

    HiGHS gives the last trial, and has `wait` seconds for it.
    """
    of_system, nearest, seconds = 1 + problem.goals.n_cap_rows, None, None
    problem.compile_decoder()
    try:
        for X in _trials(problem, wait):
            began, scored = perf_counter(), problem._score_once(X)
            seconds = seconds or (perf_counter() - began) / len(X) * (1 + len(RETREAT) * np.mean(scored.G[:, 0] > 0))
            over_caps = np.maximum(scored.G[:, 1:of_system], 0).sum(axis=1)
            best = np.lexsort((scored.cost, scored.violation, over_caps, scored.G[:, 0]))[0]
            if scored.G[best, 0] == 0 and over_caps[best] == 0:
                # For a user's constraint, a commitment would only jump to the anchor's.
                mends_all = scored.violation[best] == 0 and not problem.commits
                return Anchor(scored.genes[best].copy(), problem.n_ieq_constr if mends_all else of_system, seconds)
            if scored.G[best, 0] == 0 and nearest is None:
                nearest = scored.genes[best].copy()
    except TimeLimitError:
        warnings.warn(
            f"in {wait:g} s HiGHS found no feasible schedule for the repair to fall back on. A run waits for one for "
            "up to half of its time limit, or as long as it takes if it has none. Until then, vectors may fail",
            stacklevel=1,
        )
        return Anchor(nearest, 1, seconds or 0.0, wait)
    return Anchor(nearest, 1, seconds or 0.0)


def wait_for_anchor(problem: Any, termination: Any, X: np.ndarray | None = None) -> bool:
    """Ask HiGHS again if it was cut short, and this run can give it longer. Says whether it was asked.

    With vectors `X`, that is only done if the repair fails on one of them.
    """
    if problem._cut_short_after == math.inf:
        return False
    wait = WAIT_SHARE * time_limit(termination)
    if wait <= problem._cut_short_after or (X is not None and not _fails_on(problem, X)):
        return False
    problem._set_anchor(wait)
    return True


def _fails_on(problem: Any, X: np.ndarray) -> bool:
    return bool(problem._score_once(problem.checked(X)).violation.any())


def _trials(problem: Any, wait: float) -> Iterator[np.ndarray]:
    """A few even vectors, an evenly spread set, and a feasible schedule that is known or that HiGHS finds."""
    span, at_once = problem.xu - problem.xl, max(TRIAL_GENES // problem.n_var, 1)
    is_small = at_once >= SPREAD_TRIALS // 4
    shares = np.linspace(0, 1, 5 if is_small else 3)[:, None]
    for first in range(0, len(shares), at_once):
        yield problem.xl + shares[first : first + at_once] * span
    if is_small:
        shares = np.outer(np.arange(1, min(SPREAD_TRIALS, at_once) + 1), np.sqrt(np.arange(problem.n_var) + 1.5)) % 1
        yield problem.xl + shares * span
    if (schedule := problem._any_schedule(perf_counter() + wait)) is not None:
        yield problem.encode(schedule)[None]
