"""How the lines' flows follow the buses' injections, from one sparse factorisation of the susceptance matrix.

    flow = shift factors @ injection + the flow that phase shifters drive
    after the loss of line k:  flow + outage factor * flow of k,
    outage factor = (shift factor of k's from_bus - that of its to_bus) / (1 - the same difference on k itself)

No whole matrix of factors is kept. A line's row takes one solve. Of its outage factors the largest are stored, with
a bound on the rest, which shows for most lines that no outage can overload them.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..system.grid import Grid, Topology

NEAR_OUTAGES = 48  # that are stored for each line
LINES_AT_ONCE = 256
INTACT = -1  # in place of an outage's number

_known: "WeakKeyDictionary[Grid, list[ShiftFactors]]" = WeakKeyDictionary()


def shift_factors(grid: Grid) -> "list[ShiftFactors]":
    """Look up the shift factors of each topology. Don't keep them: a factorisation can't be copied or pickled."""
    if grid not in _known:
        _known[grid] = [ShiftFactors(topology) for topology in grid.topologies]
    return _known[grid]


class ShiftFactors:
    """Works out line flows from injections in one topology's `periods`, as it stands and after outages.

    Each island's first bus is tied to the ground, and takes up any surplus. Outages are places in `lines.outages`.

    `near` and `near_factors` are lines by NEAR_OUTAGES, and no other factor of a line is larger than its `rest`.
    """

    def __init__(self, topology: Topology) -> None:
        from scipy.sparse.linalg import splu  # slow to import, and most cases have no network

        self.lines = lines = topology.lines
        self.periods = topology.periods
        count, n_buses = len(lines.names), len(topology.island)
        places = np.tile(np.arange(count), 2), np.append(lines.from_bus, lines.to_bus)
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=(count, n_buses))
        self._by_angle = sparse.csr_array(incidence.multiply(lines.susceptance[:, None]))
        ground = np.zeros(n_buses)
        ground[np.unique(topology.island, return_index=True)[1]] = np.abs(lines.susceptance).max(initial=1.0)
        matrix = sparse.csc_matrix(incidence.T @ self._by_angle + sparse.diags(ground))
        matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)  # for SciPy 1.11
        symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
        self.factorised: Any = splu(matrix, **symmetric)

        shifted = lines.susceptance * lines.shift
        self.driven = self._by_angle @ self.factorised.solve(incidence.T @ shifted) - shifted
        self.outage_scale = np.concatenate([np.empty(0), *map(self._outage_scale, _in_blocks(lines.outages))])
        self._keep_near_outages()

    def flows(self, injection: np.ndarray) -> np.ndarray:
        """Turn injections, periods by buses, into flows, periods by lines."""
        return (self._by_angle @ self.factorised.solve(injection.T)).T + self.driven

    def of_lines(self, lines: np.ndarray) -> np.ndarray:
        """Work out the shift factors of these lines, as lines by buses."""
        return self.factorised.solve(self._by_angle[lines].toarray().T).T

    def outage_factors(self, lines: np.ndarray) -> np.ndarray:
        """Work out the line outage distribution factors of these lines, as lines by outages."""
        lost, factors = self.lines.outages, self.of_lines(lines)
        shares = (factors[:, self.lines.from_bus[lost]] - factors[:, self.lines.to_bus[lost]]) * self.outage_scale
        return np.where(lines[:, None] == lost, -1.0, shares)

    def after(self, lines: np.ndarray, outages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shift factors and the driven flow of each of these lines, after the outage that goes with it."""
        factors, driven, which = self.of_lines(lines), self.driven[lines], np.flatnonzero(outages != INTACT)
        if len(which):
            lost = self.lines.outages[outages[which]]
            share = factors[which, self.lines.from_bus[lost]] - factors[which, self.lines.to_bus[lost]]
            share = np.where(lost == lines[which], -1.0, share * self.outage_scale[outages[which]])
            factors[which] += share[:, None] * self.of_lines(lost)
            driven[which] += share * self.driven[lost]
        return factors, driven

    def worst(self, flow: np.ndarray, margin: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The MW by which each flow passes its limit at worst, and that outage: directions by periods by lines.

        An outage is passed over unless it takes the line to within the share `margin` of its emergency limit.
        """
        lines, directed = self.lines, np.array([flow, -flow])
        excess, outage = directed - lines.limit[:, None] * lines.rating, np.full(directed.shape, INTACT)
        if not len(lines.outages):
            return excess, outage
        limits, lost_flow = lines.emergency_limit[:, None] * lines.rating, flow[:, lines.outages]
        room, largest = ((1 - margin) * limits - directed).min(axis=(0, 1)), np.abs(lost_flow).max(axis=0)
        swing = np.maximum((np.abs(self.near_factors) * largest[self.near]).max(axis=1), self.rest * largest.max())
        for block in _in_blocks(np.flatnonzero(swing > room)):
            for line, factors in zip(block, self.outage_factors(block), strict=True):
                if len(suspects := np.flatnonzero(np.abs(factors) * largest > room[line])):
                    added = factors[suspects] * lost_flow[:, suspects]
                    after = directed[:, :, line, None] + [added, -added] - limits[:, :, line, None]
                    worse = after.max(axis=2) > excess[:, :, line]
                    excess[:, :, line][worse] = after.max(axis=2)[worse]
                    outage[:, :, line][worse] = suspects[after.argmax(axis=2)][worse]
        return excess, outage

    def _outage_scale(self, lost: np.ndarray) -> np.ndarray:
        factors, own = self.of_lines(lost), np.arange(len(lost))
        return 1 / (1 - factors[own, self.lines.from_bus[lost]] + factors[own, self.lines.to_bus[lost]])

    def _keep_near_outages(self) -> None:
        n_outages = len(self.lines.outages)
        shape = len(self.lines.names), min(NEAR_OUTAGES, n_outages)
        self.near, self.near_factors, self.rest = np.zeros(shape, int), np.zeros(shape), np.zeros(shape[0])
        watched = np.isfinite(self.lines.emergency_limit).any(axis=0) & (n_outages > 0)
        for block in _in_blocks(np.flatnonzero(watched)):
            factors = self.outage_factors(block)
            self.near[block] = near = np.argpartition(-np.abs(factors), shape[1] - 1, axis=1)[:, : shape[1]]
            self.near_factors[block] = np.take_along_axis(factors, near, axis=1)
            np.put_along_axis(factors, near, 0.0, axis=1)
            self.rest[block] = np.abs(factors).max(axis=1)


def _in_blocks(lines: np.ndarray) -> list[np.ndarray]:
    return [lines[first : first + LINES_AT_ONCE] for first in range(0, len(lines), LINES_AT_ONCE)]
