"""Renewables and trades, which give any output within limits at a price, gathered into as few columns as may be."""

from collections.abc import Sequence

import numpy as np

from .operation import Cap, Trades
from .parts import Renewables


class Pools:
    """Renewables of one price and bus that the same caps count are one pool, and each trade is another.

    A renewable that offers reserve is a pool by itself.

    `p_min`, `p_max`, `price` and `emission` are periods by pools. `of_unit` holds the pool of each renewable and then
    each trade.
    """

    def __init__(
        self, renewables: Renewables, trades: Trades, caps: Sequence[Cap], first: int, marks: np.ndarray
    ) -> None:
        """`first` is the place of the first renewable in the system's names, and `marks` has rows, such as
        each one's bus, in which those of a pool agree.
        """
        counted = [np.isin(first + np.arange(len(renewables.names)), cap.units) for cap in caps]
        traits = [column.tobytes() for column in np.vstack([renewables.price, marks, *counted]).T]
        number = {trait: k for k, trait in enumerate(dict.fromkeys(traits))}
        self.size = len(number) + len(trades.names)
        self.of_unit = np.array([*(number[trait] for trait in traits), *range(len(number), self.size)], dtype=int)

        self._low, high = np.hstack([renewables.p_min, trades.p_min]), np.hstack([renewables.p_max, trades.p_max])
        self.p_min, self.p_max = self.pooled(self._low), self.pooled(high)
        self.leaders = np.unique(self.of_unit, return_index=True)[1]  # each pool's first unit
        self.price = np.hstack([renewables.price, trades.price])[:, self.leaders]
        self.emission = np.pad(trades.emission, ((0, 0), (len(number), 0)))
        self.share = (high - self._low) / np.maximum(self.p_max - self.p_min, 1e-12)[:, self.of_unit]

    def pooled(self, power: np.ndarray) -> np.ndarray:
        """Outputs, periods by units, as those of the pools."""
        totals = np.zeros((len(power), self.size))
        np.add.at(totals.T, self.of_unit, power.T)
        return totals

    def shared(self, totals: np.ndarray, period: int | slice = slice(None)) -> np.ndarray:
        """The pools' outputs, on the last axis, as those of the units. A pool's units run at one share of range."""
        above_least = np.clip(totals, self.p_min[period], self.p_max[period]) - self.p_min[period]
        return self._low[period] + above_least[..., self.of_unit] * self.share[period]
