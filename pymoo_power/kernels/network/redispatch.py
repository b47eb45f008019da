"""The cheapest change of one period's outputs and link flows that keeps the network's limits, within given bounds.

A MW up costs what a unit's marginal rate is above the system's, and a MW down what it is below. So a dispatch that
breaks nothing stays as it is, and a merit order becomes the least-cost dispatch on the network.
"""

import math
from typing import NamedTuple

import numpy as np

from ..envelopes import spare
from ..jit import plain, small, step
from ..layout import SLACK, Fleet, ObjectiveCurves, Plan, Workspace
from ..prices import objective_rate
from ..rates import Record, clip, marginal_loss, shortfall
from .flows import OVER, Flows, PackedNetwork, find_shift_factors, measure, topology_at
from .simplex import ROW, Tableau, add_row, has_row, optimise, set_variable

ROUNDS, ROWS_AT_ONCE = 200, 8
MOST_ROWS = 500  # of the tableau
# Prices are shares of the spread of the marginal rates.
LINE_PRICE, BALANCE_PRICE = 1e5, 1e6
MOVING = 1e-6  # the cost of any change
ORDER = 0.01  # the weight of the merit order among units that are all on the wrong side of the system's rate
SHORTAGE, SURPLUS, RESERVE, FIRST_ISLAND = -1, -2, -3, -4  # keys of rows. Those of lines count up from 0


class Redispatch(NamedTuple):
    """The network, and scratch space for it."""

    network: PackedNetwork
    flows: Flows
    tableau: Tableau
    coefficients: np.ndarray  # of one row, for the columns that are dispatched and then the links

    @classmethod
    def empty(cls, network: PackedNetwork, n_outputs: int) -> "Redispatch":
        n_variables = n_outputs + len(network.links)
        n_rows = min(n_variables + 2 * ROWS_AT_ONCE, MOST_ROWS) + 2 * network.topologies.island.max()
        return cls(network, Flows.empty(network), Tableau.empty(n_variables, n_rows), np.zeros(n_variables))


@small
def _between_zones(fleet: Fleet, unit: Record, power: float, low: float, high: float) -> tuple[float, float]:
    """The part of these bounds that the unit can reach from near this output without crossing a zone."""
    for zone in range(unit.first_zone, unit.last_zone):
        start, end = fleet.zones[zone, 0], fleet.zones[zone, 1]
        if low <= start and (power <= (start + end) / 2 or high < end):
            high = min(high, start)
        elif end <= high:
            low = max(low, end)
    return low, high


@step
def _open(
    fleet: Fleet, supply: ObjectiveCurves, work: Workspace, state: Redispatch, t: int, link_flow: np.ndarray
) -> float:
    """Bring the outputs within their bounds, and start the tableau there. Returns the scale of its prices."""
    variables, power = state.tableau.others, work.power[t]
    cheapest_up, dearest_down, lowest, highest = math.inf, -math.inf, math.inf, -math.inf
    for i in range(fleet.n_outputs):
        low, high = _between_zones(fleet, fleet.units[i], power[i], work.low[i], work.high[i])
        power[i] = clip(power[i], low, high)
        rate, up, down = objective_rate(fleet, supply, i, t, power[i]), 0.0, 0.0
        if high > power[i]:
            rise = max((high - power[i]) / 2, SLACK)
            up = (objective_rate(fleet, supply, i, t, power[i] + rise) - rate) / rise
            cheapest_up, lowest, highest = min(cheapest_up, up), min(lowest, up), max(highest, up)
        if low < power[i]:
            fall = max((power[i] - low) / 2, SLACK)
            down = (rate - objective_rate(fleet, supply, i, t, power[i] - fall)) / fall
            dearest_down, lowest, highest = max(dearest_down, down), min(lowest, down), max(highest, down)
        set_variable(variables[i], i, power[i], (low, high), (down, up))

    scale = highest - lowest if highest > lowest else 1.0
    system_rate = cheapest_up if cheapest_up < math.inf else max(dearest_down, 0.0)
    for i in range(fleet.n_outputs):
        down, up = variables[i].below, variables[i].above
        variables[i].above = (1 + ORDER) * max(up - system_rate, 0.0) / scale + MOVING
        variables[i].below = -(max(system_rate - down, 0.0) + ORDER * max(dearest_down - down, 0.0)) / scale - MOVING
    for k in range(len(link_flow)):
        limits, i = state.network.link_periods[t, k], fleet.n_outputs + k
        slope = (supply.fuel * limits.price + (1 - state.network.links[k].efficiency) * system_rate) / scale
        slopes = min(slope, 0.0) - MOVING, max(slope, 0.0) + MOVING
        set_variable(variables[i], i, link_flow[k], (limits.p_min, limits.p_max), slopes)
    state.tableau.size[0] = 0
    return scale


@small
def _apply(state: Redispatch, variable: Record, work: Workspace, t: int, link_flow: np.ndarray) -> None:
    value, link = (
        clip(variable.value, variable.lower, variable.upper),
        variable.column - len(state.coefficients) + len(link_flow),
    )
    if variable.column == ROW:
        return
    if link < 0:
        work.power[t, variable.column] = value
    else:
        work.demand[t] += (1 - state.network.links[link].efficiency) * (value - link_flow[link])
        link_flow[link] = value


@step
def _add_by_bus(state: Redispatch, t: int, key: int, sign: float, excess: float, price: float) -> bool:
    """A row on the injections, whose factors are in `flows.by_bus`."""
    network, factors, of_load = state.network, state.flows.by_bus, 0.0
    n_outputs = len(state.coefficients) - len(network.links)
    for bus in range(len(factors)):
        of_load += factors[bus] * network.load_share[t, bus]
    for i in range(n_outputs):
        state.coefficients[i] = sign * (factors[network.bus[i]] - of_load)
    for k in range(len(network.links)):
        link = network.links[k]
        delivered = link.efficiency * (factors[link.to_bus] - of_load)
        state.coefficients[n_outputs + k] = sign * (delivered - factors[link.from_bus] + of_load)
    return add_row(state.tableau, key, state.coefficients, excess, price)


@step
def _add_balances(fleet: Fleet, plan: Plan, work: Workspace, state: Redispatch, t: int) -> bool:
    """Those of the system, its reserve and its islands. Says whether any row was added."""
    network, tableau, coefficients, added = state.network, state.tableau, state.coefficients, False
    gap = shortfall(fleet, work.power[t], work.demand[t])
    key, sign = SHORTAGE if gap > 0.0 else SURPLUS, math.copysign(1.0, gap)
    if abs(gap) > OVER / 2 and not has_row(tableau, key):
        for i in range(fleet.n_outputs):
            coefficients[i] = -sign * (1.0 - marginal_loss(fleet, work.power[t], i) if len(fleet.losses) else 1.0)
        for k in range(len(network.links)):
            coefficients[fleet.n_outputs + k] = sign * (1 - network.links[k].efficiency)
        added |= add_row(tableau, key, coefficients, abs(gap), BALANCE_PRICE)

    gap = work.reserve[t] - spare(fleet, plan, work.power, t) if work.reserve[t] > 0.0 else 0.0
    if gap > OVER and not has_row(tableau, plain(RESERVE)):
        for i in range(len(coefficients)):
            coefficients[i] = fleet.units[i].gives_reserve * plan.on[i, t] if i < fleet.n_thermal else 0.0
        added |= add_row(tableau, plain(RESERVE), coefficients, gap, LINE_PRICE)

    for island in range(len(state.flows.surplus) if len(state.flows.surplus) > 1 else 0):
        gap = state.flows.surplus[island]
        key = FIRST_ISLAND - 2 * island - (gap > 0.0)
        if abs(gap) > OVER / 2 and not has_row(tableau, key):
            island_of = topology_at(network, t).island
            for bus in range(len(island_of)):
                state.flows.by_bus[bus] = island_of[bus] == island
            added |= _add_by_bus(state, t, key, math.copysign(1.0, gap), abs(gap), BALANCE_PRICE)
    return added


@step
def _add_worst_lines(state: Redispatch, t: int, money: float) -> bool:
    """`money` turns a soft limit's price into the tableau's; at 0 those are left alone."""
    topology, flows, count = topology_at(state.network, t), state.flows, 0
    while count < ROWS_AT_ONCE:
        number, most = -1, OVER / 2
        for each in range(len(flows.lines)):
            if flows.lines[each].excess > most and (money > 0.0 or topology.lines[each].price == math.inf):
                number, most = each, flows.lines[each].excess
        if number < 0:
            break
        loading, price = flows.lines[number], topology.lines[number].price
        loading.excess = 0.0
        key = 2 * (number * (len(flows.lines) + 1) + loading.lost + 1) + (loading.direction > 0.0)
        if not has_row(state.tableau, key):
            find_shift_factors(topology, flows, number, loading.lost, loading.factor)
            price = LINE_PRICE if price == math.inf else min(money * price, LINE_PRICE / 10)
            if not _add_by_bus(state, t, key, loading.direction, most, price):
                break
            count += 1
    return count > 0


@step
def redispatch(
    fleet: Fleet,
    supply: ObjectiveCurves,
    plan: Plan,
    work: Workspace,
    state: Redispatch,
    t: int,
    link_flow: np.ndarray,
    soft: bool,
) -> bool:
    """Move the outputs of period `t`, within `work.low` and `work.high`, until the lines keep their limits.

    With `soft`, overloads that have a price are relieved too, where that pays.
    Says whether all hard rows could be kept. If not, each variable's `worth` shows what more of it would help.
    """
    tableau, scale = state.tableau, _open(fleet, supply, work, state, t, link_flow)
    for _ in range(ROUNDS):
        measure(state.network, state.flows, t, work.power[t], link_flow)
        added = _add_balances(fleet, plan, work, state, t)
        if not (_add_worst_lines(state, t, soft * supply.fuel / scale) or added):
            break
        optimise(tableau)
        for k in range(tableau.size[0]):
            _apply(state, tableau.basic[k], work, t, link_flow)
        for variable in tableau.others:
            _apply(state, variable, work, t, link_flow)
    for k in range(tableau.size[0]):
        row = tableau.basic[k]
        if row.column == ROW and row.above >= LINE_PRICE and row.value > OVER:
            return False
    return True
