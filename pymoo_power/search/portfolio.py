"""The list of search methods, and the sharing of a generation's tasks among those that suit a problem."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

import numpy as np

from ..engine.base import Engine
from ..system import InputError
from .methods.base import Method
from .methods.capacity_targets import CapacityTargets
from .methods.capping import Capping
from .methods.commitment_annealing import CommitmentAnnealing
from .methods.demand_response import ResponseTrials
from .methods.dispatch_annealing import DispatchAnnealing
from .methods.finishing import Finishing
from .methods.fix_and_optimise import FixAndOptimise
from .methods.merging import Merging
from .methods.planning_by_prices import PlanningByPrices
from .methods.polish import Polish
from .methods.relaxing import Relaxing
from .methods.rounding import Rounding
from .methods.short_windows import ShortWindows
from .methods.successive_lp import SuccessiveLP
from .methods.sweeping import Sweeping
from .shared import Shared
from .tally import Tally
from .task import Clock, Generation, Step, Task
from .threads import side_by_side

# The first that suits a problem gets every task. The others then claim theirs, in this order.
METHODS: tuple[type[Method], ...] = (
    CommitmentAnnealing,
    DispatchAnnealing,
    PlanningByPrices,
    CapacityTargets,
    FixAndOptimise,
    ShortWindows,
    Rounding,
    Merging,
    Relaxing,
    Polish,
    SuccessiveLP,
    Finishing,
    ResponseTrials,
    Capping,
    Sweeping,
)
ANNEALING = (CommitmentAnnealing, DispatchAnnealing, Finishing, ResponseTrials)  # enough to improve any one vector

FIRST_MOVES, MOST_MOVES = 25_000, 3_000_000  # in a task on the whole horizon; they double with each generation
FIRST_EFFORT = 0.04  # the least on a large system, where fewer moves would not repay a task's set-up
FRONT_EFFORT = 0.25  # the most with several objectives, where many points matter more than the last digit of one
AFRESH = 0.25  # share of the tasks that search the whole horizon from a high temperature
WINDOW = (0.1, 0.6)  # the least and the largest share of the horizon that the others rework

Keep = Callable[[np.ndarray], None]  # takes the vectors that were found before Ctrl-C


class Portfolio:
    """Searches one problem with those of the `methods` that suit it."""

    breeds = True  # whether its outcomes are worth crossing

    def __init__(self, engine: Engine, methods: Sequence[type[Method]] = METHODS) -> None:
        self.engine, self.shared = engine, Shared(engine)
        suited = [method(self.shared) for method in methods if method.supports(engine.traits)]
        self.methods = {method.name: method for method in suited if not method.finishes}
        self.finishing = [method for method in suited if method.finishes]
        if not self.methods:
            raise InputError("every search method that suits this problem is switched off")
        self._first, *self._others = self.methods.values()
        self._window = next((method.window for method in suited if method.window), WINDOW)
        self.tally = Tally(method.name for method in suited)
        self._steps_of_outcomes: list[list[Step]] = []
        self.run(Task(engine.xl, (0, engine.traits.n_periods), 0.0, 1.0, 0, Clock(deadline=0.0)))  # only compiles

    def improve(self, generation: Generation, keep: Keep) -> np.ndarray:
        """Search for one generation, and return the outcomes of its tasks."""
        members = generation.members
        if self.engine.traits.terms:
            has_front = self.engine.traits.has_front
            self.shared.learn_from(members[generation.rng.integers(len(members)) if has_front else 0])
        tasks = [self._draw_task(k, generation) for k in range(generation.n_tasks)]
        for method in self._others:
            method.claim(tasks, generation)
        try:
            self.run_side_by_side(tasks)
        except KeyboardInterrupt:
            keep(self._outcomes(tasks))
            raise
        if generation.clock.left > 0:
            for method in (*self.methods.values(), *self.finishing):
                method.learn(tasks, generation)
        return self._outcomes(tasks)

    def names_by_share(self) -> list[str]:
        """Name the methods that take tasks, starting with the one that takes most."""
        shares = {self._first.name: math.prod(1 - method.share for method in self._others)}
        shares |= {method.name: method.share for method in self._others if not method.adds_tasks}
        return sorted(shares, key=lambda name: -shares[name])

    def credit(self, is_improvement: np.ndarray) -> None:
        """Note which of the last outcomes were better than what the algorithm had."""
        for k in np.flatnonzero(is_improvement):
            self.tally.add_improvement(self._steps_of_outcomes[k])

    def run_side_by_side(self, tasks: Sequence[Task]) -> None:
        """Run tasks on all threads. One that time does not reach keeps its vector."""
        try:
            side_by_side([(partial(self.run, task), task.clock) for task in tasks])
        finally:
            for task in tasks:
                self.tally.add_work(task.steps)

    def run(self, task: Task) -> np.ndarray:
        """Apply the task's method and then the finishing ones. The outcome replaces the task's vector."""
        _apply(self._first if task.method is None else self.methods[task.method], task)
        for method in self.finishing:
            if method.follows(task):
                _apply(method, task)
        task.done, task.dispatch_lp = True, None
        return task.x

    def _draw_task(self, k: int, generation: Generation) -> Task:
        """Draw the `k`th task. The first few and those at new weights search afresh, and the others rework a window."""
        rng, traits, size = generation.rng, self.engine.traits, max(self._first.size, 1)
        doublings = min(generation.number - 2, 30)
        moves = min(max(FIRST_MOVES, FIRST_EFFORT * size) * 2.0**doublings, MOST_MOVES)
        effort = min(moves / size, FRONT_EFFORT if traits.has_front else 1.0)
        afresh = k < AFRESH * generation.n_tasks or generation.number <= 2
        window = draw_window(traits.n_periods, 1.0 if afresh else rng.uniform(*self._window), rng)
        x = generation.choose_start(k)
        if generation.front is not None and generation.front.last_weights_are_new():
            afresh, window = True, (0, traits.n_periods)
        heat = 1.0 if afresh else rng.random()
        front = None if generation.front is None else generation.front.points
        return Task(x, window, heat, effort, int(rng.integers(2**63)), generation.clock, front=front)

    def _outcomes(self, tasks: Sequence[Task]) -> np.ndarray:
        """The vectors of the finished tasks and their by-products, or the first task's if none has finished."""
        finished = [task for task in tasks if task.done] or [tasks[0]]
        by_products = [(x, task.steps[-1:]) for task in finished for x in task.by_products]
        self._steps_of_outcomes = [task.steps for task in finished] + [steps for _, steps in by_products]
        return np.array([task.x for task in finished] + [x for x, _ in by_products])


def draw_window(n_periods: int, share: float, rng: np.random.Generator) -> tuple[int, int]:
    """Place a window of this share of the horizon, so that the first and last periods are in one as often as any."""
    length = math.ceil(n_periods * share)
    first = int(np.clip(rng.integers(1 - length, n_periods), 0, n_periods - length))
    return first, first + length


def _apply(method: Method, task: Task) -> None:
    given, moves, began = task.x, task.moves, perf_counter()
    try:
        task.x = method.run(task)
    finally:  # an interrupted method has made its moves too
        changed = bool(task.by_products) or not np.array_equal(task.x, given)
        task.steps.append(Step(method.name, task.moves - moves, perf_counter() - began, changed))
