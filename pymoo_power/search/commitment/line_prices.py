"""The multipliers of line limits in the search by prices. A limit gets one once the units' plans come near it."""

import numpy as np

from ...engine.repair.targets import link_flows
from ...kernels.lagrange.sweep import LIMIT, Offered
from ...model.features.network import Network
from .run import CommitmentRun

STIFFNESS = 4.0  # the weight of a limit, as a multiple of that of the balance
NEAR, MOST_AT_ONCE = 0.02, 30  # limits within this share are taken in, up to so many a period
FIRST_SWEEPS, SWEEPS_BETWEEN = 3, 8  # the flows are checked before each of the first sweeps, and then now and again


class LinePrices:
    """Updates the multipliers of line limits between sweeps. The links keep `link_flow`, periods by links."""

    def __init__(self, network: Network, link_flow: np.ndarray) -> None:
        self.network, self.link_flow, self.keys, self.sweeps = network, link_flow, np.empty(0, dtype=int), 0

    @classmethod
    def of(cls, run: CommitmentRun) -> "LinePrices | None":
        """Start the run's line prices. None where links join islands: the LP's duals then price them."""
        network = None if run.lp is None else run.lp.shared.network
        if network is None or not network.watched.any() or network.islands.size:
            return None
        return cls(network, link_flows(run.engine.system, run.x, run.engine.genes))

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
        network, lines = self.network, self.network.grid.lines
        sources = np.hstack([offered.power.T, self.link_flow])
        keys = np.setdiff1d(network.near(sources, NEAR, MOST_AT_ONCE), self.keys)
        if not len(keys):
            return offered
        line = np.unravel_index(keys, network.key_shape)[1]
        limits = np.zeros(len(keys), LIMIT)
        limits["period"], shift, limits["excess"] = network.around(sources, keys)
        limits["most"] = np.inf
        soft = ~lines.hard[line]
        limits["most"][soft] = fuel * lines.overload_price[line[soft]]

        self.keys = np.append(self.keys, keys)
        known = offered.shift.reshape(len(offered.power), len(offered.limits))
        shift = np.ascontiguousarray(np.hstack([known, shift.T[: len(offered.power)]]))
        return offered._replace(limits=np.append(offered.limits, limits).astype(LIMIT), shift=shift)
