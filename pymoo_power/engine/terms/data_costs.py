"""What the data charge beyond the units' own curves and start-ups, which are all that the kernels score.

That is fuel prices and costs by period, shut-down costs, and the prices of renewables and trades.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...system import physics
from .cells import FUEL, STOP, Cells
from .term_model import TermModel


class DataCosts:
    """The costs in a system's data that the kernels don't score.

    A cell that is on costs `hours * (const + linear * P) + (fuel_price - 1) * its own curve's cost` more.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, system, n = cells, cells.system, cells.n_thermal
        by_period = system.by_period
        self.present = bool(by_period.repriced or system.units.shutdown_cost.any() or system.pools.price.any())
        self.present |= system.has_network_limits or any(system.periods.soft_reserve)  # those need the schedules too
        if self.present:
            self.const, self.linear, self.fuel = np.zeros((3, *cells.shape))
            self.const[:, :n] = by_period.fuel_price * by_period.added_const
            self.linear[:, :n] = by_period.fuel_price * by_period.added_linear
            self.linear[:, n : cells.n_outputs] = system.pools.price
            self.fuel[:, :n] = by_period.fuel_price - 1

    def of(self, on: np.ndarray, power: np.ndarray) -> np.ndarray | float:
        """Add up these costs for each schedule. The arrays are schedules by periods by columns."""
        if not self.present:
            return 0.0
        system, n = self.cells.system, self.cells.n_thermal
        rate = self.const + self.linear * power
        if self.fuel.any():
            rate[..., :n] += self.fuel[:, :n] * physics.fuel_rate(system.units, power[..., :n])
        stops = (on[:, :-1, :n] > on[:, 1:, :n]).sum(axis=1) + ((system.units.initial_status > 0) > on[:, 0, :n])
        running = (on * rate).sum(axis=2) * system.periods.hours
        return running.sum(axis=1) + (stops * system.units.shutdown_cost).sum(axis=1)

    def folded_into(self, model: TermModel) -> TermModel:
        """The same term, with fuel cost and the total cost counted as the kernels count them."""
        if not self.present:
            return model
        cells, n = self.cells, self.cells.n_thermal
        further = np.zeros((*cells.shape, model.n_features))
        rates = self.const[..., None] + self.linear[..., None] * cells.knots(model.n_knots)
        further[..., : model.n_knots], further[..., FUEL] = cells.system.periods.hours[:, None, None] * rates, self.fuel
        of_fuel = np.flatnonzero(further * (np.arange(cells.shape[1]) < n)[:, None])
        fuel_feature = of_fuel // model.n_features * model.n_features + model.n_features + FUEL
        by_fuel = sparse.csr_array((further.flat[of_fuel], (fuel_feature, of_fuel)), shape=(further.size,) * 2)
        further[:, :n, STOP] = cells.system.units.shutdown_cost
        by_total = sparse.csr_array(model.totals[:, :1]) @ sparse.csr_array(further.reshape(1, -1))
        return replace(model, matrix=sparse.csr_array(model.matrix + model.matrix @ by_fuel + by_total))
