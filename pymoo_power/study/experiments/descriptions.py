"""Problems and algorithms as `study.json` describes them: so that a change is noticed, and for a reader."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Integral, Real
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.operator import Operator
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from ...problems import SchedulingProblem, StochasticUC
from ...system import Schedule
from ...system.terms.batch import TOTALS
from ..single.judging import objective_names
from ..single.search import known_front, reference_value
from .references import ALL_RUNS, FIXED

PROBLEM_OPTIONS = ("dispatch", "drop_surplus", "optimise")
NO_SETTINGS = frozenset({"seed", "termination", "callback", "output", "display", "verbose", "evaluator", "history"})
DEEPEST = 8  # levels of an algorithm's attributes that its description follows
FOREIGN, FOREIGN_DEPTH = "pymoo_problem", 3  # the kind of a problem from outside this package, and likewise
SHOWN_DEPTH = 3  # likewise, of the settings that are shown to a reader
NOT_SHOWN = NO_SETTINGS | {"n_local", "improvements", "vtype", "name"}  # the state of a run, or what says nothing


def term_names(problem: Problem) -> list[str]:
    own = [term.name for term in problem.terms] if isinstance(problem, SchedulingProblem) else []
    return [name for name in dict.fromkeys([*own, *objective_names(problem)]) if name not in TOTALS]


def about_problem(problem: Problem) -> dict[str, Any]:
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
    about["units"] = problem.system.own_units if isinstance(problem, SchedulingProblem) else {}
    about["reference_front"] = None if front is None else front.tolist()
    if problem.n_obj > 1:
        about["scale"] = ALL_RUNS if front is None else FIXED
    return about | {"terms": term_names(problem)} if term_names(problem) else about


def _settings_of(problem: SchedulingProblem) -> dict[str, Any]:
    system, programme = problem.system, getattr(problem, "programme", None)
    settings: dict[str, Any] = {"problem": problem.kind, "data": system.fingerprint}
    settings["programme"] = programme and programme.fingerprint
    settings |= {name: getattr(problem, name) for name in PROBLEM_OPTIONS if hasattr(problem, name)}
    if isinstance(problem, StochasticUC):
        settings["alpha"] = problem.alpha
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


def about_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    settings: dict[str, Any] = {"class": algorithm.__class__.__name__}
    blank = vars(Algorithm())
    for name, value in vars(algorithm).items():
        plain = _plain(value, DEEPEST)
        if name not in NO_SETTINGS and not (name in blank and plain == _plain(blank[name], 1)) and plain is not None:
            settings[name] = plain if len(json.dumps(plain)) <= 40 else _digest(plain)
    local_search = bool(getattr(algorithm, "uses_local_search", False))
    return {"settings": settings, "local_search": local_search, "shown": dict(_shown(algorithm, "", SHOWN_DEPTH))}


def _plain(value: Any, depth: int) -> Any:
    """A form for JSON that is the same for the same settings in any process."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value) if math.isfinite(value) else str(value)
    if isinstance(value, type | ModuleType) or depth == 0:
        return getattr(value, "__name__", type(value).__name__)
    inner = partial(_plain, depth=depth - 1)
    if isinstance(value, Schedule) or hasattr(value, "schedules"):  # a warm start
        return [schedule.power.to_numpy().tolist() for schedule in getattr(value, "schedules", [value])]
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


def _shown(holder: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """The settings of an algorithm or an operator, by their paths. An operator is shown by its class."""
    blank = vars(Algorithm()) if isinstance(holder, Algorithm) else {}
    for name, value in (holder if isinstance(holder, Mapping) else vars(holder)).items():
        value = value.value if isinstance(value, Variable) else value
        is_default = name in blank and _plain(value, 1) == _plain(blank[name], 1)
        if value is None or name in NOT_SHOWN or str(name).startswith("_") or is_default:
            continue
        if isinstance(value, Real | str):
            yield f"{prefix}{name}", _plain(value, 1)
        elif isinstance(value, np.ndarray | list | tuple):
            text = json.dumps(_plain(value, 2))
            yield f"{prefix}{name}", text if len(text) <= 40 else f"{len(value):,} entries"
        elif isinstance(value, Mapping):
            yield from _shown(value, f"{prefix}{name}.", depth - 1) if depth else ()
        else:
            yield f"{prefix}{name}", name_of(value)
            has_settings = isinstance(value, Operator) or type(value).__module__.startswith("pymoo.")
            yield from _shown(value, f"{prefix}{name}.", depth - 1) if has_settings and depth > 1 else ()
            yield from _shown(value.keywords, f"{prefix}{name}.", 1) if isinstance(value, partial) else ()


def name_of(thing: Any) -> str:
    """The name of a function, or of an object's class."""
    return name_of(thing.func) if isinstance(thing, partial) else getattr(thing, "__name__", type(thing).__name__)
