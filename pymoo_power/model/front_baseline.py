"""A front of two objectives by HiGHS alone: weighted sums for its convex hull, and caps for what lies between."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..system import Schedule, hulls
from .highs import HighsResult, solve
from .objective_model import WeightedModel

NO_LIMITS = np.full(2, np.inf)
ENDS_SHARE = 0.25  # of the time, at least, that each end may take, since nothing can follow without one


class Aim(NamedTuple):
    weights: np.ndarray  # of the sum to minimise
    limits: np.ndarray  # on each objective
    slope: np.ndarray  # the weights at which the front runs there
    start: Schedule | None = None


@dataclass
class FrontBaseline:
    """Finds a front in rounds of MILP solves. Each round splits the widest holes that the ones before have left.

    Attributes:
        found: Each schedule, with the weights at which the front runs there.
        bounds: Weights, and what HiGHS has proved of their sum.
        infeasible: Whether it has proved that there is no schedule.
        failure: Why HiGHS broke down, if it did.
        lacking_ends: The objectives for which, alone, it has found no schedule.
    """

    form: WeightedModel
    gap: float
    seed: int
    found: list[tuple[Schedule, np.ndarray]] = field(default_factory=list)
    bounds: list[tuple[np.ndarray, float]] = field(default_factory=list)
    infeasible: bool = False
    failure: str | None = None
    lacking_ends: set[int] = field(default_factory=lambda: {0, 1})
    _tried: list[Aim] = field(default_factory=list)
    _points: list[np.ndarray] = field(default_factory=list)

    def run(self, n_solves: int, deadline: float, threads: int) -> None:
        """Share the time until `deadline` on `perf_counter` among the solves. Each has one thread."""
        aims = self._open_ends()
        pool = ThreadPoolExecutor(threads)
        try:
            while aims and (left := deadline - perf_counter()) > 0:
                share = min(threads, len(aims)) / (n_solves - len(self._tried))
                seconds = left * (share if self._tried else max(share, ENDS_SHARE))
                solves = [pool.submit(self._solve, aim, seconds, deadline) for aim in aims]
                for aim, solving in zip(aims, solves, strict=True):
                    self._take(aim, *solving.result())
                aims = [] if self.infeasible or self.failure else self._open_ends()
                if self.found:
                    aims += [aim for _, aim in sorted(self._holes(), key=lambda hole: -hole[0])]
                aims = aims[: min(len(self._tried), n_solves - len(self._tried))]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _open_ends(self) -> list[Aim]:
        """The objectives that have yet to be minimised alone, each from any schedule that is known."""
        start = self.found[0][0] if self.found else None
        return [Aim(np.eye(2)[k], NO_LIMITS, np.eye(2)[k], start) for k in sorted(self.lacking_ends)]

    def _solve(self, aim: Aim, seconds: float, deadline: float) -> tuple[HighsResult, Schedule | None]:
        form = copy(self.form)
        form.model = copy(form.model)
        form.minimise(aim.weights)
        if np.isfinite(aim.limits).any():
            form.model.add_rows(form.limit_rows(aim.limits))
        start = None if aim.start is None else form.with_commitment(aim.start.thermal_on)
        until = min(perf_counter() + seconds, deadline)
        solution = solve(form.model, deadline=until, mip_rel_gap=self.gap, random_seed=self.seed, start=start)
        exact = None if solution.values is None else solve(form.model, fixed=solution.values).values
        return solution, None if exact is None else form.schedule(exact)

    def _take(self, aim: Aim, solution: HighsResult, schedule: Schedule | None) -> None:
        self._tried.append(aim)
        self.failure = self.failure or solution.failure
        if not np.isfinite(aim.limits).any():
            self.infeasible |= solution.infeasible
            self.bounds.append((aim.weights, solution.bound))
            if schedule is not None and not aim.weights.all():
                self.lacking_ends.discard(int(aim.weights.argmax()))
        if schedule is not None:
            self.found.append((schedule, aim.slope))
            self._points.append(self.form.values_at(schedule))

    def _holes(self) -> Iterator[tuple[float, Aim]]:
        """What could be solved next, each with the size of the hole that it would split."""
        rows = hulls.distinct_front(np.array(self._points))
        front, schedules = np.array(self._points)[rows], [self.found[row][0] for row in rows]
        span, first_alone = hulls.ranges(front), np.eye(2)[0]
        caps = np.array([aim.limits[1] for aim in self._tried])
        cleanest = front[-1, 1] + hulls.SAME_POINT / 10 * abs(front[-1, 1])
        if not np.any(caps <= cleanest + hulls.SAME_POINT * abs(cleanest)):  # minimising the second left the first free
            yield np.inf, Aim(first_alone, np.array([np.inf, cleanest]), np.eye(2)[1], schedules[-1])

        on_hull = np.flatnonzero(np.isin(front[:, 0], hulls.lower_hull(*front.T)[:, 0]))
        for left, right in zip(on_hull, on_hull[1:], strict=False):
            step = np.abs(front[right] - front[left])
            weights = np.array([1.0, step[0] / step[1]])
            if not any(np.allclose(weights, aim.weights, rtol=1e-6, atol=0) for aim in self._tried):
                yield float(np.hypot(*step / span)), Aim(weights, NO_LIMITS, weights, schedules[left])
                continue
            for k in range(left, right):
                high, low = front[k, 1], front[k + 1, 1]
                low = caps[(caps > low) & (caps < high)].max(initial=low)  # up to there, nothing better was found
                limits = np.array([np.inf, (high + low) / 2])
                yield (high - low) / span[1], Aim(first_alone, limits, weights, schedules[k + 1])
