"""Memetic's local search as a pymoo Repair."""

from numbers import Real
from typing import Any
from zlib import crc32

import numpy as np
from pymoo.core.repair import Repair

from ..engine.fallback import wait_for_fallback
from ..problems.base import searchable
from ..search.portfolio import ANNEALING, Portfolio
from ..search.task import Clock, Task
from ..system import InputError

HEAT = 0.3  # warm enough to leave a local minimum, but the result still resembles its start


class LocalSearch(Repair):
    """Memetic's local search as a pymoo Repair, for stock algorithms: `GA(pop_size=20, repair=LocalSearch())`.

    It never raises the objective, or with several their weighted sum. `n_local` counts its moves. The random numbers
    depend on the vector alone, because not every algorithm hands its `random_state` to a repair.

    Args:
        effort: Scales the number of moves. At 1, one search usually ends near the optimum. For a commitment with ramp
            limits it is capped at 0.15, because many short searches do better there than a few long ones.
    """

    def __init__(self, effort: float = 0.02) -> None:
        super().__init__()
        if not isinstance(effort, Real) or not 0 < effort < np.inf:  # type: ignore[operator]
            raise InputError(f"effort must be a number above 0, not {effort!r}")
        self.effort: float = effort
        self.n_local: int = 0
        self._search: Portfolio | None = None

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        engine = searchable(problem, "LocalSearch").repair_engine
        if engine.traits.n_scenarios:
            raise InputError("LocalSearch can't honour scenarios; use Memetic, or the algorithm without this repair")
        has_new_fallback = wait_for_fallback(engine, kwargs.get("algorithm"))
        if self._search is None or self._search.engine is not engine or has_new_fallback:
            self._search = Portfolio(engine, ANNEALING)
        before = engine.score(problem.checked(X))
        start, window, clock = before.genes, (0, problem.system.n_periods), Clock()
        tasks = [Task(x, window, HEAT, self.effort, crc32(x.tobytes()), clock) for x in start]
        self._search.run_side_by_side(tasks)
        self.n_local += sum(task.moves for task in tasks)
        after = engine.score(np.reshape([task.x for task in tasks], start.shape))
        return np.where(engine.better(after, before)[:, None], after.genes, start)
