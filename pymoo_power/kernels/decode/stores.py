"""Repair of the stores' net outputs, before the other units are decoded.

    level(t) = kept * level(t-1) + hours * (inflow - drawn_for(output) - waste)

Waste is spilled inflow, or what charging while discharging loses where that is allowed. A pass backwards finds the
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

STORE = record(
    "energy_min energy_max efficiency_charge efficiency_discharge cost_linear level_initial final_min final_max "
    "cycle_loss",  # zero unless it may charge while it discharges
    "cyclic",
)
STORE_PERIOD = record("hours p_min p_max inflow kept")
# Of the store under repair: its output and the limits on it, and the levels at the period's end.
COURSE = record("power low high floor ceiling lid level")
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
def _most_waste(store: Record, period: Record, power: float) -> float:
    cycling = min(period.p_max - max(power, 0.0), min(power, 0.0) - period.p_min)
    return period.inflow + max(cycling, 0.0) * store.cycle_loss


@small
def _gain(store: Record, period: Record, power: float) -> float:
    """In MWh over the period, without waste."""
    return period.hours * (period.inflow - drawn_for(store, power))


@small
def _least_gain(store: Record, period: Record, power: float) -> float:
    return _gain(store, period, power) - period.hours * _most_waste(store, period, power)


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
def _look_ahead(store: Record, periods: np.ndarray, course: np.ndarray, floor: float, ceiling: float) -> None:
    """The corridor, and the `lid`: the highest level from which the outputs can stay as they are."""
    lid = ceiling
    for t in range(len(course) - 1, -1, -1):
        now, period = course[t], periods[t]
        now.floor, now.ceiling, now.lid = floor, ceiling, lid
        floor = max(store.energy_min, (floor - _gain(store, period, now.low)) / period.kept)
        ceiling = min(store.energy_max, (ceiling - _least_gain(store, period, now.high)) / period.kept)
        lid = min(ceiling, (lid - _least_gain(store, period, now.power)) / period.kept)


@step
def _follow(store: Record, periods: np.ndarray, course: np.ndarray, level: float) -> tuple[float, float]:
    """From this first level. Returns the cost, and the MWh by which the levels miss their limits."""
    cost = broken = 0.0
    for t in range(len(course)):
        now, period = course[t], periods[t]
        level *= period.kept
        if level + _gain(store, period, now.power) < now.floor - ROUNDING:
            now.power = max(output_from(store, period.inflow - (now.floor - level) / period.hours), period.p_min)
        elif level + _least_gain(store, period, now.power) > now.ceiling + ROUNDING:
            now.power = min(output_from(store, (level - now.ceiling) / period.hours), max(now.high, now.power))
        unwasted = level + _gain(store, period, now.power)
        now.level = level = clip(max(now.lid, now.floor), level + _least_gain(store, period, now.power), unwasted)

        cycled = (unwasted - level - period.hours * period.inflow) / store.cycle_loss if store.cycle_loss > 0.0 else 0.0
        cost += store.cost_linear * (period.hours * max(now.power, 0.0) + max(cycled, 0.0))
        last = t == len(course) - 1
        outside = max(
            (now.floor if last else store.energy_min) - level, level - (now.ceiling if last else store.energy_max)
        )
        broken += outside if outside > SLACK else 0.0
    return cost, broken


@kernel
def decode_stores(data: StoreData, batch: StoreBatch, course: np.ndarray) -> None:
    for member in range(len(batch.power)):
        for s in range(len(data.stores)):
            store, start = data.stores[s], data.stores[s].level_initial
            if math.isnan(start):
                start = clip(batch.start[member, s], store.energy_min, store.energy_max)
            floor, ceiling = (start, start) if store.cyclic else (store.final_min, store.final_max)
            _set_limits(data, batch, member, s, course)
            for _ in range(2):  # the second time, the lid is that of the repaired outputs
                _look_ahead(store, data.periods[s], course, floor, ceiling)
                cost, broken = _follow(store, data.periods[s], course, start)
            batch.cost[member] += cost
            batch.broken[member] += broken
            for t in range(len(course)):
                batch.power[member, t, s], batch.level[member, t, s] = course[t].power, course[t].level
