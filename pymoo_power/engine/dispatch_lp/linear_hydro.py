"""Hydro plants in the horizon LP: each output as a straight line in its water, around one schedule."""

import numpy as np

from ...system import physics
from ..repair.stored import Stored

TRUST_ORDERS = 2.0  # a curved plant's discharge may move by its range times ten to minus up to this
PROBE = 1e-6  # a share of a fixed-head plant's range


class LinearHydro:
    """The plants' outputs, linearised around one schedule. Matrices are periods by plants.

    output = `power` + `by_discharge` * change in discharge + `by_volume` * change in volume
    """

    def __init__(self, stored: Stored, discharge: np.ndarray, spill: np.ndarray, power: np.ndarray) -> None:
        system, self.plants = stored.system, stored.river.plants
        cascade, n = system.cascade, len(system.fixed_head.names)
        self.discharge, self.power, self._stored = discharge, power, stored
        self.volume = stored.volumes(discharge, spill)
        step = PROBE * np.maximum(system.fixed_head.p_max - system.fixed_head.p_min, 1e-3)
        above, below = (physics.fixed_head_discharge(system, power[:, :n] + change) for change in (step, -step))
        released, volume = discharge[:, n:], self.volume
        of_reservoirs = cascade.power_q + 2 * cascade.power_qq * released + cascade.power_vq * volume
        self.by_discharge = np.hstack([2 * step / np.maximum(above - below, 1e-3 * PROBE), of_reservoirs])
        self.by_volume = cascade.power_v + 2 * cascade.power_vv * volume + cascade.power_vq * released

    def offsets(self, discharge: np.ndarray, volume: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The constant terms that make the straight lines pass through these outputs."""
        offsets = power - self.by_discharge * discharge
        offsets[:, len(self._stored.system.fixed_head.names) :] -= self.by_volume * volume
        return offsets

    def trusted(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most discharge: near enough for the lines to hold, and on this side of any zone."""
        plants, zones = self.plants, self._stored.river.zones
        bends = [plants[name] != 0 for name in ("discharge_quad", "power_vv", "power_qq", "power_vq")]
        curved = np.any(bends, axis=0) | (plants["last_point"] - plants["first_point"] > 2)
        radius = (plants["discharge_max"] - plants["discharge_min"]) * 10 ** (-TRUST_ORDERS * rng.random() * curved)
        low = np.maximum(self.discharge - radius, plants["discharge_min"])
        high = np.minimum(self.discharge + radius, plants["discharge_max"])
        for h, plant in enumerate(plants):
            for start, end in zones[plant["first_zone"] : plant["last_zone"]]:
                above = self.discharge[:, h] > (start + end) / 2
                low[above, h], high[~above, h] = np.maximum(low[above, h], end), np.minimum(high[~above, h], start)
        return low, np.maximum(high, low)
