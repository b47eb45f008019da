"""Vectors to start a search from, made of earlier results."""

import os
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from ..problems.base import scheduling
from ..problems.penalty import violation_of
from ..system import InputError, Schedule

ROUNDING = 1e-12  # by which a given vector may pass its bounds
WANTED = "a Schedule, a result, a Population, an array of vectors, or a list of those"


def starting_vectors(problem: Problem, start: Any, most: int) -> np.ndarray:
    """Turn a warm start into vectors.

    If there are more than `most`, the best distinct ones are kept. Evaluating them counts towards no budget.
    """
    X = _vectors(problem, start)
    if X.shape[1:] != (problem.n_var,):
        raise InputError(f"sampling must give rows of {problem.n_var} variables, not the shape {X.shape}")
    inside = np.clip(X, problem.xl, problem.xu)
    if not np.allclose(X, inside, rtol=ROUNDING, atol=ROUNDING):
        raise InputError("sampling gave a vector that holds NaN or lies outside the problem's bounds")
    if len(inside) > most:
        inside = inside[np.sort(np.unique(inside, axis=0, return_index=True)[1])]
    return inside if len(inside) <= most else inside[_best_rows(problem, inside, most)]


def is_start(given: Any) -> bool:
    return isinstance(given, Schedule | Result | np.ndarray | list | tuple) or hasattr(given, "schedules")


def _vectors(problem: Problem, start: Any) -> np.ndarray:
    if isinstance(start, Schedule):
        return scheduling(problem, "A Schedule as a start").encode(start)[None]
    if isinstance(start, Population):
        return np.array(start.get("X"), dtype=float, ndmin=2)
    if isinstance(start, Result):
        return np.vstack([_vectors(problem, part) for part in (start.opt, start.pop) if part is not None])
    start = getattr(start, "schedules", start)  # of what `solve` returns
    if isinstance(start, list | tuple) and start and all(map(is_start, start)):
        return np.vstack([_vectors(problem, part) for part in start])
    try:
        return np.array(start, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        advice = "; read a file with load_schedule" * isinstance(start, str | os.PathLike)
        raise InputError(f"a search starts from {WANTED}, not from a {type(start).__name__}{advice}") from None


def _best_rows(problem: Problem, X: np.ndarray, count: int) -> np.ndarray:
    out = problem.evaluate(X, return_as_dictionary=True)
    violation = violation_of(out)
    feasible = np.flatnonzero(violation <= 0)
    if problem.n_obj == 1 or len(feasible) <= count:
        return np.lexsort((out["F"][:, 0], violation))[:count]
    pool, rng = Population.new(F=out["F"][feasible], row=feasible), np.random.default_rng(0)
    return RankAndCrowding()._do(problem, pool, n_survive=count, random_state=rng).get("row")
