"""The best commitment near a given one, from a small mixed-integer model.

Only a window of periods may change. Within it the linear relaxation says which unit-periods are in doubt, as in the
relaxation induced neighbourhood search of Danna, Rothberg and Le Pape (2005). Those and the ends of runs are decided
anew, and all others are fixed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..system import PowerSystem
from . import runner
from .approximation import Relaxation
from .formulation import Formulation
from .highs import Scaled, packed

ACCURACY = 2e-4  # of the tangents to a quadratic cost
MOST_DECISIONS = 150  # unit-periods that one model decides
MARGIN = 6  # periods on each side of the window in which outputs may change too
IN_DOUBT = 1e-3  # the least distance of a relaxed decision from the present one
# A limit on nodes, so that runs repeat exactly. HiGHS's own heuristics and cuts don't repay their time on these models.
BRANCHING: dict[str, Any] = {"mip_max_nodes": 200, "mip_rel_gap": 0.0, "mip_pscost_minreliable": 0}
BRANCHING |= {"mip_heuristic_effort": 0.0, "mip_pool_soft_limit": 1, "mip_lp_age_limit": 1}
BRANCHING |= dict.fromkeys(("mip_allow_restart", "mip_detect_symmetry", "mip_allow_cut_separation_at_nodes"), False)
BRANCHING |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")}


class Neighbourhoods:
    """Tasks share it. `on` and `power` are periods by thermal units."""

    def __init__(self, system: PowerSystem, objective: str) -> None:
        form = Formulation(system, "unit_commitment", objective, Relaxation(ACCURACY))
        self.thermal, self.model, self.integer = form.thermal, Scaled.of(form.model), form.model.integer
        self.margin = system.n_periods if system.limits_on_sums else MARGIN  # any period can make room under a cap

    def best_near(
        self, on: np.ndarray, power: np.ndarray, window: range, rng: np.random.Generator, seconds: Callable[[], float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A commitment and its outputs: those given, if none is found in the `seconds` that are left."""
        inside = np.zeros(on.shape, dtype=bool)
        inside[window] = True
        relaxed = self._solve(on, power, inside, window, seconds, integer=False)
        if relaxed is None:
            return on, power
        free = self._doubtful(on, relaxed[0], inside, rng)
        found = self._solve(on, power, free, window, seconds, integer=True)
        return (on, power) if found is None else (found[0].round(), found[1])

    def _doubtful(
        self, on: np.ndarray, relaxed: np.ndarray, inside: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The unit-periods to decide. If there are too many, chance picks among the units."""
        distance, switches = np.abs(relaxed - on), self.thermal.switches(on) != 0
        at_an_end = switches | np.roll(switches, -1, axis=0)
        near_an_end = at_an_end | np.roll(at_an_end, 1, axis=0) | np.roll(at_an_end, -1, axis=0)
        doubt = (distance > IN_DOUBT) * (1 + distance) + at_an_end + 0.5 * near_an_end
        doubt *= inside * rng.uniform(0.5, 1, on.shape[1])
        return (doubt > 0) & (doubt >= np.sort(doubt, axis=None)[-min(MOST_DECISIONS, doubt.size)])

    def _solve(
        self,
        on: np.ndarray,
        power: np.ndarray,
        free: np.ndarray,
        window: range,
        seconds: Callable[[], float],
        integer: bool,
    ) -> tuple[np.ndarray, np.ndarray] | None:
        model, thermal = self.model, self.thermal
        lower, upper = self._bounds(on, power, free, window)
        decided = free & (lower[thermal.on] < upper[thermal.on])
        if not decided.any() or seconds() <= 0:
            return None
        columns = _tied_to(model.matrix, np.flatnonzero(lower < upper), thermal.on[decided])
        x = np.where(lower < upper, 0.0, lower)
        block, fixed_part = model.matrix[:, columns], model.matrix @ x
        rows = np.unique(block.indices)
        row_limits = (model.row_lower - fixed_part)[rows], (model.row_upper - fixed_part)[rows]
        of_columns = model.cost[columns], lower[columns], upper[columns]
        arrays = packed(*of_columns, *row_limits, block[rows], self.integer[columns] & integer)
        start = np.searchsorted(columns, thermal.on[decided]), on[decided]
        values = runner.best_found(arrays, BRANCHING if integer else {}, start if integer else None, seconds)
        if values is None:
            return None
        x[columns] = values
        solved = np.isin(thermal.power, columns)
        return x[thermal.on], np.where(solved, (x / model.column_scale)[thermal.power], power)

    def _bounds(self, on: np.ndarray, power: np.ndarray, free: np.ndarray, window: range) -> np.ndarray:
        """The columns' lower and upper bounds, with all else than the `free` decisions fixed."""
        thermal, bounds = self.thermal, np.array([self.model.lower, self.model.upper])
        period, switches = np.arange(len(on))[:, None], thermal.switches(on)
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
