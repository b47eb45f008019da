"""How good a front is, on one scale for all the fronts that are compared."""

from collections.abc import Iterable
from typing import Any

import moocore
import numpy as np

CORNER = 1.1  # the hypervolume's reference point, in scaled objectives


class Scale:
    """One scale for every front of a case. Each objective runs from 0 to 1 across the `fronts` that it is made from.

    Unless it `covers_all` their points, only those count that no other dominates. IGD+ is the distance from those.
    """

    def __init__(self, fronts: Iterable[Any], n_objectives: int = 2, covers_all: bool = False) -> None:
        pool, highest = np.empty((0, n_objectives)), np.full(n_objectives, -np.inf)
        for front in fronts:
            if front is not None and len(front):
                pool = moocore.filter_dominated(np.vstack([pool, front]))
                highest = np.maximum(highest, np.max(front, axis=0))
        self.ideal, span = np.zeros(n_objectives), np.ones(n_objectives)
        if len(pool):
            self.ideal = pool.min(axis=0)
            span = (highest if covers_all else pool.max(axis=0)) - self.ideal
        size = np.where(self.ideal != 0, np.abs(self.ideal), 1.0)
        self.span = np.where(span > 1e-9 * size, span, size)  # with no trade-off, shares of the best value
        self.pool = (pool - self.ideal) / self.span

    def hypervolume(self, front: Any) -> float:
        return float(moocore.hypervolume(self._scaled(front), ref=np.full(len(self.ideal), CORNER)))

    def igd_plus(self, front: Any) -> float:
        return float(moocore.igd_plus(self._scaled(front), ref=self.pool))

    def _scaled(self, front: Any) -> np.ndarray:
        return (np.array(front) - self.ideal) / self.span
