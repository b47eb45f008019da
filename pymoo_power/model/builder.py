"""What every feature builds on: the model, the system, and the stand-ins for curves."""

import numpy as np

from ..system import PowerSystem
from .approximation import Relaxation
from .curves import Curve, curves_of
from .linear import Model


class Builder:
    def __init__(self, model: Model, system: PowerSystem, curves: Relaxation) -> None:
        self.model, self.system, self.curves = model, system, curves
        self.hours = system.periods.hours[:, None]
        self.arguments: dict[str, np.ndarray] = {}  # of the curves in constraints, by name

    def by_period(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Columns with these bounds in every period."""
        return self.model.columns(np.tile(lower, self.hours.shape), upper)

    def value(self, name: str, curves: list[Curve], x: np.ndarray, size: np.ndarray | float) -> np.ndarray:
        """Columns that stand for the curves at `x`."""
        self.arguments[name] = x
        return self.curves.value(self.model, name, curves, x, size)

    def add_quadratic(self, rows: np.ndarray, name: str, matrix: np.ndarray, x: np.ndarray) -> None:
        """Add x'Mx to each period's row, as a sum of squares along the eigenvectors of the symmetric M."""
        model, (weights, axes) = self.model, np.linalg.eigh(matrix)
        if not weights.any():
            return
        weights, axes = weights[weights != 0], axes[:, weights != 0]
        ends = np.stack([model.lower[x].min(axis=0)[:, None] * axes, model.upper[x].max(axis=0)[:, None] * axes])
        low, high = ends.min(axis=0).sum(axis=0), ends.max(axis=0).sum(axis=0)
        along = self.by_period(low, high)
        defined = model.put(model.rows(np.zeros(along.shape), 0), (-1, along))
        model.put(defined[:, None, :], (axes, x[:, :, None]))
        size = (np.abs(self.system.periods.demand).mean() or 1.0) / (len(self.system.hydro_names) + 1) / len(weights)
        model.put(rows, (1, self.value(name, curves_of(low=low, high=high, quad=weights), along, size)))
