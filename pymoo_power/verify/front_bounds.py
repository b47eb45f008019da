"""A proven bound for a whole front, from lower bounds on a few weighted sums of its objectives."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..system import InfeasibleError, InputError, Schedule, SearchFailedError, hulls
from ..system.errors import listed
from ..threads import in_threads, n_threads
from .bounds import Bound, check_limits
from .posing import Posed
from .relaxations import Proofs, Relaxations

MOST_LP_CELLS = 5_000  # units times periods, beyond which prices prove a weighted sum sooner than the linear programme
MOST_BRANCHING_CELLS = 20_000  # beyond which HiGHS adds nothing to either in any usual time
QUICK_SHARE = 0.5  # of the time, at most, for those quick bounds, where branching can follow
WELL_SPACED = 1.3  # they end once the widest gap is within this factor of the widest at the weights that have a bound
TURNS = 6  # a first attempt at some weights gets the time limit over this, and each later one twice as much
WEAK = 0.01  # a wider gap is called that
AIM = 0.35  # branching stops once the gap at its weights is this share of the front's


@dataclass(frozen=True, eq=False)
class FrontBound:
    """What `front_bound` proves: for each row of `weights`, no schedule's weighted sum is below its entry of `values`.

    Attributes:
        objectives: Their names.
        weights: A row for each bound. The first weight that is not zero is 1.
        values: The bounds.
        methods: The relaxation that proved each.
        seconds: The time taken.
        reason: Why it does not cover all weights, or None if it does.
        left_out: The names of your own terms that it does not cover.
    """

    objectives: tuple[str, ...]
    weights: np.ndarray
    values: np.ndarray
    methods: tuple[str, ...]
    seconds: float = 0.0
    reason: str | None = None
    left_out: tuple[str, ...] = ()

    @classmethod
    def empty(cls, objectives: Sequence[str], reason: str | None = None) -> "FrontBound":
        return cls(tuple(objectives), np.empty((0, len(objectives))), np.empty(0), (), reason=reason)

    def with_bound(self, weights: np.ndarray, value: float, method: str) -> "FrontBound":
        """A copy with one more bound. Of two at the same weights, the higher stays."""
        first = _first_nonzero(weights)
        weights, value = weights / first, value / first
        others = ~np.isclose(self.weights, weights, rtol=1e-12, atol=0).all(axis=1)
        if not np.isfinite(value) or np.any(self.values[~others] >= value):
            return self
        methods = (*(name for name, is_kept in zip(self.methods, others, strict=True) if is_kept), method)
        rows, values = np.vstack([self.weights[others], weights]), np.append(self.values[others], value)
        return replace(self, weights=rows, values=values, methods=methods)

    @property
    def unbounded(self) -> list[str]:
        """The objectives that have no bound of their own. The whole front has one only if there are none."""
        return [name for name in self.objectives if self.of_objective(name) is None]

    def of_objective(self, name: str) -> Bound | None:
        """The bound on one objective alone, if there is one."""
        for row in np.flatnonzero((self.weights == np.equal(self.objectives, name)).all(axis=1)):
            return Bound(float(self.values[row]), name, self.methods[row], self.seconds, None, self.left_out)
        return None

    def corners(self, front: Any) -> np.ndarray | None:
        """The corners of the region that holds every schedule; None if some objective has no bound."""
        if self.unbounded:
            return None
        return hulls.corners(self.weights, self.values, hulls.ranges(self._points(front)))

    def gaps(self, front: Any, weights: np.ndarray) -> np.ndarray:
        """For each row of weights, the share by which the front's best sum may exceed the optimum; NaN if unknown."""
        lowest = self.corners(front)
        if lowest is None:
            return np.full(len(weights), np.nan)
        return hulls.gaps(self._points(front), lowest, weights)

    def gap(self, front: Any) -> float | None:
        """The largest share by which the front's best sum may exceed the optimum, or None: 0.001 is 0.1 %."""
        if self.unbounded:
            return None
        return float(self.gaps(front, hulls.facet_weights(self._points(front))).max())

    def _points(self, front: Any) -> np.ndarray:
        return _points_of(front, self.objectives)[0]

    def to_frame(self) -> pd.DataFrame:
        """A column of weights for each objective, and `value`. The first objective alone comes first."""
        order = np.lexsort([*self.weights.T, self.weights[:, 0] == 0])
        return pd.DataFrame(np.column_stack([self.weights, self.values])[order], columns=[*self.objectives, "value"])

    def describe(self, front: Any) -> str:
        """Say what is proven of this front, and what is not."""
        if (gap := self.gap(front)) is None:
            return f"the whole front has no bound: {self.reason}"
        text = f"every weighted sum is within {100 * max(gap, 0):.4f} % of its optimum"
        text += f" ({len(self.values)} bounds, {self.seconds:.1f} s)"
        text += "; that is weak: give the search or the bound more time" * (gap > WEAK)
        for name, offset in zip(self.objectives, hulls.offsets(self._points(front)), strict=True):
            text += f"; for that share, {name} is counted from {-offset:,.6g}, as it is near 0 or below" * bool(offset)
        return text + (f"; it leaves out {listed(self.left_out)}" if self.left_out else "")


def front_bound(
    problem: Any, front: Any, time_limit: float = 60.0, *, gap: float = 1e-3, known: FrontBound | None = None
) -> FrontBound:
    """Prove how near a front is to the best one, for every weighting of its objectives at once.

    It works on all cores, and always at the weights where the gap is widest.

    Args:
        problem: One of our problems, with two objectives or more.
        front: Its points, such as `res.F`; or its schedules, from which HiGHS then starts.
        time_limit: Seconds. When they are up, the bounds so far are returned.
        gap: The work stops early once this share is proven, or nothing more can be.
        known: Earlier bounds of the same problem, to go on from.

    Examples:
        >>> from pymoo_power import solve
        >>> result = solve("ieee30", objectives=("cost", "emission"), evals=2000)
        >>> front_bound(result.problem, result.front).gap(result.front) < 0.002
        True
    """
    began, names = perf_counter(), getattr(problem, "objectives", ())
    if len(names) < 2 or not hasattr(problem, "system"):
        raise InputError("front_bound needs one of our problems, with two objectives or more; for one, use lower_bound")
    check_limits(time_limit, gap)
    points, commitments = _points_of(front, names)
    posed, known = Posed(problem, names), known or FrontBound.empty(names)
    if known.objectives != tuple(names):
        raise InputError(f"the known bounds are for {listed(known.objectives)}, and not for {listed(names)}")
    if obstacle := posed.obstacle() or posed.not_covered():
        return replace(known, reason=obstacle, left_out=posed.left_out)
    proof = _Proof(posed, points, commitments, known, gap, began + time_limit)
    proof.run()
    found, reason = proof.found, None
    if found.unbounded:
        reason = proof.failure or f"none was proved for {listed(found.unbounded)} within {time_limit:g} s"
    elif proof.failure:
        warnings.warn(f"{proof.failure}; the front's bound is the best until then", stacklevel=2)
    return replace(found, seconds=known.seconds + perf_counter() - began, reason=reason, left_out=posed.left_out)


def _first_nonzero(weights: np.ndarray) -> float:
    return weights[np.flatnonzero(weights)[0]]


def _points_of(front: Any, names: Sequence[str]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The front's objectives, and its commitments if it is given as schedules."""
    if isinstance(front, Sequence) and front and all(isinstance(each, Schedule) for each in front):
        return np.array([list(map(each.value, names)) for each in front]), [each.thermal_on for each in front]
    try:
        points = np.array(front[list(names)] if isinstance(front, pd.DataFrame) else front, dtype=float, ndmin=2)
    except (KeyError, TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (len(names),) or not len(points) or not np.isfinite(points).all():
        raise InputError(f"a front is schedules, or rows of finite numbers for {listed(names)}, such as res.F")
    return points, []


class _Job(NamedTuple):
    weights: np.ndarray
    branches: bool
    enough: float
    deadline: float


class _Proof:
    """Threads take turns at the weights with the widest gap: first by a quick relaxation, and then by branching.

    They choose by the `expected` bounds: as they would be if every job that is under way, or can gain no more, had met
    its aim.
    """

    def __init__(
        self, posed: Posed, points: np.ndarray, commitments: list[np.ndarray], known: FrontBound, gap: float, end: float
    ) -> None:
        self.posed, self.points, self.commitments = posed, points, commitments
        self.found, self.gap, self.end = known, gap, end
        self.failure: str | None = None
        self._seconds, self._lock = end - perf_counter(), threading.Lock()
        self._candidates = hulls.facet_weights(points)
        self._given: list[_Job] = []
        self._assumed_done: list[_Job] = []
        relaxations = posed.relaxations(gap, self._seconds)
        self._by_prices = relaxations.has_prices and relaxations.n_cells > MOST_LP_CELLS
        self._can_branch = relaxations.n_cells <= MOST_BRANCHING_CELLS
        self._quick_until = end - (1 - QUICK_SHARE) * self._seconds * self._can_branch

    def run(self) -> None:
        try:
            in_threads([self._work] * (1 if self._by_prices and not self._can_branch else n_threads()))
        finally:
            self.end = 0.0

    def _work(self) -> None:
        relaxations = self.posed.relaxations(min(self.gap / 2, 1e-4), self._seconds)
        while job := self._next_job():
            try:
                for method, value in self._proofs(relaxations, job):
                    with self._lock:
                        safe = self.posed.made_safe(value, job.weights)
                        self.found = self.found.with_bound(job.weights, safe, method + self.posed.note)
            except (SearchFailedError, InfeasibleError) as error:
                self.failure, self.end = str(error), 0.0
            is_exhausted = (job.branches or not self._can_branch) and perf_counter() < job.deadline - 0.1
            if not is_exhausted:
                with self._lock:
                    self._assumed_done = [each for each in self._assumed_done if each is not job]

    def _proofs(self, relaxations: Relaxations, job: _Job) -> Proofs:
        if job.branches:
            on = self.commitments[np.argmin(self.points @ job.weights)] if self.commitments else None
            yield from relaxations.by_branching(job.weights, job.deadline, job.enough, on=on)
        elif self._by_prices:
            yield from relaxations.by_prices(job.weights, job.deadline, job.enough)
        elif relaxations.can_build(job.deadline):
            yield from relaxations.by_warm_lp(job.weights, job.deadline)
        else:
            self.end = 0.0

    def _next_job(self) -> _Job | None:
        with self._lock:
            job = self._choose() if perf_counter() < self.end else None
            if job is not None:
                self._given.append(job)
                self._assumed_done.append(job)
            return job

    def _choose(self) -> _Job | None:
        expected, each_alone = self.found, np.eye(self.points.shape[1])
        for job in self._assumed_done:
            expected = expected.with_bound(job.weights, job.enough, "")
        if expected.unbounded:
            return self._job(each_alone[expected.objectives.index(expected.unbounded[0])], False, AIM * self.gap)
        gaps = expected.gaps(self.points, self._candidates)
        weights, widest = self._candidates[gaps.argmax()], gaps.max()
        if not self._can_branch or (widest > self.gap and self._quick_would_help(expected, weights, widest)):
            return self._job(weights, False, AIM * self.gap) if widest > self.gap else None
        if not any(job.branches for job in self._given):
            return self._job(each_alone[0], True, 0.0)  # it is also the result's `bound`, so it is worth more
        return self._job(weights, True, AIM * max(widest, self.gap)) if widest > self.gap else None

    def _quick_would_help(self, expected: FrontBound, weights: np.ndarray, widest: float) -> bool:
        """Whether the gap comes from the distance to the next bounds, and not from the relaxation itself."""
        if perf_counter() > self._quick_until or self._attempts(weights, False) or self._attempts(weights, True):
            return False
        at_bounds = self.found.weights if len(self.found.weights) > len(weights) else expected.weights[:0]
        return bool(widest > WELL_SPACED * expected.gaps(self.points, at_bounds).max(initial=0))

    def _attempts(self, weights: np.ndarray, branches: bool) -> int:
        weights = weights / _first_nonzero(weights)
        return sum(job.branches == branches and np.allclose(job.weights, weights, atol=0) for job in self._given)

    def _job(self, weights: np.ndarray, branches: bool, aim: float) -> _Job:
        """Plan to prove the gap at these weights within the share `aim`."""
        weights = weights / _first_nonzero(weights)
        best = float((self.points @ weights).min())
        enough = best - aim * (best + weights @ hulls.offsets(self.points))
        seconds = self._seconds / TURNS * 2 ** self._attempts(weights, branches)
        is_interruptible = branches or self._by_prices  # a linear programme proves nothing until it is solved
        return _Job(
            weights, branches, enough, min(perf_counter() + seconds, self.end) if is_interruptible else self.end
        )
