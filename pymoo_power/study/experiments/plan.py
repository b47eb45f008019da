"""What a study is to run: its arguments checked, and described so that a change can be noticed."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from ...algorithms import FunctionAlgorithm
from ...algorithms.registry import as_algorithm
from ...algorithms.settings import count, share
from ...io import load_case
from ...problems import SchedulingProblem, problem_for
from ...system import InputError, PowerSystem
from ..single.judging import objective_names
from ..single.search import Budget, budget_of, refuse_unsuited
from .descriptions import about_algorithm, about_problem, name_of, term_names
from .references import given_references
from .statistics import DEFAULT_TIE

DEFAULT_EVALS = 10_000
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
class StudyPlan:
    problems: dict[str, Problem]
    algorithms: dict[str, Algorithm]
    seeds: list[int]
    budget: Budget
    references: dict[str, dict[str, Any]] = field(default_factory=dict)  # the user's, by case
    tie: float | None = None  # the user's

    @property
    def keys(self) -> list[Key]:
        """The keys of all runs, seed by seed, so that a study that is cut short is still balanced."""
        return [Key(case, name, seed) for seed in self.seeds for case in self.problems for name in self.algorithms]

    def with_defaults(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A stored description, in which settings that our algorithms have gained since stand at their defaults."""
        algorithms = dict(stored["algorithms"])
        for label, algorithm in self.algorithms.items():
            is_ours = type(algorithm).__module__.startswith("pymoo_power.")
            if label in algorithms and is_ours and not isinstance(algorithm, FunctionAlgorithm):
                defaults = about_algorithm(type(algorithm)())["settings"]
                algorithms[label] = algorithms[label] | {"settings": defaults | algorithms[label]["settings"]}
        return {**stored, "algorithms": algorithms}

    def with_choices(self, about: Mapping[str, Any]) -> dict[str, Any]:
        """A study's description with the user's references and tie. They change no run, so they may be changed."""
        cases = {label: facts | self.references.get(label, {}) for label, facts in about["cases"].items()}
        return {**about, "cases": cases} | ({} if self.tie is None else {"tie": self.tie})

    def description(self) -> dict[str, Any]:
        """Describe the plan as `study.json` holds it."""
        return {
            "budget": {"time" if self.budget[0] == "time" else "evals": self.budget[1]},
            "seeds": self.seeds,
            "tie": DEFAULT_TIE,
            "cases": {label: about_problem(problem) for label, problem in self.problems.items()},
            "algorithms": {label: about_algorithm(algorithm) for label, algorithm in self.algorithms.items()},
        }


def plan_of(
    problems: Any,
    algorithms: Any,
    seeds: Any,
    time: Any,
    evals: Any,
    objectives: Any,
    reference: Any = None,
    tie: Any = None,
) -> StudyPlan:
    tie = None if tie is None else share("tie", tie)
    budget = budget_of(time, evals) or ("n_eval", DEFAULT_EVALS)
    chosen = {label: as_algorithm(given) for label, given in _labelled(algorithms, "algorithm", _name).items()}
    seeds = _seeds(seeds)
    cases = {label: _problem(label, given, objectives) for label, given in _labelled(problems, "case", _title).items()}
    for case, problem in cases.items():
        if taken := [name for name in term_names(problem) if name in RUN_TYPES]:
            raise InputError(f"{case}: a study has a column {taken[0]!r} of its own; give that term another name")
        for label, algorithm in chosen.items():
            refuse_unsuited(label, algorithm, problem)
    return StudyPlan(cases, chosen, seeds, budget, given_references(reference, cases), tie)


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
    if isinstance(algorithm, Algorithm):
        return name_of(algorithm.function) if isinstance(algorithm, FunctionAlgorithm) else algorithm.__class__.__name__
    return algorithm if isinstance(algorithm, str) else name_of(algorithm)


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


def _seeds(given: Any) -> list[int]:
    if not isinstance(given, Iterable) or isinstance(given, str):
        return list(range(1, count("seeds", given) + 1))
    seeds = [count("a seed", seed, least=0) for seed in given]
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError("seeds must be a number of seeds, or a list of different seeds")
    return seeds
