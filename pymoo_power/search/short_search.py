"""A good vector from a few tasks, for whatever needs one without running an algorithm."""

import numpy as np

from ..engine.base import Engine
from .choosing import search_for
from .task import Clock, Generation

SEED = 0  # the result belongs to the problem, so it must be the same for every run


def short_search(engine: Engine, x: np.ndarray, n_generations: int = 3, n_tasks: int = 4) -> np.ndarray:
    """Improve a vector of a problem with one objective, always to the same result."""
    search, best, rng = search_for(engine), engine.score(x[None]), np.random.default_rng(SEED)

    def copy_of_best(_: int) -> np.ndarray:
        return best.genes[0].copy()

    for number in range(2, 2 + n_generations):
        generation = Generation(number, best.genes, n_tasks, copy_of_best, rng, Clock())
        for outcome in search.improve(generation, keep=lambda _: None):
            scored = engine.score(outcome[None])
            best = scored if engine.better(scored, best)[0] else best
    return best.genes[0]
