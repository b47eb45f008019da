"""The objective that decoders and searches follow, with its prices by unit and period.

For unit i in period t it is, while the unit is on at output P,

    hours * ((fuel + prices.fuel[t, i]) * fuel rate(P) + (emission + prices.emission[t, i]) * emission rate(P)
             + prices.running[t, i](P))

and for switching, `fuel` times the start-up cost plus prices.start[t, i] or prices.stop[t, i].
"""

import math

import numpy as np

from .jit import small
from .layout import Fleet, ObjectiveCurves, ObjectiveCurvesBatch, PeriodCurves, Plan, Prices
from .min_up_down import starts_cost, state_before
from .rates import Record, clip, emission_rate, fuel_rate, hours_of


@small
def supply_of(supplies: ObjectiveCurvesBatch, member: int) -> ObjectiveCurves:
    row = min(member, len(supplies.base) - 1)
    curves = supplies.segments[row], supplies.levels[row], supplies.base[row]
    return ObjectiveCurves(*curves, supplies.fuel[row], supplies.emission[row], _prices_of(supplies.prices, row))


@small
def _prices_of(prices: Prices | None, row: int) -> Prices | None:
    if prices is None:
        return None
    return Prices(prices.running[row], prices.fuel[row], prices.emission[row], prices.start[row], prices.stop[row])


@small
def offers_in(supply: ObjectiveCurves, t: int) -> PeriodCurves:
    row = min(t, len(supply.base) - 1)
    return PeriodCurves(supply.segments[row], supply.levels[row], supply.base[row])


@small
def objective_rate(fleet: Fleet, supply: ObjectiveCurves, i: int, t: int, power: float) -> float:
    rate = supply.fuel * fuel_rate(fleet, fleet.units[i], power)
    if supply.emission != 0.0:
        rate += supply.emission * emission_rate(fleet, fleet.units[i], power)
    return rate + price_rate(supply.prices, fleet, i, t, power)


@small
def along_knots(unit: Record, knots: np.ndarray, power: float) -> float:
    """The line through values at evenly spaced outputs from p_min to p_max."""
    place = (power - unit.p_min) / max(unit.p_max - unit.p_min, 1e-12) * (len(knots) - 1)
    left = int(clip(place, 0.0, len(knots) - 2.0))
    return knots[left] + (place - left) * (knots[left + 1] - knots[left])


@small
def price_rate(prices: Prices | None, fleet: Fleet, i: int, t: int, power: float) -> float:
    """What the prices charge for an hour at this output."""
    if prices is None:
        return 0.0
    unit, row = fleet.units[i], min(t, len(prices.fuel) - 1)
    rate = along_knots(unit, prices.running[row, i], power)
    if prices.fuel[row, i] != 0.0:
        rate += prices.fuel[row, i] * fuel_rate(fleet, unit, power)
    if prices.emission[row, i] != 0.0:
        rate += prices.emission[row, i] * emission_rate(fleet, unit, power)
    return rate


@small
def add_price_rates(prices: Prices | None, fleet: Fleet, t: int, power: np.ndarray, out: np.ndarray) -> None:
    if prices is None:
        return
    for i in range(len(power)):
        out[i] += price_rate(prices, fleet, i, t, power[i])


@small
def price_of_running(prices: Prices | None, fleet: Fleet, plan: Plan, power: np.ndarray) -> float:
    """What the prices charge for a whole dispatch."""
    if prices is None:
        return 0.0
    total = 0.0
    for t in range(len(power)):
        for i in range(len(plan.on)):
            total += plan.on[i, t] * hours_of(fleet, t) * price_rate(prices, fleet, i, t, power[t, i])
    return total


@small
def switch_price(prices: Prices | None, i: int, t: int, before: int, after: int) -> float:
    """What the prices charge if unit `i` goes from the state `before` to the state `after` in period `t`."""
    if prices is None:
        return 0.0
    if before == after:
        return 0.0
    row = min(t, len(prices.fuel) - 1)
    return prices.start[row, i] if after else prices.stop[row, i]


@small
def switching_cost(fleet: Fleet, supply: ObjectiveCurves, i: int, row: np.ndarray) -> float:
    """What the starts and stops of this on/off row add to the objective; infinite if the row breaks a rule."""
    cost = starts_cost(fleet, i, row)
    if cost == math.inf:
        return cost
    return supply.fuel * cost + _price_of_switches(supply.prices, fleet, i, row)


@small
def _price_of_switches(prices: Prices | None, fleet: Fleet, i: int, row: np.ndarray) -> float:
    if prices is None:
        return 0.0
    total = 0.0
    for t in range(len(row)):
        total += switch_price(prices, i, t, state_before(fleet, i, row, t), row[t])
    return total
