"""One piece of local-search work, the generation that it belongs to, and the clock that can cut it short."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from time import time
from typing import NamedTuple

import numpy as np

from ..engine.dispatch_lp.horizon_lp import HorizonLP
from ..engine.scored import Scored
from ..model.warm_relaxation import Relaxed
from .front import Front

CHUNK = 4_000  # moves between looks at the clock; more on a large system, where each call costs more


@dataclass
class Clock:
    """Shared by the tasks that run side by side. Setting `deadline` to 0 stops them all."""

    deadline: float = math.inf  # as `time.time` counts

    @property
    def left(self) -> float:
        return self.deadline - time()


class Step(NamedTuple):
    """What one method has done in one task."""

    method: str
    moves: int
    seconds: float
    changed: bool  # the vector


@dataclass
class Task:
    """Rework the periods of `window`, from the vector `x`.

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
    method: str | None = None  # its name; None for the first that suits the problem
    others: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # further members, if its method wants them
    front: np.ndarray | None = None  # with several objectives: the members' values, if they are feasible
    limits: np.ndarray | None = None  # on each objective, for a method that keeps them
    by_products: list[np.ndarray] = field(default_factory=list)  # further vectors for the front
    relaxed: Relaxed | None = None  # the linear relaxation at its weights, if its method has solved that
    line_limits: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))  # the keys of those it has met
    dispatch_lp: HorizonLP | None = None  # with the basis of its last dispatch
    dispatched: Scored | None = None  # the best that the dispatch LP has made of a commitment, for finishing
    steps: list[Step] = field(default_factory=list)

    def cool(self, anneal: Callable[[int, float, float], None], moves: float, hot: float, cold: float) -> None:
        """Call `anneal(moves, hot, cold)` in chunks, until the moves are made or time is up."""
        chunks = math.ceil(moves / max(CHUNK, len(self.x) / 4))
        temperatures = np.geomspace(hot, cold, chunks + 1)
        for k in range(chunks):
            if self.clock.left <= 0:
                return anneal(0, cold, cold)  # a run without time still compiles the kernel
            anneal(math.ceil(moves / chunks), temperatures[k], temperatures[k + 1])
            self.moves += math.ceil(moves / chunks)


@dataclass(frozen=True)
class Generation:
    """What the search may know of the algorithm in one generation."""

    number: int  # the first that searches is 2
    members: np.ndarray  # their vectors; with one objective, the best first
    n_tasks: int
    choose_start: Callable[[int], np.ndarray]  # a new vector for the task with this number
    rng: np.random.Generator
    clock: Clock
    front: Front | None = None  # with several objectives

    def start_for(self, task: Task, rank: int = 0) -> np.ndarray:
        """A copy of the member with this rank. On a front the task keeps its own, which is the best for its weights."""
        return self.members[rank].copy() if self.front is None else task.x
