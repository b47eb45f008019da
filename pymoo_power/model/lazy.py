"""A linear programme that stays alive between solves, and shows HiGHS only the part that matters.

A column is loaded once its bounds let it move, and a row once a solution has broken it. Most units are off or fixed
and most ramps never bind, so that part is small. Each solve starts from the basis of the one before.
"""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import runner

BROKEN = 1e-7  # by which a row that is not loaded may be missed: HiGHS's own tolerance
OPTIONS = {"threads": 1, "solver": "simplex", "presolve": "off"}


class LinearRows(NamedTuple):
    """lower <= matrix @ x <= upper"""

    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


class LazyLP:
    """Minimise cost @ z, where x = `substitution` @ z keeps the `rows`. The rows `needed` are loaded from the start.

    The substitution spares HiGHS the columns that are just sums of others, and the rows that say so.
    """

    def __init__(self, rows: LinearRows, substitution: sparse.csr_array, needed: np.ndarray) -> None:
        self.rows, self._substitution, self._needed = rows, substitution, needed
        self._loaded_rows, self._loaded_columns = np.empty((2, 0), dtype=int)
        self._block = sparse.csr_array((0, substitution.shape[1]))  # the loaded rows, over all of z
        self._offsets = np.empty(0)  # what the columns that are not loaded add to them
        none, whole = np.empty(0), np.empty(0, np.int32)
        self._highs = runner.load((none, none, none, none, none, np.zeros(1, np.int32), whole, none, whole), OPTIONS)

    def solve(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, seconds: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """x and the rows' duals; None if there is no solution, or no time to find it."""
        deadline, highs = perf_counter() + seconds, self._highs
        self._load_columns(np.setdiff1d(np.flatnonzero(lower < upper), self._loaded_columns, assume_unique=True))
        columns = self._loaded_columns
        places = np.arange(len(columns), dtype=np.int32)
        highs.changeColsCost(len(columns), places, cost[columns])
        highs.changeColsBounds(len(columns), places, lower[columns], upper[columns])
        fixed = lower.copy()
        fixed[columns] = 0.0
        self._shift_rows(self._block @ fixed)
        if not len(self._loaded_rows):
            self._load_rows(self._needed, fixed)

        while runner.run_here(highs, deadline - perf_counter()):
            solution, z = highs.getSolution(), fixed.copy()
            z[columns] = solution.col_value
            x = self._substitution @ z
            sums = self.rows.matrix @ x
            broken = (sums < self.rows.lower - BROKEN) | (sums > self.rows.upper + BROKEN)
            broken[self._loaded_rows] = False
            if not broken.any():
                duals = np.zeros(len(sums))
                duals[self._loaded_rows] = solution.row_dual
                return x, duals
            self._load_rows(np.flatnonzero(broken), fixed)
        return None

    def _load_columns(self, new: np.ndarray) -> None:
        entries, zero = sparse.csc_array(self._block[:, new]), np.zeros(len(new))
        self._highs.addCols(len(new), zero, zero, zero, *_packed(entries))
        self._loaded_columns = np.append(self._loaded_columns, new)

    def _load_rows(self, new: np.ndarray, fixed: np.ndarray) -> None:
        block = self.rows.matrix[new] @ self._substitution
        offsets = block @ fixed
        lower, upper = self.rows.lower[new] - offsets, self.rows.upper[new] - offsets
        self._highs.addRows(len(new), lower, upper, *_packed(block[:, self._loaded_columns]))
        self._block = sparse.csr_array(sparse.vstack([self._block, block], format="csr"))
        self._loaded_rows, self._offsets = np.append(self._loaded_rows, new), np.append(self._offsets, offsets)

    def _shift_rows(self, offsets: np.ndarray) -> None:
        for place in np.flatnonzero(offsets != self._offsets).tolist():
            row, offset = self._loaded_rows[place], offsets[place]
            self._highs.changeRowBounds(place, self.rows.lower[row] - offset, self.rows.upper[row] - offset)
        self._offsets = offsets


def _packed(matrix: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
