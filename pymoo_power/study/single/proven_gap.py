"""Stop a search once its best schedule is proven to be near the optimum."""

from numbers import Real
from time import time
from typing import Any

from pymoo.core.termination import Termination

from ...engine.time_limit import time_limit
from ...system import InputError
from ...verify import Bound, lower_bound

FIRST_SECONDS = 1.0


class ProvenGap(Termination):
    """A pymoo Termination: it ends a run once no schedule can be much better than the best so far.

    Between generations it works on a lower bound, for about as long as the search has run. Its attribute `bound` is the
    best so far. A gap may never be proved, so combine it with a limit.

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
        self._spent: float = 0.0
        self._next: float = FIRST_SECONDS

    def _update(self, algorithm: Any) -> float:
        if algorithm.problem.n_obj > 1:
            raise InputError("a proven gap needs one objective")
        if algorithm.opt is None or not len(algorithm.opt) or not algorithm.opt[0].feas:
            return 0.0
        best, elapsed = float(algorithm.opt[0].F[0]), time() - algorithm.start_time
        left = time_limit(algorithm.termination) - elapsed
        is_due = algorithm.n_gen > 1 and (self.bound is None or elapsed - self._spent >= self._spent + self._next / 2)
        if is_due and not self._reached(best) and left > 0.2:
            self._prove(algorithm.problem, best, min(self._next, left))
        return float(self._reached(best))

    def _prove(self, problem: Any, best: float, seconds: float) -> None:
        found: Bound = lower_bound(problem, seconds, gap=self.gap / 2, enough=best - self.gap * abs(best))
        if (
            self.bound is None
            or self.bound.value is None
            or (found.value is not None and found.value > self.bound.value)
        ):
            self.bound = found
        self._spent += found.seconds
        self._next *= 3

    def _reached(self, best: float) -> bool:
        gap = None if self.bound is None else self.bound.gap(best)
        return gap is not None and gap <= self.gap
