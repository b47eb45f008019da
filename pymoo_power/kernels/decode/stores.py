"""Repair of the stores' net outputs, before the other units are decoded.

    level(t) = kept * level(t-1) + hours * (inflow - drawn_for(output) - waste)

Inflow may be negative. Waste is spilled inflow, or what charging while discharging loses where that is allowed.

A pass backwards finds the
corridor of levels from which the end level can still be reached. A pass forwards changes an output only where the
level would leave that corridor, and wastes as late and as little as the outputs allow.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel, small, step
from ..layout import SLACK, record
from ..rates import Record, clip
from ..storage import drawn_for, output_from

STORE = record("level_initial final_min final_max", "cyclic")
STORE_PERIOD = record(
    "hours p_min p_max least_charge least_discharge inflow kept energy_min energy_max "
    "efficiency_charge efficiency_discharge cost_linear charge_cost cycle_loss",
    "simultaneous",
)
# Of the store under repair: its output and the limits on it, and the levels at the period's end.
COURSE = record("power low high floor ceiling lid level")
FIRST = 1e6  # the weight of the corridor against the distance from the gene
ROUNDING = 0.4 * SLACK  # MWh by which a level may leave the corridor


class StoreData(NamedTuple):
    stores: np.ndarray  # STORE
    periods: np.ndarray  # STORE_PERIOD, stores by periods


class StoreBatch(NamedTuple):
    """Members first. `least` and `most` bound the stores' summed output, by period; one row may stand for all."""

    power: np.ndarray  # periods by stores: the genes, which are repaired in place
    start: np.ndarray  # each store's first level
    least: np.ndarray
    most: np.ndarray
    level: np.ndarray  # periods by stores
    cost: np.ndarray
    broken: np.ndarray  # MWh by which levels still miss their limits


@small
def _cycling_room(period: Record, power: float) -> float:
    """MW that the store may charge and discharge at once, beside its net output."""
    room = min(period.p_max - max(power, 0.0), min(power, 0.0) - period.p_min)
    return max(room, 0.0) * period.simultaneous


@small
def _least_cycling(period: Record, power: float) -> float:
    """What it takes for both rates to reach their least."""
    return max(period.least_discharge - max(power, 0.0), period.least_charge + min(power, 0.0), 0.0)


@small
def _is_too_slow(period: Record, power: float) -> bool:
    return -period.least_charge + ROUNDING < power < period.least_discharge - ROUNDING and abs(power) > ROUNDING


@small
def _gain(period: Record, power: float) -> float:
    """The MWh by which the level rises over the period, without waste."""
    return period.hours * (period.inflow - drawn_for(period, power))


@small
def _least_gain(period: Record, power: float) -> float:
    most_waste = max(period.inflow, 0.0) + _cycling_room(period, power) * period.cycle_loss
    return _gain(period, power) - period.hours * most_waste


@step
def _set_limits(data: StoreData, batch: StoreBatch, member: int, s: int, course: np.ndarray) -> None:
    """What the system asks of store `s`, given the stores before it, and whatever those after it may do."""
    row = min(member, len(batch.least) - 1)
    for t in range(len(course)):
        least, most, period = batch.least[row, t], batch.most[row, t], data.periods[s, t]
        for other in range(len(data.stores)):
            if other != s:
                least -= batch.power[member, t, other] if other < s else data.periods[other, t].p_max
                most -= batch.power[member, t, other] if other < s else data.periods[other, t].p_min
        course[t].low, course[t].high = clip(least, period.p_min, period.p_max), clip(most, period.p_min, period.p_max)
        power = clip(batch.power[member, t, s], period.p_min, period.p_max)
        asked = clip(power, course[t].low, course[t].high)
        course[t].power = asked if abs(asked - power) > ROUNDING else power


@step
def _look_ahead(periods: np.ndarray, course: np.ndarray, floor: float, ceiling: float) -> None:
    """The corridor, and the `lid`: the highest level from which the outputs can stay as they are."""
    lid = ceiling
    for t in range(len(course) - 1, -1, -1):
        now, period, before = course[t], periods[t], periods[t - 1]
        now.floor, now.ceiling, now.lid = floor, ceiling, lid
        floor = max(before.energy_min, (floor - _gain(period, now.low)) / period.kept)
        ceiling = min(before.energy_max, (ceiling - _least_gain(period, now.high)) / period.kept)
        lid = min(ceiling, (lid - _least_gain(period, now.power)) / period.kept)


@small
def _at_a_least_rate(period: Record, now: Record, level: float) -> float:
    """In place of an output that is too slow: the nearest of idling and the least rates that keeps to the corridor."""
    best, least = 0.0, math.inf
    for power in (0.0, -period.least_charge, period.least_discharge):
        outside = max(now.floor - level - _gain(period, power), level + _least_gain(period, power) - now.ceiling, 0.0)
        distance = abs(power - now.power) + FIRST * outside
        if distance < least and period.p_min <= power <= period.p_max:
            best, least = power, distance
    return best


@step
def _follow(periods: np.ndarray, course: np.ndarray, level: float) -> tuple[float, float]:
    """Follow a course from this first level. Returns the cost, and the MWh by which the levels miss their limits."""
    cost = broken = 0.0
    for t in range(len(course)):
        now, period = course[t], periods[t]
        level *= period.kept
        if level + _gain(period, now.power) < now.floor - ROUNDING:
            now.power = max(output_from(period, period.inflow - (now.floor - level) / period.hours), period.p_min)
        elif level + _least_gain(period, now.power) > now.ceiling + ROUNDING:
            to_draw = (level - now.ceiling) / period.hours + min(period.inflow, 0.0)
            now.power = min(output_from(period, to_draw), max(now.high, now.power))
        least_cycling = _least_cycling(period, now.power)
        may_cycle = period.simultaneous and least_cycling <= _cycling_room(period, now.power) + ROUNDING
        if _is_too_slow(period, now.power) and not may_cycle:
            now.power = _at_a_least_rate(period, now, level)

        unwasted = level + _gain(period, now.power)
        level = clip(max(now.lid, now.floor), level + _least_gain(period, now.power), unwasted)
        beyond_inflow = (unwasted - level) / period.hours - max(period.inflow, 0.0)
        cycled = beyond_inflow / period.cycle_loss if period.cycle_loss > 0.0 and beyond_inflow > 0.0 else 0.0
        if (cycled > ROUNDING or _is_too_slow(period, now.power)) and cycled < _least_cycling(period, now.power):
            cycled = _least_cycling(period, now.power)
            level = min(level, unwasted - period.hours * cycled * period.cycle_loss)
            broken += max(cycled - _cycling_room(period, now.power) - ROUNDING, 0.0)
        now.level = level
        cost += period.hours * period.cost_linear * (max(now.power, 0.0) + cycled)
        cost += period.hours * period.charge_cost * (max(-now.power, 0.0) + cycled)

        last = t == len(course) - 1
        lowest, highest = (now.floor, now.ceiling) if last else (period.energy_min, period.energy_max)
        outside = max(lowest - level, level - highest)
        broken += outside if outside > SLACK else 0.0
    return cost, broken


@kernel
def decode_stores(data: StoreData, batch: StoreBatch, course: np.ndarray) -> None:
    for member in range(len(batch.power)):
        for s in range(len(data.stores)):
            store, start = data.stores[s], data.stores[s].level_initial
            if math.isnan(start):
                start = clip(batch.start[member, s], store.final_min, store.final_max)
            floor, ceiling = (start, start) if store.cyclic else (store.final_min, store.final_max)
            _set_limits(data, batch, member, s, course)
            for _ in range(2):  # the second time, the lid is that of the repaired outputs
                _look_ahead(data.periods[s], course, floor, ceiling)
                cost, broken = _follow(data.periods[s], course, start)
            batch.cost[member] += cost
            batch.broken[member] += broken
            for t in range(len(course)):
                batch.power[member, t, s], batch.level[member, t, s] = course[t].power, course[t].level
