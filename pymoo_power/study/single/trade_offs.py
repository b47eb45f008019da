"""From a front to a decision: the best schedule within limits, and the price of each step along the front."""

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from pymoo.optimize import minimize

from ...algorithms import Memetic
from ...engine.traits import MOST_RELAXED_CELLS
from ...problems import BY_KIND, Constraint, ScheduleBatch, SchedulingProblem, StochasticUC
from ...search.within_limits import best_by_model, dispatched_anew
from ...system import InputError, Schedule, SearchFailedError, hulls
from ...system.display import figure
from ...system.errors import listed, suggestion
from ...system.schema import TOLERANCE
from ...system.terms.term import Term
from ...verify import FrontBound, audit

NEARBY, DISPATCHED = 12, 4  # schedules of the front that a search within limits starts from, and dispatches anew
SAME_PRICE = 1e-7  # prices that differ by a smaller share
GENERATIONS = 4  # of that search without a time limit; a large system gets only the dispatches


def best_within(
    problem: Any, schedules: Sequence[Schedule], front: pd.DataFrame, given: Mapping[str, Any], seconds: float | None
) -> Schedule:
    """The best in the first objective of the front's points within the limits, and of what is found between them."""
    names, points = tuple(front.columns), front.to_numpy()
    limits = _checked_limits(names, given)
    if list(given) == [names[0]]:
        advice = f"for the best {names[1]} within that limit, make {names[1]} the first objective"
        warnings.warn(f"best_within gives the least {names[0]}, whatever its limit; {advice}", stacklevel=3)
    excess = ((points - limits) / hulls.ranges(points)).max(axis=1)
    within = np.flatnonzero((points <= limits).all(axis=1))  # the front is in the order of the first objective
    candidates = [schedules[row] for row in within[:1]]
    if 0 not in within and isinstance(problem, StochasticUC):
        warnings.warn("with scenarios, only the front's own points are compared", stacklevel=3)
    elif 0 not in within and isinstance(problem, SchedulingProblem) and not problem.overrides_evaluation:
        rows = dict.fromkeys([*within[:1], *np.argsort(np.abs(excess), kind="stable")])
        candidates += _between(problem.constrained, [schedules[row] for row in rows], limits, seconds)
    elif 0 not in within:
        warnings.warn("this problem has its own evaluation, so only the front's own points are compared", stacklevel=3)
    if not candidates:
        least = listed(f"{name} {figure(front[name].min())}" for name in given)
        raise SearchFailedError(f"no schedule within these limits was found; the least on the front are {least}")
    return candidates[0] if len(candidates) == 1 else min(candidates, key=lambda schedule: schedule.value(names[0]))


def abatement(front: pd.DataFrame, bound: FrontBound | None) -> pd.DataFrame:
    """The points that are best at some price on the second objective, each with the least such price."""
    both = front.iloc[hulls.distinct_front(front.to_numpy()[:, :2])]
    steps = both[both.iloc[:, 0].isin(hulls.lower_hull(*both.to_numpy()[:, :2].T)[:, 0])]
    price = _prices_of(steps)
    steps = steps[np.diff(price, append=np.inf) > SAME_PRICE * price]  # a point on a straight stretch is no step
    price = _prices_of(steps)
    weights = np.zeros((len(steps), front.shape[1]))
    weights[:, 0], weights[:, 1] = 1.0, price
    table = steps.assign(gap=np.nan if bound is None else bound.gaps(front, weights))
    table.insert(0, "price", price, allow_duplicates=True)
    table.attrs = dict(front.attrs)
    return table


def _prices_of(steps: pd.DataFrame) -> np.ndarray:
    rise, fall = np.diff(steps.to_numpy()[:, :2], axis=0).T
    return np.append(0.0, -rise / fall)


def _checked_limits(names: Sequence[str], given: Mapping[str, Any]) -> np.ndarray:
    """A limit for each objective; infinite where none is given."""
    if not given:
        raise InputError(f"best_within needs a limit, such as {names[1]}=1000")
    for name, limit in given.items():
        if name not in names:
            hint = suggestion(name, names) or f"; it has {listed(names)}"
            raise InputError(f"the front has no objective {name}{hint}")
        if not isinstance(limit, Real) or isinstance(limit, bool) or math.isnan(limit):
            raise InputError(f"the limit on {name} must be a number, not {limit!r}")
    return np.array([float(given.get(name, np.inf)) for name in names])


def _between(
    problem: SchedulingProblem, nearest: Sequence[Schedule], limits: np.ndarray, seconds: float | None
) -> list[Schedule]:
    """Look among and between the `nearest` schedules. Returns what passes the audit and is within the limits."""
    began = perf_counter()
    found = best_by_model(problem.repair_engine, nearest, limits, seconds)
    if found is None:
        seconds = None if seconds is None else seconds - (perf_counter() - began)
        found = _best_by_search(problem, nearest[:NEARBY], limits, seconds)
    if found is None:
        return []
    schedule = found.on_system(problem.system, programme=found.programme, problem=problem.kind, terms=problem.terms)
    report = audit(problem, schedule)
    return [schedule] if report.feasible and np.all(list(map(report.value, problem.objectives)) <= limits) else []


def _best_by_search(
    problem: SchedulingProblem, starts: Sequence[Schedule], limits: np.ndarray, seconds: float | None
) -> Schedule | None:
    """Make the limits constraints, and dispatch the nearest commitments under them. Memetic goes on from there."""
    goals, began = problem.repair_engine.goals, perf_counter()
    constraints = [
        Constraint(f"limit on {name}", partial(_excess, objective, goals.costs, limit - TOLERANCE))
        for name, objective, limit in zip(goals.names, goals.objectives, limits, strict=True)
        if limit < np.inf
    ]
    options = {name: getattr(problem, name) for name in ("programme", "optimise") if hasattr(problem, name)}
    options |= {
        "costs": goals.costs * (goals.names[0] == "cost"),
        "constraints": [*goals.own_constraints, *constraints],
    }
    capped = BY_KIND[problem.kind](problem.system, goals.objectives[:1], **options)
    X = dispatched_anew(capped.repair_engine, starts[:DISPATCHED], seconds)
    if seconds is None:
        budget: tuple[str, float] = (
            "n_gen",
            1 if capped.repair_engine.traits.n_cells > MOST_RELAXED_CELLS else GENERATIONS,
        )
    else:
        budget = "time", max(seconds - (perf_counter() - began), 1e-3)
    result = minimize(capped, Memetic(max(len(starts), 2), sampling=[X, *starts]), budget, seed=1)
    return None if result.X is None else capped.schedule(result.X)


def _excess(objective: str | Term, costs: Sequence[Term], limit: float, batch: ScheduleBatch) -> Any:
    """By how much an objective passes its limit."""
    if isinstance(objective, Term):
        return objective.function(batch) - limit
    return sum((cost.function(batch) for cost in costs if objective == "cost"), getattr(batch, objective)) - limit
