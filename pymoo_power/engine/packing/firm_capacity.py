"""Which of the pools' output a commitment may count on.

The supply curves take all capacity as ready to stand behind reserve, for nothing. That is wrong for shedding and for
dear imports: holding reserve by them costs their price. So the repair commits units before it counts on those.
"""

import numpy as np

from ...system import PowerSystem, physics

DEAR = 2.0  # times the median cost of a MWh at full load


def usual_price(system: PowerSystem) -> np.ndarray:
    """The thermal units' median cost of a MWh at full load, as periods by one. Without any it is 0."""
    if not system.units.names:
        return np.zeros((system.n_periods, 1))
    p_max = np.broadcast_to(system.units.p_max, system.by_period.p_max.shape)
    return np.median(physics.priced_fuel_rate(system, p_max) / np.maximum(p_max, 1e-9), axis=1, keepdims=True)


def firm_capacity(system: PowerSystem) -> np.ndarray:
    """The output that a commitment may count on, as periods by pools."""
    pools = system.pools
    if not pools.price.any() and not system.trading.names:
        return pools.p_max
    sheds = np.append(np.zeros(pools.size - len(system.trading.names), dtype=bool), system.trading.kinds == "shed")
    return np.where(sheds | (pools.price > DEAR * np.abs(usual_price(system))), pools.p_min, pools.p_max)
