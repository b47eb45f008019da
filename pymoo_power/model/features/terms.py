"""Users' linear terms. Only what keeps the model a relaxation is let in.

Fuel cost and emissions are estimated from below, so a term may count them only with factors that are not negative.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...system import PowerSystem
from ...system.affine import Linear
from ...system.batch import TOTALS
from ..approximation import Graph
from ..builder import Builder
from ..curves import sizes
from .running_cost import running_curves
from .thermal import Thermal

ESTIMATED = {"fuel_cost": "cost", "emissions": "emission"}  # fields, and the totals that hold them


def can_hold(linear: Linear, system: PowerSystem, pays_rewards: bool) -> bool:
    coefficients = linear.coefficients
    if any(np.any(coefficients[name].data < 0) for name in (*ESTIMATED, *TOTALS)):
        return False
    if pays_rewards and coefficients["cost"].count_nonzero():
        return False
    first = len(system.names) - len(system.renewable_units.names)  # the model has one column for all renewables
    renewable = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)[:, first:]
    power = coefficients["power"]
    return not (power[:, renewable[:, 1:].ravel()] - power[:, renewable[:, :-1].ravel()]).count_nonzero()


class LinearTerms(NamedTuple):
    costs: Sequence[Linear] = ()
    constraints: Sequence[Linear] = ()


class TermRows:
    """Adds terms to a model. `constant` is what the costs add to the objective beside the model's own."""

    def __init__(self, builder: Builder, thermal: Thermal, hydro: np.ndarray, renewable: np.ndarray) -> None:
        self._builder, self._thermal, self.constant = builder, thermal, 0.0
        self._graphs: dict[str, Graph] = {}
        self._power = np.hstack([thermal.power, hydro, renewable])[:, : len(builder.system.names)]

    def add_cost(self, linear: Linear) -> None:
        _, column, value, constant = self._entries(linear)
        np.add.at(self._builder.model.cost, column, value)
        self.constant += float(constant[0])

    def add_constraint(self, linear: Linear) -> None:
        model, (row, column, value, constant) = self._builder.model, self._entries(linear)
        model.put(model.rows(upper=-constant)[row], (value, column))

    def _entries(self, linear: Linear) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Rows, columns and coefficients, and each row's constant. Start-up costs in `cost` count as 0."""
        thermal, system = self._thermal, self._builder.system
        units = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)
        cells, n = units[:, : thermal.on.shape[1]].ravel(), thermal.on.shape[1]
        parts = [(linear.coefficients["power"][:, units[:, : self._power.shape[1]].ravel()], self._power.ravel())]
        for name, columns in (("on", thermal.on), ("starts", thermal.start), ("stops", thermal.stop)):
            parts.append((linear.coefficients[name][:, cells], columns.ravel()))
        for name, total in ESTIMATED.items():
            everywhere = linear.coefficients[total] @ sparse.csr_array(np.ones((1, len(cells))))
            factors = linear.coefficients[name][:, cells] + everywhere
            if factors.count_nonzero():
                graph = self._graph(total)
                weights = sparse.diags(graph.weight * self._builder.hours[graph.cell // n, 0])
                parts.append((sparse.csr_array(factors)[:, graph.cell] @ weights, graph.column))
        matrix = sparse.hstack([part for part, _ in parts]).tocoo()
        always_on = linear.coefficients["on"][:, units[:, n:].ravel()].sum(axis=1)
        return (
            matrix.row,
            np.concatenate([columns for _, columns in parts])[matrix.col],
            matrix.data,
            linear.constant + always_on,
        )

    def _graph(self, total: str) -> Graph:
        if total not in self._graphs:
            builder, thermal, curves = self._builder, self._thermal, running_curves(self._builder.system, total)
            self._graphs[total] = builder.curves.below(
                builder.model, total, curves, thermal.power, thermal.on, sizes(curves)
            )
        return self._graphs[total]
