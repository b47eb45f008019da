"""Prices a change of commitment without dispatching.

Each period keeps its summed supply curve over the sorted price levels, and a bookmark where that curve
meets demand. Adding or removing a unit shifts the bookmark by a few levels. The price is exact for
convex costs without ramps or losses; otherwise it is that of the plan's envelope.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import small, step
from .layout import SLACK, Fleet, Plan, Supply, record
from .rates import Record, clip, hours_of
from .runs import set_envelope, starts_cost

MOST_UNITS = 6  # in one change
PERIOD = record(
    # Targets: the load to price, the least that `top` must reach, the most that `low` may be.
    "demand reserve need room "
    # What missing them costs: see `charge`.
    "penalty bid stiffness "
    # Sums over the plan. `flexible` is top less low, for thermal units.
    "low high top flexible "
    # The bookmark: output, rate and slope of the curve just before `level`; then the result at demand.
    "output rate slope value price "
    # The pending change.
    "d_low d_high d_top",
    "level touched",
)


class Ledger(NamedTuple):
    periods: np.ndarray  # PERIOD
    curve: np.ndarray  # periods by levels by (jump in output, change of slope)
    starts: np.ndarray  # each unit's start-up costs
    trial: Plan  # the changed rows
    changed: np.ndarray  # the unit of each changed row
    trial_starts: np.ndarray
    touched: np.ndarray  # the periods that the pending change touches
    saved: np.ndarray  # their records before it

    @classmethod
    def empty(cls, n_columns: int, n_periods: int, n_levels: int) -> "Ledger":
        return cls(
            np.zeros(n_periods, PERIOD),
            np.empty((n_periods, n_levels, 2)),
            np.zeros(n_columns),
            Plan.empty(MOST_UNITS, n_periods),
            np.zeros(MOST_UNITS, np.int64),
            np.zeros(MOST_UNITS),
            np.zeros(n_periods, np.int64),
            np.zeros(n_periods, PERIOD),
        )


@small
def lacking(period: Record, d_low: float, d_high: float, d_top: float) -> float:
    """MW of capacity that the period lacks after this change; negative if it has some to spare."""
    short = max(period.need - period.top - d_top, period.demand - period.high - d_high)
    return max(short, period.reserve - period.flexible - d_top + d_low)


@small
def excess(period: Record, d_low: float) -> float:
    """MW by which the least output, after this change, is too much."""
    return _beyond_rounding(period.low + d_low - period.room)


@small
def _beyond_rounding(power: float) -> float:
    return power if power > 0.5 * SLACK else 0.0


@small
def unmet(period: Record, d_low: float, d_high: float, d_top: float) -> float:
    """MW by which the period's sums, after this change, miss its targets."""
    return _beyond_rounding(lacking(period, d_low, d_high, d_top)) + excess(period, d_low)


@small
def charge(period: Record, d_low: float, d_high: float, d_top: float) -> float:
    """What this change adds to the charge for missing the period's targets: `penalty` for each MW.

    With a `stiffness`, capacity is traded instead (an augmented Lagrangian). Its price is `bid` where the
    need is just met, and rises by `stiffness` with each MW that is lacking, or falls with each to spare.
    """
    if period.stiffness == 0.0:
        return period.penalty * (unmet(period, d_low, d_high, d_top) - unmet(period, 0.0, 0.0, 0.0))
    before = max(period.bid + period.stiffness * lacking(period, 0.0, 0.0, 0.0), 0.0)
    after = max(period.bid + period.stiffness * lacking(period, d_low, d_high, d_top), 0.0)
    traded = (after * after - before * before) / (2.0 * period.stiffness)
    return traded + period.penalty * (excess(period, d_low) - excess(period, 0.0))


@small
def _enter(
    unit: Record, supply: Supply, period: Record, curve: np.ndarray, low: float, high: float, sign: float
) -> None:
    """Add a unit's range to a period's curve, or with `sign` -1 remove it. Its base rate is not included."""
    period.output += sign * low
    for k in range(unit.first_segment, unit.last_segment):
        segment = supply.segments[k]
        below = clip(low - segment.start, 0.0, segment.width)
        width = sign * (clip(high - segment.start, 0.0, segment.width) - below)
        period.rate += sign * below * segment.rate_low
        if segment.level_low == segment.level_high:
            curve[segment.level_low, 0] += width
            if period.level > segment.level_low:
                period.output += width
                period.rate += width * segment.rate_low
            continue
        slope = width / (segment.rate_high - segment.rate_low)
        curve[segment.level_low, 1] += slope
        curve[segment.level_high, 1] -= slope
        if period.level > segment.level_low:
            end = min(supply.levels[period.level], segment.rate_high)
            taken = slope * (end - segment.rate_low)
            period.output += taken
            period.rate += taken * 0.5 * (end + segment.rate_low)
            if period.level <= segment.level_high:
                period.slope += slope


@small
def _reprice(levels: np.ndarray, period: Record, curve: np.ndarray) -> None:
    """Move the bookmark to demand. Beyond its ends the curve continues at the end's price."""
    k, output, rate, slope, demand = period.level, period.output, period.rate, period.slope, period.demand
    while k + 1 < len(levels) and demand > output + curve[k, 0] + 1e-9:
        slope += curve[k, 1]
        rise = slope * (levels[k + 1] - levels[k])
        output += curve[k, 0] + rise
        rate += curve[k, 0] * levels[k] + rise * 0.5 * (levels[k] + levels[k + 1])
        k += 1
    price = levels[k]
    while k > 0 and demand < output - 1e-9:
        fall = slope * (levels[k] - levels[k - 1])
        if output - fall <= demand:
            price = levels[k] - (output - demand) / slope
            break
        k -= 1
        output -= fall + curve[k, 0]
        rate -= fall * 0.5 * (levels[k] + levels[k + 1]) + curve[k, 0] * levels[k]
        slope -= curve[k, 1]
        price = levels[k]
    period.level, period.output, period.rate, period.slope = k, output, rate, slope
    period.value, period.price = rate + (demand - output) * 0.5 * (price + levels[k]), price


@small
def net_rate(unit: Record, supply: Supply, price: float, low: float, high: float) -> float:
    """The least of rate less revenue at this price, without the base rate: a bound on what the unit adds."""
    net = -price * low
    for k in range(unit.first_segment, unit.last_segment):
        segment = supply.segments[k]
        below = clip(low - segment.start, 0.0, segment.width)
        net += below * segment.rate_low
        if price > segment.rate_low:
            width = clip(high - segment.start, 0.0, segment.width) - below
            if price >= segment.rate_high:
                net += width * (0.5 * (segment.rate_low + segment.rate_high) - price)
            else:
                net -= width * 0.5 * (price - segment.rate_low) ** 2 / (segment.rate_high - segment.rate_low)
    return net


@step
def open_books(fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger) -> None:
    """Build the sums and curves of a plan whose envelopes are set. Targets and penalties are kept."""
    for t in range(len(ledger.periods)):
        period, curve = ledger.periods[t], ledger.curve[t]
        for k in range(len(supply.levels)):
            curve[k, 0] = curve[k, 1] = 0.0
        period.level = ledger.periods[t - 1].level if t else 0
        period.output = period.rate = period.slope = period.low = period.high = period.top = period.flexible = 0.0
        for i in range(fleet.n_thermal + 1):
            if plan.on[i, t]:
                _enter(fleet.units[i], supply, period, curve, plan.low[i, t], plan.high[i, t], 1.0)
                period.rate += supply.base[i]
                period.low += plan.low[i, t]
                period.high += plan.high[i, t]
                period.top += plan.top[i, t]
                period.flexible += (plan.top[i, t] - plan.low[i, t]) * (i < fleet.n_thermal)
        _reprice(supply.levels, period, curve)
    for i in range(fleet.n_thermal):
        ledger.starts[i] = starts_cost(fleet.units[i], fleet.tiers, fleet.clock, plan.on[i])


@small
def begin_trial(plan: Plan, ledger: Ledger, slot: int, i: int) -> None:
    """Copy unit `i`'s row into the trial row `slot`, to be changed and offered to `try_change`."""
    ledger.changed[slot] = i
    row = ledger.trial.on[slot]
    for t in range(len(row)):
        row[t] = plan.on[i, t]


@small
def _differs(fleet: Fleet, plan: Plan, trial: Plan, i: int, slot: int, t: int) -> bool:
    if plan.on[i, t] != trial.on[slot, t]:
        return True
    if not fleet.ramps:
        return False
    moved = (plan.low[i, t] != trial.low[slot, t]) | (plan.high[i, t] != trial.high[slot, t])
    return moved | (plan.top[i, t] != trial.top[slot, t])


@small
def _trial_range(fleet: Fleet, trial: Plan, unit: Record, slot: int, t: int) -> tuple[float, float, float]:
    if fleet.ramps:
        return trial.low[slot, t], trial.high[slot, t], trial.top[slot, t]
    return trial.on[slot, t] * unit.p_min, trial.on[slot, t] * unit.p_max, trial.on[slot, t] * unit.p_max


@small
def _swap_ranges(fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, count: int, t: int, sign: float) -> None:
    """Put the changed rows into period `t`'s curve, or with `sign` -1 take them out again."""
    period, curve, trial = ledger.periods[t], ledger.curve[t], ledger.trial
    for slot in range(count):
        i = ledger.changed[slot]
        if _differs(fleet, plan, trial, i, slot, t):
            unit = fleet.units[i]
            period.rate += sign * supply.base[i] * (trial.on[slot, t] - plan.on[i, t])
            if plan.on[i, t]:
                _enter(unit, supply, period, curve, plan.low[i, t], plan.high[i, t], -sign)
            if trial.on[slot, t]:
                low, high, _ = _trial_range(fleet, trial, unit, slot, t)
                _enter(unit, supply, period, curve, low, high, sign)


@step
def try_change(fleet: Fleet, supply: Supply, plan: Plan, ledger: Ledger, count: int, limit: float) -> float:
    """Adopt the first `count` trial rows if they add less than `limit` to objective plus penalties.

    Returns what they add, or infinity if they are refused.
    """
    trial, periods, n_touched, fixed, estimate = ledger.trial, ledger.periods, 0, 0.0, 0.0
    for slot in range(count):
        i = ledger.changed[slot]
        ledger.trial_starts[slot] = starts_cost(fleet.units[i], fleet.tiers, fleet.clock, trial.on[slot])
        if ledger.trial_starts[slot] == math.inf:
            return math.inf
        fixed += supply.fuel * (ledger.trial_starts[slot] - ledger.starts[i])
    for slot in range(count):
        i = ledger.changed[slot]
        unit = fleet.units[i]
        if fleet.ramps:
            set_envelope(fleet, i, trial, slot)
        for t in range(len(periods)):
            if _differs(fleet, plan, trial, i, slot, t):
                period = periods[t]
                if not period.touched:
                    period.touched, period.d_low, period.d_high, period.d_top = 1, 0.0, 0.0, 0.0
                    ledger.touched[n_touched] = t
                    n_touched += 1
                low, high, top = _trial_range(fleet, trial, unit, slot, t)
                period.d_low += low - plan.low[i, t]
                period.d_high += high - plan.high[i, t]
                period.d_top += top - plan.top[i, t]
                net = supply.base[i] * (trial.on[slot, t] - plan.on[i, t])
                if trial.on[slot, t]:
                    net += net_rate(unit, supply, period.price, low, high)
                if plan.on[i, t]:
                    net -= net_rate(unit, supply, period.price, plan.low[i, t], plan.high[i, t])
                estimate += net * hours_of(fleet, t)
    for k in range(n_touched):
        period = periods[ledger.touched[k]]
        period.touched = 0
        fixed += charge(period, period.d_low, period.d_high, period.d_top)
    if n_touched == 0 or fixed + estimate >= limit:  # by convexity the estimate is never too high
        return math.inf

    added = fixed
    for k in range(n_touched):
        t = ledger.touched[k]
        ledger.saved[k] = periods[t]
        _swap_ranges(fleet, supply, plan, ledger, count, t, 1.0)
        _reprice(supply.levels, periods[t], ledger.curve[t])
        added += (periods[t].value - ledger.saved[k].value) * hours_of(fleet, t)
    for k in range(n_touched):
        t = ledger.touched[k]
        period = periods[t]
        if added >= limit:
            _swap_ranges(fleet, supply, plan, ledger, count, t, -1.0)
            periods[t] = ledger.saved[k]
            continue
        period.low += period.d_low
        period.high += period.d_high
        period.top += period.d_top
        period.flexible += period.d_top - period.d_low
        for slot in range(count):
            i = ledger.changed[slot]
            plan.low[i, t], plan.high[i, t], plan.top[i, t] = _trial_range(fleet, trial, fleet.units[i], slot, t)
            plan.on[i, t] = trial.on[slot, t]
    if added >= limit:
        return math.inf
    for slot in range(count):
        ledger.starts[ledger.changed[slot]] = ledger.trial_starts[slot]
    return added
