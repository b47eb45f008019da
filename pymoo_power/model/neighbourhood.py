"""The best commitment near a given one, from a small mixed-integer model.

Only a window of periods may change. Within it the linear relaxation says which unit-periods are in doubt, as in the
relaxation induced neighbourhood search of Danna, Rothberg and Le Pape (2005). Those and the ends of runs are decided
anew, and all others are fixed.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .. import highs_runner
from ..system import PowerSystem, Schedule
from .approximation import Relaxation
from .commitment import switches_in
from .highs import Scaled, packed
from .linear import LinearRows
from .linear_goals import LinearGoals
from .objective_model import ObjectiveModel
from .scenario_model import model_for

ACCURACY = 2e-4  # of the tangents to a quadratic cost
MOST_DECISIONS = 150  # unit-periods that one model decides
MOST_MERGED = 350  # likewise over the whole horizon, among those in which good commitments differ
MARGIN = 6  # periods on each side of the window in which outputs may change too
ATTEMPTS_AT_A_LIMIT = 5  # each with a tighter one, since the tangents lie below a curved objective
NEAR_A_LIMIT, MOST_LIMITS = 0.02, 400  # a schedule brings the line limits within this share, up to so many a period
OF_OUTPUT = ("power", "fuel_cost", "emissions", "cost", "emission")  # fields of a term
ROUNDING = 1e-6
IN_DOUBT = 1e-3  # the least distance of a relaxed decision from the present one
# The limit is on nodes, and not on time, so that runs repeat.
BRANCHING = highs_runner.BRANCHING_ALONE | {"mip_max_nodes": 200, "mip_rel_gap": 0.0}


class Point(NamedTuple):
    on: np.ndarray  # as `Columns.on`
    power: np.ndarray  # as `Columns.power`
    active_line_limits: np.ndarray  # the keys of the line limits that matter near it


class Neighbourhoods:
    """Re-optimises a few on/off decisions at a time as a MILP. Threads share one instance."""

    def __init__(self, system: PowerSystem, goals: LinearGoals, problem: str = "unit_commitment") -> None:
        """Build the model, to minimise the first objective."""
        self.form = form = model_for(system, problem, Relaxation(ACCURACY), goals)
        self.columns, self.model, self.integer = form.columns, Scaled.of(form.model), form.model.integer
        if len(goals.names) > 1:  # a merger has many starts and stops, and they follow from the states
            self.integer = self.integer.copy()
            self.integer[form.columns.start] = self.integer[form.columns.stop] = False
        has_caps = system.limits_on_sums or any(row.reads(*OF_OUTPUT) for row in goals.constraints.values())
        self.margin = system.n_periods if has_caps else MARGIN  # any period can make room under a cap
        self._limits: LinearRows | None = None

    def aimed_at(self, weights: np.ndarray, limits: np.ndarray | None = None) -> Self:
        """A copy that minimises this weighted sum of the objectives, and keeps each within any limit."""
        twin = copy(self)
        twin.model = self.model.with_cost(weights @ self.form.objectives)
        if limits is not None:
            rows = self.form.limit_rows(limits)
            twin._limits = rows._replace(matrix=rows.matrix @ sparse.diags(1 / self.model.column_scale))
        return twin

    def point_of(self, schedule: Schedule) -> Point:
        assert isinstance(self.form, ObjectiveModel)
        system, power, network = schedule.system, schedule.power.to_numpy(), self.form.dispatch.network
        places = [len(system.units.names), system.pooled_places.start, system.pooled_places.stop]
        thermal, hydro, pooled, stores = np.split(power, places, axis=1)
        columns, near_limits = np.hstack([thermal, system.pools.pooled(pooled), hydro, stores]), np.empty(0, dtype=int)
        if network is not None:
            near_limits = network.near(np.hstack([columns, schedule.link_flow]), NEAR_A_LIMIT, MOST_LIMITS)
        return Point(schedule.thermal_on.astype(float), columns, near_limits)

    def best_near(
        self,
        point: Point,
        window: range,
        rng: np.random.Generator,
        seconds: Callable[[], float],
        most: int | None = None,
    ) -> Point:
        """Find the best commitment that differs only in the window; the point itself if time runs out first.

        With `most`, no more states than that are decided, and a window that has no more is decided whole.
        """
        free = np.zeros(point.on.shape, dtype=bool)
        free[window] = True
        if most is None or free.sum() > most:
            relaxed = self._solve(point, free, window, seconds, integer=False)
            if relaxed is None:
                return point
            point = point._replace(active_line_limits=relaxed.active_line_limits)
            free = self._doubtful(point.on, relaxed.on, free, rng, most or MOST_DECISIONS)
        found = self._solve(point, free, window, seconds, integer=True)
        return point if found is None else found._replace(on=found.on.round())

    def best_rounding(self, point: Point, seconds: Callable[[], float], relaxed: Point | None = None) -> Point:
        """Fix the states that the linear relaxation leaves at 0 or 1, and optimise the rest (Berthold, 2014)."""
        horizon = range(len(point.on))
        relaxed = relaxed or self._solve(point, np.ones(point.on.shape, dtype=bool), horizon, seconds, integer=False)
        if relaxed is None:
            return point
        rounded = relaxed._replace(on=relaxed.on.round())
        found = self._solve(rounded, np.abs(relaxed.on - rounded.on) > ROUNDING, horizon, seconds, integer=True)
        if found is None and np.abs(relaxed.on - rounded.on).max() <= ROUNDING:
            return rounded
        return point if found is None else found._replace(on=found.on.round())

    def best_merger(self, point: Point, others: Sequence[np.ndarray], seconds: Callable[[], float]) -> Point:
        """Decide the ends of runs anew, and the states in which other commitments differ, for as many as fit."""
        free = self._ends_of_runs(point.on) | (point.on.size <= MOST_DECISIONS)
        free = _widened(free & (free.sum() <= MOST_MERGED), point.on, others)
        found = self._solve(point, free, range(len(free)), seconds, integer=True)
        return point if found is None else found._replace(on=found.on.round())

    def best_towards(
        self,
        point: Point,
        relaxed: np.ndarray,
        others: Sequence[np.ndarray],
        rng: np.random.Generator,
        seconds: Callable[[], float],
    ) -> Point:
        """Decide the states that the `relaxed` commitment puts in doubt, and those in which `others` differ.

        It is solved just once, so its outputs may break further line limits. Those are then among its active ones.
        """
        free = _widened(self._doubtful(point.on, relaxed, np.ones(point.on.shape, dtype=bool), rng), point.on, others)
        bounds = self._bounds(point.on, point.power, free, range(len(free)))
        decided = free & (bounds[0, self.columns.on] < bounds[1, self.columns.on])
        if not decided.any():
            return point
        x = self._solve_once(point.active_line_limits, bounds, decided, point.on, seconds, integer=True)
        if x is None:
            return point
        lazy, limits = self.form.model.lazy, point.active_line_limits
        limits = limits if lazy is None else np.append(limits, lazy.broken(x, limits))
        return Point(x[self.columns.on].round(), self._outputs(x, point), limits)

    def best_within(
        self, limits: np.ndarray, point: Point, others: Sequence[np.ndarray], seconds: Callable[[], float]
    ) -> Schedule | None:
        """Merge the commitments for the least first objective, with each objective within its limit, and dispatch that.

        None if nothing within the limits is found.
        """
        first_alone, tightened = np.eye(len(limits))[0], limits
        point = self.aimed_at(first_alone, limits).best_merger(point, others, seconds)
        bounds = self._bounds(point.on, point.power, np.zeros(point.on.shape, dtype=bool), range(len(point.on)))
        for _ in range(ATTEMPTS_AT_A_LIMIT):
            found = self.aimed_at(first_alone, tightened)._solve_within(bounds, point, None, seconds, integer=True)
            if found is None:
                return None
            schedule = self.form.schedule(found[0])
            values = self.form.values_at(schedule)
            excess = values - limits
            if np.all(excess <= 0):
                return schedule
            point = point._replace(active_line_limits=found[1])
            tightened = tightened - np.where(excess > 0, 1.05 * excess + 1e-12 * np.abs(values), 0.0)
        return None

    def _ends_of_runs(self, on: np.ndarray) -> np.ndarray:
        """Mark the periods just before and just after each start and stop."""
        switches = switches_in(on, self.columns.was_on) != 0
        return switches | np.roll(switches, -1, axis=0)

    def _doubtful(
        self,
        on: np.ndarray,
        relaxed: np.ndarray,
        inside: np.ndarray,
        rng: np.random.Generator,
        most: int = MOST_DECISIONS,
    ) -> np.ndarray:
        """The unit-periods to decide. If there are too many, chance picks among the units."""
        distance, at_an_end = np.abs(relaxed - on), self._ends_of_runs(on)
        near_an_end = at_an_end | np.roll(at_an_end, 1, axis=0) | np.roll(at_an_end, -1, axis=0)
        doubt = (distance > IN_DOUBT) * (1 + distance) + at_an_end + 0.5 * near_an_end
        doubt *= inside * rng.uniform(0.5, 1, on.shape[1])
        return (doubt > 0) & (doubt >= np.sort(doubt, axis=None)[-min(most, doubt.size)])

    def _solve(
        self, point: Point, free: np.ndarray, window: range, seconds: Callable[[], float], integer: bool
    ) -> Point | None:
        """Solve for the `free` decisions. None if there are none, or no solution is found."""
        bounds = self._bounds(point.on, point.power, free, window)
        decided = free & (bounds[0, self.columns.on] < bounds[1, self.columns.on])
        found = self._solve_within(bounds, point, decided, seconds, integer) if decided.any() else None
        if found is None:
            return None
        x, active_line_limits = found
        return Point(x[self.columns.on], self._outputs(x, point), active_line_limits)

    def _outputs(self, x: np.ndarray, point: Point) -> np.ndarray:
        """Read the outputs off a solution. Those that it leaves open stay as they are in `point`."""
        power = x[self.columns.power]
        return np.where(np.isnan(power), point.power, power)

    def _solve_within(
        self, bounds: np.ndarray, point: Point, decided: np.ndarray | None, seconds: Callable[[], float], integer: bool
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Solve, and again while the solution breaks line limits that the model lacks. Returns it, and those limits."""
        lazy, active_line_limits = self.form.model.lazy, point.active_line_limits
        while seconds() > 0:
            x = self._solve_once(active_line_limits, bounds, decided, point.on, seconds, integer)
            if x is None:
                break
            broken = active_line_limits[:0] if lazy is None else lazy.broken(x, active_line_limits)
            if not len(broken):
                return x, active_line_limits
            active_line_limits = np.append(active_line_limits, broken)
        return None

    def _solve_once(
        self,
        active_line_limits: np.ndarray,
        bounds: np.ndarray,
        decided: np.ndarray | None,
        on: np.ndarray,
        seconds: Callable[[], float],
        integer: bool,
    ) -> np.ndarray | None:
        """Solve with just these line limits. Free columns that no row ties to the `decided` states come back as NaN."""
        model, states, lazy, (lower, upper) = self.model, self.columns.on, self.form.model.lazy, bounds
        matrix, row_lower, row_upper = model.matrix, model.row_lower, model.row_upper
        of_lines = model.further(lazy.rows(active_line_limits)) if lazy and len(active_line_limits) else None
        for further in filter(None, (of_lines, self._limits)):
            matrix = sparse.csc_array(sparse.vstack([matrix, further.matrix.tocsc()], format="csc"))
            row_lower, row_upper = np.append(row_lower, further.lower), np.append(row_upper, further.upper)

        columns, start = np.flatnonzero(lower < upper), None
        if decided is not None:
            columns = _tied_to(matrix, columns, states[decided])
            start = np.searchsorted(columns, states[decided]), on[decided]
        block, fixed_part = matrix[:, columns], matrix @ np.where(lower < upper, 0.0, lower)
        rows = np.unique(block.indices)
        row_limits = (row_lower - fixed_part)[rows], (row_upper - fixed_part)[rows]
        of_columns = model.cost[columns], lower[columns], upper[columns]
        arrays = packed(*of_columns, *row_limits, block[rows], self.integer[columns] & integer)
        values = highs_runner.best_found(arrays, BRANCHING if integer else {}, start if integer else None, seconds)
        if values is None:
            return None
        x = np.where(lower < upper, np.nan, lower)
        x[columns] = values
        for inputs in self.columns.flow_inputs:  # a period that nothing ties to the decisions has no flows to check
            x[inputs[np.isnan(x[inputs[:, 0]])]] = np.nan
        return x / model.column_scale

    def _bounds(self, on: np.ndarray, power: np.ndarray, free: np.ndarray, window: range) -> np.ndarray:
        """The columns' lower and upper bounds, with all else than the `free` decisions fixed."""
        own, bounds = self.columns, np.array([self.model.lower, self.model.upper])
        outputs = own.power[:, : len(own.state_of_output)]
        period, switches = np.arange(len(on))[:, None], switches_in(on, own.was_on)
        far = (period < window.start - self.margin) | (period >= window.stop + self.margin)
        may_switch = free.copy()
        may_switch[1:] |= free[:-1]
        for columns, values, fixed in (
            (own.on, on, ~free),
            (own.start, switches > 0, ~may_switch),
            (own.stop, switches < 0, ~may_switch),
            (
                outputs,
                power[:, : outputs.shape[1]] * self.model.column_scale[outputs],
                far | (~free & (on == 0))[:, own.state_of_output],
            ),
        ):
            bounds[:, columns[fixed]] = values[fixed]
        return bounds


def _widened(free: np.ndarray, on: np.ndarray, others: Sequence[np.ndarray]) -> np.ndarray:
    """Also free the states in which each of the other commitments differs, for as many of those as fit."""
    for other in others:
        widened = free | (other != on)
        if widened.sum() <= MOST_MERGED:
            free = widened
    return free


def _tied_to(matrix: sparse.csc_array, columns: np.ndarray, decisions: np.ndarray) -> np.ndarray:
    """Find the columns that a chain of rows ties to the decisions. The others make no difference to them."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and most cases never get here

    block = matrix[:, columns]
    part = connected_components(sparse.bmat([[None, block.T], [block, None]]), directed=False)[1][: len(columns)]
    return columns[np.isin(part, part[np.isin(columns, decisions)])]
