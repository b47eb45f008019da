"""From a case to an audited schedule in one call."""

import math
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from time import perf_counter
from typing import Any

import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from ...algorithms import MILP, Memetic
from ...algorithms.base import ArrayAlgorithm
from ...algorithms.registry import as_algorithm
from ...algorithms.settings import count, positive
from ...io import load_case
from ...model.neighbourhood import MOST_DECISIONS
from ...operators import ScheduleSampling
from ...problems import SchedulingProblem, problem_for
from ...problems.base import scheduling
from ...system import InputError, PowerSystem, Schedule
from ...system.terms.term import costs_and_constraints
from ...verify import Bound, FrontBound, audit, front_bound, lower_bound
from .proven_gap import FIRST_SECONDS
from .rolling import solve_rolling
from .search import TRACE_COLUMNS, Budget, budget_of, refuse_unsuited, search
from .solution import Solution

BOUND_SECONDS = 60.0
NOT_FEASIBLE = "no feasible schedule was found"
Watch = Callable[[float, float], None]


def solve(
    case: Any,
    algorithm: Any = "memetic",
    *,
    time: float | None = None,
    evals: int | None = None,
    seed: int = 1,
    bound: bool | float = False,
    gap: float | None = None,
    start: Any = None,
    window: float | None = None,
    lookahead: float = 0.0,
    watch: Watch | None = None,
    interruptible: bool = False,
    **options: Any,
) -> Solution:
    """Load a case, search for its best schedule, and audit that.

    Args:
        case: A bundled name, a path, a `PowerSystem`, or one of our problems.
        algorithm: A name such as "memetic", "milp" or "nsga2", a pymoo Algorithm, or a function as for
            `FunctionAlgorithm`.
        time: Seconds of search, without compiling.
        evals: Evaluations, in place of `time`. With neither, the algorithm's own rule ends the search.
        seed: Of the random numbers. One seed and one number of evaluations always give one result.
        bound: True to prove a lower bound too, for up to 60 s; or the seconds for it. A front gets one for all weights.
        gap: Stop once the schedule or the front is proven to be within this share of the optimum: 0.001 is 0.1 %.
        start: A warm start: a `Schedule`, an earlier result, a pymoo Population, vectors, or a list of those.
        window: Solve so many hours at a time, as `solve_rolling` does. The limits then hold for each window.
        lookahead: Hours that are solved after each window, and thrown away.
        watch: Is called with the share of the search that is done, and the best value so far.
        interruptible: Whether Ctrl-C ends the search with the best schedule so far, in place of an exception. A rolling
            run then has just the periods that are done.
        **options: For the problem, such as `objectives=("cost", "emission")` or `constraints=[...]`.

    Returns:
        The schedule with its cost, audit, bound and any front. If no feasible one was found, there is a warning.

    Raises:
        InputError: If the case or an argument is at fault.
        InfeasibleError: If the case provably can't be met.
        SearchFailedError: If `milp` or a rolling run finds no schedule; a `TimeLimitError` if `milp` ran out of time.

    Examples:
        >>> result = solve("four_unit", evals=200)
        >>> round(result.cost, 2), result.report.feasible
        (73732.69, True)
    """
    budget, seed = budget_of(time, evals), count("seed", seed, least=0)
    bound_seconds = BOUND_SECONDS if bound is True else positive("bound", bound) if bound else None
    if lookahead and window is None:
        raise InputError("lookahead needs a window")
    own = deepcopy(as_algorithm(algorithm))
    problem = _problem(case, options, own if _has_no_genes(start) else None)
    refuse_unsuited(algorithm if isinstance(algorithm, str) else type(own).__name__, own, problem)
    if window is not None and start is not None:
        raise InputError("a rolling run takes no start")
    if start is not None:
        _start_from(start, own)

    if window is None:
        found = search(problem, own, seed, budget, watch=watch, interruptible=interruptible, gap=gap)
    else:
        how = {"window": window, "lookahead": lookahead, "seed": seed, "gap": gap, "interruptible": interruptible}
        found = _rolled(problem, own, budget, watch, **how)
    if not found:
        warnings.warn(f"{NOT_FEASIBLE}; the nearest has {found.report}", stacklevel=2)
    if gap is not None and window is None and found and found.bound is None and found.front_proof is None:
        bound_seconds = bound_seconds or FIRST_SECONDS  # the search ended before it came to a proof
    return found if bound_seconds is None else with_bound(found, bound_seconds)


def with_bound(found: Solution, seconds: float) -> Solution:
    """Prove a bound, and keep the higher of it and the result's own. A proof that fails takes nothing with it."""
    if found.points:
        began = perf_counter()
        found = _with_front_bound(found, seconds)
        assert found.front_proof is not None
        seconds -= perf_counter() - began
        of_first = found.front_proof.of_objective(found.objectives[0])
        if of_first is not None or seconds <= 0 or found.front_proof.reason == "interrupted":
            return _with_higher(
                found, of_first or Bound(None, found.objectives[0], None, 0.0, found.front_proof.reason)
            )
    bound = Bound(None, found.objectives[0], None, 0.0, "interrupted")
    try:
        bound = bound if found.interrupted else lower_bound(found.problem, seconds, objective=found.objectives[0])
    except KeyboardInterrupt:
        pass
    except Exception as error:
        bound = replace(bound, reason=f"the proof failed ({type(error).__name__}: {error})")
    return _with_higher(found, bound)


def _with_front_bound(found: Solution, seconds: float) -> Solution:
    known = found.front_proof or FrontBound.empty(found.objectives)
    proof = replace(known, reason="interrupted")
    try:
        if not found.interrupted:
            front = found.front if found.problem.overrides_evaluation else found.schedules
            proof = front_bound(found.problem, front, seconds, known=known)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        proof = replace(known, reason=f"the proof failed ({type(error).__name__}: {error})")
    return replace(found, front_proof=proof)


def _with_higher(found: Solution, bound: Bound) -> Solution:
    proved = [each for each in (bound, found.bound) if each is not None]
    return replace(found, bound=max(proved, key=lambda each: -math.inf if each.value is None else each.value))


def _problem(case: Any, options: dict[str, Any], algorithm: Algorithm | None) -> SchedulingProblem:
    if isinstance(case, Problem):
        if options:
            raise InputError(f"the problem is built already, so it takes no {', '.join(options)}; pass its system")
        return scheduling(case, "solve")
    system = case if isinstance(case, PowerSystem) else load_case(case)
    return problem_for(system, **options_for(system, algorithm, options))


def options_for(system: PowerSystem, algorithm: Algorithm | None, options: dict[str, Any]) -> dict[str, Any]:
    """Give a commitment's front output genes, if the algorithm can use them and the merit order would leave holes.

    That order jumps where marginal costs are flat, and on a small system it can't reach the dents of the front.
    """
    objectives = options.get("objectives")
    is_front = isinstance(objectives, list | tuple) and len(objectives) > 1
    if not (is_front and system.problem == "unit_commitment" and isinstance(algorithm, Memetic | MILP)):
        return options
    if system.has_scenarios:
        return options
    is_small = len(system.units.names) * system.n_periods <= MOST_DECISIONS
    leaves_holes = is_small or not system.units.cost_quad.all()
    return {"dispatch": "outputs"} | options if leaves_holes and not options.get("form") else options


def _has_no_genes(start: Any) -> bool:
    """Whether a warm start suits any layout of genes."""
    if isinstance(start, list | tuple):
        return all(map(_has_no_genes, start))
    return start is None or isinstance(start, Schedule | Solution)


def _options_of(problem: SchedulingProblem) -> dict[str, Any]:
    """What it was built with, for its windows to be built alike."""
    terms = {term.name: term for term in problem.terms}
    options = {name: getattr(problem, name) for name in ("form", "dispatch", "drop_surplus") if hasattr(problem, name)}
    options["objectives"] = [terms.get(name, name) for name in problem.objectives]
    return options | costs_and_constraints(problem.terms)


def _start_from(start: Any, algorithm: Algorithm) -> None:
    if isinstance(algorithm, ArrayAlgorithm) and not isinstance(algorithm, MILP):
        algorithm.sampling = start
    elif hasattr(algorithm, "initialization"):
        algorithm.initialization.sampling = ScheduleSampling(start)
    else:
        raise InputError(f"{type(algorithm).__name__} takes no start")


def _rolled(
    problem: SchedulingProblem, algorithm: Algorithm, budget: Budget | None, watch: Watch | None, **how: Any
) -> Solution:
    """The windows' results as one, audited whole."""
    if problem.overrides_evaluation:
        raise InputError(f"a rolling run builds each window's problem anew, so it takes no {type(problem).__name__}")
    work: list[tuple[float, int, int | None]] = []

    def note(progress: float, part: Solution) -> None:
        work.append((part.seconds, part.evaluations, part.local_moves))
        if watch is not None:
            watch(progress, math.inf)

    system = problem.system if problem.system.problem == problem.kind else problem.system.replace(problem=problem.kind)
    schedule = solve_rolling(system, algorithm=algorithm, termination=budget, watch=note, **how, **_options_of(problem))
    interrupted = schedule.system.n_periods < system.n_periods
    report = audit(schedule.system if interrupted else problem, schedule)
    seconds, evaluations, moves = zip(*work, strict=True)
    trace = pd.DataFrame([(sum(seconds), sum(evaluations), report.value(problem.objectives[0]))], columns=TRACE_COLUMNS)
    local_moves = None if None in moves else sum(moves)
    return Solution(problem, schedule, report, [], trace, sum(seconds), sum(evaluations), local_moves, interrupted)
