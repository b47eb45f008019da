"""Water and stored energy: their genes, and the repair of those that come before the other units."""

from typing import NamedTuple

import numpy as np

from ...kernels.decode.stores import COURSE, StoreBatch, decode_stores
from ...kernels.decode.water import Water, decode_river
from ...kernels.layout import Fleet, Plan
from ...system import PowerSystem, physics
from ...system.diagnosis.capacity import supply_range
from ..packing.fleet import river_of, stores_of

Genes = dict[str, slice]
NO_SPILL = 3.0  # spill genes reach so many times as far below 0 as above, so that a random vector spills little


class Scheduled(NamedTuple):
    """The repaired outputs of stores and hydro plants. Each field has a row for each member."""

    power: np.ndarray  # periods by the last columns: the hydro plants' in a commitment, and the stores'
    level: np.ndarray  # periods by stores
    cost: np.ndarray  # of the stores
    broken: np.ndarray  # MWh and water


class Stored:
    """Repairs the genes of water and of stored energy.

    In a commitment the hydro plants are decoded first, like the stores. Hydrothermal decodes them with the rest.
    """

    def __init__(self, system: PowerSystem, fleet: Fleet, commits: bool) -> None:
        self.system, self.fleet = system, fleet
        self.river, self.data = river_of(system), stores_of(system)
        self.n_plants, self.n_stores = len(system.hydro_names) * commits, len(system.stores.names)
        self.free_starts = np.flatnonzero(np.isnan(system.stores.level_initial))
        self._supply = supply_range(system, commits) if self.n_stores else (np.zeros(1), np.zeros(1))

    def bounds(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The bounds of those genes of water and storage that the system has."""
        plants, stores, shape = self.river.plants, self.system.stores, (self.system.n_periods, 1)
        bounds = {}
        if len(plants):
            bounds["discharge"] = np.tile(plants["discharge_min"], shape), np.tile(plants["discharge_max"], shape)
        if plants["spill"].any():
            bounds["spill"] = -NO_SPILL * self._most_spill(), self._most_spill()
        if self.n_stores:
            bounds["storage"] = stores.p_min, stores.p_max
        if len(self.free_starts):
            bounds["level"] = stores.final_min[self.free_starts], stores.final_max[self.free_starts]
        return bounds

    def decode(self, X: np.ndarray, genes: Genes, demand: np.ndarray, reserve: np.ndarray) -> Scheduled:
        """Repair these genes of `X` in place."""
        n, n_periods = len(X), self.system.n_periods
        power, level = np.zeros((n, n_periods, self.n_plants)), np.zeros((n, n_periods, self.n_stores))
        cost, broken = np.zeros((2, n))
        if self.n_plants:
            power, broken = self.river_outputs(X, genes)
        if self.n_stores:
            outputs = np.array(X[:, genes["storage"]], order="C").reshape(level.shape)
            start = np.zeros((n, self.n_stores))
            start[:, self.free_starts] = X[:, genes.get("level", slice(0))]
            least, most = demand + reserve - self._supply[1], demand - self._supply[0]
            decode_stores(
                self.data, StoreBatch(outputs, start, least, most, level, cost, broken), np.zeros(n_periods, COURSE)
            )
            X[:, genes["storage"]] = outputs.reshape(n, n_periods * self.n_stores)
            power = np.concatenate([power, outputs], axis=2)
        return Scheduled(power, level, cost, broken)

    def river_outputs(self, X: np.ndarray, genes: Genes) -> tuple[np.ndarray, np.ndarray]:
        """Repair the water in place. Returns the plants' outputs, and the water by which rules are still broken."""
        n_plants, n_periods = self.river.inflow.shape
        water, plan = Water.empty(n_plants, n_periods), Plan.empty(len(self.fleet.units), n_periods)
        power, broken = np.zeros((len(X), n_periods, n_plants)), np.zeros(len(X))
        releases = np.array(X[:, water_genes(genes)], order="C")
        decode_river(self.fleet, plan, self.river, water, releases, power, broken)
        X[:, water_genes(genes)] = releases
        return power, broken

    def water_of(self, x: np.ndarray, genes: Genes) -> tuple[np.ndarray, np.ndarray]:
        """The discharge and the spill in repaired genes, each periods by plants, after any leading axes."""
        plants, shape = self.river.plants, (*x.shape[:-1], self.system.n_periods, len(self.river.plants))
        discharge = x[..., genes.get("discharge", slice(0))].reshape(shape)
        spill = 0 * discharge
        if "spill" in genes:
            spill = np.maximum(x[..., genes["spill"]].reshape(shape), 0) * plants["spill"]
        return np.clip(discharge, plants["discharge_min"], plants["discharge_max"]), spill

    def volumes(self, discharge: np.ndarray, spill: np.ndarray) -> np.ndarray:
        """The volumes that these releases leave, as periods by reservoirs."""
        return physics.reservoir_volumes(self.system, (discharge + spill)[:, len(self.system.fixed_head.names) :])

    def water_cost(self, X: np.ndarray, genes: Genes) -> np.ndarray | float:
        """What each repaired row uses up of the reservoirs' value."""
        cascade = self.system.cascade
        if not cascade.water_value.any():
            return 0.0
        ends = [self.volumes(discharge, spill)[-1] for discharge, spill in zip(*self.water_of(X, genes), strict=True)]
        return (cascade.volume_initial - np.reshape(ends, (len(X), len(cascade.names)))) @ cascade.water_value

    def _most_spill(self) -> np.ndarray:
        """The most that can be spilled, as periods by plants: all that can arrive, and the whole reservoir too."""
        river, n_periods, hours = self.river, self.system.n_periods, self.system.periods.hours
        most = np.maximum(river.inflow.T, 0)
        for h in river.order:
            plant = river.plants[h]
            most[:, h] += (max(plant["volume_max"], plant["volume_initial"]) - plant["volume_min"]) / hours
            most[:, h] *= plant["spill"]
            if plant["downstream"] >= 0 and plant["delay"] < n_periods:
                released = plant["discharge_max"] + most[: n_periods - plant["delay"], h]
                most[plant["delay"] :, plant["downstream"]] += released
        return most


def water_genes(genes: Genes) -> slice:
    """The slice of a vector that holds the discharges and any spill."""
    return slice(genes["discharge"].start, genes.get("spill", genes["discharge"]).stop)
