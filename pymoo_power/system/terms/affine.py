"""Find out whether a term is linear, by running its function on formulas in place of numbers.

An `Affine` array allows only what keeps it linear: indexing, sums, and products with constants. Anything else raises,
so a function that comes through is proved linear in the fields of the batch, and its coefficients are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from ..arrays import Parts
from .batch import BY_UNIT, TOTALS, ScheduleBatch
from .term import Term

JOINING = (np.concatenate, np.stack, np.column_stack, np.hstack)


class Affine(NDArrayOperatorsMixin):
    """An array whose elements are the rows of `matrix`: coefficients on all variables, and last a constant."""

    def __init__(self, matrix: Any, shape: tuple[int, ...]) -> None:
        self.matrix, self.shape, self.ndim = sparse.csr_array(matrix), shape, len(shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> "Affine":
        return self._picked(self._places[key])

    def reshape(self, *shape: Any) -> "Affine":
        return self._picked(self._places.reshape(*shape))

    def sum(self, axis: Any = None, keepdims: bool = False) -> "Affine":
        kept = self._places.sum(axis, keepdims=True)
        into = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), self.shape).ravel()
        adding = sparse.csr_array((np.ones(len(into)), (into, self._places.ravel())), shape=(kept.size, len(into)))
        return Affine(adding @ self.matrix, self._places.sum(axis, keepdims=keepdims).shape)

    def mean(self, axis: Any = None, keepdims: bool = False) -> "Affine":
        total = self.sum(axis, keepdims)
        return total * (total._places.size / self._places.size)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc is np.negative:
            return self._times(-1.0)
        if ufunc in (np.add, np.subtract):
            first, second = map(self._lifted, inputs)
            left, right = np.broadcast_arrays(first._places, second._places)
            sign = 1 if ufunc is np.add else -1
            return Affine(first._picked(left).matrix + sign * second._picked(right).matrix, left.shape)
        if ufunc is np.multiply:
            return self._times(inputs[inputs[0] is self])
        if ufunc is np.true_divide and inputs[0] is self:
            return self._times(1 / np.asarray(inputs[1], dtype=float))
        if ufunc is np.matmul and inputs[0] is self and np.ndim(factors := np.asarray(inputs[1])) in (1, 2):
            return self._times(factors).sum(-1) if factors.ndim == 1 else self[..., None]._times(factors).sum(-2)
        return NotImplemented

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.sum, np.mean, np.reshape):
            return getattr(self, function.__name__)(*arguments[1:], **options)
        if function is np.diff and len(arguments) == 1 and set(options) == {"axis"}:
            later, earlier = (np.delete(self._places, end, options["axis"]) for end in (0, -1))
            return self._picked(later) - self._picked(earlier)
        if function in JOINING:
            parts = [self._lifted(part) for part in arguments[0]]
            firsts = np.cumsum([0, *(part._places.size for part in parts[:-1])])
            places = [part._places + first for part, first in zip(parts, firsts, strict=True)]
            whole = sparse.vstack([part.matrix for part in parts])
            return Affine(whole, whole.shape[:1])._picked(function(places, *arguments[1:], **options))
        return NotImplemented

    def __array__(self, *arguments: Any, **options: Any) -> np.ndarray:
        raise TypeError("a formula has no value")

    def __bool__(self) -> bool:
        raise TypeError("a formula has no value")

    @property
    def _places(self) -> np.ndarray:
        return np.arange(self.matrix.shape[0]).reshape(self.shape)

    def _picked(self, places: np.ndarray) -> "Affine":
        return Affine(self.matrix[np.ravel(places)], np.shape(places))

    def _times(self, constant: Any) -> "Affine":
        places, factors = np.broadcast_arrays(self._places, np.asarray(constant, dtype=float))
        return Affine(sparse.diags(factors.ravel()) @ self._picked(places).matrix, places.shape)

    def _lifted(self, value: Any) -> "Affine":
        if isinstance(value, Affine):
            return value
        constants = np.asarray(value, dtype=float)
        places = np.arange(constants.size), np.full(constants.size, self.matrix.shape[1] - 1)
        shape = constants.size, self.matrix.shape[1]
        return Affine(sparse.csr_array((constants.ravel(), places), shape=shape), constants.shape)


@dataclass(frozen=True)
class Linear:
    """A term's rows: `constant`, plus each field of the batch, flattened, times its matrix of `coefficients`."""

    coefficients: dict[str, sparse.csr_array]
    constant: np.ndarray

    def __call__(self, batch: ScheduleBatch) -> np.ndarray:
        """The rows' values for each schedule. So a linear form can serve as a term's function."""
        values = np.tile(self.constant, (len(batch.power), 1))
        for name, matrix in self.coefficients.items():
            if matrix.nnz:
                field = getattr(batch, name)
                values = values + (matrix @ field.reshape(len(field), -1).T).T
        return values

    @classmethod
    def nothing(cls, system: Parts, n_rows: int = 1) -> "Linear":
        """Rows that are zero for every schedule."""
        widths = dict.fromkeys(BY_UNIT, system.n_periods * len(system.names)) | dict.fromkeys(TOTALS, 1)
        return cls({name: sparse.csr_array((n_rows, width)) for name, width in widths.items()}, np.zeros(n_rows))

    @classmethod
    def of_total(cls, system: Parts, name: str) -> "Linear":
        """The built-in cost or emission."""
        return cls(cls.nothing(system).coefficients | {name: sparse.csr_array(np.ones((1, 1)))}, np.zeros(1))

    @classmethod
    def stacked(cls, forms: Sequence["Linear"]) -> "Linear":
        """The rows of several forms, one after another."""
        fields = forms[0].coefficients
        matrices = {
            name: sparse.csr_array(sparse.vstack([form.coefficients[name] for form in forms])) for name in fields
        }
        return cls(matrices, np.concatenate([form.constant for form in forms]))

    def weighted_sum(self, weights: np.ndarray) -> "Linear":
        """One row: the sum of these rows, each times its weight."""
        adding = sparse.csr_array(np.asarray(weights, dtype=float)[None])
        return Linear({name: adding @ matrix for name, matrix in self.coefficients.items()}, adding @ self.constant)

    def rows(self, chosen: np.ndarray) -> "Linear":
        return Linear({name: matrix[chosen] for name, matrix in self.coefficients.items()}, self.constant[chosen])

    def reads(self, *fields: str) -> bool:
        """Whether any row depends on any of these fields."""
        return any(self.coefficients[name].count_nonzero() for name in fields)

    def within(self, periods: slice, n_units: int) -> "Linear":
        """What these periods add to each row, as a form for a system of just those. It has no constant."""
        cells = slice(periods.start * n_units, periods.stop * n_units)
        by_unit = {name: self.coefficients[name][:, cells] for name in BY_UNIT}
        return Linear(self.coefficients | by_unit, np.zeros(len(self.constant)))


def linear_form(term: Term, system: Parts) -> Linear | None:
    """Work out a term's coefficients; None if its function does anything that is not provably linear."""
    if isinstance(term.function, Linear):
        return term.function
    shapes = dict.fromkeys(BY_UNIT, (1, system.n_periods, len(system.names))) | dict.fromkeys(TOTALS, (1,))
    ends = np.cumsum([np.prod(shape) for shape in shapes.values()])
    places = {name: slice(end - np.prod(shapes[name]), end) for name, end in zip(shapes, ends, strict=True)}
    variables = sparse.csr_array(sparse.identity(ends[-1] + 1))
    try:
        result = term.function(ScheduleBatch(system, lambda name: Affine(variables[places[name]], shapes[name])))
    except Exception:  # any step that formulas don't allow; true faults show when the function is given numbers
        return None
    if not isinstance(result, Affine) or not np.isfinite(result.matrix.data).all():
        return None
    coefficients = {name: result.matrix[:, place] for name, place in places.items()}
    return Linear(coefficients, result.matrix[:, [-1]].toarray()[:, 0])
