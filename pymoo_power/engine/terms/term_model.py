"""A term as a sum over cells, which is all that decoders and searches can follow.

value = a constant + totals @ (cost, emission) + matrix @ (the features of every cell)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...system.terms.affine import Linear
from ...system.terms.batch import TOTALS
from .cells import EMISSION, FEATURES, FUEL, START, Cells


@dataclass(frozen=True)
class TermModel:
    """A term's rows as linear functions of the cells' features.

    `separable` says that the model holds for every schedule, and not just near the one that it was made at.
    """

    matrix: sparse.csr_array  # the term's rows by the features of all cells
    totals: np.ndarray  # rows by (cost, emission)
    n_knots: int
    separable: bool

    @property
    def n_features(self) -> int:
        return self.n_knots + len(FEATURES)

    def with_knots(self, n_knots: int) -> "TermModel":
        """The same straight lines between more knots."""
        if n_knots == self.n_knots:
            return self
        along = np.linspace(0, 1, n_knots)
        of_cell = sparse.block_diag([np.array([1 - along, along]), np.eye(len(FEATURES))])
        widening = sparse.kron(sparse.identity(self.matrix.shape[1] // self.n_features), of_cell)
        return replace(self, matrix=sparse.csr_array(self.matrix @ widening), n_knots=n_knots)

    def over_cells(self, cells: Cells) -> "TermModel":
        """Spread the totals over the cells. The start-up costs in `cost` are left to the constant."""
        spread = np.zeros((2, *cells.shape, self.n_features))
        spread[0, :, : cells.n_thermal, FUEL] = spread[1, :, : cells.n_thermal, EMISSION] = 1
        matrix = self.matrix + sparse.csr_array(self.totals) @ sparse.csr_array(spread.reshape(2, -1))
        return replace(self, matrix=sparse.csr_array(matrix), totals=0 * self.totals)

    def value_at(self, cells: Cells, on: np.ndarray, power: np.ndarray) -> np.ndarray:
        """Each row's sum over the cells of one schedule, as the kernels count it. It lacks the constant."""
        return self.matrix @ cells.features(on, power, self.n_knots, own_curves=True)

    def rows(self, chosen: np.ndarray) -> "TermModel":
        return replace(self, matrix=self.matrix[chosen], totals=self.totals[chosen])

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, the cell and the coefficients of all features, wherever a row depends on a cell. Sorted by cell."""
        matrix, n_rows = self.matrix.tocoo(), max(len(self.totals), 1)
        cell, feature = np.divmod(matrix.col.astype(np.int64), self.n_features)
        pairs, entry = np.unique(cell * n_rows + matrix.row, return_inverse=True)
        coefficients = np.zeros((len(pairs), self.n_features))
        coefficients[entry, feature] = matrix.data
        return pairs % n_rows, pairs // n_rows, coefficients

    def depends_on_output(self) -> np.ndarray:
        """Whether each row depends on outputs, and not just on the commitment."""
        row, _, coefficients = self.entries()
        sloped = np.ptp(coefficients[:, : self.n_knots], axis=1) > 1e-12 * np.abs(coefficients).max(axis=1, initial=0)
        varies = sloped | coefficients[:, FUEL:START].any(axis=1)
        return (np.bincount(row, varies, len(self.totals)) > 0) | self.totals.any(axis=1)

    def rows_on_commitment(self) -> np.ndarray:
        """The rows that depend on the commitment alone. One that no probe has moved is left out: no move mends it."""
        rows = np.flatnonzero(~self.depends_on_output())
        return rows[abs(self.matrix[rows]).sum(axis=1) > 0]


def stacked(models: Sequence[TermModel]) -> TermModel:
    """The rows of models with the same knots, one after another."""
    matrix = sparse.csr_array(sparse.vstack([model.matrix for model in models]))
    totals = np.vstack([model.totals for model in models])
    return TermModel(matrix, totals, models[0].n_knots, all(model.separable for model in models))


def model_of_linear(linear: Linear, cells: Cells) -> TermModel:
    """Model a linear term exactly, with two knots."""
    n_periods, n_columns = cells.shape
    n, n_units, n_features = cells.n_thermal, len(cells.system.names), 2 + len(FEATURES)
    column = cells.column_of_unit
    first_feature = ((np.arange(n_periods)[:, None] * n_columns + column) * n_features).ravel()

    def onto(name: str, feature: int, factor: np.ndarray) -> Any:
        """The field's coefficients, times a factor by period and unit, as those of one feature."""
        values = np.broadcast_to(factor, (n_periods, n_units)).ravel()
        shape = len(values), n_periods * n_columns * n_features
        return linear.coefficients[name] @ sparse.csr_array(
            (values, (np.arange(len(values)), first_feature + feature)), shape=shape
        )

    share = np.ones((n_periods, n_units))
    share[:, cells.system.pooled_places] = cells.system.pools.share
    thermal = 1.0 * (column < n)
    parts = [onto("power", knot, share * output[column]) for knot, output in enumerate((cells.low, cells.high))]
    parts += [onto("on", knot, thermal) for knot in (0, 1)]
    emits = thermal.copy()
    emits[cells.system.trade_places] = cells.system.trading.emission.any(axis=0)
    parts += [onto(name, 2 + k, emits if name == "emissions" else thermal) for k, name in enumerate(FEATURES)]
    matrix = sparse.csr_array(sum(parts[1:], parts[0]))
    matrix.eliminate_zeros()
    return TermModel(matrix, np.hstack([linear.coefficients[name].toarray() for name in TOTALS]), 2, True)
