"""A system's caps as one constraint, which the model and the searches follow as they do a user's.

Its coefficients are written down from the data, so the work is in proportion to the cells that the caps name.
"""

import numpy as np
from scipy import sparse

from ..arrays import Parts
from ..operation import Cap
from .affine import Linear
from .term import Constraint

FIELDS = {"emission": "emissions", "energy": "power", "fuel_cost": "fuel_cost", "starts": "starts", "online": "on"}


def cap_constraints(system: Parts) -> tuple[Constraint, ...]:
    """One constraint with the rows of all caps, or none if there are no caps."""
    return (Constraint("table of caps", excess_over_caps(system)),) if system.limits_on_sums else ()


def row_counts(system: Parts) -> np.ndarray:
    """The number of rows of each cap. One on the units online has a row for each of its periods."""
    return np.array([len(cap.periods) if cap.quantity == "online" else 1 for cap in system.limits_on_sums], dtype=int)


def excess_over_caps(system: Parts) -> Linear:
    """By how much each row's sum passes its limit."""
    caps, counts = system.limits_on_sums, row_counts(system)
    shape = int(counts.sum()), system.n_periods * len(system.names)
    coefficients = Linear.nothing(system, shape[0]).coefficients
    first_rows = np.cumsum(counts) - counts
    for quantity in {cap.quantity for cap in caps}:
        entries = [_entries(system, cap, first_rows[k]) for k, cap in enumerate(caps) if cap.quantity == quantity]
        rows, cells, weights = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
        coefficients[FIELDS[quantity]] = sparse.csr_array((weights, (rows, cells)), shape=shape)
    return Linear(coefficients, -np.repeat([float(cap.limit) for cap in caps], counts))


def _entries(system: Parts, cap: Cap, first_row: int) -> tuple[np.ndarray, ...]:
    """The row, the cell and the weight of all that a cap counts, each as its periods by its units."""
    period = np.array(cap.periods)[:, None]
    row = first_row + (period - cap.periods.start if cap.quantity == "online" else 0)
    cell = period * len(system.names) + cap.units
    weight = system.periods.hours[period] if cap.quantity == "energy" else 1.0
    return tuple(np.broadcast_arrays(row, cell, weight))
