"""What a little more on the right-hand side of a linear programme costs, at a kink too.

A dual value is that cost only where the dual is unique. At a kink, as where a unit is just at a limit, the dual may be
anything from the saving of a little less to the cost of a little more. The latter is the optimum of a second programme,
over steps away from the solution:

    minimise cost @ step,    where each column and row that is at a limit may only step inwards.

Its rows are shifted by the change in question. A basis that is optimal for one change is so for every change that it
keeps within those limits, so a few solves serve many changes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import highs_runner
from ..system import SearchFailedError
from .highs import Scaled, packed
from .linear import Model

AT_A_LIMIT = 1e-6  # the distance that counts as none: the audit's tolerance
NO_MOVE = 1e-7  # HiGHS's own tolerance, for a change of 1


class Changes(NamedTuple):
    """Several changes to the same few rows. Column k of `shifts` is what change k adds to those rows' limits."""

    rows: np.ndarray
    shifts: np.ndarray

    def picked(self, chosen: np.ndarray) -> "Changes":
        return Changes(self.rows, self.shifts[:, chosen])


class Margins:
    """The programme of steps from the optimal `values` of a model, whose integer columns are `fixed` or relaxed."""

    def __init__(self, model: Model, fixed: np.ndarray, values: np.ndarray, basis: Any) -> None:
        scaled = Scaled.of(model)
        _, lower, upper, *_ = scaled.arrays(model, fixed, integer=False)
        x = values * scaled.column_scale
        self._columns = _step_limits(x, lower, upper)
        self._rows = _step_limits(scaled.matrix @ x, scaled.row_lower, scaled.row_upper)
        self._row_scale, self._cost_scale = scaled.row_scale, scaled.cost_scale
        self._shift = np.zeros(len(model.row_lower))
        arrays = packed(scaled.cost, *self._columns, *self._rows, scaled.matrix, np.zeros(len(x), dtype=bool))
        self._highs = highs_runner.load(arrays, {"threads": 1, "solver": "simplex", "presolve": "off"})
        self._highs.setBasis(basis)

    def costs_of(self, groups: Sequence[Changes]) -> list[np.ndarray]:
        """The cost of each change, for a unit of it; infinite where not even a little of it is feasible."""
        groups = [Changes(rows, self._row_scale[rows, None] * shifts) for rows, shifts in groups]
        self._solve([])
        costs = [self._duals[rows] @ shifts for rows, shifts in groups]
        in_doubt = {k: kinks for k, kinks in enumerate(self._at_kinks(groups)) if len(kinks)}
        at_once = len(in_doubt)
        while in_doubt:
            tried = {k: groups[k].picked(in_doubt[k]) for k in list(in_doubt)[:at_once]}
            is_feasible, at_once = self._solve(list(tried.values())), 0
            for k, changes in tried.items():
                settled = self._kept_by_basis(changes) if is_feasible else self._proved_infeasible(changes)
                settled[0] |= len(tried) == 1
                costs[k][in_doubt[k][settled]] = (
                    self._duals[changes.rows] @ changes.shifts[:, settled] if is_feasible else np.inf
                )
                in_doubt[k] = in_doubt[k][~settled]
                at_once += bool(settled.any())
            at_once = max(at_once, 1)  # groups that ramps or stores tie together can spoil each other's basis
            in_doubt = {k: left for k, left in in_doubt.items() if len(left)}
        return costs

    def _solve(self, groups: Sequence[Changes]) -> bool:
        """Solve for the first change of each group, all together. Says whether that is feasible."""
        highs, shift = self._highs, np.zeros(len(self._shift))
        for rows, shifts in groups:
            shift[rows] += shifts[:, 0]
        for row in np.flatnonzero(shift != self._shift).tolist():
            highs.changeRowBounds(row, *(self._rows[:, row] + shift[row]))
        self._shift = shift
        if highs_runner.run_interruptibly(highs, np.inf):
            self._duals = np.array(highs.getSolution().row_dual) / self._cost_scale
            self._read_basis()
            return True
        if (status := highs.getModelStatus().name) != "kInfeasible":
            raise SearchFailedError(f"HiGHS gave up on the marginal costs, with the status {status.removeprefix('k')}")
        self._ray = highs.getDualRay()[2]
        return False

    def _read_basis(self) -> None:
        """Note which basic variables may not rise, and which may not fall. That of a row is minus the row's sum."""
        basic = self._highs.getBasicVariables()[1]
        is_row = basic < 0
        limits = np.empty((2, len(basic)))
        limits[:, ~is_row] = self._columns[:, basic[~is_row]]
        limits[:, is_row] = -self._rows[::-1, -1 - basic[is_row]]
        self._no_fall, self._no_rise = limits == 0

    def _at_kinks(self, groups: Sequence[Changes]) -> list[np.ndarray]:
        """For each group, the changes that move a basic variable which is at a limit.

        One solve tells that for all changes: a sum of those moves with irregular weights is zero only if each is.
        """
        weights = (1 + np.sqrt(np.arange(len(self._shift)) + 2.5) * np.pi % 1) * (self._no_fall | self._no_rise)
        by_row = self._highs.getBasisTransposeSolve(weights)[1]
        return [np.flatnonzero(np.abs(by_row[rows] @ shifts) > NO_MOVE) for rows, shifts in groups]

    def _kept_by_basis(self, changes: Changes) -> np.ndarray:
        """Whether the present basis is feasible, and so optimal, for each change by itself."""
        at_a_limit, by_row = np.flatnonzero(self._no_fall | self._no_rise), []
        for row in changes.rows:
            unit_change = np.zeros(len(self._shift))
            unit_change[row] = 1.0
            by_row.append(self._highs.getBasisSolve(unit_change)[1][at_a_limit])
        moved = np.flatnonzero(np.any(by_row, axis=0))
        moves, variables = np.transpose(by_row)[moved] @ changes.shifts, at_a_limit[moved, None]
        outwards = (self._no_fall[variables] & (moves < -NO_MOVE)) | (self._no_rise[variables] & (moves > NO_MOVE))
        return ~outwards.any(axis=0)

    def _proved_infeasible(self, changes: Changes) -> np.ndarray:
        """Whether HiGHS's proof that the last shift is infeasible, a ray of the duals, holds for each change too."""
        of_last_shift = self._ray @ self._shift
        along_ray = np.sign(of_last_shift) * self._ray[changes.rows] @ changes.shifts
        return along_ray > NO_MOVE * np.abs(self._ray).max()


def _step_limits(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The least and the largest step: 0 on a side where the value is at its limit, and otherwise infinite."""
    least = np.where(values - lower <= AT_A_LIMIT, 0.0, -np.inf)
    largest = np.where(upper - values <= AT_A_LIMIT, 0.0, np.inf)
    return np.array([least, largest])
