"""A hydro plant's output from its water, and the reverse."""

import math

import numpy as np

from .jit import small
from .rates import Record, along

ROUNDING = 1e-9  # by which a discharge, volume or output may pass its limit


@small
def discharge_at(plant: Record, points: np.ndarray, power: float) -> float:
    if plant.last_point > plant.first_point:
        return along(points, plant.first_point, plant.last_point, power)
    return plant.discharge_const + power * (plant.discharge_linear + power * plant.discharge_quad)


@small
def fixed_head_power(plant: Record, points: np.ndarray, discharge: float) -> float:
    """The inverse of `discharge_at`, within the plant's limits."""
    if discharge <= plant.discharge_min or discharge >= plant.discharge_max:
        return plant.p_min if discharge <= plant.discharge_min else plant.p_max
    if plant.last_point > plant.first_point:
        k = plant.first_point
        while k + 1 < plant.last_point and points[k + 1, 1] <= discharge:
            k += 1
        return points[k, 0] + (discharge - points[k, 1]) / points[k, 2]
    slope, rise = plant.discharge_linear + 2.0 * plant.discharge_quad * plant.p_min, discharge - plant.discharge_min
    return plant.p_min + 2.0 * rise / (slope + math.sqrt(max(slope**2 + 4.0 * plant.discharge_quad * rise, 0.0)))


@small
def reservoir_power(plant: Record, volume: float, discharge: float) -> float:
    by_volume = volume * (plant.power_vv * volume + plant.power_vq * discharge + plant.power_v)
    return by_volume + discharge * (plant.power_qq * discharge + plant.power_q) + plant.power_const
