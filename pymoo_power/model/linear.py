"""A mixed-integer linear model, built from whole arrays of rows and columns at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

NONE = -1  # the index of a row or column that does not exist


@dataclass(frozen=True)
class SoftRows:
    """Rows that an elastic solve may break. `rows` is periods by `names`, or by one without names."""

    rows: np.ndarray
    names: Sequence[str] | None
    message: str  # with the fields {amount} and {side}
    sides: tuple[str, str] = ("short", "too much")  # of the row's sum, against its limits
    weight: float = 1.0
    by_period: bool = True
    are_columns: bool = False  # in place of rows, these are the columns by which rows are passed, now held at zero


class LinearRows(NamedTuple):
    """lower <= matrix @ x <= upper"""

    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


class Switched(NamedTuple):
    """Columns that are zero while their binary `on` is 0, and at least `least` while it is 1."""

    columns: np.ndarray
    on: np.ndarray
    least: np.ndarray


class LazyRows(Protocol):
    """Rows that are too many to write down. Each has a key, and a solver adds those that its solutions break."""

    def broken(self, values: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The keys of some rows, not among those `held`, that these values of the columns break."""

    def rows(self, keys: np.ndarray) -> LinearRows: ...


class Model:
    """Minimise `cost @ x + constant`. `columns` and `rows` return indices in the shape of their arguments."""

    def __init__(self, size: float = 100.0) -> None:
        self.size = size  # of a typical continuous column
        self.lower, self.upper, self.cost, self.row_lower, self.row_upper = (np.empty(0) for _ in range(5))
        self.constant = 0.0
        self.integer = np.empty(0, dtype=bool)
        self.soft: list[SoftRows] = []
        self.switched = Switched(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))
        self.written_out: list[tuple[np.ndarray, np.ndarray]] = []  # rows, and equations to subtract before branching
        self.lazy: LazyRows | None = None
        self.held = np.empty(0, dtype=int)  # the keys of the lazy rows that have been added
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def __copy__(self) -> "Model":
        """A model with the same columns and rows, which can be changed by itself."""
        twin = Model()
        vars(twin).update(
            {name: value.copy() if hasattr(value, "copy") else value for name, value in vars(self).items()}
        )
        return twin

    def columns(
        self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, where: ArrayLike = True, integer: bool = False
    ) -> np.ndarray:
        index, (lower, upper, cost) = _numbered(len(self.cost), where, lower, upper, cost)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.cost = np.append(self.cost, cost)
        self.integer = np.append(self.integer, np.full(len(cost), integer))
        return index

    def rows(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, where: ArrayLike = True) -> np.ndarray:
        index, (lower, upper) = _numbered(len(self.row_lower), where, lower, upper)
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        return index

    def put(self, rows: np.ndarray, *terms: tuple[ArrayLike, np.ndarray]) -> np.ndarray:
        """Add terms, each a coefficient and a column, to `rows`. All three broadcast, and repeats add up."""
        for coefficient, columns in terms:
            row, column, value = np.broadcast_arrays(rows, columns, np.asarray(coefficient, dtype=float))
            kept = (row != NONE) & (column != NONE) & (value != 0)
            self._entries.append((row[kept], column[kept], value[kept]))
        return rows

    def note_switched(self, columns: np.ndarray, on: np.ndarray, least: ArrayLike) -> None:
        """Note that the rows make these columns `Switched`. All three broadcast."""
        new, exists = np.broadcast_arrays(columns, on, least), columns != NONE
        self.switched = Switched(*(np.append(old, more[exists]) for old, more in zip(self.switched, new, strict=True)))

    def hold_broken(self, values: np.ndarray) -> LinearRows | None:
        """Add the lazy rows that these values break, if there are any, and return them."""
        return None if self.lazy is None else self.hold(self.lazy.broken(values, self.held))

    def hold(self, keys: np.ndarray) -> LinearRows | None:
        """Add the lazy rows with these keys, if there are any, and return them."""
        if self.lazy is None or not len(keys):
            return None
        self.held, new = np.append(self.held, keys), self.lazy.rows(keys)
        self.add_rows(new)
        return new

    def add_rows(self, new: LinearRows) -> None:
        entries = new.matrix.tocoo()
        self.put(self.rows(new.lower, new.upper)[entries.row], (entries.data, entries.col))

    def matrix(self) -> sparse.csc_array:
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((value, (row, column)), shape=(len(self.row_lower), len(self.cost)))
        matrix.eliminate_zeros()
        return matrix

    def replace_matrix(self, matrix: sparse.sparray) -> None:
        """Put these coefficients in place of all that the rows have."""
        entries = matrix.tocoo()
        self._entries = [(entries.row, entries.col, entries.data)]

    def slack(self, rows: np.ndarray, weight: ArrayLike) -> np.ndarray:
        """Columns that raise and that lower the sum of each row, at a price, stacked in that order."""
        slack = self.columns(0, np.inf, weight, where=np.stack([rows != NONE] * 2))
        self.put(rows, (1, slack[0]), (-1, slack[1]))
        return slack

    def dual_bound(self, duals: np.ndarray) -> float:
        """The bound that these row prices prove. It holds for any prices, optimal or not."""
        limit = np.where(duals > 0, self.row_lower, self.row_upper)
        duals, limit = (np.where(np.isfinite(limit), values, 0) for values in (duals, limit))
        reduced = self.cost - self.matrix().T @ duals
        best = np.where(reduced > 0, self.lower, np.where(reduced < 0, self.upper, 0))
        return float(duals @ limit + reduced @ best + self.constant)


def shifted(columns: np.ndarray, lag: int) -> np.ndarray:
    """For each period the columns of `lag` periods before, or after if it is negative."""
    source = np.arange(len(columns)) - lag
    inside = (source >= 0) & (source < len(columns))
    result = np.full(columns.shape, NONE)
    result[inside] = columns[source[inside]]
    return result


def _numbered(first: int, where: ArrayLike, *values: ArrayLike) -> tuple[np.ndarray, list[np.ndarray]]:
    mask, *arrays = np.broadcast_arrays(where, *values)
    index = np.full(mask.shape, NONE)
    index[mask] = first + np.arange(np.count_nonzero(mask))
    return index, [array[mask] for array in arrays]
