"""What a run's vectors are worth, by the audit and not by the algorithm's own word."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ...decision import FuzzyCompromise
from ...problems import SchedulingProblem
from ...problems.penalty import violation_of
from ...system import InputError
from ...system.hulls import distinct_front
from ...system.terms.batch import TOTALS
from ...verify import Report, Violation, audit

Point = tuple[Any, Report]  # a schedule, or the vector of a problem from outside this package


def objective_names(problem: Problem) -> tuple[str, ...]:
    """The names of a problem's objectives. Those that have none are f1, f2 and so on, as in pymoo."""
    named = problem.objectives if isinstance(problem, SchedulingProblem) else ()
    return (*named, *(f"f{k + 1}" for k in range(len(named), problem.n_obj)))[: problem.n_obj]


def judged(problem: Problem, X: np.ndarray) -> tuple[Point, list[Point]]:
    """The point to report, and the front. If any point fails its audit, that is the one to report."""
    points = [_point(problem, x) for x in X[: 1 if problem.n_obj == 1 else None]]
    if broken := [point for point in points if not point[1].feasible]:
        return broken[0], []
    if problem.n_obj == 1:
        return points[0], []
    F = np.array([list(map(report.value, objective_names(problem))) for _, report in points], dtype=float)
    kept = distinct_front(F)
    return points[kept[FuzzyCompromise().do(F[kept])]], [points[k] for k in kept]


def _point(problem: Problem, x: Any) -> Point:
    if not isinstance(problem, SchedulingProblem):
        return x, _by_own_evaluation(problem, x, Report(np.nan, None, ()))
    problem = problem.constrained
    schedule = problem.schedule(x)
    report = audit(problem.system, schedule)
    return schedule, _by_own_evaluation(problem, x, report) if problem.overrides_evaluation else report


def _by_own_evaluation(problem: Problem, x: Any, report: Report) -> Report:
    """The report with the problem's own `F`, `G` and `H`, which the audit can't see."""
    out, kind = problem.evaluate(np.array([x]), return_as_dictionary=True), type(problem).__name__
    if not np.isfinite(out["F"]).all():
        raise InputError(f"{kind} gives the objectives {out['F'][0]} for the best vector")
    values = dict(zip(objective_names(problem), out["F"][0].tolist(), strict=True))
    totals: dict[str, Any] = {name: values.pop(name) for name in TOTALS if name in values}
    report = replace(report, **totals, terms={**report.terms, **values})
    violation = float(violation_of(out)[0])
    if report.feasible and violation != 0:
        report = replace(
            report, violations=(Violation("constraint", None, None, violation, f"beyond G and H of {kind}"),)
        )
    return report
