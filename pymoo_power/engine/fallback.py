"""Find the fallback: one feasible vector, towards which an engine moves those that its repair can't mend."""

import math
import warnings
from collections.abc import Iterator
from time import perf_counter, time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from ..system import TimeLimitError
from .base import BACKTRACK_STEPS, Engine, Fallback
from .time_limit import time_limit

SPREAD_TRIALS = 40
FIRST_WAIT = 5.0  # seconds that building a problem waits for HiGHS, since no time limit is known then
WAIT_SHARE = 0.5  # of a run's time limit, that it may wait for HiGHS in turn


def find_fallback(engine: Engine, wait: float) -> Fallback:
    """Find the first trial that keeps the system's rules and caps; failing that, one that keeps its rules.

    HiGHS gives the last trial, and has `wait` seconds for it.
    """
    rows_of_system, nearest, seconds = 1 + engine.goals.n_cap_rows, None, 0.0
    engine.compile_decoder()
    try:
        for X in _trials(engine, wait):
            began = perf_counter()
            scored = engine.score_once(X)
            repairs_of_a_vector = 1 + len(BACKTRACK_STEPS) * np.mean(scored.G[:, 0] > 0)
            seconds = seconds or float((perf_counter() - began) / len(X) * repairs_of_a_vector)
            over_caps = np.maximum(scored.G[:, 1:rows_of_system], 0).sum(axis=1)
            best = np.lexsort((scored.cost, scored.violation, over_caps, scored.G[:, 0]))[0]
            if scored.G[best, 0] == 0 and over_caps[best] == 0:
                # For a user's constraint, a commitment would only jump to the fallback's.
                mends_all = scored.violation[best] == 0 and not engine.commits
                return Fallback(scored.genes[best].copy(), scored.G.shape[1] if mends_all else rows_of_system, seconds)
            if scored.G[best, 0] == 0 and nearest is None:
                nearest = scored.genes[best].copy()
    except TimeLimitError:
        warnings.warn(
            f"in {wait:g} s HiGHS found no feasible schedule for the repair to fall back on. A run waits for one for "
            "up to half of its time limit, or as long as it takes if it has none. Until then, vectors may fail",
            stacklevel=1,
        )
        return Fallback(nearest, 1, seconds, cut_short_after=wait)
    return Fallback(nearest, 1, seconds)


def wait_for_fallback(engine: Engine, algorithm: Any, X: Any = None) -> bool:
    """Ask HiGHS again if it was cut short, and there is more time for it now. Says whether it was asked.

    Without an `algorithm` to tell the time, the last one's limit holds. With vectors `X`, HiGHS is only asked if the
    repair fails on one of them.
    """
    if engine.fallback.cut_short_after == math.inf:
        return False
    if isinstance(algorithm, Algorithm):
        limit = time_limit(algorithm.termination)
        elapsed = 0.0 if algorithm.start_time is None else time() - algorithm.start_time
        engine.seconds_for_fallback = min(WAIT_SHARE * limit, limit - elapsed)
    if engine.seconds_for_fallback <= engine.fallback.cut_short_after:
        return False
    if X is not None and not engine.score_once(np.array(X, dtype=float, ndmin=2)).violation.any():
        return False
    engine.fallback = find_fallback(engine, engine.seconds_for_fallback)
    return True


def _trials(engine: Engine, wait: float) -> Iterator[np.ndarray]:
    """Yield a few even vectors, an evenly spread set, and a feasible schedule that is known or that HiGHS finds."""
    span, at_once = engine.xu - engine.xl, max(engine.trial_genes // len(engine.xl), 1)
    is_small = at_once >= SPREAD_TRIALS // 4
    shares = np.linspace(0, 1, 5 if is_small else 3)[:, None]
    for first in range(0, len(shares), at_once):
        yield engine.xl + shares[first : first + at_once] * span
    if is_small:
        shares = np.outer(np.arange(1, min(SPREAD_TRIALS, at_once) + 1), np.sqrt(np.arange(len(span)) + 1.5)) % 1
        yield engine.xl + shares * span
    if (schedule := engine.any_schedule(perf_counter() + wait)) is not None:
        yield engine.encode(schedule)[None]
