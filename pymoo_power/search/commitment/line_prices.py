"""The multipliers of line limits in the search by prices. A limit gets one once the units' plans come near it."""

import numpy as np

from ...kernels.lagrange.sweep import LIMIT, Offered
from ...model.features.network import Network
from .run import CommitmentRun

STIFFNESS = 4.0  # the weight of a limit, as a multiple of that of the balance
NEAR, MOST_AT_ONCE = 0.02, 30  # limits within this share are taken in, up to so many a period
FIRST_SWEEPS, SWEEPS_BETWEEN = 3, 8  # the flows are checked before each of the first sweeps, and then now and again


class LinePrices:
    def __init__(self, network: Network) -> None:
        self.network, self.keys, self.sweeps = network, np.empty(0, dtype=int), 0

    @classmethod
    def of(cls, run: CommitmentRun) -> "LinePrices | None":
        """Start the run's line prices. None where links or islands shape the flows: the LP's duals then price them."""
        network = None if run.lp is None else run.lp.shared.network
        if network is None or not network.watched.any() or network.link_flow.size or network.islands.size:
            return None
        return cls(network)

    def before_sweep(self, offered: Offered, weight: float, fuel: float) -> Offered:
        """Move the multipliers by what the last sweep left. `fuel` is the factor of money in the objective."""
        limits = offered.limits
        limits["price"] = np.clip(limits["price"] + limits["weight"] * limits["excess"], 0, limits["most"])
        if self.sweeps < FIRST_SWEEPS or self.sweeps % SWEEPS_BETWEEN == 0:
            offered = self._with_near_limits(offered, fuel)
        offered.limits["weight"] = STIFFNESS * weight
        self.sweeps += 1
        return offered

    def _with_near_limits(self, offered: Offered, fuel: float) -> Offered:
        network, power, lines = self.network, offered.power.T, self.network.grid.lines
        keys = np.setdiff1d(network.near(power, NEAR, MOST_AT_ONCE), self.keys)
        if not len(keys):
            return offered
        line = np.unravel_index(keys, network.key_shape)[1]
        limits = np.zeros(len(keys), LIMIT)
        limits["period"], shift, limits["excess"] = network.around(power, keys)
        limits["most"] = np.inf
        soft = ~lines.hard[line]
        limits["most"][soft] = fuel * lines.overload_price[line[soft]]

        self.keys = np.append(self.keys, keys)
        known = offered.shift.reshape(len(offered.power), len(offered.limits))
        shift = np.ascontiguousarray(np.hstack([known, shift.T]))
        return offered._replace(limits=np.append(offered.limits, limits).astype(LIMIT), shift=shift)
