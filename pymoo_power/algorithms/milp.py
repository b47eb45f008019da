"""HiGHS on our mixed-integer model, as a pymoo Algorithm: the baseline that a paper compares with."""

import math
import warnings
from time import perf_counter, time
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..engine.time_limit import time_limit
from ..model.approximation import Relaxation
from ..model.baseline import refuse_nonlinear, solve_commitment
from ..model.front_baseline import FrontBaseline
from ..model.scenario_model import model_for
from ..problems.base import scheduling
from ..system import InfeasibleError, InputError, SearchFailedError, TimeLimitError
from ..threads import n_threads
from .base import ArrayAlgorithm
from .members import Members
from .settings import count, number

DEFAULT_SECONDS = 60.0
DEFAULT_POINTS = 20
ACCURACY = 1e-4  # of the tangents in a front's model

# The vectors, whether there provably are none, and why HiGHS broke down.
Outcome = tuple[list[np.ndarray], bool, str | None]


class MILP(ArrayAlgorithm):
    """HiGHS on our mixed-integer linear model, with all cores: the baseline that a paper compares with.

    Tangents stand in for a quadratic cost. Our repair never stands in for HiGHS. If that finds no schedule, the error
    says why: a `TimeLimitError`, a `SearchFailedError` if HiGHS broke down, or else an `InfeasibleError` with a proof.

    With two objectives it solves each alone, and then splits the widest holes of the front: by weighted sums where
    those can find a point, and by caps on the second objective where they can't. The solves run side by side.

    Args:
        gap: It stops within this share of its own bound.
        seconds: Its time limit, if the termination has none.
        points: The most solves for a front, which share the time. By default 20.
        **kwargs: pymoo's own keywords.

    Attributes:
        bound: What HiGHS has proved of the first objective, afterwards.
        bounds: For a front, each weighting of the objectives with what HiGHS has proved of that sum.
        improvements: The seconds and the objective of each better schedule.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", MILP(), evals=1).report.feasible
        True
    """

    objectives = "any"

    def __init__(
        self, gap: float = 1e-4, seconds: float = DEFAULT_SECONDS, points: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(1, **kwargs)
        self.gap, self.seconds = number("gap", gap, 0, 1), number("seconds", seconds, 0, math.inf)
        self.points = None if points is None else count("points", points, least=2)
        self.bound: float | None = None
        self.bounds: tuple[tuple[np.ndarray, float], ...] = ()
        self.improvements: tuple[tuple[float, float], ...] = ()

    def _refuse_unsuitable(self, problem: Problem) -> None:
        problem = scheduling(problem, "MILP")
        if problem.n_obj > 2:
            raise InputError(f"MILP takes one objective or two, not {' and '.join(problem.objectives)}; use memetic")
        if problem.form is not None or problem.overrides_evaluation:
            raise InputError(
                "MILP solves the problem as it is, so it takes no paper's form and no overridden evaluation"
            )
        if problem.kind == "demand_response":
            raise InputError("the MILP baseline takes no demand response")
        refuse_nonlinear(problem.system, problem.terms)

    def _first_vectors(self) -> np.ndarray:
        limit, waited = time_limit(self.termination), time() - self.start_time
        seconds, seed = limit if limit < math.inf else self.seconds, int(self.random_state.integers(2**31))
        solve = self._solve_for_one if self.problem.n_obj == 1 else self._solve_for_two
        vectors, infeasible, failure = solve(seconds - waited, seed)
        if infeasible:
            raise InfeasibleError("no schedule keeps every rule")
        if not vectors and failure:
            raise SearchFailedError(f"{failure}, before it had found a schedule")
        if not vectors:
            raise TimeLimitError(f"HiGHS found no schedule in {seconds:g} s; allow more time")
        if failure:
            warnings.warn(f"{failure}; this is its best schedule until then", stacklevel=2)
        return np.array(vectors)

    def _solve_for_one(self, seconds: float, seed: int) -> Outcome:
        problem, waited = self.problem, time() - self.start_time
        settings = {"terms": problem.terms, "problem": problem.kind, "objective": problem.objectives[0]}
        settings["alpha"] = problem.repair_engine.goals.alpha
        found = solve_commitment(problem.system, seconds, self.gap, n_threads(), seed, **settings)
        self.bound, self.improvements = found.bound, tuple((waited + at, value) for at, value in found.trace)
        return [] if found.schedule is None else [problem.encode(found.schedule)], found.infeasible, found.failure

    def _solve_for_two(self, seconds: float, seed: int) -> Outcome:
        engine, deadline = self.problem.repair_engine, perf_counter() + seconds
        form = model_for(engine.system, engine.kind, Relaxation(ACCURACY), engine.goals.linear)
        front = FrontBaseline(form, self.gap, seed)
        front.run(self.points or DEFAULT_POINTS, deadline, n_threads())
        self.bounds = tuple(front.bounds)
        self.bound = max(
            (value for weights, value in front.bounds if not weights[1] and value > -math.inf), default=None
        )
        for k in front.lacking_ends if front.found else ():
            message = f"HiGHS found no schedule for the least {self.problem.objectives[k]}, so the front lacks that end"
            warnings.warn(message, stacklevel=2)
        vectors = [engine.weights.with_factors(engine.encode(schedule), slope) for schedule, slope in front.found]
        return vectors, front.infeasible, front.failure

    def _start(self, first: Members) -> None:
        self.members = first
        self.termination.terminate()
