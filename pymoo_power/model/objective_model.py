"""The model with each objective written out in its columns, to minimise any weighted sum of them under any limits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..system import PowerSystem, Schedule
from ..system.terms.term import Term
from .approximation import Relaxation
from .dispatch import Options
from .formulation import Formulation
from .linear import LinearRows, Model
from .linear_goals import LinearGoals


class Columns(NamedTuple):
    """Where a model has its decisions. The matrices have a row for each period."""

    on: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    was_on: np.ndarray  # before period 1, for each column of those
    power: np.ndarray  # the thermal units' outputs come first
    state_of_output: np.ndarray  # for each of those, its column of `on`
    flow_inputs: list[np.ndarray]  # for each network: its further load, and then its sources


class WeightedModel:
    """A `model` whose objectives are `objectives @ columns + constants`, each estimated from below."""

    system: PowerSystem
    goals: LinearGoals
    model: Model
    columns: Columns
    objectives: sparse.csr_array
    constants: np.ndarray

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

    def values_at(self, schedule: Schedule) -> np.ndarray:
        """The true objectives of a schedule."""
        return self.goals.values_at(schedule)

    def with_commitment(self, on: np.ndarray) -> np.ndarray:
        """A value for each column: these on/off states, periods by units, and NaN for all else."""
        raise NotImplementedError

    def schedule(self, values: np.ndarray, terms: Sequence[Term] = ()) -> Schedule:
        """Read the schedule off a solution of the model."""
        raise NotImplementedError


class ObjectiveModel(Formulation, WeightedModel):
    """A commitment with one dispatch. It starts with the first objective."""

    def __init__(
        self, system: PowerSystem, problem: str, curves: Relaxation, goals: LinearGoals, **options: Any
    ) -> None:
        """`options` are those of `Options`, but for the objective and the constraints."""
        constraints = list(goals.constraints.values())
        reads_cost = any(form.reads("cost") for form in (goals.objectives, *constraints))
        built_in = "cost" if reads_cost or not goals.objectives.reads("emission", "emissions") else "emission"
        super().__init__(system, problem, curves, Options(built_in, constraints=constraints, **options))
        self.goals, commitment, network = goals, self.commitment, self.dispatch.network
        self.objectives, self.constants = self.dispatch.term_rows.in_columns(goals.objectives)
        self.minimise(np.eye(len(goals.names))[0])
        states = commitment.on, commitment.start, commitment.stop, commitment.was_on
        flow_inputs = [] if network is None else [np.hstack([network.further_load, network.sources])]
        self.columns = Columns(*states, self.dispatch.power, np.arange(len(system.units.names)), flow_inputs)
