"""Transmission losses by Kron's formula: P'BP + b0'P + b00."""

import numpy as np

from ..builder import Builder


def add_losses(builder: Builder, balance: np.ndarray, power: np.ndarray, around: np.ndarray | None) -> None:
    """Add each period's loss to its row of `balance`. `power` holds the thermal units, then the hydro plants.

    With the outputs `around`, in the order of the system's names, the loss is its tangent there.
    """
    model, formula = builder.model, builder.system.loss_formula
    if formula is None:
        return
    model.row_lower[balance] = model.row_upper[balance] = -formula.b00
    model.put(balance, (formula.b0, power))
    if around is None:
        return builder.add_quadratic(balance, "loss", formula.b, power)
    outputs = around[:, : power.shape[1]]
    slope = 2 * outputs @ formula.b
    model.put(balance, (slope, power))
    at_outputs = (slope * outputs).sum(axis=1, keepdims=True) / 2
    model.row_lower[balance] = model.row_upper[balance] = at_outputs - formula.b00
