"""The network's limits near one dispatch, as rows on the outputs, for the annealing of outputs to keep.

Annealing moves no link. Instead the links carry any change in the islands' balances by least squares, those
with most room first, and their limits become rows too.
"""

from typing import NamedTuple

import numpy as np

from ..model.features.network import Network

NEAR, MOST_LIMITS = 0.25, 30  # the limits within this share are followed, up to so many a period
AT_A_LIMIT = 1e-6  # the weight of a link without room, as a share of its range
NEGLIGIBLE = 1e-4  # a row with no larger factor is left to the repair


class OutputRows(NamedTuple):
    """Linear limits on outputs: value + slopes @ (the change in the outputs of its period) <= 0."""

    period: np.ndarray
    slopes: np.ndarray  # rows by columns
    value: np.ndarray


class LineRows:
    """The line limits near a dispatch, as rows for the annealing of outputs.

    `response` is periods by links by columns: what each link carries of a MW more from a column.
    """

    def __init__(self, network: Network, power: np.ndarray, link_flow: np.ndarray, rng: np.random.Generator) -> None:
        self.network, self.power, self.link_flow = network, power.copy(), link_flow
        grid, n = network.grid, power.shape[1]
        by_island = (grid.islands.members @ network.at_buses).toarray()
        exists = grid.islands.exists[:, :, None]
        of_columns, of_links = exists * by_island[:, :n], exists * np.sign(by_island[:, n:].round(9))
        of_links *= (of_links < 0).any(axis=1, keepdims=True) & (of_links > 0).any(axis=1, keepdims=True)  # joins two
        room = np.minimum(grid.links.p_max - link_flow, link_flow - grid.links.p_min)
        weight = room * rng.random(room.shape) + AT_A_LIMIT * (grid.links.p_max - grid.links.p_min)
        weighted = weight[:, :, None] * of_links.transpose(0, 2, 1)
        self.response = -weighted @ np.linalg.pinv(of_links @ weighted, 1e-12, hermitian=True) @ of_columns
        left = of_columns + of_links @ self.response  # what no link can carry, periods by islands by columns
        of_first_island = exists & (exists.cumsum(axis=1) == 1)
        self._stranded = exists * (left - (left * of_first_island).sum(axis=1, keepdims=True))

    def rows(self) -> OutputRows:
        """Build the rows of nearby lines, links and islands. A line that is overloaded at a price may get no worse."""
        network, links, n = self.network, self.network.grid.links, self.power.shape[1]
        sources = np.hstack([self.power, self.link_flow])
        keys = network.near(sources, NEAR, MOST_LIMITS)
        parts = [
            _in_every_period(self.response, self.link_flow - links.p_max),
            _in_every_period(-self.response, links.p_min - self.link_flow),
            _in_every_period(self._stranded, np.zeros(self._stranded.shape[:2])),
            _in_every_period(-self._stranded, np.zeros(self._stranded.shape[:2])),
        ]
        if len(keys):
            period, of_sources, value = network.around(sources, keys)
            by_links = np.einsum("rk,rkc->rc", of_sources[:, n:], self.response[period])
            parts.append(OutputRows(period, of_sources[:, :n] + by_links, value))
        period, slopes, value = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = np.ptp(slopes, axis=1) > NEGLIGIBLE
        return OutputRows(period[kept], slopes[kept], np.minimum(value[kept], 0.0))

    def link_flow_at(self, power: np.ndarray) -> np.ndarray:
        return self.link_flow + np.einsum("tkc,tc->tk", self.response, power - self.power)


def _in_every_period(slopes: np.ndarray, value: np.ndarray) -> OutputRows:
    period = np.repeat(np.arange(len(value)), value.shape[1])
    return OutputRows(period, slopes.reshape(-1, slopes.shape[2]), value.ravel())
