"""Each period's summed supply curve, which prices a commitment without dispatching it.

At a price p, a unit that is on offers the output Q_i(p) at which its marginal rate is p, within its envelope. The least
cost of meeting a period's demand D is then

    value = (the units' rates at their lowest outputs) + the integral of p dQ(p) up to Q(p) = D,   Q = sum of Q_i

Q is piecewise linear between the sorted price levels, so it is stored as a jump and a change of slope at each level.
Each period also keeps its marginal segment, where Q meets D. Adding or removing a unit moves that by a few levels.
The value is exact for convex costs without ramps or losses; otherwise it is that of the plan's envelope.

With scenarios the demand has several outcomes, and the value is its mean over them.
"""

from typing import NamedTuple

import numpy as np

from .jit import small, step
from .layout import SLACK, Fleet, ObjectiveCurves, PeriodCurves, Plan, record
from .prices import offers_in, switching_cost
from .rates import Record, clip

MOST_UNITS = 6  # in one change
PERIOD = record(
    # Targets: the load to price, the least for `max_output_plus_reserve`, the most that `low` may be.
    "demand reserve need room "
    # What missing them costs: see `charge`.
    "penalty multiplier penalty_weight "
    # Sums over the plan. `flexible` is `max_output_plus_reserve` less `low`, for the units that give reserve.
    "low high max_output_plus_reserve flexible "
    # The marginal segment: output, rate and slope of the curve just before `level`; then the result at demand.
    "output rate slope value price "
    # The pending change.
    "d_low d_high d_top d_flexible",
    "level touched",
)

OUTCOME = record("deviation probability price pending_price")  # the first is the MW by which it differs from `demand`


class SupplyCurves(NamedTuple):
    periods: np.ndarray  # PERIOD
    by_level: np.ndarray  # periods by levels by (jump in output, change of slope)
    starts: np.ndarray  # what each unit's starts and stops add to the objective
    trial: Plan  # the changed rows
    changed: np.ndarray  # the unit of each changed row
    trial_starts: np.ndarray
    touched: np.ndarray  # the periods that the pending change touches
    saved: np.ndarray  # their records before it
    outcomes: np.ndarray | None = None  # OUTCOME, periods by outcomes in order of load

    @classmethod
    def empty(cls, n_columns: int, n_periods: int, n_levels: int) -> "SupplyCurves":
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


Change = tuple[float, float, float, float]  # in a period's sums: low, high, top and flexible
NO_CHANGE = (0.0, 0.0, 0.0, 0.0)


@small
def change_by(unit: Record, low: float, high: float, top: float) -> Change:
    """The change in a period's totals from these changes in one unit's envelope."""
    return low, high, top, (top - low) * unit.gives_reserve


@small
def lacking(period: Record, change: Change) -> float:
    """MW of capacity that the period lacks after this change; negative if it has some to spare."""
    _, high, top, flexible = change
    short = max(period.need - period.max_output_plus_reserve - top, period.demand - period.high - high)
    return max(short, period.reserve - period.flexible - flexible)


@small
def excess(period: Record, change: Change) -> float:
    """MW by which the least output, after this change, is too much."""
    return _beyond_rounding(period.low + change[0] - period.room)


@small
def _beyond_rounding(power: float) -> float:
    return power if power > 0.5 * SLACK else 0.0


@small
def unmet(period: Record, change: Change) -> float:
    """MW by which the period's sums, after this change, miss its targets."""
    return _beyond_rounding(lacking(period, change)) + excess(period, change)


@small
def charge(period: Record, change: Change) -> float:
    """What this change adds to the charge for missing the period's targets: `penalty` for each MW.

    With a `penalty_weight`, capacity has a price instead (an augmented Lagrangian). That is `multiplier` where the
    need is just met, and rises by `penalty_weight` with each MW that is lacking, or falls with each to spare.
    """
    if period.penalty_weight == 0.0:
        return period.penalty * (unmet(period, change) - unmet(period, NO_CHANGE))
    before = max(period.multiplier + period.penalty_weight * lacking(period, NO_CHANGE), 0.0)
    after = max(period.multiplier + period.penalty_weight * lacking(period, change), 0.0)
    priced = (after * after - before * before) / (2.0 * period.penalty_weight)
    return priced + period.penalty * (excess(period, change) - excess(period, NO_CHANGE))


@small
def add_unit(
    unit: Record, offers: PeriodCurves, period: Record, curve: np.ndarray, low: float, high: float, sign: float
) -> None:
    """Add a unit's range to a period's curve, or with `sign` -1 remove it. Its base rate is not included."""
    period.output += sign * low
    for k in range(unit.first_segment, unit.last_segment):
        segment = offers.segments[k]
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
            end = min(offers.levels[period.level], segment.rate_high)
            taken = slope * (end - segment.rate_low)
            period.output += taken
            period.rate += taken * 0.5 * (end + segment.rate_low)
            if period.level <= segment.level_high:
                period.slope += slope


@small
def meet_demand(levels: np.ndarray, period: Record, curve: np.ndarray) -> None:
    """Move the marginal segment to demand. Beyond its ends the curve continues at the end's price."""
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
def meet_outcomes(outcomes: np.ndarray | None, t: int, levels: np.ndarray, period: Record, curve: np.ndarray) -> None:
    """Meet period `t`'s demand; or each of its outcomes in turn, for their mean value. Their prices stay pending."""
    if outcomes is None:
        meet_demand(levels, period, curve)
        return
    demand, value, price = period.demand, 0.0, 0.0
    for outcome in outcomes[t]:
        period.demand = demand + outcome.deviation
        meet_demand(levels, period, curve)
        outcome.pending_price = period.price
        value += outcome.probability * period.value
        price += outcome.probability * period.price
    period.demand, period.value, period.price = demand, value, price


@small
def adopt_prices(outcomes: np.ndarray | None, t: int) -> None:
    if outcomes is None:
        return
    for outcome in outcomes[t]:
        outcome.price = outcome.pending_price


@small
def mean_net_rate(
    outcomes: np.ndarray | None, t: int, unit: Record, offers: PeriodCurves, price: float, low: float, high: float
) -> float:
    """The `net_rate` at period `t`'s price; or its mean over the prices of the outcomes."""
    if outcomes is None:
        return net_rate(unit, offers, price, low, high)
    mean = 0.0
    for outcome in outcomes[t]:
        mean += outcome.probability * net_rate(unit, offers, outcome.price, low, high)
    return mean


@small
def net_rate(unit: Record, offers: PeriodCurves, price: float, low: float, high: float) -> float:
    """The least of rate less revenue at this price, without the base rate: a bound on what the unit adds."""
    net = -price * low
    for k in range(unit.first_segment, unit.last_segment):
        segment = offers.segments[k]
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
def build_curves(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves) -> None:
    """Build the sums and curves of a plan whose envelopes are set. Targets and penalties are kept."""
    for t in range(len(curves.periods)):
        period, curve = curves.periods[t], curves.by_level[t]
        offers = offers_in(supply, t)
        for k in range(len(offers.levels)):
            curve[k, 0] = curve[k, 1] = 0.0
        period.level = curves.periods[t - 1].level if t else 0
        period.output = period.rate = period.slope = period.low = period.high = period.max_output_plus_reserve = (
            period.flexible
        ) = 0.0
        for i in range(len(plan.on)):
            if plan.on[i, t]:
                add_unit(fleet.units[i], offers, period, curve, plan.low[i, t], plan.high[i, t], 1.0)
                period.rate += offers.base[i]
                period.low += plan.low[i, t]
                period.high += plan.high[i, t]
                period.max_output_plus_reserve += plan.max_output_plus_reserve[i, t]
                period.flexible += (plan.max_output_plus_reserve[i, t] - plan.low[i, t]) * fleet.units[i].gives_reserve
        meet_outcomes(curves.outcomes, t, offers.levels, period, curve)
        adopt_prices(curves.outcomes, t)
    for i in range(fleet.n_thermal):
        curves.starts[i] = switching_cost(fleet, supply, i, plan.on[i])
