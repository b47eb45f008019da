"""Users' linear terms. Only what keeps the model a relaxation is let in.

Fuel cost and emissions are estimated from below, so a term may count them only with factors that are not negative.
"""

import numpy as np
from scipy import sparse

from ...system import PowerSystem
from ...system.terms.affine import Linear
from ...system.terms.batch import TOTALS
from ..approximation import Graph
from ..builder import Builder
from ..curves import sizes
from .running_cost import over_periods, running_curves
from .thermal import Thermal

ESTIMATED = {"fuel_cost": "cost", "emissions": "emission"}  # fields, and the totals that hold them


def can_hold(linear: Linear, system: PowerSystem) -> bool:
    """Whether the model can take this form: it rewards no estimated total, and treats a pool's units alike."""
    coefficients = linear.coefficients
    if any(np.any(coefficients[name].data < 0) for name in (*ESTIMATED, *TOTALS)):
        return False
    pools = system.pools
    pooled = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)[:, system.pooled_places]
    leaders, power = pooled[:, pools.leaders[pools.of_unit]], coefficients["power"]  # the model has a column for a pool
    return not (power[:, pooled.ravel()] - power[:, leaders.ravel()]).count_nonzero()


class TermRows:
    """Writes terms in a model's columns."""

    def __init__(
        self, builder: Builder, thermal: Thermal, others: np.ndarray, objective: str | None, running: Graph
    ) -> None:
        """`others` holds the outputs of the hydro plants, the pools and the stores. `running` is the objective's graph.

        A term may read `cost` only if that is the `objective`. The model's cost so far then stands for it.
        """
        self._builder, self._thermal = builder, thermal
        self._built_in_cost = (builder.model.cost.copy(), builder.model.constant) if objective == "cost" else None
        self._graphs = {} if objective is None else {objective: running}
        self._power, system = np.hstack([thermal.power, others]), builder.system
        before, _, after = np.split(
            np.arange(len(system.names)), [system.pooled_places.start, system.pooled_places.stop]
        )
        self._unit_of_column = np.concatenate([before, len(before) + system.pools.leaders, after])

    def in_columns(self, linear: Linear) -> tuple[sparse.csr_array, np.ndarray]:
        """A linear form as a matrix over the model's columns, and each row's constant. It may add columns."""
        row, column, value, constant = self._entries(linear)
        shape = len(constant), len(self._builder.model.cost)
        return sparse.csr_array((value, (row, column)), shape=shape), constant

    def add_constraint(self, linear: Linear, slack: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Add a constraint. Returns its rows, and each one's largest coefficient on a column that is not integer."""
        model, (row, column, value, constant) = self._builder.model, self._entries(linear)
        rows = model.rows(upper=slack - constant)
        model.put(rows[row], (value, column))
        steepest = np.zeros(len(rows))
        np.maximum.at(steepest, row, np.abs(value) * ~model.integer[column])
        return rows, steepest

    def _entries(self, linear: Linear) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Turn a linear form into the model's rows, columns and coefficients, and each row's constant."""
        thermal, system = self._thermal, self._builder.system
        linear = _with_starts_and_imports(linear, system)
        units = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)
        cells, n = units[:, : thermal.on.shape[1]].ravel(), thermal.on.shape[1]
        parts = [(linear.coefficients["power"][:, units[:, self._unit_of_column].ravel()], self._power.ravel())]
        for name, columns in (("on", thermal.on), ("starts", thermal.start), ("stops", thermal.stop)):
            parts.append((linear.coefficients[name][:, cells], columns.ravel()))
        constant = linear.constant + linear.coefficients["on"][:, units[:, n:].ravel()].sum(axis=1)  # always on
        for name, total in ESTIMATED.items():
            factors, of_total = linear.coefficients[name][:, cells], linear.coefficients[total]
            if total == "cost" and of_total.count_nonzero():
                assert self._built_in_cost is not None
                cost, fixed_cost = self._built_in_cost
                parts.append((of_total @ sparse.csr_array(cost[None]), np.arange(len(cost))))
                constant = constant + of_total.toarray()[:, 0] * fixed_cost
            else:
                factors = factors + of_total @ sparse.csr_array(np.ones((1, len(cells))))
            if factors.count_nonzero():
                cell, column, weight = over_periods(self._builder, thermal, self._graph(total), total)
                parts.append((sparse.csr_array(factors)[:, cell] @ sparse.diags(weight), column))
        matrix = sparse.hstack([part for part, _ in parts]).tocoo()
        return matrix.row, np.concatenate([columns for _, columns in parts])[matrix.col], matrix.data, constant

    def _graph(self, total: str) -> Graph:
        if total not in self._graphs:
            builder, thermal, curves = self._builder, self._thermal, running_curves(self._builder.system, total)
            if all(curve.is_straight for curve in curves):
                self._graphs[total] = Graph.of_straight_lines(curves, thermal.power, thermal.on)
            else:
                graph = builder.curves.below(builder.model, total, curves, thermal.power, thermal.on, sizes(curves))
                thermal.cap_segments(graph)
                self._graphs[total] = graph
        return self._graphs[total]


def _with_starts_and_imports(linear: Linear, system: PowerSystem) -> Linear:
    """Write the emission of starts and imports as coefficients on those, so that only running units' is left."""
    per_start, per_megawatt = np.zeros((2, system.n_periods, len(system.names)))
    per_start[:, : len(system.units.names)] = system.units.startup_emission
    per_megawatt[:, system.trade_places] = system.trading.emission * system.periods.hours[:, None]
    coefficients = dict(linear.coefficients)
    for name, emitted in (("starts", per_start.reshape(1, -1)), ("power", per_megawatt.reshape(1, -1))):
        if emitted.any():
            of_total = coefficients["emission"] @ sparse.csr_array(emitted)
            coefficients[name] = sparse.csr_array(coefficients[name] + of_total + coefficients["emissions"] * emitted)
    return Linear(coefficients, linear.constant)
