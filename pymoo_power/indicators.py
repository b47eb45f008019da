"""How good a front is, on one scale for all the fronts that are compared."""

from collections.abc import Iterable
from typing import Any

import moocore
import numpy as np

CORNER = 1.1  # the hypervolume's reference point, in scaled objectives


class Scale:
    """One scale for every front of a case: 0 to 1 across the best points that any of them has."""

    def __init__(self, fronts: Iterable[Any], n_objectives: int = 2) -> None:
        pool = np.empty((0, n_objectives))
        for front in fronts:
            if front is not None and len(front):
                pool = moocore.filter_dominated(np.vstack([pool, front]))
        self.ideal = pool.min(axis=0) if len(pool) else np.zeros(n_objectives)
        span = np.ptp(pool, axis=0) if len(pool) else np.ones(n_objectives)
        size = np.where(self.ideal != 0, np.abs(self.ideal), 1.0)
        self.span = np.where(span > 1e-9 * size, span, size)  # with no trade-off, shares of the best value
        self.pool = (pool - self.ideal) / self.span

    def hypervolume(self, front: Any) -> float:
        return float(moocore.hypervolume(self._scaled(front), ref=np.full(len(self.ideal), CORNER)))

    def igd_plus(self, front: Any) -> float:
        return float(moocore.igd_plus(self._scaled(front), ref=self.pool))

    def _scaled(self, front: Any) -> np.ndarray:
        return (np.array(front) - self.ideal) / self.span
