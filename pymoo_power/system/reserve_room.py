"""The room that units have for reserve products. Matrices are periods by all units, unless stated otherwise."""

from typing import NamedTuple

import numpy as np

from . import physics
from .arrays import Parts
from .schema import TOLERANCE


class Room(NamedTuple):
    """What a schedule leaves for the products to share."""

    up: np.ndarray  # MW
    down: np.ndarray
    energy_up: np.ndarray  # periods by stores: the MWh that each could still deliver
    energy_down: np.ndarray  # and take in


def room_in(system: Parts, on: np.ndarray, power: np.ndarray, level: np.ndarray) -> Room:
    """Work out each unit's room. `on` has a column for each thermal unit, and `level` one for each store."""
    (low, high), thermal, stores = output_limits(system), slice(on.shape[1]), system.stores
    up, down = high - power, power - low
    up[:, thermal] = np.where(on, physics.room_to_rise(system, on, power[:, thermal]), offline_capacity(system))
    down[:, thermal] *= on
    energy_up = (level - stores.energy_min) * stores.efficiency_discharge
    energy_down = (stores.energy_max - level) / stores.efficiency_charge
    return Room._make(np.maximum(room, 0.0) for room in (up, down, energy_up, energy_down))


def output_limits(system: Parts) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each unit can give while it runs. Hydro plants hold no products, and get zeros."""
    hydro, others = np.zeros((system.n_periods, len(system.hydro_names))), (system.renewable_units, system.trading)
    low = np.hstack([system.by_period.p_min, hydro, *(part.p_min for part in others), system.stores.p_min])
    high = np.hstack([system.by_period.p_max, hydro, *(part.p_max for part in others), system.stores.p_max])
    return low, high


def offline_capacity(system: Parts) -> np.ndarray:
    """What each thermal unit could give after a start: all that is available, unless that is below its minimum."""
    by_period = system.by_period
    return np.where(by_period.p_max < by_period.p_min - TOLERANCE / 2, 0.0, np.maximum(by_period.p_max, 0.0))


def most_held(system: Parts) -> tuple[np.ndarray, np.ndarray]:
    """The most that each offer can hold at all, periods by offers: while its unit runs, and while it is off."""
    offers, (low, high) = system.offers, output_limits(system)
    running = np.clip((high - low)[:, offers.unit], 0.0, offers.p_max)
    off, quick = np.zeros(running.shape), offers.offline
    off[:, quick] = np.minimum(offline_capacity(system)[:, offers.unit[quick]], offers.p_max[quick])
    return running, off
