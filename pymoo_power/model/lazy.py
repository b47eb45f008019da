"""A linear programme that stays alive between solves, and shows HiGHS only the part that matters.

A column is loaded once its bounds let it move, and a row once a solution has broken it. Most units are off or fixed
and most ramps and lines never bind, so that part is small. Each solve starts from the basis of the one before.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import highs_runner
from .linear import NONE, LazyRows, LinearRows

BROKEN = 1e-7  # by which a row that is not loaded may be missed: HiGHS's own tolerance
OPTIONS = {"threads": 1, "solver": "simplex", "presolve": "off"}


class Solved(NamedTuple):
    x: np.ndarray
    duals: np.ndarray  # of the programme's own rows
    by_lazy_rows: np.ndarray  # the lazy rows' duals times their matrix


class LazyLP:
    """Minimise cost @ z, where x = `substitution` @ z keeps the `rows`. The rows `needed` are loaded from the start.

    The substitution spares HiGHS the columns that are just sums of others, and the rows that say so.
    Of any `lazy` rows it begins with those `held`. A column that only they use is loaded with the first that does.
    """

    def __init__(
        self,
        rows: LinearRows,
        substitution: sparse.csr_array,
        needed: np.ndarray,
        lazy: LazyRows | None = None,
        held: np.ndarray | None = None,
    ) -> None:
        self.rows, self._substitution, self._needed, self._lazy = rows, substitution, needed, lazy
        self.held = np.empty(0, dtype=int) if held is None else held
        self._loaded_rows, self._loaded_columns = np.empty((2, 0), dtype=int)  # NONE stands for a lazy row
        self._block = sparse.csr_array((0, substitution.shape[1]))  # the loaded rows, over all of z
        self._lazy_block = self._block  # the lazy ones among them, over x
        self._lower, self._upper, self._offsets = np.empty((3, 0))  # the last is what columns that are not loaded add
        self._used = np.ones(substitution.shape[1], dtype=bool)
        if lazy is not None:
            self._used = np.bincount(rows.matrix.indices, minlength=len(self._used)) > 0
        none, whole = np.empty(0), np.empty(0, np.int32)
        self._highs = highs_runner.load(
            (none, none, none, none, none, np.zeros(1, np.int32), whole, none, whole), OPTIONS
        )

    def solve(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, seconds: Callable[[], float]
    ) -> Solved | None:
        """Solve with these costs and bounds. None if there is no solution, or none in the `seconds` that are left."""
        highs = self._highs
        self._cost, self._bounds = cost, (lower, upper)
        columns = self._loaded_columns
        places = np.arange(len(columns), dtype=np.int32)
        highs.changeColsCost(len(columns), places, cost[columns])
        highs.changeColsBounds(len(columns), places, lower[columns], upper[columns])
        self._fixed = lower.copy()
        self._fixed[columns] = 0.0
        self._load_columns()
        self._shift_rows(self._block @ self._fixed)
        if not len(self._loaded_rows):
            self._load_own(self._needed)
            self._load_lazy(self.held)

        while highs_runner.run_in_steps(highs, seconds):
            solution, z = highs.getSolution(), self._fixed.copy()
            z[self._loaded_columns] = solution.col_value
            x = self._substitution @ z
            if not self._load_broken(x):
                duals, of_loaded, own = (
                    np.zeros(len(self.rows.lower)),
                    np.array(solution.row_dual),
                    self._loaded_rows != NONE,
                )
                duals[self._loaded_rows[own]] = of_loaded[own]
                return Solved(x, duals, of_loaded[~own] @ self._lazy_block)
        return None

    def _load_broken(self, x: np.ndarray) -> bool:
        sums = self.rows.matrix @ x
        broken = (sums < self.rows.lower - BROKEN) | (sums > self.rows.upper + BROKEN)
        broken[self._loaded_rows[self._loaded_rows != NONE]] = False
        keys = self.held[:0] if self._lazy is None else self._lazy.broken(x, self.held)
        self.held = np.append(self.held, keys)
        self._load_own(np.flatnonzero(broken))
        self._load_lazy(keys)
        return bool(broken.any() or len(keys))

    def _load_columns(self) -> None:
        lower, upper = self._bounds
        wanted = (lower < upper) & self._used
        wanted[self._loaded_columns] = False
        new = np.flatnonzero(wanted)
        entries = highs_runner.entries_of(sparse.csc_array(self._block[:, new]))
        self._highs.addCols(len(new), self._cost[new], lower[new], upper[new], *entries)
        self._loaded_columns, self._fixed[new] = np.append(self._loaded_columns, new), 0.0

    def _load_own(self, new: np.ndarray) -> None:
        if len(new):
            self._load_rows(LinearRows(self.rows.matrix[new], self.rows.lower[new], self.rows.upper[new]), new)

    def _load_lazy(self, keys: np.ndarray) -> None:
        if self._lazy is not None and len(keys):
            rows = self._lazy.rows(keys)
            self._used[rows.matrix.indices] = True
            self._load_columns()
            self._load_rows(rows, np.full(len(keys), NONE))
            self._lazy_block = sparse.csr_array(sparse.vstack([self._lazy_block, rows.matrix], format="csr"))

    def _load_rows(self, rows: LinearRows, numbers: np.ndarray) -> None:
        block = rows.matrix @ self._substitution
        offsets = block @ self._fixed
        highs_runner.add_rows(self._highs, block[:, self._loaded_columns], rows.lower - offsets, rows.upper - offsets)
        self._block = sparse.csr_array(sparse.vstack([self._block, block], format="csr"))
        self._loaded_rows, self._offsets = np.append(self._loaded_rows, numbers), np.append(self._offsets, offsets)
        self._lower, self._upper = np.append(self._lower, rows.lower), np.append(self._upper, rows.upper)

    def _shift_rows(self, offsets: np.ndarray) -> None:
        for place in np.flatnonzero(offsets != self._offsets).tolist():
            self._highs.changeRowBounds(place, self._lower[place] - offsets[place], self._upper[place] - offsets[place])
        self._offsets = offsets
