"""Meet one period's demand and loss while staying within bounds and out of zones.

The gap is demand + loss(P) - sum of P. Columns take it up one after another, each as far as it can: in order of
priority, or of (rate(P_i + gap) - rate(P_i)) / gap. If zones leave a rest, a unit crosses one and the others follow.
"""

import math

import numpy as np

from ..jit import small, step
from ..layout import SLACK, Fleet, ObjectiveCurves, Workspace
from ..prices import add_price_rates
from ..rates import change_to_deliver, clip, delivered_by, objective_rates, shortfall, zone_around

SETTLED = 1e-9  # MW
TARGETS, TARGET_RATES, PRESENT_RATES = range(3)  # rows of scratch space
# A place in a queue is one integer, the price in ticks and then the column, so that its search is vectorised.
TICKS, MOST_TICKS, COLUMNS, LAST = 2.0**24, 2.0**44, 2**17, 2**62


@small
def _admit(fleet: Fleet, work: Workspace, power: np.ndarray) -> None:
    """Move the bounds, and then the outputs, to the nearest allowed values."""
    for i in range(len(power)):
        power[i] = clip(power[i], work.low[i], work.high[i])
    for i in range(len(power) if len(fleet.zones) else 0):
        unit = fleet.units[i]
        for zone in range(unit.first_zone, unit.last_zone):
            low, high = fleet.zones[zone, 0], fleet.zones[zone, 1]
            if low < work.low[i] < high <= work.high[i]:
                work.low[i] = high
            if work.low[i] <= low < work.high[i] < high:
                work.high[i] = low
            if low < power[i] < high:
                nearest = low if power[i] - low <= high - power[i] else high
                power[i] = clip(nearest, work.low[i], work.high[i])


@small
def _towards(fleet: Fleet, work: Workspace, i: int, power: float, change: float) -> float:
    """The allowed output that comes nearest to making this change without passing it."""
    target = clip(power + change, work.low[i], work.high[i])
    limit = work.high[i] if change > 0.0 else work.low[i]
    target = limit if abs(limit - target) < 0.1 * SETTLED else target  # rounding must not miss a limit
    zone = zone_around(fleet.units[i], fleet.zones, target)
    return target if zone < 0 else clip(fleet.zones[zone, int(change < 0)], work.low[i], work.high[i])


@small
def take_up(fleet: Fleet, work: Workspace, power: np.ndarray, i: int, gap: float) -> float:
    target = _towards(fleet, work, i, power[i], change_to_deliver(fleet, power, i, gap))
    gap -= delivered_by(fleet, power, i, target - power[i])
    power[i] = target
    return gap


@step
def _cheapest_first(fleet: Fleet, supply: ObjectiveCurves, work: Workspace, t: int, gap: float) -> float:
    """Hand the gap to the columns in order of what taking it would cost them per MW."""
    power, queue = work.power[t], work.queue
    target, price, before = work.scratch[TARGETS], work.scratch[TARGET_RATES], work.scratch[PRESENT_RATES]
    for i in range(len(power)):
        target[i] = clip(power[i] + gap, work.low[i], work.high[i])
    for i in range(len(power) if len(fleet.zones) else 0):
        target[i] = _towards(fleet, work, i, power[i], gap)
    objective_rates(fleet, supply.fuel, supply.emission, target, price)
    objective_rates(fleet, supply.fuel, supply.emission, power, before)
    add_price_rates(supply.prices, fleet, t, target, price)
    add_price_rates(supply.prices, fleet, t, power, before)
    for i in range(len(power)):
        target[i] -= power[i]
    for i in range(len(power) if len(fleet.losses) else 0):
        target[i] = delivered_by(fleet, power, i, target[i])
    for i in range(len(power)):
        ticks = clip((price[i] - before[i]) / (abs(target[i]) + 1e-300) * TICKS, -MOST_TICKS, MOST_TICKS)
        queue[i] = np.int64(ticks) * COLUMNS + i if target[i] != 0.0 else LAST
    while abs(gap) > SETTLED:
        first = LAST
        for i in range(len(power)):
            first = min(first, queue[i])
        if first == LAST:
            break
        queue[first & (COLUMNS - 1)] = LAST
        gap = take_up(fleet, work, power, first & (COLUMNS - 1), gap)
    return gap


@step
def by_priority(fleet: Fleet, work: Workspace, power: np.ndarray, gap: float) -> float:
    """Raise the most preferred columns first, or lower the least preferred."""
    for k in range(fleet.n_outputs):
        gap = take_up(fleet, work, power, fleet.merit_order[k if gap > 0 else fleet.n_outputs - 1 - k], gap)
        if abs(gap) <= SETTLED:
            break
    return gap


@step
def _cross_a_zone(fleet: Fleet, work: Workspace, power: np.ndarray, gap: float, turn: int) -> bool:
    """Send a unit that a zone holds up across it for good: at first over the narrowest zone, then in turn."""
    best, best_zone, narrowest = -1, -1, math.inf
    for k in range(fleet.n_thermal):
        i = (k + turn) % fleet.n_thermal
        for zone in range(fleet.units[i].first_zone, fleet.units[i].last_zone):
            near, far = fleet.zones[zone, int(gap < 0)], fleet.zones[zone, int(gap > 0)]
            if power[i] == near and work.low[i] <= far <= work.high[i] and abs(far - near) < narrowest:
                best, best_zone, narrowest = i, zone, abs(far - near) if turn == 0 else 0.0
    if best < 0:
        return False
    power[best] = fleet.zones[best_zone, int(gap > 0)]
    (work.low if gap > 0 else work.high)[best] = power[best]
    return True


@step
def balance(fleet: Fleet, supply: ObjectiveCurves, work: Workspace, t: int, in_priority_order: bool) -> float:
    """Balance period `t` within `work.low` and `work.high`, and return the MW that are still lacking."""
    power = work.power[t]
    _admit(fleet, work, power)
    gap = shortfall(fleet, power, work.demand[t])
    if abs(gap) <= SLACK:
        return 0.0
    for turn in range(2 * len(fleet.zones) + 1):
        for _ in range(3):  # a unit that stopped at a zone may fit after the others have moved
            before = gap
            if in_priority_order:
                gap = by_priority(fleet, work, power, gap)
            else:
                gap = _cheapest_first(fleet, supply, work, t, gap)
            if abs(gap) <= SETTLED:
                return 0.0
            if gap == before:
                break
        if not _cross_a_zone(fleet, work, power, gap, turn):
            break
        gap = shortfall(fleet, power, work.demand[t])
    return gap if abs(gap) > SLACK else 0.0
