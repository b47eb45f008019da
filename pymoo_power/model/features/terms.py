"""Users' linear terms. Only what keeps the model a relaxation is let in.

Fuel cost and emissions are estimated from below, so a term may count them only with factors that are not negative.
"""

from collections.abc import Sequence
from typing import NamedTuple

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


def can_hold(linear: Linear, system: PowerSystem, pays_rewards: bool) -> bool:
    coefficients = linear.coefficients
    if any(np.any(coefficients[name].data < 0) for name in (*ESTIMATED, *TOTALS)):
        return False
    pools = system.pools
    may_earn = np.any(pools.price * pools.p_min < 0) or np.any(pools.price < 0) or system.cascade.water_value.any()
    may_earn |= system.grid is not None and system.grid.links.price.any()
    if (pays_rewards or may_earn) and coefficients["cost"].count_nonzero():
        return False
    pooled = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)[:, system.pooled_places]
    leaders, power = pooled[:, pools.leaders[pools.of_unit]], coefficients["power"]  # the model has a column for a pool
    return not (power[:, pooled.ravel()] - power[:, leaders.ravel()]).count_nonzero()


class LinearTerms(NamedTuple):
    costs: Sequence[Linear] = ()
    constraints: Sequence[Linear] = ()


class TermRows:
    """Adds terms to a model."""

    def __init__(self, builder: Builder, thermal: Thermal, others: np.ndarray, minimises_cost: bool) -> None:
        """`others` holds the outputs of the hydro plants, the pools and the stores.

        If the model `minimises_cost`, its objective so far stands for a term's `cost`. Otherwise only fuel counts.
        """
        self._builder, self._thermal = builder, thermal
        self._built_in_cost = (builder.model.cost.copy(), builder.model.constant) if minimises_cost else None
        self._graphs: dict[str, Graph] = {}
        self._power, system = np.hstack([thermal.power, others]), builder.system
        before, _, after = np.split(
            np.arange(len(system.names)), [system.pooled_places.start, system.pooled_places.stop]
        )
        self._unit_of_column = np.concatenate([before, len(before) + system.pools.leaders, after])

    def add_cost(self, linear: Linear) -> None:
        _, column, value, constant = self._entries(linear)
        np.add.at(self._builder.model.cost, column, value)
        self._builder.model.constant += float(constant[0])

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
        units = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)
        cells, n = units[:, : thermal.on.shape[1]].ravel(), thermal.on.shape[1]
        parts = [(linear.coefficients["power"][:, units[:, self._unit_of_column].ravel()], self._power.ravel())]
        for name, columns in (("on", thermal.on), ("starts", thermal.start), ("stops", thermal.stop)):
            parts.append((linear.coefficients[name][:, cells], columns.ravel()))
        constant = linear.constant + linear.coefficients["on"][:, units[:, n:].ravel()].sum(axis=1)  # always on
        for name, total in ESTIMATED.items():
            factors, of_total = linear.coefficients[name][:, cells], linear.coefficients[total]
            if total == "cost" and self._built_in_cost is not None:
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
            self._graphs[total] = builder.curves.below(
                builder.model, total, curves, thermal.power, thermal.on, sizes(curves)
            )
        return self._graphs[total]
