"""Repair of hydro plants: water budgets, volumes along the way and output limits, upstream first."""

import math
from typing import NamedTuple

import numpy as np

from ..envelopes import set_envelopes
from ..hydro import ROUNDING, discharge_at, fixed_head_power, reservoir_power
from ..jit import kernel, plain, step
from ..layout import SLACK, Batch, Fleet, ObjectiveCurvesBatch, Plan, River, Workspace
from ..prices import supply_of
from ..rates import Record, clip, hours_of, zone_around
from .genes import read_outputs, report, take_load, write_outputs
from .horizon import CHEAPEST_FIRST, all_starts, dispatch

FEEDBACK_ROUNDS = 5
WATER_PASSES = 8


class Water(NamedTuple):
    """Plants by periods, then scratch space by period."""

    discharge: np.ndarray
    spill: np.ndarray
    arriving: np.ndarray  # natural inflow and releases from upstream
    least: np.ndarray  # the outputs that power balance asks of each plant
    most: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def empty(cls, n_plants: int, n_periods: int) -> "Water":
        return cls(*np.zeros((5, n_plants, n_periods)), *np.zeros((2, n_periods)))


@step
def unspent(fleet: Fleet, plant: Record, water: Water, h: int) -> float:
    """Water that the plant has yet to release to meet its budget or final volume; negative if it releases too much."""
    left = plant.water_volume + plant.volume_initial - plant.final_min
    for t in range(len(water.low)):
        left += hours_of(fleet, t) * (water.arriving[h, t] - water.discharge[h, t] - water.spill[h, t])
    return left - clip(left, 0.0, plant.final_max - plant.final_min)


@step
def _spill_less(fleet: Fleet, plant: Record, water: Water, h: int) -> None:
    """Where the plant releases too much, its spill gives way first."""
    left, spilled = unspent(fleet, plant, water, h), 0.0
    for t in range(len(water.low)):
        spilled += hours_of(fleet, t) * water.spill[h, t]
    for t in range(len(water.low) if left < -0.6 * SLACK and spilled > 0.0 else 0):
        water.spill[h, t] *= max(1.0 + left / spilled, 0.0)


@step
def _spread(fleet: Fleet, water: Water, discharge: np.ndarray, left: float) -> float:
    """Share the water that is `left` among the periods by their room, and return what does not fit."""
    limit, room = water.high if left > 0.0 else water.low, 0.0
    for t in range(len(discharge)):
        room += hours_of(fleet, t) * (limit[t] - discharge[t])
    if room * left <= 0.0:
        return left
    share = min(left / room, 1.0)
    for t in range(len(discharge)):
        discharge[t] = limit[t] if share == 1.0 else discharge[t] + share * (limit[t] - discharge[t])
    return left - share * room


@step
def _spend(fleet: Fleet, river: River, water: Water, h: int, overshoot: float) -> float:
    """Meet the plant's total, at first without moving what rests on a zone or on a request for power.

    Where steering has missed the final volume, an `overshoot` leaves it room to meet it from the other side.
    """
    plant, discharge = river.plants[h], water.discharge[h]
    left = unspent(fleet, plant, water, h)
    if abs(left) > 0.6 * SLACK:
        left *= 1.0 + overshoot
    for careful in (True, False):
        if abs(left) <= 0.6 * SLACK:
            break
        for t in range(len(discharge)):
            low, high = plant.discharge_min, plant.discharge_max
            if careful:
                for zone in range(plant.first_zone, plant.last_zone):
                    low = max(low, river.zones[zone, 1]) if river.zones[zone, 1] <= discharge[t] else low
                    high = min(high, river.zones[zone, 0]) if river.zones[zone, 0] >= discharge[t] else high
                low = discharge[t] if water.least[h, t] > plant.p_min else low
                high = discharge[t] if water.most[h, t] < plant.p_max else high
            water.low[t], water.high[t] = low, high
        left = _spread(fleet, water, discharge, left)
    return abs(left) if abs(left) > SLACK else 0.0


@step
def _nearest_release(
    river: River, plant: Record, wanted: float, full: float, hours: float, span: tuple[float, float, float, float]
) -> float:
    """The discharge nearest to `wanted` that avoids zones and keeps discharge and output in `span`, or NaN.

    `full` is the volume that the period would end on with no discharge.
    """
    low, high, least, most = span
    square = plant.power_vv * hours**2 - plant.power_vq * hours + plant.power_qq
    linear = plant.power_vq * full + plant.power_q - hours * (2.0 * plant.power_vv * full + plant.power_v)
    idle, best = reservoir_power(plant, full, 0.0), math.nan
    for k in range(5 + 2 * (plant.last_zone - plant.first_zone)):
        if k == 0:
            candidate = clip(wanted, low, high)
        elif k < 5:  # where output, a quadratic in discharge, meets a limit
            const = idle - (least if k < 3 else most)
            half = -0.5 * (linear + math.copysign(math.sqrt(max(linear**2 - 4.0 * square * const, 0.0)), linear))
            candidate = const / half if k % 2 else half / square
        else:
            candidate = river.zones[plant.first_zone + (k - 5) // 2, (k - 5) % 2]
        power = reservoir_power(plant, full - hours * candidate, candidate)
        allowed = low <= candidate <= high and least - ROUNDING <= power <= most + ROUNDING
        if allowed and zone_around(plant, river.zones, candidate) < 0:
            if k == 0:
                return candidate
            if not abs(candidate - wanted) >= abs(best - wanted):
                best = candidate
    return best


@step
def _spill(river: River, water: Water, h: int, t: int, full: float, hours: float) -> float:
    """Spill as wanted while the volume stays in its corridor, and whatever the turbines can't keep below the top."""
    plant, spill = river.plants[h], water.spill[h, t]
    spare = (full - water.low[t]) / hours - water.discharge[h, t]
    if hours * (spill - spare) > 0.5 * SLACK:
        spill = max(spare, 0.0)
    span = (plant.discharge_min, plant.discharge_max, plant.p_min, water.most[h, t])
    most = _nearest_release(river, plant, plant.discharge_max, water.high[t], 0.0, span)
    overflow = (full - water.high[t]) / hours - (water.discharge[h, t] if math.isnan(most) else most)
    water.spill[h, t] = overflow if hours * (overflow - spill) > 0.5 * SLACK else spill
    return full - hours * water.spill[h, t]


@step
def _steer(fleet: Fleet, river: River, water: Water, h: int, power: np.ndarray) -> float:
    """Go through the periods, keeping the volume where the final one is still within reach."""
    plant, discharge, arriving = river.plants[h], water.discharge[h], water.arriving[h]
    low, high = plant.final_min, plant.final_max
    for t in range(len(discharge) - 1, -1, -1):
        water.low[t], water.high[t] = low, high
        low = max(plant.volume_min, low + hours_of(fleet, t) * (plant.discharge_min - arriving[t]))
        high = min(plant.volume_max, high + hours_of(fleet, t) * (plant.discharge_max - arriving[t]))
        high = plant.volume_max if plant.spill else high
    volume, broken, q_min, q_max = plant.volume_initial, 0.0, plant.discharge_min, plant.discharge_max
    for t in range(len(discharge)):
        hours = hours_of(fleet, t)
        full = volume + hours * arriving[t]
        full = _spill(river, water, h, t, full, hours) if plant.spill else full
        low = clip((full - water.high[t]) / hours, q_min, q_max)
        high = clip((full - water.low[t]) / hours, q_min, q_max)
        if water.low[t] - 0.5 * SLACK <= full - hours * discharge[t] <= water.high[t] + 0.5 * SLACK:
            low, high = min(low, discharge[t]), max(high, discharge[t])
        wanted = clip(discharge[t], low, high)
        span = (low, high, water.least[h, t], water.most[h, t])
        for attempt in range(3):  # give up the request for power, and then the corridor
            release = _nearest_release(river, plant, wanted, full, hours, span)
            if not math.isnan(release):
                break
            span = (low, high, plant.p_min, plant.p_max) if attempt == 0 else (q_min, q_max, plant.p_min, plant.p_max)
        if math.isnan(release):
            release, broken = wanted, broken + 1.0
        discharge[t], volume = release, full - hours * release
        power[t] = reservoir_power(plant, volume, release)
        outside = max(plant.volume_min - volume, volume - plant.volume_max)
        broken += outside if outside > SLACK else 0.0
    missed = max(plant.final_min - volume, volume - plant.final_max)
    return broken + (missed if missed > SLACK else 0.0)


@step
def start_flows(river: River, water: Water) -> None:
    for h in range(len(river.plants)):
        for t in range(len(water.low)):
            water.arriving[h, t] = river.inflow[h, t]


@step
def pass_downstream(river: River, water: Water, h: int) -> None:
    plant = river.plants[h]
    if plant.downstream >= 0:
        for t in range(plant.delay, len(water.low)):
            water.arriving[plant.downstream, t] += water.discharge[h, t - plant.delay] + water.spill[h, t - plant.delay]


@step
def _repair_river(fleet: Fleet, river: River, water: Water, plan: Plan) -> float:
    """Repair every plant and fix its outputs in the plan. Returns the water by which rules are still broken."""
    start_flows(river, water)
    total = 0.0
    for h in river.order:
        plant, discharge, power = river.plants[h], water.discharge[h], plan.low[fleet.n_outputs + h]
        if plant.fixed_head:
            for t in range(len(discharge)):
                low = discharge_at(plant, river.points, water.least[h, t])
                discharge[t] = clip(discharge[t], low, discharge_at(plant, river.points, water.most[h, t]))
            broken = _spend(fleet, river, water, h, 0.0)
            for t in range(len(discharge)):
                power[t] = fixed_head_power(plant, river.points, discharge[t])
        else:
            for attempt in range(WATER_PASSES):
                if plant.spill:
                    _spill_less(fleet, plant, water, h)
                _spend(fleet, river, water, h, 2.0**attempt - 1.0)
                broken = _steer(fleet, river, water, h, power)
                if broken == 0.0:
                    break
            pass_downstream(river, water, h)
        total += broken
        for t in range(len(discharge)):
            plan.high[fleet.n_outputs + h, t] = power[t]
    return total


@step
def _ask_for_power(fleet: Fleet, river: River, water: Water, work: Workspace, urgency: float) -> None:
    """Share what the thermal units could not balance among the plants, by their room."""
    for t in range(len(work.short)):
        short, room, power = work.short[t], 1e-9, work.power[t, fleet.n_outputs :]
        for h in range(len(river.plants)):
            room += river.plants[h].p_max - power[h] if short > 0.0 else power[h] - river.plants[h].p_min
        share = min(urgency * abs(short) / room, 1.0)
        for h in range(len(river.plants)):
            plant = river.plants[h]
            if short > 0.0:
                water.least[h, t], water.most[h, t] = power[h] + share * (plant.p_max - power[h]), plant.p_max
            elif short < 0.0:
                water.least[h, t], water.most[h, t] = plant.p_min, power[h] - share * (power[h] - plant.p_min)


@step
def read_water(river: River, genes: np.ndarray, water: Water) -> None:
    """`genes` begins with the discharges. Those of spill follow if any plant may spill; there, below 0 means none."""
    for h in range(len(river.plants)):
        plant = river.plants[h]
        for t in range(len(water.low)):
            water.discharge[h, t] = clip(genes[t * len(river.plants) + h], plant.discharge_min, plant.discharge_max)
            water.spill[h, t] = max(genes[water.spill.size + t * len(river.plants) + h], 0.0) if plant.spill else 0.0
            water.least[h, t], water.most[h, t] = plant.p_min, plant.p_max


@step
def write_water(river: River, genes: np.ndarray, water: Water) -> None:
    for h in range(len(water.discharge)):
        for t in range(len(water.low)):
            genes[t * len(water.discharge) + h] = water.discharge[h, t]
            place = water.spill.size + t * len(water.discharge) + h
            if river.plants[h].spill and max(genes[place], water.spill[h, t]) > 0.0:
                genes[place] = water.spill[h, t]


@kernel
def decode_hydrothermal(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    river: River,
    water: Water,
    batch: Batch,
    n_outputs: int,
    first: int,
    last: int,
) -> None:
    set_envelopes(fleet, plan)
    starts = all_starts(fleet, plan)
    for member in range(first, last):
        outputs, left = batch.genes[member], 0.0
        releases = outputs[n_outputs * len(work.demand) :]
        take_load(batch, member, plan, work)
        read_water(river, releases, water)
        for attempt in range(FEEDBACK_ROUNDS):
            left = _repair_river(fleet, river, water, plan)
            read_outputs(fleet, plan, outputs, n_outputs, work)
            unbalanced = dispatch(fleet, supply_of(supplies, member), plan, work, plain(CHEAPEST_FIRST))
            left += unbalanced
            if unbalanced == 0.0:
                break
            _ask_for_power(fleet, river, water, work, 1.05 + 0.5 * attempt)
        report(fleet, plan, work, batch, member, starts, left)
        if left == 0.0:
            write_outputs(plan, outputs, n_outputs, work)
            write_water(river, releases, water)


@kernel
def decode_river(
    fleet: Fleet, plan: Plan, river: River, water: Water, genes: np.ndarray, power: np.ndarray, broken: np.ndarray
) -> None:
    """Repair the water alone, before a commitment is decoded. `power` is members by periods by plants."""
    for member in range(len(genes)):
        read_water(river, genes[member], water)
        broken[member] = _repair_river(fleet, river, water, plan)
        if broken[member] == 0.0:
            write_water(river, genes[member], water)
        for t in range(len(water.low)):
            for h in range(len(river.plants)):
                power[member, t, h] = plan.low[fleet.n_outputs + h, t]


@kernel
def settle_dependent_discharges(fleet: Fleet, river: River, water: Water, genes: np.ndarray, turns: np.ndarray) -> None:
    """Let periods take up each plant's water balance, in the order `turns[member, plant]`, as far as limits allow."""
    for member in range(len(genes)):
        read_water(river, genes[member], water)
        start_flows(river, water)
        for h in river.order:
            plant, discharge = river.plants[h], water.discharge[h]
            left = unspent(fleet, plant, water, h)
            for t in turns[member, h]:
                wanted = discharge[t] + left / hours_of(fleet, t)
                discharge[t] = clip(wanted, plant.discharge_min, plant.discharge_max)
                left = (wanted - discharge[t]) * hours_of(fleet, t)
                if left == 0.0:
                    break
            pass_downstream(river, water, h)
        write_water(river, genes[member], water)
