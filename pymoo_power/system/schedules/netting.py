"""Cancel purchases against sales at the same price, which a dispatch has no reason to prefer or to avoid."""

from itertools import product

import numpy as np

from ..power_system import PowerSystem


def with_trades_netted(system: PowerSystem, power: np.ndarray) -> np.ndarray:
    """The power, periods by units, without what is bought only to be sold again. No cost or limit notices that."""
    trades, first = system.trading, system.trade_places.start
    if not {"buy", "sell"} <= set(trades.kinds):
        return power
    power = power.copy()
    is_free = ~np.isin(first + np.arange(len(trades.names)), system.offers.unit) & ~trades.emission.any(axis=0)
    for cap in system.limits_on_sums:
        is_free &= ~np.isin(first + np.arange(len(trades.names)), cap.units)
    buys, sales = (np.flatnonzero(is_free & (trades.kinds == kind)) for kind in ("buy", "sell"))
    for buy, sale in product(buys, sales):
        if system.grid is None or system.grid.bus_of_unit[first + buy] == system.grid.bus_of_unit[first + sale]:
            spare_bought = power[:, first + buy] - trades.p_min[:, buy]
            spare_sold = trades.p_max[:, sale] - power[:, first + sale]
            both = np.minimum(spare_bought, spare_sold).clip(0) * (trades.price[:, buy] == trades.price[:, sale])
            power[:, first + buy] -= both
            power[:, first + sale] += both
    return power
