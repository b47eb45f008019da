"""The extensive form: one commitment, and a dispatch of it for each scenario.

Each scenario's model is built as any other's. They are then set side by side, and their commitments' columns are made
one, but for the fast-start units'. An objective is its mean over the scenarios, or else

    cvar = threshold + sum of probability * excess / (1 - alpha),    excess >= the scenario's cost - threshold
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from scipy import sparse

from ..system import PowerSystem, ScenarioSchedule, Schedule
from ..system.scenarios.risk import CVAR
from ..system.scenarios.series import commitment_columns
from ..system.terms.term import Term
from .approximation import Relaxation
from .linear import NONE, LazyRows, LinearRows, Model
from .linear_goals import LinearGoals
from .objective_model import Columns, ObjectiveModel, WeightedModel


def model_for(system: PowerSystem, problem: str, curves: Relaxation, goals: LinearGoals) -> WeightedModel:
    """Build the model of a system, with any scenarios."""
    return (ScenarioModel if system.has_scenarios else ObjectiveModel)(system, problem, curves, goals)


class ScenarioModel(WeightedModel):
    """The model of a system with scenarios. `is_shared` marks the columns that all scenarios have in common."""

    def __init__(
        self,
        system: PowerSystem,
        problem: str,
        curves: Relaxation,
        goals: LinearGoals,
        least_capacity: np.ndarray | None = None,
        **options: Any,
    ) -> None:
        """`least_capacity` asks for so many MW to be on, by scenario and period. `options` are those of `Options`."""
        self.system, self.goals, self.model = system, goals, Model(system.units.p_max.mean() or 1.0)
        self._parts: list[ObjectiveModel] = []
        self._places: list[np.ndarray] = []  # of each part's columns in the whole
        self._shared_rows, self._shared_columns = np.empty((2, 0), dtype=bool)  # among those of the commitment
        for row, name in enumerate(system.scenario_set.names):
            part = ObjectiveModel(system.scenario(name), problem, deepcopy(curves), goals, **options)
            if least_capacity is not None:
                part.dispatch.thermal.add_capacity(part.model.rows(lower=least_capacity[row, :, None]))
            self._add(part)
        self.columns = self._columns_of_all()
        if any(part.model.lazy for part in self._parts):
            self.model.lazy = _LazyRowsOfAll(self.model, [part.model.lazy for part in self._parts], self._places)
        self._write_objectives()
        self.is_shared = np.pad(self._shared_columns, (0, len(self.model.cost) - len(self._shared_columns)))
        self.minimise(np.eye(len(goals.names))[0])

    def with_commitment(self, on: np.ndarray) -> np.ndarray:
        values, is_slow = np.full(len(self.model.cost), np.nan), ~self.system.units.fast_start
        values[self._parts[0].commitment.on[:, is_slow]] = on[:, is_slow]
        return values

    def schedule(self, values: np.ndarray, terms: Sequence[Term] = ()) -> ScenarioSchedule:
        schedules = [
            part.schedule(values[places], terms) for part, places in zip(self._parts, self._places, strict=True)
        ]
        assert self.goals.alpha is not None
        return ScenarioSchedule(
            self.system, dict(zip(self.system.scenario_set.names, schedules, strict=True)), self.goals.alpha
        )

    def values_at(self, schedule: Schedule) -> np.ndarray:
        assert isinstance(schedule, ScenarioSchedule)
        values = np.array([self.goals.values_at(each) for each in schedule.scenarios.values()])
        return self.goals.over_scenarios(values, self.system.scenario_set.probability)

    def _add(self, part: ObjectiveModel) -> None:
        """Add a scenario's columns and rows, but for the shared ones, which the first has brought."""
        model, own, matrix = self.model, part.model, sparse.csr_array(part.model.matrix())
        is_new_column, is_new_row = np.ones(len(own.cost), dtype=bool), np.ones(len(own.row_lower), dtype=bool)
        if self._parts:
            is_new_column[: len(self._shared_columns)] = ~self._shared_columns
            is_new_row[: len(self._shared_rows)] = ~self._shared_rows
        else:
            self._shared_rows, self._shared_columns = _of_slow_units(part, matrix)

        places = model.columns(own.lower, own.upper, where=is_new_column)
        places[~is_new_column] = shared = np.flatnonzero(~is_new_column)
        model.integer[places] = own.integer
        model.lower[shared] = np.maximum(model.lower[shared], own.lower[shared])  # an outage in one holds in all
        model.upper[shared] = np.minimum(model.upper[shared], own.upper[shared])
        rows, entries = model.rows(own.row_lower, own.row_upper, where=is_new_row), matrix.tocoo()
        model.put(rows[entries.row], (entries.data, places[entries.col]))
        model.note_switched(places[own.switched.columns], places[own.switched.on], own.switched.least)
        model.written_out += [(_moved(limits, rows), _moved(equations, rows)) for limits, equations in own.written_out]
        own.replace_matrix(sparse.csr_array(matrix.shape))  # to free its memory
        self._parts.append(part)
        self._places.append(places)

    def _columns_of_all(self) -> Columns:
        """Gather the states in the order of `commitment_columns`, and the outputs with all thermal units first."""
        of_scenario, n = (
            commitment_columns(self.system.units.fast_start, len(self._parts)),
            len(self.system.units.names),
        )
        states = np.empty((3, self.system.n_periods, of_scenario.max() + 1), dtype=int)
        was_on = np.empty(states.shape[2], dtype=bool)
        power, flow_inputs = [], []
        for part, places, own in zip(self._parts, self._places, of_scenario, strict=True):
            states[:, :, own] = places[np.array([part.columns.on, part.columns.start, part.columns.stop])]
            was_on[own] = part.columns.was_on
            power.append(places[part.columns.power])
            flow_inputs += [places[inputs] for inputs in part.columns.flow_inputs]
        all_power = np.hstack([*(each[:, :n] for each in power), *(each[:, n:] for each in power)])
        return Columns(states[0], states[1], states[2], was_on, all_power, of_scenario.ravel(), flow_inputs)

    def _write_objectives(self) -> None:
        probability, names = self.system.scenario_set.probability, self.goals.names
        constants = np.array([part.constants for part in self._parts])  # scenarios by objectives
        by_scenario = [self._over_scenarios(k) for k in range(len(names))]
        means = [sparse.csr_array(probability[None]) @ matrix for matrix in by_scenario]
        self.constants = probability @ constants
        if CVAR in names:
            k = names.index(CVAR)
            means[k], self.constants[k] = self._add_cvar(by_scenario[k], constants[:, k]), 0.0
        for row in means:
            row.resize(1, len(self.model.cost))
        self.objectives = sparse.csr_array(sparse.vstack(means))

    def _over_scenarios(self, objective: int) -> sparse.csr_array:
        """An objective with a row for each scenario."""
        rows = [
            _in_columns(part.objectives[[objective]], places, len(self.model.cost))
            for part, places in zip(self._parts, self._places, strict=True)
        ]
        return sparse.csr_array(sparse.vstack(rows))

    def _add_cvar(self, costs: sparse.csr_array, constants: np.ndarray) -> sparse.csr_array:
        """Add the threshold and the excesses, and return the CVaR as a row. Their unit is the largest price."""
        model, entries = self.model, costs.tocoo()
        unit = np.abs(entries.data).max(initial=1e-300)
        ends = entries.data * np.array([model.lower[entries.col], model.upper[entries.col]])
        least = (np.bincount(entries.row, ends.min(axis=0), len(constants)) + constants).min() / unit
        most = (np.bincount(entries.row, ends.max(axis=0), len(constants)) + constants).max() / unit
        threshold, excess = model.columns([least], most), model.columns(np.zeros(len(constants)), most - least)
        rows = model.put(model.rows(lower=constants / unit), (1, threshold), (1, excess))
        model.put(rows[entries.row], (-entries.data / unit, entries.col))

        assert self.goals.alpha is not None
        row = np.zeros((1, len(model.cost)))
        row[0, threshold], row[0, excess] = unit, unit * self.system.scenario_set.probability / (1 - self.goals.alpha)
        return sparse.csr_array(row)


class _LazyRowsOfAll:
    """The line limits of all scenarios. A key is the scenario's number, plus its own key times their count."""

    def __init__(self, model: Model, of_scenarios: Sequence[LazyRows | None], places: Sequence[np.ndarray]) -> None:
        self._model, self._of_scenarios, self._places = model, of_scenarios, places

    def broken(self, values: np.ndarray, held: np.ndarray) -> np.ndarray:
        n, keys = len(self._places), [held[:0]]
        for scenario, (lazy, places) in enumerate(zip(self._of_scenarios, self._places, strict=True)):
            if lazy is not None:
                keys.append(scenario + n * lazy.broken(values[places], held[held % n == scenario] // n))
        return np.concatenate(keys)

    def rows(self, keys: np.ndarray) -> LinearRows:
        own_keys, scenarios = np.divmod(keys, len(self._places))
        parts = []
        for scenario in np.unique(scenarios):
            lazy = self._of_scenarios[scenario]
            assert lazy is not None
            own = lazy.rows(own_keys[scenarios == scenario])
            parts.append(own._replace(matrix=_in_columns(own.matrix, self._places[scenario], len(self._model.cost))))
        matrices, lower, upper = zip(*parts, strict=True)
        return LinearRows(sparse.csr_array(sparse.vstack(matrices)), np.concatenate(lower), np.concatenate(upper))


def _of_slow_units(part: ObjectiveModel, matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Mark those of the commitment's rows and columns that belong to units without a fast start."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    n_rows, n_columns = part.commitment_shape
    block = matrix[:n_rows, :n_columns]
    unit = connected_components(sparse.bmat([[None, block], [block.T, None]]), directed=False)[1]
    is_slow = np.isin(unit, unit[n_rows + part.commitment.on[:, ~part.system.units.fast_start]])
    return is_slow[:n_rows], is_slow[n_rows:]


def _in_columns(matrix: sparse.csr_array, places: np.ndarray, n_columns: int) -> sparse.csr_array:
    """Move a scenario's rows to the columns of the whole model."""
    entries = matrix.tocoo()
    return sparse.csr_array((entries.data, (entries.row, places[entries.col])), shape=(matrix.shape[0], n_columns))


def _moved(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.where(rows == NONE, NONE, places[rows])
