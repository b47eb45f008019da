"""The DC power flow of a schedule, for its cost and the audit. The solvers work out flows in their own ways.

    flow = susceptance * (difference of angles - shift),    and at each bus,  injection = the flows that leave it

After the loss of line k, a line carries its own flow plus an outage factor times the flow of k.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..grid import Grid, Topology

INTACT = -1  # in place of an outage
OUTAGES_AT_ONCE = 128
PAIRS_AT_ONCE = 2**22  # of a line and an outage, times the periods
AT_A_LIMIT = 1 - 1e-6  # the loading from which a line counts as full


@dataclass(frozen=True)
class PowerFlow:
    """Matrices are periods by lines, but for `surplus`."""

    flow: np.ndarray
    overload: np.ndarray  # MW above the limit, with no line lost
    outage_overload: np.ndarray  # MW above the emergency limit, after the worst outage
    outage: np.ndarray  # that line; INTACT where none takes this one to its emergency limit
    outage_loading: np.ndarray  # the flow after it, as a share of that limit; NaN where there is no such outage
    surplus: np.ndarray  # periods by the grid's `islands`: MW that have nowhere to go

    @property
    def worst_overload(self) -> np.ndarray:
        return np.maximum(self.overload, self.outage_overload)


def power_flow(grid: Grid, power: np.ndarray, link_flow: np.ndarray, further_load: np.ndarray) -> PowerFlow:
    """`further_load` is what each period takes beyond the system's demand: losses and demand response."""
    links = grid.links
    injection = (-grid.demand - further_load[:, None] * grid.load_share).T
    np.add.at(injection, grid.bus_of_unit, power.T)
    np.add.at(injection, links.from_bus, -link_flow.T)
    np.add.at(injection, links.to_bus, (links.efficiency * link_flow).T)
    surplus = (grid.islands.members @ injection).T * grid.islands.exists

    parts = [_line_flows(topology, injection[:, topology.periods]) for topology in grid.topologies]
    in_order = np.argsort(np.concatenate([topology.periods for topology in grid.topologies]))
    flow, overload, outage_overload, outage, loading = (np.vstack(each)[in_order] for each in zip(*parts, strict=True))
    return PowerFlow(flow, overload, outage_overload, outage, loading, surplus)


def _line_flows(topology: Topology, injection: np.ndarray) -> tuple[np.ndarray, ...]:
    """Work out `PowerFlow`'s matrices by line for a topology's periods. `injection` is buses by those periods."""
    lines, circuit = topology.lines, Circuit(topology)
    shifted = lines.susceptance * lines.shift
    np.add.at(injection, lines.from_bus, shifted[:, None])
    np.add.at(injection, lines.to_bus, -shifted[:, None])
    flow = circuit.flows(injection).T - shifted + 0.0
    overload = _beyond(flow, lines.limit[:, None] * lines.rating)
    return flow, np.maximum(overload, 0), *_worst_outages(circuit, flow)


class Circuit:
    """The angle at each island's first bus is zero, and that bus takes up any surplus."""

    def __init__(self, topology: Topology) -> None:
        from scipy.sparse.linalg import splu  # slow to import, and most cases have no network

        self.lines = lines = topology.lines
        self.n_buses = len(topology.island)
        self.others = np.setdiff1d(np.arange(self.n_buses), np.unique(topology.island, return_index=True)[1])
        rows = np.concatenate([lines.from_bus, lines.to_bus] * 2)
        columns = np.concatenate([lines.from_bus, lines.to_bus, lines.to_bus, lines.from_bus])
        entries = np.concatenate([lines.susceptance] * 2 + [-lines.susceptance] * 2)
        matrix = sparse.csc_matrix((entries, (rows, columns)), shape=(self.n_buses,) * 2)
        try:
            self._factors: Any = splu(matrix[self.others][:, self.others]) if len(self.others) else None
        except RuntimeError:
            raise InputError("lines: negative reactances cancel the others, so the flows are not determined") from None

    def flows(self, injection: np.ndarray) -> np.ndarray:
        """Buses by cases in, lines by cases out."""
        angle, lines = np.zeros(injection.shape), self.lines
        if len(self.others):
            angle[self.others] = self._factors.solve(injection[self.others])
        return lines.susceptance[:, None] * (angle[lines.from_bus] - angle[lines.to_bus])


def _worst_outages(circuit: Circuit, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the outage that takes each line furthest: `PowerFlow`'s `outage_overload`, `outage` and `outage_loading`."""
    lines = circuit.lines
    worst, cause, loading = np.full(flow.shape, -np.inf), np.full(flow.shape, INTACT), np.full(flow.shape, np.nan)
    limits = lines.emergency_limit[:, None] * lines.rating
    full = np.minimum(AT_A_LIMIT * limits, limits)  # a limit may be negative
    room = np.minimum(full[0] - flow, full[1] + flow).min(axis=0)
    for first in range(0, len(lines.outages) * np.isfinite(room).any(), OUTAGES_AT_ONCE):
        lost = lines.outages[first : first + OUTAGES_AT_ONCE]
        factors = _outage_factors(circuit, lost)
        most_taken_over = np.abs(factors) * np.abs(flow[:, lost]).max(axis=0)
        pairs = np.argwhere(most_taken_over > room[:, None])  # no other can fill its line
        for some in np.array_split(pairs, 1 + len(pairs) * len(flow) // PAIRS_AT_ONCE):
            line, k = some.T
            after = flow[:, line] + factors[line, k] * flow[:, lost[k]]
            period, pair = np.nonzero(_beyond(after, full[:, :, line]) > 0)
            line, k, after = line[pair], k[pair], after[period, pair]
            excess = _beyond(after, limits[:, period, line])
            np.maximum.at(worst, (period, line), excess)
            is_worst = excess == worst[period, line]
            cells = period[is_worst], line[is_worst]
            cause[cells] = lost[k[is_worst]]
            loading[cells] = share_of_limit(after[is_worst], *limits[:, cells[0], cells[1]])
    return np.maximum(worst, 0), cause, loading


def share_of_limit(flow: np.ndarray, forwards: np.ndarray, backwards: np.ndarray) -> np.ndarray:
    """Divide each flow by the limit in its own direction; NaN where there is none."""
    limit = np.where(flow > 0, forwards, backwards)
    return np.where(np.isinf(limit), np.nan, np.abs(flow) / np.maximum(limit, 1e-9))


def _outage_factors(circuit: Circuit, lost: np.ndarray) -> np.ndarray:
    """Lines by outages: the share of the lost line's flow that each line takes over."""
    case, transfer = np.arange(len(lost)), np.zeros((circuit.n_buses, len(lost)))
    transfer[circuit.lines.from_bus[lost], case], transfer[circuit.lines.to_bus[lost], case] = 1.0, -1.0
    shares = circuit.flows(transfer)
    factors = shares / (1 - shares[lost, case])
    factors[lost, case] = -1.0
    return factors


def _beyond(flow: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.maximum(flow - limits[0], -flow - limits[1])
