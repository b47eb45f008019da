"""The best commitment near a given one, from a small mixed-integer model.

Only a window of periods may change. Within it the linear relaxation says which unit-periods are in doubt, as in the
relaxation induced neighbourhood search of Danna, Rothberg and Le Pape (2005). Those and the ends of runs are decided
anew, and all others are fixed.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..system import PowerSystem
from . import runner
from .approximation import Relaxation
from .dispatch import Options
from .formulation import Formulation
from .highs import Scaled, packed

ACCURACY = 2e-4  # of the tangents to a quadratic cost
MOST_DECISIONS = 150  # unit-periods that one model decides
MOST_MERGED = 350  # likewise over the whole horizon, among those in which good commitments differ
MARGIN = 6  # periods on each side of the window in which outputs may change too
ROUNDING = 1e-6
IN_DOUBT = 1e-3  # the least distance of a relaxed decision from the present one
BRANCHING = runner.BRANCHING_ALONE | {"mip_max_nodes": 200, "mip_rel_gap": 0.0}  # a limit on nodes, so that runs repeat


class Point(NamedTuple):
    on: np.ndarray  # periods by thermal units
    power: np.ndarray  # periods by the columns of `Dispatch.power`
    active_line_limits: np.ndarray  # the keys of the line limits that matter near it


class Neighbourhoods:
    """Re-optimises a few on/off decisions at a time as a MILP. Threads share one instance."""

    def __init__(self, system: PowerSystem, objective: str) -> None:
        self.form = form = Formulation(system, "unit_commitment", Relaxation(ACCURACY), Options(objective))
        self.thermal, self.model, self.integer = form.dispatch.thermal, Scaled.of(form.model), form.model.integer
        self.margin = system.n_periods if system.limits_on_sums else MARGIN  # any period can make room under a cap

    def best_near(self, point: Point, window: range, rng: np.random.Generator, seconds: Callable[[], float]) -> Point:
        """Find the best commitment that differs only in the window; the point itself if time runs out first."""
        inside = np.zeros(point.on.shape, dtype=bool)
        inside[window] = True
        relaxed = self._solve(point, inside, window, seconds, integer=False)
        if relaxed is None:
            return point
        point = point._replace(active_line_limits=relaxed.active_line_limits)
        found = self._solve(point, self._doubtful(point.on, relaxed.on, inside, rng), window, seconds, integer=True)
        return point if found is None else found._replace(on=found.on.round())

    def best_rounding(self, point: Point, seconds: Callable[[], float]) -> Point:
        """What the relaxation of the whole horizon settles is kept, and the rest is decided (Berthold, 2014)."""
        horizon = range(len(point.on))
        relaxed = self._solve(point, np.ones(point.on.shape, dtype=bool), horizon, seconds, integer=False)
        if relaxed is None:
            return point
        rounded = relaxed._replace(on=relaxed.on.round())
        found = self._solve(rounded, np.abs(relaxed.on - rounded.on) > ROUNDING, horizon, seconds, integer=True)
        if found is None and np.abs(relaxed.on - rounded.on).max() <= ROUNDING:
            return rounded
        return point if found is None else found._replace(on=found.on.round())

    def best_merger(self, point: Point, others: Sequence[np.ndarray], seconds: Callable[[], float]) -> Point:
        """Decide the ends of runs anew, and the states in which other commitments differ, for as many as fit."""
        free = self._ends_of_runs(point.on)
        if free.sum() > MOST_MERGED:
            free[:] = False
        for on in others:
            widened = free | (on != point.on)
            if widened.sum() <= MOST_MERGED:
                free = widened
        found = self._solve(point, free, range(len(free)), seconds, integer=True)
        return point if found is None else found._replace(on=found.on.round())

    def _ends_of_runs(self, on: np.ndarray) -> np.ndarray:
        """Mark the periods just before and just after each start and stop."""
        switches = self.form.commitment.switches(on) != 0
        return switches | np.roll(switches, -1, axis=0)

    def _doubtful(
        self, on: np.ndarray, relaxed: np.ndarray, inside: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The unit-periods to decide. If there are too many, chance picks among the units."""
        distance, at_an_end = np.abs(relaxed - on), self._ends_of_runs(on)
        near_an_end = at_an_end | np.roll(at_an_end, 1, axis=0) | np.roll(at_an_end, -1, axis=0)
        doubt = (distance > IN_DOUBT) * (1 + distance) + at_an_end + 0.5 * near_an_end
        doubt *= inside * rng.uniform(0.5, 1, on.shape[1])
        return (doubt > 0) & (doubt >= np.sort(doubt, axis=None)[-min(MOST_DECISIONS, doubt.size)])

    def _solve(
        self, point: Point, free: np.ndarray, window: range, seconds: Callable[[], float], integer: bool
    ) -> Point | None:
        """Solve for the `free` decisions, and again while the solution breaks line limits that the model lacks."""
        form, active_line_limits = self.form, point.active_line_limits
        lower, upper = self._bounds(point.on, point.power[:, : free.shape[1]], free, window)
        decided = free & (lower[self.thermal.on] < upper[self.thermal.on])
        while decided.any() and seconds() > 0:
            x = self._solve_holding(active_line_limits, lower, upper, decided, point.on, seconds, integer)
            if x is None:
                break
            broken = (
                active_line_limits[:0] if form.model.lazy is None else form.model.lazy.broken(x, active_line_limits)
            )
            if not len(broken):
                return Point(
                    x[self.thermal.on],
                    np.where(np.isnan(x[form.dispatch.power]), point.power, x[form.dispatch.power]),
                    active_line_limits,
                )
            active_line_limits = np.append(active_line_limits, broken)
        return None

    def _solve_holding(
        self,
        active_line_limits: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        decided: np.ndarray,
        on: np.ndarray,
        seconds: Callable[[], float],
        integer: bool,
    ) -> np.ndarray | None:
        """The values of all columns; NaN for those that are free but make no difference to the decisions."""
        model, thermal, lazy = self.model, self.thermal, self.form.model.lazy
        matrix, row_lower, row_upper = model.matrix, model.row_lower, model.row_upper
        if lazy is not None and len(active_line_limits):
            further = model.further(lazy.rows(active_line_limits))
            matrix = sparse.csc_array(sparse.vstack([matrix, further.matrix.tocsc()], format="csc"))
            row_lower, row_upper = np.append(row_lower, further.lower), np.append(row_upper, further.upper)

        columns = _tied_to(matrix, np.flatnonzero(lower < upper), thermal.on[decided])
        block, fixed_part = matrix[:, columns], matrix @ np.where(lower < upper, 0.0, lower)
        rows = np.unique(block.indices)
        row_limits = (row_lower - fixed_part)[rows], (row_upper - fixed_part)[rows]
        of_columns = model.cost[columns], lower[columns], upper[columns]
        arrays = packed(*of_columns, *row_limits, block[rows], self.integer[columns] & integer)
        start = np.searchsorted(columns, thermal.on[decided]), on[decided]
        values = runner.best_found(arrays, BRANCHING if integer else {}, start if integer else None, seconds)
        if values is None:
            return None
        x = np.where(lower < upper, np.nan, lower)
        x[columns] = values
        network = self.form.dispatch.network
        if network is not None:  # a period that nothing ties to the decisions has no flows to check
            untouched = np.isnan(x[network.further_load[:, 0]])
            x[network.sources[untouched]] = np.nan
        return x / model.column_scale

    def _bounds(self, on: np.ndarray, power: np.ndarray, free: np.ndarray, window: range) -> np.ndarray:
        """The columns' lower and upper bounds, with all else than the `free` decisions fixed."""
        thermal, bounds = self.thermal, np.array([self.model.lower, self.model.upper])
        period, switches = np.arange(len(on))[:, None], self.form.commitment.switches(on)
        far = (period < window.start - self.margin) | (period >= window.stop + self.margin)
        may_switch = free.copy()
        may_switch[1:] |= free[:-1]
        for columns, values, fixed in (
            (thermal.on, on, ~free),
            (thermal.start, switches > 0, ~may_switch),
            (thermal.stop, switches < 0, ~may_switch),
            (thermal.power, power * self.model.column_scale[thermal.power], far | (~free & (on == 0))),
        ):
            bounds[:, columns[fixed]] = values[fixed]
        return bounds


def _tied_to(matrix: sparse.csc_array, columns: np.ndarray, decisions: np.ndarray) -> np.ndarray:
    """Those of the columns that a chain of rows ties to the decisions. The others make no difference to them."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and most cases never get here

    block = matrix[:, columns]
    part = connected_components(sparse.bmat([[None, block.T], [block, None]]), directed=False)[1][: len(columns)]
    return columns[np.isin(part, part[np.isin(columns, decisions)])]
