"""Each period's power balance and spinning reserve, both against `net`: what the thermal units must give.

demand - net - other generation = 0,    net = sum of power,    sum of reach - net + shortfall >= reserve
"""

from dataclasses import dataclass

import numpy as np

from ...system import PowerSystem
from ...system.diagnosis.grid import link_losses
from ..builder import Builder
from ..linear import NONE, SoftRows
from .thermal import Thermal


@dataclass(frozen=True)
class Load:
    """The demand to meet, as a range by period, and what is paid to customers. Reserve keeps its share of demand."""

    low: np.ndarray
    high: np.ndarray
    reward: float = 0.0

    def reserve_terms(self, system: PowerSystem) -> tuple[np.ndarray, np.ndarray]:
        """The reserve by period, as a share of demand and, where demand is zero or below, in MW."""
        wanted, served = system.periods.reserve, system.periods.demand
        return np.divide(wanted, served, out=np.zeros(len(wanted)), where=served > 0), wanted * (served <= 0)


class Balance:
    """The columns `demand` and `shortfall` and the rows `balance`, `thermal_sum` and `reserve`, each periods by one."""

    def __init__(self, builder: Builder, thermal: Thermal, others: np.ndarray, load: Load) -> None:
        """`others` holds the columns of all generation that is not thermal."""
        model, system = builder.model, builder.system
        self._model, self._thermal, self._others = model, thermal, others
        self.demand = model.columns(load.low[:, None], load.high[:, None])
        zero = np.zeros(self.demand.shape)
        net = model.columns(zero + np.minimum(system.units.p_min, 0).sum(), np.maximum(system.units.p_max, 0).sum())
        self.balance = model.put(model.rows(zero, 0), (1, self.demand), (-1, net), (-1, others))
        self.thermal_sum = model.put(model.rows(zero, 0), (-1, net), (1, thermal.power))

        share, fixed = (terms[:, None] for terms in load.reserve_terms(system))
        self.reserve = model.rows(lower=fixed, where=system.periods.reserve[:, None] > 0)
        model.put(self.reserve, (-1, net), (-share, self.demand))
        thermal.add_reach(self.reserve)
        soft = system.periods.soft_reserve[:, None]
        self.shortfall = model.columns(0, share * load.high[:, None] + fixed, where=soft)
        model.put(self.reserve, (1, self.shortfall))
        self._shortfall_price = (system.periods.reserve_price[:, None] * builder.hours)[soft]
        least_load = (load.low + link_losses(system)[0])[:, None]
        self._least_capacity = least_load + ~soft * (share * load.low[:, None] + fixed)
        model.written_out += [(self.reserve, self.balance), (self.balance, self.thermal_sum)]
        model.soft += [
            SoftRows(self.balance, None, "generation is {amount} MW {side} demand", ("above", "short of")),
            SoftRows(self.reserve, None, "the reserve is {amount} MW short", weight=0.5),
        ]

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        cost[self.shortfall[self.shortfall != NONE]] += factor * self._shortfall_price

    def add_capacity(self) -> None:
        """Require enough capacity to be on. Without losses that is implied, but HiGHS finds its best cuts here."""
        least = self._least_capacity - self._model.upper[self._others].sum(axis=1, keepdims=True)
        self._thermal.add_capacity(self._model.rows(lower=least, where=least > 0))
