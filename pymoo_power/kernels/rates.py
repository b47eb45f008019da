"""Fuel, emission, start-up cost and loss."""

import math
from typing import Any

import numpy as np

from .jit import small, step
from .layout import (
    COST_CONST,
    COST_LINEAR,
    COST_QUAD,
    EMISSION_CONST,
    EMISSION_LINEAR,
    EMISSION_QUAD,
    P_MIN,
    TIME_SLACK,
    VALVE_AMPLITUDE,
    VALVE_FREQUENCY,
    Fleet,
)

Record = Any  # one element of a structured array


@small
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@small
def hours_of(fleet: Fleet, t: int) -> float:
    return fleet.clock[t + 1] - fleet.clock[t]


@small
def along(points: np.ndarray, first: int, last: int, x: float) -> float:
    """The piecewise-linear curve of rows `first` to `last` at `x`."""
    while first + 1 < last and points[first + 1, 0] <= x:
        first += 1
    return points[first, 1] + points[first, 2] * (x - points[first, 0])


@small
def ripple(angle: float) -> float:
    """The absolute sine, to 1e-15, from its series over a quarter turn. That is several times as fast as `sin`."""
    x = angle - math.pi * np.rint(angle * (1.0 / math.pi))
    x2 = x * x
    x4 = x2 * x2
    x8 = x4 * x4
    low = 1.0 - x2 * (1.0 / 6.0) + x4 * (1.0 / 120.0 - x2 * (1.0 / 5040.0))
    middle = 1.0 / 362880.0 - x2 * (1.0 / 39916800.0) + x4 * (1.0 / 6227020800.0 - x2 * (1.0 / 1307674368000.0))
    high = 1.0 / 355687428096000.0 - x2 * (1.0 / 121645100408832000.0)
    return abs(x * (low + x8 * (middle + x8 * high)))


@small
def _cheapest_fuel(fuels: np.ndarray | None, unit: Record, power: float) -> float:
    """The rate of the range that holds this output; where two meet, the lower. Zero for a unit with one fuel."""
    if fuels is None:
        return 0.0
    rate = math.inf if unit.last_fuel > unit.first_fuel else 0.0
    for k in range(unit.first_fuel, unit.last_fuel):
        fuel = fuels[k]
        if (power >= fuel.p_from or k == unit.first_fuel) and (power <= fuel.p_to or k == unit.last_fuel - 1):
            valves = abs(fuel.valve_amplitude) * ripple(fuel.valve_frequency * (fuel.p_from - power))
            rate = min(rate, fuel.cost_const + power * (fuel.cost_linear + power * fuel.cost_quad) + valves)
    return rate


@small
def fuel_rate(fleet: Fleet, unit: Record, power: float) -> float:
    rate = unit.cost_const + power * (unit.cost_linear + power * unit.cost_quad)
    if unit.valve_amplitude != 0.0:
        rate += abs(unit.valve_amplitude) * ripple(unit.valve_frequency * (unit.p_min - power))
    if unit.last_point > unit.first_point:
        rate += along(fleet.points, unit.first_point, unit.last_point, power)
    return rate + _cheapest_fuel(fleet.fuels, unit, power)


@small
def _along_emission_curve(points: np.ndarray | None, unit: Record, power: float) -> float:
    """The rate on the unit's piecewise emission curve; zero if it has none."""
    if points is None:
        return 0.0
    if unit.last_emission_point == unit.first_emission_point:
        return 0.0
    return along(points, unit.first_emission_point, unit.last_emission_point, power)


@small
def emission_rate(fleet: Fleet, unit: Record, power: float) -> float:
    rate = unit.emission_const + power * (unit.emission_linear + power * unit.emission_quad)
    if unit.emission_exp_scale != 0.0:
        rate += unit.emission_exp_scale * math.exp(unit.emission_exp_rate * power)
    return rate + _along_emission_curve(fleet.emission_points, unit, power)


@step
def objective_rates(fleet: Fleet, fuel: float, emission: float, power: np.ndarray, out: np.ndarray) -> None:
    """`fuel` times the fuel rate plus `emission` times the emission rate, for all columns in loops that vectorise."""
    terms = fleet.terms
    for i in range(len(power)):
        rising = terms[COST_LINEAR, i] + power[i] * terms[COST_QUAD, i]
        out[i] = fuel * (terms[COST_CONST, i] + power[i] * rising)
    for i in range(len(power) if emission != 0.0 else 0):
        rising = terms[EMISSION_LINEAR, i] + power[i] * terms[EMISSION_QUAD, i]
        out[i] += emission * (terms[EMISSION_CONST, i] + power[i] * rising)
    for i in range(fleet.n_thermal if fleet.valves and fuel != 0.0 else 0):
        angle = terms[VALVE_FREQUENCY, i] * (terms[P_MIN, i] - power[i])
        out[i] += fuel * abs(terms[VALVE_AMPLITUDE, i]) * ripple(angle)
    for i in range(fleet.n_thermal if len(fleet.points) or fleet.exponential else 0):
        unit = fleet.units[i]
        if fuel != 0.0 and unit.last_point > unit.first_point:
            out[i] += fuel * along(fleet.points, unit.first_point, unit.last_point, power[i])
        if emission != 0.0 and unit.emission_exp_scale != 0.0:
            out[i] += emission * unit.emission_exp_scale * math.exp(unit.emission_exp_rate * power[i])
    for i in range(fleet.n_thermal if fleet.fuels is not None or fleet.emission_points is not None else 0):
        out[i] += fuel * _cheapest_fuel(fleet.fuels, fleet.units[i], power[i])
        out[i] += emission * _along_emission_curve(fleet.emission_points, fleet.units[i], power[i])


@small
def startup_cost(unit: Record, tiers: np.ndarray, hours_off: float) -> float:
    """Cost of the coldest tier that `hours_off` has reached."""
    tier = unit.first_tier
    while tier + 1 < unit.last_tier and tiers[tier + 1, 0] <= hours_off + TIME_SLACK:
        tier += 1
    return tiers[tier, 1]


@small
def zone_around(owner: Record, zones: np.ndarray, value: float) -> int:
    """The row of the unit's or plant's zone that holds `value`, or -1."""
    for zone in range(owner.first_zone, owner.last_zone):
        if zones[zone, 0] < value < zones[zone, 1]:
            return zone
    return -1


@small
def marginal_loss(fleet: Fleet, power: np.ndarray, i: int) -> float:
    slope = fleet.losses[-1, i]
    for j in range(len(power)):
        slope += 2.0 * fleet.losses[i, j] * power[j]
    return slope


@step
def loss(fleet: Fleet, power: np.ndarray) -> float:
    total = fleet.loss_const
    for i in range(len(fleet.losses) - 1):
        total += 0.5 * power[i] * (marginal_loss(fleet, power, i) + fleet.losses[-1, i])
    return total


@small
def shortfall(fleet: Fleet, power: np.ndarray, demand: float) -> float:
    """Demand plus loss, less generation."""
    for i in range(len(power)):
        demand -= power[i]
    return demand + loss(fleet, power) if len(fleet.losses) else demand


@small
def delivered_by(fleet: Fleet, power: np.ndarray, i: int, change: float) -> float:
    """What reaches the load when column `i` changes by `change`."""
    if len(fleet.losses) == 0:
        return change
    return change * (1.0 - marginal_loss(fleet, power, i) - fleet.losses[i, i] * change)


@small
def change_to_deliver(fleet: Fleet, power: np.ndarray, i: int, wanted: float) -> float:
    """The inverse of `delivered_by`; infinite if no change delivers that much."""
    if len(fleet.losses) == 0:
        return wanted
    gain = 1.0 - marginal_loss(fleet, power, i)
    root = gain * gain - 4.0 * fleet.losses[i, i] * wanted
    return 2.0 * wanted / (gain + math.sqrt(root)) if root > 0.0 else math.copysign(math.inf, wanted)
