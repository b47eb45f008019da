"""Transmission losses by Kron's formula: P'BP + b0'P + b00."""

import numpy as np

from ..builder import Builder


def add_losses(builder: Builder, balance: np.ndarray, power: np.ndarray) -> None:
    """Add each period's loss to its row of `balance`. `power` holds the thermal units, then the hydro plants."""
    model, formula = builder.model, builder.system.loss_formula
    if formula is None:
        return
    model.row_lower[balance] = model.row_upper[balance] = -formula.b00
    model.put(balance, (formula.b0, power))
    builder.add_quadratic(balance, "loss", formula.b, power)
