"""Let every column plan in turn, against prices and against what the others leave lacking (an augmented Lagrangian).

    price = multiplier + weight * (demand - the others' output),    and likewise for capacity and for line limits

With a weight of 0 the columns are independent, and the sum of their costs gives the Lagrangian bound.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..jit import kernel, small
from ..layout import Fleet, ObjectiveCurves, Plan, record
from .best_plan import CHARGE, FOLLOWED, Planner, plan_unit
from .charges import charge_for_output, charge_for_reach
from .convex import add, lowest

# The two multipliers, their weight, and the MW of output and of capacity that are lacking.
MARKET = record("price worth weight short uncovered")
# A line limit in one period: its multiplier and the most that this may be, its weight, and the MW above the limit.
LIMIT = record("price most weight excess", "period")
NO_RESERVE = -1e30  # MW that are uncovered where no reserve is wanted


def move_prices(market: np.ndarray) -> None:
    """After a sweep, each multiplier rises by its weight times what is lacking."""
    market["price"] += market["weight"] * market["short"]
    market["worth"] = np.maximum(market["worth"] + market["weight"] * market["uncovered"], 0)


class Offered(NamedTuple):
    """What the columns now give, columns by periods."""

    periods: np.ndarray  # MARKET
    power: np.ndarray
    reach: np.ndarray
    cost: np.ndarray  # of each column's last plan, at its prices
    limits: np.ndarray = np.zeros(0, LIMIT)
    shift: np.ndarray = np.zeros((0, 0))  # columns by limits: the MW of flow for a MW of output


@small
def _add_line_charges(planner: Planner, offered: Offered, i: int) -> None:
    """Each limit that has a price charges the column for its flow, and the more so the further it moves."""
    for k in range(len(offered.limits)):
        limit, shift = offered.limits[k], offered.shift[i, k]
        price = min(limit.price + limit.weight * limit.excess, limit.most)
        if price > 0.0:
            signal, weight = planner.signals[limit.period], limit.weight * shift**2
            signal.price += weight * offered.power[i, limit.period] - shift * price
            signal.worth += weight * offered.reach[i, limit.period]
            signal.weight += weight


@small
def _plan_pool(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, planner: Planner, i: int) -> float:
    total, nothing, within = 0.0, planner.scratch[CHARGE], planner.scratch[FOLLOWED]
    for t in range(len(planner.signals)):
        stage, low, high = planner.stages[t], plan.low[i, t], plan.high[i, t]
        charge_for_output(fleet, supply, i, t, planner.signals[t], planner.scratch, planner.charges[t])
        charge_for_reach(planner.signals[t], 0.0, 0.0, high, (low, high), nothing)
        add(planner.charges[t], nothing, low, high, within)
        stage.power, cost = lowest(within)
        stage.on, stage.reach, total = 1, stage.power, total + cost
    return total


@kernel
def sweep(
    fleet: Fleet, supply: ObjectiveCurves, plan: Plan, planner: Planner, offered: Offered, order: np.ndarray
) -> None:
    """Plan these columns anew. The plan takes their commitment."""
    for i in order:
        for t in range(len(offered.periods)):
            period, signal = offered.periods[t], planner.signals[t]
            signal.price = period.price + period.weight * (period.short + offered.power[i, t])
            signal.worth = period.worth + period.weight * (period.uncovered + offered.reach[i, t])
            signal.weight = period.weight
        _add_line_charges(planner, offered, i)
        is_thermal = i < fleet.n_thermal
        offered.cost[i] = (
            plan_unit(fleet, supply, plan, planner, i) if is_thermal else _plan_pool(fleet, supply, plan, planner, i)
        )
        if offered.cost[i] == math.inf:
            continue
        for k in range(len(offered.limits)):
            t = offered.limits[k].period
            offered.limits[k].excess += offered.shift[i, k] * (planner.stages[t].power - offered.power[i, t])
        for t in range(len(offered.periods)):
            period, stage = offered.periods[t], planner.stages[t]
            period.short -= stage.power - offered.power[i, t]
            period.uncovered -= stage.reach - offered.reach[i, t]
            plan.on[i, t], offered.power[i, t], offered.reach[i, t] = stage.on, stage.power, stage.reach


def idle_sweep(fleet: Fleet, supply: ObjectiveCurves, plan: Plan) -> partial[None]:
    """A call that plans no column, with the types of a real one."""
    offered = Offered(np.zeros(0, MARKET), plan.low, plan.low, np.zeros(0))
    return partial(sweep, fleet, supply, plan, Planner.empty(fleet), offered, np.empty(0, np.int64))
