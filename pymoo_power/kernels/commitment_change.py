"""Price a change to a few units' on/off rows on the supply curves, and adopt it if it is cheap enough.

    added = change in start-up costs + change in the charges for missed targets + sum of hours * change in value

The last part is first estimated at each period's present price. By convexity that estimate is never too high, so most
changes are refused on it, before any curve is touched.
"""

import math

from .envelopes import envelopes_vary, set_envelope
from .jit import small, step
from .layout import Fleet, ObjectiveCurves, Plan
from .prices import offers_in, switching_cost
from .rates import Record, hours_of
from .supply_curves import SupplyCurves, add_unit, adopt_prices, charge, mean_net_rate, meet_outcomes


@small
def begin_trial(plan: Plan, curves: SupplyCurves, slot: int, i: int) -> None:
    """Copy unit `i`'s row into the trial row `slot`, to be changed and offered to `try_change`."""
    curves.changed[slot] = i
    row = curves.trial.on[slot]
    for t in range(len(row)):
        row[t] = plan.on[i, t]


@step
def try_change(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, count: int, limit: float
) -> float:
    """Adopt the first `count` trial rows if they add less than `limit` to objective plus penalties.

    Returns what they add, or infinity if they are refused.
    """
    added, periods = 0.0, curves.periods
    for slot in range(count):
        i = curves.changed[slot]
        curves.trial_starts[slot] = switching_cost(fleet, supply, i, curves.trial.on[slot])
        if curves.trial_starts[slot] == math.inf:
            return math.inf
        added += curves.trial_starts[slot] - curves.starts[i]

    n_touched, estimate = _estimate_running(fleet, supply, plan, curves, count)
    for k in range(n_touched):
        period = periods[curves.touched[k]]
        period.touched = 0
        added += charge(period, (period.d_low, period.d_high, period.d_top, period.d_flexible))
    if n_touched == 0 or added + estimate >= limit:
        return math.inf

    for k in range(n_touched):
        t = curves.touched[k]
        curves.saved[k] = periods[t]
        _swap_ranges(fleet, supply, plan, curves, count, t, 1.0)
        meet_outcomes(curves.outcomes, t, offers_in(supply, t).levels, periods[t], curves.by_level[t])
        added += (periods[t].value - curves.saved[k].value) * hours_of(fleet, t)
    if added >= limit:
        for k in range(n_touched):
            _swap_ranges(fleet, supply, plan, curves, count, curves.touched[k], -1.0)
            periods[curves.touched[k]] = curves.saved[k]
        return math.inf
    _adopt(fleet, plan, curves, count, n_touched)
    return added


@small
def _estimate_running(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, count: int
) -> tuple[int, float]:
    """Note the periods that the trial rows touch, and the change in their sums. Returns how many, and the estimate."""
    trial, n_touched, estimate = curves.trial, 0, 0.0
    for slot in range(count):
        i = curves.changed[slot]
        unit = fleet.units[i]
        if envelopes_vary(fleet):
            set_envelope(fleet, i, trial, slot)
        for t in range(len(curves.periods)):
            if not _differs(fleet, plan, trial, i, slot, t):
                continue
            period, offers = curves.periods[t], offers_in(supply, t)
            if not period.touched:
                period.touched = 1
                period.d_low = period.d_high = period.d_top = period.d_flexible = 0.0
                curves.touched[n_touched] = t
                n_touched += 1
            low, high, top = _trial_range(fleet, trial, unit, slot, t)
            period.d_low += low - plan.low[i, t]
            period.d_high += high - plan.high[i, t]
            period.d_top += top - plan.max_output_plus_reserve[i, t]
            period.d_flexible += (
                top - plan.max_output_plus_reserve[i, t] - (low - plan.low[i, t])
            ) * unit.gives_reserve
            net = offers.base[i] * (trial.on[slot, t] - plan.on[i, t])
            if trial.on[slot, t]:
                net += mean_net_rate(curves.outcomes, t, unit, offers, period.price, low, high)
            if plan.on[i, t]:
                net -= mean_net_rate(curves.outcomes, t, unit, offers, period.price, plan.low[i, t], plan.high[i, t])
            estimate += net * hours_of(fleet, t)
    return n_touched, estimate


@small
def _differs(fleet: Fleet, plan: Plan, trial: Plan, i: int, slot: int, t: int) -> bool:
    if plan.on[i, t] != trial.on[slot, t]:
        return True
    if not envelopes_vary(fleet):
        return False
    moved = (plan.low[i, t] != trial.low[slot, t]) | (plan.high[i, t] != trial.high[slot, t])
    return moved | (plan.max_output_plus_reserve[i, t] != trial.max_output_plus_reserve[slot, t])


@small
def _trial_range(fleet: Fleet, trial: Plan, unit: Record, slot: int, t: int) -> tuple[float, float, float]:
    if envelopes_vary(fleet):
        return trial.low[slot, t], trial.high[slot, t], trial.max_output_plus_reserve[slot, t]
    return trial.on[slot, t] * unit.p_min, trial.on[slot, t] * unit.p_max, trial.on[slot, t] * unit.p_max


@small
def _swap_ranges(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, count: int, t: int, sign: float
) -> None:
    """Put the changed rows into period `t`'s curve, or with `sign` -1 take them out again."""
    period, curve, trial, offers = curves.periods[t], curves.by_level[t], curves.trial, offers_in(supply, t)
    for slot in range(count):
        i = curves.changed[slot]
        if _differs(fleet, plan, trial, i, slot, t):
            unit = fleet.units[i]
            period.rate += sign * offers.base[i] * (trial.on[slot, t] - plan.on[i, t])
            if plan.on[i, t]:
                add_unit(unit, offers, period, curve, plan.low[i, t], plan.high[i, t], -sign)
            if trial.on[slot, t]:
                low, high, _ = _trial_range(fleet, trial, unit, slot, t)
                add_unit(unit, offers, period, curve, low, high, sign)


@small
def _adopt(fleet: Fleet, plan: Plan, curves: SupplyCurves, count: int, n_touched: int) -> None:
    trial = curves.trial
    for k in range(n_touched):
        t = curves.touched[k]
        period = curves.periods[t]
        period.low += period.d_low
        period.high += period.d_high
        period.max_output_plus_reserve += period.d_top
        period.flexible += period.d_flexible
        adopt_prices(curves.outcomes, t)
        for slot in range(count):
            i = curves.changed[slot]
            plan.low[i, t], plan.high[i, t], plan.max_output_plus_reserve[i, t] = _trial_range(
                fleet, trial, fleet.units[i], slot, t
            )
            plan.on[i, t] = trial.on[slot, t]
    for slot in range(count):
        curves.starts[curves.changed[slot]] = curves.trial_starts[slot]
