"""One piece of local-search work, and the clock that can cut it short."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import time
from typing import Literal

import numpy as np

Method = Literal["annealing", "prices", "neighbourhoods", "relaxation", "polish"]
CHUNK = 4_000  # moves between looks at the clock; more on a large system, where each call costs more


@dataclass
class Clock:
    """Shared by the tasks that run side by side. Setting `deadline` to 0 stops them all."""

    deadline: float = math.inf  # as `time.time` counts

    @property
    def left(self) -> float:
        return self.deadline - time()


@dataclass
class Task:
    """Anneal the periods of `window`, from the vector `x`.

    `heat` runs from 0, which stays near the start, to 1, which forgets it. `effort` scales the number of
    moves: at 1 a hot run over the whole horizon usually ends near the optimum. `moves` counts those tried.
    """

    x: np.ndarray
    window: tuple[int, int]
    heat: float
    effort: float
    seed: int
    clock: Clock
    moves: int = 0
    done: bool = False  # `x` is the outcome
    method: Method = "annealing"  # of a commitment

    def cool(self, anneal: Callable[[int, float, float], None], moves: float, hot: float, cold: float) -> None:
        """Call `anneal(moves, hot, cold)` in chunks, until the moves are made or time is up."""
        chunks = math.ceil(moves / max(CHUNK, len(self.x) / 4))
        temperatures = np.geomspace(hot, cold, chunks + 1)
        for k in range(chunks):
            if self.clock.left <= 0:
                return anneal(0, cold, cold)  # a run without time still compiles the kernel
            anneal(math.ceil(moves / chunks), temperatures[k], temperatures[k + 1])
            self.moves += math.ceil(moves / chunks)
