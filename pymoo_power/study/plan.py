"""What a study is to run: its arguments checked, and described so that a change can be noticed."""

import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from ..algorithms import by_name
from ..algorithms.settings import count, positive
from ..io import load_case
from ..problems import SchedulingProblem, problem_for
from ..system import InputError, PowerSystem
from ..system.batch import TOTALS
from .judging import objective_names
from .search import Budget, known_front, reference_value, refuse_unsuited

DEFAULT_EVALS = 10_000
PROBLEM_OPTIONS = ("dispatch", "drop_surplus", "optimise")
NO_SETTINGS = frozenset({"seed", "termination", "callback", "output", "display", "verbose", "evaluator", "history"})
DEEPEST = 8  # levels of an algorithm's attributes that its description follows
FOREIGN, FOREIGN_DEPTH = "pymoo_problem", 3  # the kind of a problem from outside this package, and likewise
RUN_TYPES: dict[str, Any] = {
    **{"case": object, "algorithm": object, "seed": object, "cost": float, "emission": float, "feasible": bool},
    **{"seconds": float, "evaluations": "Int64", "local_moves": "Int64", "gap": float},
    **{"hypervolume": float, "igd_plus": float, "violation": object, "error": object},
}


class Key(NamedTuple):
    case: str
    algorithm: str
    seed: int


@dataclass(frozen=True)
class Plan:
    problems: dict[str, Problem]
    algorithms: dict[str, Algorithm]
    seeds: list[int]
    budget: Budget

    @property
    def keys(self) -> list[Key]:
        """Seed by seed, so that a study that is cut short is still balanced."""
        return [Key(case, name, seed) for seed in self.seeds for case in self.problems for name in self.algorithms]

    def with_defaults(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A stored description, in which settings that our algorithms have gained since stand at their defaults."""
        algorithms = dict(stored["algorithms"])
        for label, algorithm in self.algorithms.items():
            if label in algorithms and type(algorithm).__module__.startswith("pymoo_power."):
                defaults = _about_algorithm(type(algorithm)())["settings"]
                algorithms[label] = algorithms[label] | {"settings": defaults | algorithms[label]["settings"]}
        return {**stored, "algorithms": algorithms}

    def description(self) -> dict[str, Any]:
        """As `study.json` holds it."""
        return {
            "budget": {"time" if self.budget[0] == "time" else "evals": self.budget[1]},
            "seeds": self.seeds,
            "cases": {label: _about_problem(problem) for label, problem in self.problems.items()},
            "algorithms": {label: _about_algorithm(algorithm) for label, algorithm in self.algorithms.items()},
        }


def plan_of(problems: Any, algorithms: Any, seeds: Any, time: Any, evals: Any, objectives: Any) -> Plan:
    if time is not None and evals is not None:
        raise InputError("give time or evals, not both")
    budget: Budget = ("n_eval", count("evals", DEFAULT_EVALS if evals is None else evals))
    if time is not None:
        budget = ("time", positive("time", time))
    chosen = {label: _algorithm(label, given) for label, given in _labelled(algorithms, "algorithm", _name).items()}
    seeds = _seeds(seeds)
    cases = {label: _problem(label, given, objectives) for label, given in _labelled(problems, "case", _title).items()}
    for case, problem in cases.items():
        if taken := [name for name in _term_names(problem) if name in RUN_TYPES]:
            raise InputError(f"{case}: a study has a column {taken[0]!r} of its own; give that term another name")
        for label, algorithm in chosen.items():
            refuse_unsuited(label, algorithm, problem)
    return Plan(cases, chosen, seeds, budget)


def _labelled(given: Any, what: str, label_of: Callable[[Any], str]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(label), item) for label, item in given.items()]
    else:
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        pairs = [(label_of(item), item) for item in items]
    if not pairs:
        raise InputError(f"a study needs at least one {what}")
    if twice := [label for label, times in Counter(label for label, _ in pairs).items() if times > 1]:
        raise InputError(
            f"the {what} {twice[0]} is given twice; to tell two apart, pass a mapping from label to {what}"
        )
    return dict(pairs)


def _name(algorithm: Any) -> str:
    return algorithm if isinstance(algorithm, str) else algorithm.__class__.__name__


def _title(case: Any) -> str:
    if isinstance(case, str | os.PathLike):
        return case_label(case)
    if isinstance(case, Problem) and not isinstance(case, SchedulingProblem):
        return type(case).__name__
    return getattr(getattr(case, "system", case), "title", "") or "case"


def case_label(name_or_path: str | os.PathLike[str]) -> str:
    path = Path(os.path.abspath(name_or_path))
    return path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


def _problem(label: str, given: Any, objectives: Sequence[str] | None) -> Problem:
    if isinstance(given, str | os.PathLike):
        given = load_case(given)
    if isinstance(given, PowerSystem):
        try:
            return problem_for(given, **({} if objectives is None else {"objectives": objectives}))
        except InputError as error:
            raise type(error)(f"{label}: {fault}" for fault in error.faults) from None
    if not isinstance(given, Problem):
        raise InputError(
            f"{label} must be a name, a path, a PowerSystem or a pymoo Problem, not a {type(given).__name__}"
        )
    asked = [objectives] if isinstance(objectives, str) else objectives
    if asked is not None and objective_names(given) != tuple(getattr(each, "name", each) for each in asked):
        raise InputError(
            f"{label} already has the objectives {', '.join(objective_names(given))}; leave objectives out"
        )
    return given


def _algorithm(label: str, given: Any) -> Algorithm:
    algorithm = by_name(given) if isinstance(given, str) else given
    if isinstance(algorithm, type):
        raise InputError(f"pass an algorithm, not its class: {algorithm.__name__}()")
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"{label} must be a name or a pymoo Algorithm, not a {type(given).__name__}")
    if algorithm.problem is not None:
        raise InputError(f"{label} has already been set up; pass a new algorithm")
    return algorithm


def _seeds(given: Any) -> list[int]:
    if not isinstance(given, Iterable) or isinstance(given, str):
        return list(range(1, count("seeds", given) + 1))
    seeds = [count("a seed", seed, least=0) for seed in given]
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError("seeds must be a number of seeds, or a list of different seeds")
    return seeds


def _term_names(problem: Problem) -> list[str]:
    own = [term.name for term in problem.terms] if isinstance(problem, SchedulingProblem) else []
    return [name for name in dict.fromkeys([*own, *objective_names(problem)]) if name not in TOTALS]


def _about_problem(problem: Problem) -> dict[str, Any]:
    front = known_front(problem) if problem.n_obj > 1 else None
    settings: dict[str, Any] = {
        "class": type(problem).__name__,
        "problem": FOREIGN,
        "objectives": list(objective_names(problem)),
    }
    if isinstance(problem, SchedulingProblem):
        title, settings = problem.system.title, settings | _settings_of(problem)
    else:
        attributes = {name: value for name, value in vars(problem).items() if name != "cache"}
        title, settings["data"] = type(problem).__name__, _digest(_plain(attributes, FOREIGN_DEPTH))
    about = {"title": title, "settings": settings, "reference": reference_value(problem)}
    about["reference_front"] = None if front is None else front.tolist()
    return about | {"terms": _term_names(problem)} if _term_names(problem) else about


def _settings_of(problem: SchedulingProblem) -> dict[str, Any]:
    system, programme = problem.system, getattr(problem, "programme", None)
    settings: dict[str, Any] = {"problem": problem.kind, "data": system.fingerprint}
    settings["programme"] = programme and programme.fingerprint
    settings |= {name: getattr(problem, name) for name in PROBLEM_OPTIONS if hasattr(problem, name)}
    if problem.form is not None:
        settings["form"] = problem.form
    if problem.constrained is not problem:
        settings["unconstrained"] = True
    if problem.terms:  # a function can't be stored, so a change in it shows by its values
        schedules = [problem.schedule(x) for x in np.linspace(problem.xl, problem.xu, 3)]
        for term in problem.terms:
            values = np.array([schedule.values_of(term) for schedule in schedules])
            size = np.abs(values).max() or 1.0
            settings[str(term)] = _digest([f"{size:.5g}", (np.round(values / size, 5) + 0.0).tolist()])
    return settings


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]


def _about_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    settings: dict[str, Any] = {"class": algorithm.__class__.__name__}
    blank = vars(Algorithm())
    for name, value in vars(algorithm).items():
        plain = _plain(value, DEEPEST)
        if name not in NO_SETTINGS and not (name in blank and plain == _plain(blank[name], 1)) and plain is not None:
            settings[name] = plain if len(json.dumps(plain)) <= 40 else _digest(plain)
    return {"settings": settings, "local_search": bool(getattr(algorithm, "uses_local_search", False))}


def _plain(value: Any, depth: int) -> Any:
    """A form for JSON that is the same for the same settings in any process."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value) if math.isfinite(value) else str(value)
    if isinstance(value, type | ModuleType) or depth == 0:
        return getattr(value, "__name__", type(value).__name__)
    inner = partial(_plain, depth=depth - 1)
    if isinstance(value, np.ndarray | np.generic):
        return inner(value.tolist())
    if isinstance(value, Mapping):
        return {str(inner(key)): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = [inner(item) for item in value]
        return items if isinstance(value, list | tuple) else sorted(items, key=str)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, FunctionType):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__name__, inner([value.__defaults__, held])]
    if isinstance(value, MethodType):
        return value.__name__
    if hasattr(value, "py_func"):  # a numba kernel, whose attributes change as it compiles
        return inner(value.py_func)
    return [type(value).__name__, inner(getattr(value, "__dict__", None))]
