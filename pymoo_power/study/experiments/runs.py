"""One run of a study: make it, and describe the result for storing."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...system import Schedule
from ..single.search import Budget, response_table, search
from .plan import Key, StudyPlan

CRASHED = "the worker process died during this run"


@dataclass(frozen=True)
class Run:
    """A finished run: the record for its JSON file, and its tables by the end of their file names."""

    key: Key
    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def arguments_of(plan: StudyPlan, key: Key) -> tuple[Key, Any, Any, Budget]:
    """Return what `run_one` takes."""
    return key, plan.problems[key.case], plan.algorithms[key.algorithm], plan.budget


def run_one(key: Key, problem: Any, algorithm: Any, budget: Budget) -> Run:
    try:
        found = search(copy.deepcopy(problem), copy.deepcopy(algorithm), key.seed, budget)
    except Exception as error:
        return failed(key, f"{type(error).__name__}: {error}")
    report = found.report
    record = failed(key, None).record | {
        "cost": None if np.isnan(report.cost) else report.cost,
        "emission": report.emission,
        "feasible": report.feasible,
        "seconds": found.seconds,
        "evaluations": found.evaluations,
        "local_moves": found.local_moves,
        "violation": None if report.feasible else str(report.violations[0]),
        "trace": found.trace.astype(object).where(found.trace.notna(), None).to_numpy().tolist(),
        "front": [list(map(point.value, found.objectives)) for _, point in found.points],
    }
    if report.terms:
        record["terms"] = dict(report.terms)
    if found.res is not None and getattr(found.res.algorithm, "ignored_repair", False):
        record["ignored_repair"] = True
    if found.snapshots:
        record["fronts_so_far"] = found.snapshots
    if not isinstance(found.schedule, Schedule):
        vectors = found.schedules
        return Run(
            key,
            record,
            {"_x": pd.DataFrame(vectors).rename(columns=lambda k: k if isinstance(k, str) else f"x{k + 1}")},
        )
    tables = {"": found.schedule.to_frame()}
    if found.points:
        tables["_front"] = found.over_front(lambda point: point.to_frame())
    if found.schedule.system.products.names:
        tables["_reserves_held"] = found.schedule.reserves_held
    if found.schedule.programme is not None:
        tables["_response"] = response_table(found.schedule)
        if found.points:
            tables["_front_response"] = found.over_front(response_table)
    return Run(key, record, tables)


def failed(key: Key, error: str | None) -> Run:
    nothing = dict.fromkeys(("cost", "emission", "seconds", "evaluations", "local_moves", "violation"))
    return Run(key, {**key._asdict(), "feasible": False, **nothing, "error": error, "trace": [], "front": []}, {})
