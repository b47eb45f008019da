"""The baseline that shows what a problem's repair achieves without any method."""

from typing import Any

from ..problems import HydrothermalScheduling
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import switch
from .survival import distinct, survivors


class RandomSearch(ArrayAlgorithm):
    """Draws vectors at random within the bounds, and keeps the best: what the repair alone achieves.

    Args:
        pop_size: Vectors at a time.
        water_repair: Adds MHDE's eq. 11.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.
    """

    objectives = "any"

    def __init__(self, pop_size: int = 100, *, water_repair: bool = False, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.water_repair = switch("water_repair", water_repair)

    def _generation(self) -> Request:
        X = self._random_vectors(self.pop_size)
        if self.water_repair and isinstance(self.problem, HydrothermalScheduling):
            X = self.problem.settle_dependent_discharges(X, self.random_state)
        return Request(X, self._keep_best)

    def _keep_best(self, drawn: Members) -> None:
        pool = self.members + drawn
        self.members = pool.best() if self.problem.n_obj == 1 else survivors(distinct(pool), self.pop_size)
