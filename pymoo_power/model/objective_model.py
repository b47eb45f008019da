"""The model with each objective written out in its columns, to minimise any weighted sum of them under any limits."""

from typing import Any

import numpy as np
from scipy import sparse

from ..system import PowerSystem
from .approximation import Relaxation
from .dispatch import Options
from .formulation import Formulation
from .linear import LinearRows
from .linear_goals import LinearGoals


class ObjectiveModel(Formulation):
    """The objectives are `objectives @ columns + constants`, each estimated from below. It starts with the first."""

    def __init__(
        self, system: PowerSystem, problem: str, curves: Relaxation, goals: LinearGoals, **options: Any
    ) -> None:
        """`options` are those of `Options`, but for the objective and the constraints."""
        constraints = list(goals.constraints.values())
        reads_cost = any(form.reads("cost") for form in (goals.objectives, *constraints))
        built_in = "cost" if reads_cost or not goals.objectives.reads("emission", "emissions") else "emission"
        super().__init__(system, problem, curves, Options(built_in, constraints=constraints, **options))
        self.goals = goals
        self.objectives, self.constants = self.dispatch.term_rows.in_columns(goals.objectives)
        self.minimise(np.eye(len(goals.names))[0])

    def minimise(self, weights: np.ndarray) -> None:
        """Make this weighted sum the model's objective."""
        self.model.cost, self.model.constant = weights @ self.objectives, float(weights @ self.constants)

    def limit_rows(self, limits: np.ndarray) -> LinearRows:
        """Rows that keep each objective within its limit, where that is finite. Their largest coefficients are 1."""
        limited = np.flatnonzero(np.isfinite(limits))
        matrix = self.objectives[limited]
        largest = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-300)
        upper = (limits - self.constants)[limited] / largest
        return LinearRows(sparse.csr_array(sparse.diags(1 / largest) @ matrix), np.full(len(upper), -np.inf), upper)
