"""Baselines in vectorised NumPy, as a careful user would write them."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_power import PowerSystem


class PlainCommitment(Problem):
    """Commitment genes, dispatch by bisection on the price, and the rules as constraints. It has no repair."""

    def __init__(self, system: PowerSystem) -> None:
        self.units, self.periods = system.units, system.periods
        self.starts = system.thermal[["hot_start_cost", "cold_start_cost", "cold_start_hours"]].to_numpy().T
        super().__init__(n_var=system.n_periods * len(system.names), n_obj=1, n_ieq_constr=3, xl=0.0, xu=1.0)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        units, demand, (hot, cold, cold_hours) = self.units, self.periods.demand, self.starts
        on = (X >= 0.5).reshape(len(X), len(demand), -1)
        low, high = np.zeros(on.shape[:2]), np.full(on.shape[:2], 40.0)
        for _ in range(30):  # to about 1e-4 MW
            price = (low + high) / 2
            power = on * np.clip(
                (price[..., None] - units.cost_linear) / (2 * units.cost_quad), units.p_min, units.p_max
            )
            short = power.sum(axis=2) < demand
            low, high = np.where(short, price, low), np.where(short, high, price)
        cost = (on * (units.cost_const + power * (units.cost_linear + power * units.cost_quad))).sum(axis=(1, 2))
        status, early = np.tile(units.initial_status, (len(X), 1)), np.zeros(len(X))
        for now in on.transpose(1, 0, 2):
            started, stopped = now & (status < 0), ~now & (status > 0)
            cost += (started * np.where(-status <= units.min_down + cold_hours, hot, cold)).sum(axis=1)
            early += (started & (-status < units.min_down) | stopped & (status < units.min_up)).sum(axis=1)
            status = np.where(now, np.maximum(status, 0) + 1, np.minimum(status, 0) - 1)
        lacking = np.maximum(demand + self.periods.reserve - on @ units.p_max - 1e-6, 0).sum(axis=1)
        out["F"], out["G"] = (
            cost,
            np.column_stack([lacking, np.maximum(on @ units.p_min - demand, 0).sum(axis=1), early]),
        )


def repair_and_price(system: PowerSystem, X: np.ndarray) -> np.ndarray:
    """The work of `EconomicDispatch` on one period with valve points: the gap goes to the cheapest units first."""
    units = system.units

    def rate(power: np.ndarray) -> np.ndarray:
        ripple = np.abs(units.valve_amplitude * np.sin(units.valve_frequency * (units.p_min - power)))
        return units.cost_const + power * (units.cost_linear + power * units.cost_quad) + ripple

    power = np.clip(X, units.p_min, units.p_max)
    gap = system.periods.demand - power.sum(axis=1, keepdims=True)
    room = np.abs(np.clip(power + gap, units.p_min, units.p_max) - power)
    price = np.divide(rate(power + np.sign(gap) * room) - rate(power), room, np.full(X.shape, np.inf), where=room > 0)
    order = np.argsort(price, axis=1)
    offered, taken = np.take_along_axis(room, order, axis=1), np.empty(X.shape)
    np.put_along_axis(taken, order, np.clip(np.abs(gap) - (offered.cumsum(axis=1) - offered), 0, offered), axis=1)
    return rate(power + np.sign(gap) * taken).sum(axis=1)
