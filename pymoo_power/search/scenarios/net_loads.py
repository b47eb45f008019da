"""How the scenarios' net loads differ from the mean scenario's, in the form that the supply curves take."""

from typing import NamedTuple

import numpy as np

from ...engine.base import Engine
from ...engine.scenarios.engine import Decoded, ScenarioEngine
from ...kernels.supply_curves import OUTCOME

MOST_OUTCOMES = 10  # of a period's net load. Scenarios whose loads are close count as one


class NetLoads(NamedTuple):
    """MW above those of the mean scenario, by scenario and period."""

    load: np.ndarray  # what the thermal units must meet, with all renewables in use
    room: np.ndarray  # for their minimum outputs, with all renewables curtailed

    @classmethod
    def of(cls, whole: ScenarioEngine, mean: Engine, decoded: Decoded, mean_stored: np.ndarray) -> "NetLoads":
        """Find the net loads. Stores and hydro keep their outputs, which total `mean_stored` in the mean scenario."""
        system, loads, rooms = mean.system, [], []
        is_firm = mean.firm_capacity == system.pools.p_max
        for scenario, outcome in zip(whole.scenarios, decoded.outcomes, strict=True):
            own, stored = scenario.engine.system, outcome.power[:, mean.n_outputs :].sum(axis=1)
            more = own.periods.demand - system.periods.demand - (stored - mean_stored)
            derated = ((system.by_period.p_max - own.by_period.p_max) * outcome.on).sum(axis=1)
            loads.append(more + derated - ((own.pools.p_max - system.pools.p_max) * is_firm).sum(axis=1))
            rooms.append(more - (own.pools.p_min - system.pools.p_min).sum(axis=1))
        return cls(np.array(loads), np.array(rooms))

    def exceeded_with(self, chance: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """By period, the lowest of the loads that the others exceed with less than this chance."""
        highest_first = np.argsort(-self.load, axis=0)
        n_beyond = (np.cumsum(weights[highest_first], axis=0) < chance).sum(axis=0)
        periods = np.arange(len(chance))
        return self.load[highest_first[np.minimum(n_beyond, len(weights) - 1), periods], periods]

    def outcomes(self, weights: np.ndarray, covered: np.ndarray) -> np.ndarray:
        """Gather each period's loads into bands of equal width, as deviations from the load that is `covered`."""
        n_bands, lowest = min(len(weights), MOST_OUTCOMES), self.load.min(axis=0)
        if n_bands == len(weights):
            band = self.load.argsort(axis=0).argsort(axis=0)
        else:
            place = (self.load - lowest) / np.maximum(np.ptp(self.load, axis=0), 1e-12)
            band = np.minimum(place * n_bands, n_bands - 1).astype(int)
        shares = (band[..., None] == np.arange(n_bands)) * weights[:, None, None]  # scenarios by periods by bands
        outcomes = np.zeros(shares.shape[1:], OUTCOME)
        outcomes["probability"] = probability = shares.sum(axis=0)
        means = (shares * self.load[..., None]).sum(axis=0) / np.maximum(probability, 1e-300)
        in_order = np.maximum.accumulate(np.where(probability > 0, means, lowest[:, None]), axis=1)
        outcomes["deviation"] = in_order - covered[:, None]
        return outcomes


def one_outcome(n_periods: int) -> np.ndarray:
    """Outcomes for a load that is certain. With them, one compiled kernel serves that too."""
    outcomes = np.zeros((n_periods, 1), OUTCOME)
    outcomes["probability"] = 1.0
    return outcomes
