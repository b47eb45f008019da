"""Find the anchor: one feasible vector, towards which a problem moves those that its repair can't mend."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

SPREAD_TRIALS = 40
TRIAL_GENES = 400_000  # in one batch of trials


def find_anchor(problem: Any) -> tuple[np.ndarray | None, int]:
    """The first trial that keeps the system's rules and caps. Failing that, one that keeps its rules, or None.

    Also returns how many of the first columns of G a move towards it can mend.
    """
    of_system, nearest = 1 + problem.goals.n_cap_rows, None
    for X in _trials(problem):
        scored = problem._score_once(X)
        over_caps = np.maximum(scored.G[:, 1:of_system], 0).sum(axis=1)
        best = np.lexsort((scored.cost, scored.violation, over_caps, scored.G[:, 0]))[0]
        if scored.G[best, 0] == 0 and over_caps[best] == 0:
            # For a user's constraint, a commitment would only jump to the anchor's.
            mends_all = scored.violation[best] == 0 and not problem.commits
            return scored.genes[best].copy(), problem.n_ieq_constr if mends_all else of_system
        if scored.G[best, 0] == 0 and nearest is None:
            nearest = scored.genes[best].copy()
    return nearest, 1


def _trials(problem: Any) -> Iterator[np.ndarray]:
    """A few even vectors, an evenly spread set, and any feasible schedule that HiGHS finds."""
    span = problem.xu - problem.xl
    at_once = max(TRIAL_GENES // problem.n_var, 1)
    for shares in np.array_split(np.linspace(0, 1, 5), math.ceil(5 / at_once)):
        yield problem.xl + shares[:, None] * span
    shares = np.outer(np.arange(1, min(SPREAD_TRIALS, at_once) + 1), np.sqrt(np.arange(problem.n_var) + 1.5)) % 1
    yield problem.xl + shares * span
    if (schedule := problem._any_schedule()) is not None:
        yield problem.encode(schedule)[None]
