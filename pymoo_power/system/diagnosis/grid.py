"""Buses and islands whose load the network can't meet, or whose output it can't carry away."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Parts
from ..errors import Fault, amount, listed
from ..grid import Grid, Topology
from ..schema import TOLERANCE

MOST_NAMED = 10  # buses or islands


def link_losses(system: Parts) -> np.ndarray:
    """The least and the most that the links together can lose in each period, in two rows."""
    if system.grid is None:
        return np.zeros((2, system.n_periods))
    links = system.grid.links
    return np.sort(np.array([links.p_min, links.p_max]) * (1 - links.efficiency), axis=0).sum(axis=2)


def grid_obstacles(system: Parts, grid: Grid, low: np.ndarray, high: np.ndarray, demand: np.ndarray) -> Iterator[Fault]:
    """`low` and `high` bound every unit's output, and the two rows of `demand` the whole system's load."""
    further = demand - system.periods.demand
    if system.loss_formula is not None:
        further = further + np.outer([-1, 1], high.sum(axis=1))
    load = grid.demand + further[:, :, None] * grid.load_share
    output, each_bus = np.array([low, high]), np.arange(len(grid.buses))
    for topology in grid.topologies:
        of_islands = list(_of_groups(grid, topology, topology.island, load, output))
        yield from of_islands or _of_groups(grid, topology, each_bus, load, output)


def _of_groups(
    grid: Grid, topology: Topology, group: np.ndarray, load: np.ndarray, output: np.ndarray
) -> Iterator[Fault]:
    """`group` holds the group of each bus. Each must balance with what its lines and links can bring or take."""
    lines, links, periods = topology.lines, grid.links, topology.periods
    supply, totals = np.zeros((2, 2, len(periods), group.max() + 1))
    link_flow = np.array([links.p_min[periods], links.p_max[periods]])

    def add(total: np.ndarray, buses: np.ndarray, least_and_most: np.ndarray) -> None:
        np.add.at(total.T, group[buses], least_and_most.T)

    add(totals, np.arange(len(group)), load[:, periods])
    add(supply, grid.bus_of_unit, output[:, periods])
    add(supply, links.from_bus, -link_flow[::-1])
    add(supply, links.to_bus, links.efficiency * link_flow)
    leaves = topology.in_service & (group[lines.from_bus] != group[lines.to_bus])
    forwards, backwards = (np.where(lines.hard, lines.limit, np.inf)[:, None] * lines.rating)[:, :, leaves]
    add(supply, lines.from_bus[leaves], np.array([-forwards, backwards]))
    add(supply, lines.to_bus[leaves], np.array([-backwards, forwards]))

    short, excess = totals[0] - supply[1], supply[0] - totals[1]
    broken = np.maximum(short, excess) > TOLERANCE
    for k in np.flatnonzero(broken.any(axis=0))[:MOST_NAMED]:
        t, buses = int(broken[:, k].argmax()), [grid.buses[bus] for bus in np.flatnonzero(group == k)]
        place = f"bus {buses[0]}" if len(buses) == 1 else f"the island of buses {listed(buses)}"
        if short[t, k] > TOLERANCE:
            what = f"a load of {amount(totals[0, t, k])} MW, but its units, lines and links can supply"
            what += f" {amount(supply[1, t, k])} MW ({amount(short[t, k])} MW short)"
        else:
            what = f"{amount(excess[t, k])} MW of output that its load, lines and links can't take"
        count = broken[:, k].sum()
        message = f"period {periods[t] + 1}: {place} has {what}" + f", and so in {count:,} periods" * bool(count > 1)
        out = grid.lines_out_around(periods[t], group == k)
        yield Fault(message + f"; line {listed(out)} is out" * bool(out))
