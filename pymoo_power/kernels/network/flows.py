"""One period's DC power flow and its worst outages, by triangular solves with the factorised susceptance matrix.

    flow = susceptance * difference of angles + driven,    after the loss of line k: flow + factor * flow of k

Whatever the sources give beyond demand, such as losses, is taken by the buses in their shares of the load.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import plain, small, step
from ..layout import SLACK, record
from ..rates import Record

INTACT = -1  # in place of an outage
OVER = 0.5 * SLACK  # MW from which a flow counts as above its limit

# `price` is infinite for a hard limit. No outage factor beyond those in `near` is larger than `rest`.
LINE = record("susceptance driven limit reverse_limit emergency reverse_emergency price rest", "from_bus to_bus")
OUTAGE, NEAR = record("scale", "line"), record("factor", "line")
LINK, LINK_PERIOD = record("efficiency", "from_bus to_bus"), record("p_min p_max price")
# The line's flow. Then its worst case: the MW above the limit, in which direction, and after which line's loss.
LOADING = record("flow excess direction factor", "lost")


class Triangle(NamedTuple):
    """A triangular matrix by column, with its diagonal apart."""

    first: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    diagonal: np.ndarray


class PackedTopology(NamedTuple):
    """The lines that are in service together, and the factorisation of their susceptance matrix."""

    lines: np.ndarray  # LINE
    outages: np.ndarray  # OUTAGE
    near: np.ndarray  # NEAR: lines by the outages that matter most to each
    island: np.ndarray  # of each bus
    lower: Triangle
    upper: Triangle
    row_order: np.ndarray
    column_order: np.ndarray


class PackedNetwork(NamedTuple):
    topologies: PackedTopology  # each array has a row for each, padded to one length
    n_outages: np.ndarray  # of each topology
    topology_of_period: np.ndarray
    ratings: np.ndarray  # periods by lines; one row may stand for all
    links: np.ndarray  # LINK
    link_periods: np.ndarray  # LINK_PERIOD, periods by links
    demand: np.ndarray  # periods by buses
    load_share: np.ndarray  # likewise
    bus: np.ndarray  # of each column


class Flows(NamedTuple):
    """Results and scratch space."""

    lines: np.ndarray  # LOADING
    surplus: np.ndarray  # of each island
    by_bus: np.ndarray  # what `solve` takes and gives
    reordered: np.ndarray

    @classmethod
    def empty(cls, network: PackedNetwork) -> "Flows":
        n_lines, island = network.ratings.shape[1], network.topologies.island
        by_bus, reordered = np.zeros((2, island.shape[1]))
        return cls(np.zeros(n_lines, LOADING), np.zeros(island.max() + 1), by_bus, reordered)


@small
def _triangle(stacked: Triangle, k: int) -> Triangle:
    return Triangle(stacked.first[k], stacked.rows[k], stacked.values[k], stacked.diagonal[k])


@small
def topology_at(network: PackedNetwork, t: int) -> PackedTopology:
    """Pick the topology of period `t`."""
    k, stacked = network.topology_of_period[t], network.topologies
    outages = stacked.outages[k][: network.n_outages[k]]
    lower, upper = _triangle(stacked.lower, k), _triangle(stacked.upper, k)
    orders = stacked.row_order[k], stacked.column_order[k]
    return PackedTopology(stacked.lines[k], outages, stacked.near[k], stacked.island[k], lower, upper, *orders)


@step
def solve(topology: PackedTopology, flows: Flows) -> None:
    """Turn the injections in `by_bus` into angles."""
    values, lower, upper = flows.reordered, topology.lower, topology.upper
    for bus in range(len(values)):
        values[topology.row_order[bus]] = flows.by_bus[bus]
    for j in range(len(values)):
        known = values[j]
        for k in range(lower.first[j], lower.first[j + 1] if known != 0.0 else 0):
            values[lower.rows[k]] -= lower.values[k] * known
    for j in range(len(values) - 1, -1, -1):
        values[j] = known = values[j] / upper.diagonal[j]
        for k in range(upper.first[j], upper.first[j + 1]):
            values[upper.rows[k]] -= upper.values[k] * known
    for bus in range(len(values)):
        flows.by_bus[bus] = values[topology.column_order[bus]]


@step
def find_shift_factors(topology: PackedTopology, flows: Flows, line: int, lost: int, factor: float) -> None:
    """Fill `by_bus` with those of a line, after the loss of a line whose flow it takes over by this factor."""
    for bus in range(len(flows.by_bus)):
        flows.by_bus[bus] = 0.0
    for each, share in ((line, 1.0), (lost, factor)):
        if each != INTACT:
            ends = topology.lines[each]
            flows.by_bus[ends.from_bus] += share * ends.susceptance
            flows.by_bus[ends.to_bus] -= share * ends.susceptance
    solve(topology, flows)


@small
def _inject(network: PackedNetwork, flows: Flows, t: int, power: np.ndarray, link_flow: np.ndarray) -> None:
    injection, further_load, island_of = flows.by_bus, 0.0, topology_at(network, t).island
    for bus in range(len(injection)):
        injection[bus] = -network.demand[t, bus]
    for i in range(len(power)):
        injection[network.bus[i]] += power[i]
    for k in range(len(link_flow)):
        link = network.links[k]
        injection[link.from_bus] -= link_flow[k]
        injection[link.to_bus] += link.efficiency * link_flow[k]
    for bus in range(len(injection)):
        further_load += injection[bus]
    for island in range(len(flows.surplus)):
        flows.surplus[island] = 0.0
    for bus in range(len(injection)):
        injection[bus] -= further_load * network.load_share[t, bus]
        flows.surplus[island_of[bus]] += injection[bus]


@small
def _note(loading: Record, flow: float, forwards: float, backwards: float, lost: int, factor: float) -> None:
    """Keep this case if it is the line's worst so far."""
    excess = max(flow - forwards, -flow - backwards)
    if excess > loading.excess:
        loading.excess, loading.lost, loading.factor = excess, lost, factor
        loading.direction = 1.0 if flow > forwards else -1.0


@small
def _try_outages(topology: PackedTopology, flows: Flows, number: int, rating: float, largest_lost: float) -> None:
    line, loading = topology.lines[number], flows.lines[number]
    forwards, backwards = line.emergency * rating, line.reverse_emergency * rating
    room = min(forwards - loading.flow, backwards + loading.flow)
    if room == math.inf:
        return
    for near in topology.near[number]:
        flow = loading.flow + near.factor * flows.lines[near.line].flow
        _note(loading, flow, forwards, backwards, near.line, near.factor)
    if line.rest * largest_lost - room <= loading.excess:
        return
    find_shift_factors(topology, flows, number, plain(INTACT), 0.0)
    for outage in topology.outages:
        lost = topology.lines[outage.line]
        factor = (flows.by_bus[lost.from_bus] - flows.by_bus[lost.to_bus]) * outage.scale
        if outage.line != number:
            _note(
                loading, loading.flow + factor * flows.lines[outage.line].flow, forwards, backwards, outage.line, factor
            )


@step
def measure(
    network: PackedNetwork, flows: Flows, t: int, power: np.ndarray, link_flow: np.ndarray
) -> tuple[float, float]:
    """Fill `flows`. Returns the MW by which islands and hard limits are broken, and what soft limits cost an hour."""
    _inject(network, flows, t, power, link_flow)
    topology = topology_at(network, t)
    solve(topology, flows)
    for number in range(len(topology.lines)):
        line = topology.lines[number]
        flows.lines[number].flow = (
            line.susceptance * (flows.by_bus[line.from_bus] - flows.by_bus[line.to_bus]) + line.driven
        )

    broken = cost = largest_lost = 0.0
    for outage in topology.outages:
        largest_lost = max(largest_lost, abs(flows.lines[outage.line].flow))
    for number in range(len(topology.lines)):
        line, loading = topology.lines[number], flows.lines[number]
        rating = network.ratings[min(t, len(network.ratings) - 1), number]
        loading.excess = 0.0
        _note(loading, loading.flow, line.limit * rating, line.reverse_limit * rating, plain(INTACT), 0.0)
        if len(topology.outages):
            _try_outages(topology, flows, number, rating, largest_lost)
        if line.price < math.inf:
            cost += line.price * loading.excess
        elif loading.excess > OVER:
            broken += loading.excess
    for surplus in flows.surplus:
        broken += abs(surplus) if abs(surplus) > OVER else 0.0
    return broken, cost
