"""Rewrite a mixed-integer model in the form in which HiGHS branches best. Its solutions and its relaxation stay.

Each output is counted from its unit's minimum:  output = p_min * on + output above minimum.
The balance and the reserve are written out over all units, without the column for their sum.

Only then do those rows show HiGHS the sum of p_min * on, from which it makes its best cutting planes.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .linear import NONE, Model

CANCELLED = 1e-12  # a coefficient below this share of the model's size is left over from rounding


class BranchingForm(NamedTuple):
    """A model in the new columns. A solution of the original is `to_original` times one of it."""

    model: Model
    to_original: sparse.csr_array


def branching_form(original: Model) -> BranchingForm:
    """Rewrite a copy of the model, unless no unit is free to be on or off."""
    if np.all(original.lower[original.switched.on] == original.upper[original.switched.on]):
        return BranchingForm(original, sparse.csr_array(sparse.identity(len(original.cost))))
    model = copy(original)
    to_original = _count_from_minimum(model)
    matrix = _write_out(model) @ original.matrix() @ to_original
    matrix.data[np.abs(matrix.data) < CANCELLED * original.size] = 0.0
    model.replace_matrix(matrix)
    return BranchingForm(model, to_original)


def _count_from_minimum(model: Model) -> sparse.csr_array:
    """Change the bounds and costs of the outputs of units that may be on or off, and return the substitution."""
    is_free = model.lower[model.switched.on] < model.upper[model.switched.on]
    output, on, p_min = (values[is_free] for values in model.switched)
    substitution = _identity_with(len(model.cost), output, on, p_min)
    model.cost = model.cost @ substitution
    model.lower[output] = 0.0
    model.upper[output] -= p_min
    return substitution


def _write_out(model: Model) -> sparse.csr_array:
    """Subtract the noted equations from the limits of their rows, and return the matrix that does so to the rows."""
    rows, equations = np.hstack(
        [np.empty((2, 0), dtype=int), *(np.reshape(pair, (2, -1)) for pair in model.written_out)]
    )
    rows, equations = rows[rows != NONE], equations[rows != NONE]
    right_side = model.row_lower[equations]
    model.row_lower[rows] -= right_side
    model.row_upper[rows] -= right_side
    return _identity_with(len(model.row_lower), rows, equations, -np.ones(len(rows)))


def _identity_with(size: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(sparse.identity(size)) + sparse.csr_array((values, (rows, columns)), shape=(size, size))
