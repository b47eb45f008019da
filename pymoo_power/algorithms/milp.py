"""HiGHS on our mixed-integer model, as a pymoo Algorithm: the baseline that a paper compares with."""

import math
import warnings
from time import time
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..engine.time_limit import time_limit
from ..kernels.threads import n_threads
from ..model.baseline import refuse_nonlinear, solve_commitment
from ..problems.base import scheduling
from ..system import InfeasibleError, InputError, SearchFailedError, TimeLimitError
from ..system.terms.batch import TOTALS
from .base import ArrayAlgorithm
from .members import Members
from .settings import number

DEFAULT_SECONDS = 60.0


class MILP(ArrayAlgorithm):
    """HiGHS on our mixed-integer linear model, with all cores: the baseline that a paper compares with.

    Tangents stand in for a quadratic cost. Our repair never stands in for HiGHS. If that finds no schedule, the error
    says why: a `TimeLimitError`, a `SearchFailedError` if HiGHS broke down, or else an `InfeasibleError` with a proof.

    Args:
        gap: It stops within this share of its own bound.
        seconds: Its time limit, if the termination has none.
        **kwargs: pymoo's own keywords.

    Attributes:
        bound: What HiGHS has proved, afterwards.
        improvements: The seconds and the objective of each better schedule.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", MILP(), evals=1).report.feasible
        True
    """

    def __init__(self, gap: float = 1e-4, seconds: float = DEFAULT_SECONDS, **kwargs: Any) -> None:
        super().__init__(1, **kwargs)
        self.gap, self.seconds = number("gap", gap, 0, 1), number("seconds", seconds, 0, math.inf)
        self.bound: float | None = None
        self.improvements: tuple[tuple[float, float], ...] = ()

    def _refuse_unsuitable(self, problem: Problem) -> None:
        problem = scheduling(problem, "MILP")
        if problem.n_obj != 1 or problem.objectives[0] not in TOTALS:
            raise InputError(f"MILP minimises cost or emission alone, not {' and '.join(problem.objectives)}")
        if problem.form is not None or problem.overrides_evaluation:
            raise InputError(
                "MILP solves the problem as it is, so it takes no paper's form and no overridden evaluation"
            )
        if problem.kind == "demand_response":
            raise InputError("the MILP baseline takes no demand response")
        refuse_nonlinear(problem.system, problem.terms)

    def _first_vectors(self) -> np.ndarray:
        problem, limit, waited = self.problem, time_limit(self.termination), time() - self.start_time
        seconds, seed = limit if limit < math.inf else self.seconds, int(self.random_state.integers(2**31))
        settings = {"terms": problem.terms, "problem": problem.kind, "objective": problem.objectives[0]}
        found = solve_commitment(problem.system, seconds - waited, self.gap, n_threads(), seed, **settings)
        self.bound, self.improvements = found.bound, tuple((waited + at, value) for at, value in found.trace)
        if found.infeasible:
            raise InfeasibleError("no schedule keeps every rule")
        if found.schedule is None and found.failure:
            raise SearchFailedError(f"{found.failure}, before it had found a schedule")
        if found.schedule is None:
            raise TimeLimitError(f"HiGHS found no schedule in {seconds:g} s; allow more time")
        if found.failure:
            warnings.warn(f"{found.failure}; this is its best schedule until then", stacklevel=2)
        return problem.encode(found.schedule)[None]

    def _start(self, first: Members) -> None:
        self.members = first
        self.termination.terminate()
