"""Stop a search once its best schedule is proven to be near the optimum."""

from numbers import Real
from time import perf_counter, time
from typing import Any

import numpy as np
from pymoo.core.termination import Termination

from ...engine.time_limit import time_limit
from ...system import InputError
from ...verify import Bound, FrontBound, front_bound, lower_bound

FIRST_SECONDS = 1.0


class ProvenGap(Termination):
    """A pymoo Termination: it ends a run once no schedule can be much better than the best so far.

    Between generations it works on a lower bound, for about as long as the search has run. Its attribute `bound` is the
    best so far. With several objectives the gap must hold at all weights, and `front_bound` is the proof.
    A gap may never be proved, so combine it with a limit.

    Args:
        gap: The share by which a schedule may still be better: 0.001 is 0.1 %.

    Examples:
        >>> from pymoo.termination import get_termination
        >>> from pymoo.termination.collection import TerminationCollection
        >>> termination = TerminationCollection(ProvenGap(0.001), get_termination("time", 60))
    """

    def __init__(self, gap: float) -> None:
        super().__init__()
        if not isinstance(gap, Real) or not 0 < float(gap) < 1:
            raise InputError(f"gap must be a share above 0 and below 1, such as 0.001 for 0.1 %, not {gap!r}")
        self.gap: float = float(gap)
        self.bound: Bound | None = None
        self.front_bound: FrontBound | None = None
        self._spent: float = 0.0
        self._next: float = FIRST_SECONDS

    def _update(self, algorithm: Any) -> float:
        feasible = [] if algorithm.opt is None else [member.F for member in algorithm.opt if member.feas]
        if not feasible:
            return 0.0
        F, elapsed = np.array(feasible, dtype=float), time() - algorithm.start_time
        left = time_limit(algorithm.termination) - elapsed
        is_due = algorithm.n_gen > 1 and (not self._spent or elapsed - self._spent >= self._spent + self._next / 2)
        if is_due and not self._reached(F) and left > 0.2:
            began, prove = perf_counter(), self._prove_one if F.shape[1] == 1 else self._prove_front
            prove(algorithm.problem, F, min(self._next, left))
            self._spent += perf_counter() - began
            self._next *= 3
        return float(self._reached(F))

    def _prove_one(self, problem: Any, F: np.ndarray, seconds: float) -> None:
        best = float(F[0, 0])
        found: Bound = lower_bound(problem, seconds, gap=self.gap / 2, enough=best - self.gap * abs(best))
        if (
            self.bound is None
            or self.bound.value is None
            or (found.value is not None and found.value > self.bound.value)
        ):
            self.bound = found

    def _prove_front(self, problem: Any, F: np.ndarray, seconds: float) -> None:
        self.front_bound = front_bound(problem, F, seconds, gap=self.gap, known=self.front_bound)
        self.bound = self.front_bound.of_objective(problem.objectives[0])

    def _reached(self, F: np.ndarray) -> bool:
        if self.front_bound is not None:
            gap = self.front_bound.gap(F)
        else:
            gap = None if self.bound is None else self.bound.gap(float(F[0, 0]))
        return gap is not None and gap <= self.gap
