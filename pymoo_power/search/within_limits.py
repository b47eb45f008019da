"""The best schedule within limits on a front's objectives, from the commitments of the points around them."""

import math
from collections.abc import Sequence
from time import time

import numpy as np

from ..engine.base import Engine
from ..model.neighbourhood import Neighbourhoods
from ..system import Schedule
from .portfolio import ANNEALING, Portfolio
from .task import Clock, Task

ROUNDING = 1e-12  # the share by which a limit is tightened, since the audit adds up in another order
MOST_ROUNDS = 3  # of mixing. Each can move the ends of runs by one more period
LEAST_EFFORT = 1e-4  # so that the commitments stay nearly as they are


def best_by_model(
    engine: Engine, nearest: Sequence[Schedule], limits: np.ndarray, seconds: float | None
) -> Schedule | None:
    """Let HiGHS mix these commitments, and dispatch the result. None if it finds nothing, or the model won't do."""
    if not engine.traits.can_cap_objectives:
        return None
    clock = Clock(math.inf if seconds is None else time() + seconds)
    neighbourhoods = Neighbourhoods(engine.system, engine.goals.linear, engine.kind)
    others = [schedule.thermal_on for schedule in nearest[1:]]
    limits = limits * (1 - ROUNDING * np.sign(limits))
    best, start, least = None, nearest[0], math.inf
    for _ in range(MOST_ROUNDS):
        found = neighbourhoods.best_within(limits, neighbourhoods.point_of(start), others, lambda: clock.left)
        if found is None or (value := engine.goals.linear.values_at(found)[0]) >= least:
            break
        if np.array_equal(found.thermal_on, start.thermal_on):
            return found
        best, start, least = found, found, value
    return best


def dispatched_anew(engine: Engine, schedules: Sequence[Schedule], seconds: float | None) -> np.ndarray:
    """Dispatch each of these commitments under the engine's constraints, and return the vectors."""
    portfolio, horizon = Portfolio(engine, ANNEALING), (0, engine.traits.n_periods)
    clock = Clock(math.inf if seconds is None else time() + seconds)
    tasks = [Task(engine.encode(each), horizon, 0.0, LEAST_EFFORT, seed, clock) for seed, each in enumerate(schedules)]
    portfolio.run_side_by_side(tasks)
    return np.array([task.x for task in tasks])
